"""How often do 95% intervals hold the true value? The default beside percentile and BCa intervals.

The full run takes about twenty minutes on two cores.
"""

import argparse
import warnings
import zlib

import joblib
import numpy as np
from cases import CASES
from further_cases import FURTHER_CASES

from skboot import BootstrapWarning

METHODS = ("auto", "percentile", "bca")


def trial(truth, run, rng, n_resamples):
    """Whether each method covers, and its width; whether anything spoke up; and the default's name."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BootstrapWarning)
        try:
            result = run(rng, {"n_resamples": n_resamples, "random_state": rng})
        except ValueError:  # such as a sample with no positives
            return None
        default = result.confidence_interval()
        spoke = bool(caught or result.diagnose())
        intervals = [default, *(result.confidence_interval(method=method) for method in METHODS[1:])]
    return (
        [low <= truth <= high for low, high in intervals],
        [high - low for low, high in intervals],
        spoke,
        default.method,
    )


def study(name, case, n_datasets, n_resamples):
    truth, run = case()
    seeds = np.random.SeedSequence(zlib.crc32(name.encode())).spawn(n_datasets)
    trials = [trial(truth, run, np.random.default_rng(seed), n_resamples) for seed in seeds]
    covered, widths, spoke, methods = zip(*filter(None, trials), strict=True)
    width = np.nanmedian(widths, axis=0)
    return (
        name,
        np.mean(covered, axis=0),
        width[0] / width[2],
        np.mean(spoke),
        max(set(methods), key=methods.count),
    )


def report(cases, options):
    print(
        "| case | default | percentile | BCa | width / BCa's | flagged | method "
        "|\n|---|--:|--:|--:|--:|--:|---|"
    )
    jobs = (
        joblib.delayed(study)(name, case, options.datasets, options.resamples) for name, case in cases.items()
    )
    coverages, ratios = [], []
    for name, coverage, ratio, spoke, method in joblib.Parallel(options.jobs, return_as="generator")(jobs):
        print(
            f"| {name} | {' | '.join(f'{100 * own:.1f}' for own in coverage)} | {ratio:.2f} | {spoke:.0%} | "
            f"{method} |",
            flush=True,
        )
        coverages.append(100 * coverage)
        ratios.append(ratio)
    for title, summary in (
        ("least", np.min(coverages, axis=0)),
        ("mean distance from 95", np.abs(np.subtract(coverages, 95)).mean(axis=0)),
    ):
        print(f"| **{title}** | {' | '.join(f'{own:.1f}' for own in summary)} | | | |")
    print(f"| **median** | | | | {np.median(ratios):.2f} | | |\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="3 data sets a case, to see that it runs")
    parser.add_argument("--datasets", type=int, default=2000)
    parser.add_argument("--resamples", type=int, default=1999)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", nargs="+", default=[""], help="cases whose names contain one of these")
    options = parser.parse_args()
    if options.quick:
        options.datasets, options.resamples, options.jobs = 3, 199, 1
    for cases in (CASES, FURTHER_CASES):
        if chosen := {
            name: case for name, case in cases.items() if any(part in name for part in options.only)
        }:
            report(chosen, options)


if __name__ == "__main__":
    main()
