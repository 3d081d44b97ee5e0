"""What the studies in this folder share: their options, seeds and tables."""

import argparse
import warnings
import zlib

import joblib
import numpy as np

from skboot import BootstrapWarning


def datasets(description, full):
    """The number of simulated data sets that the command line asks for."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a few data sets, to see that it runs")
    parser.add_argument("--datasets", type=int, default=full)
    options = parser.parse_args()
    count = 5 if options.quick else options.datasets
    print(f"{count:,} data sets a row.\n")
    return count


def repeat(trial, count, *arguments):
    """`trial(rng, *arguments)` for each data set, stacked."""

    def run(seeds):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BootstrapWarning)  # methods are tried where they fail, too
            return [trial(np.random.default_rng(seed), *arguments) for seed in seeds]

    seeds = np.random.SeedSequence(zlib.crc32(repr(arguments).encode())).spawn(count)
    parts = [seeds[start : start + 50] for start in range(0, count, 50)]
    done = joblib.Parallel(-1 if len(parts) > 1 else 1)(map(joblib.delayed(run), parts))
    return np.concatenate(done, dtype=float)


def header(*titles):
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells):
    print(
        "|",
        " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )
