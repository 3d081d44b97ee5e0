"""How often do 95% intervals hold the true value?

First the default beside percentile and BCa intervals; then the default on experiments, surveys and crossed
factors; then each statistic written by hand beside its name.
The full run takes about an hour on two cores.
"""

import argparse
import warnings
import zlib

import joblib
import numpy as np
from by_hand import UNNAMED_CASES, by_hand
from cases import CASES
from designs import DESIGN_CASES
from further_cases import FURTHER_CASES
from metric_cases import METRIC_CASES

from skboot import BootstrapWarning

METHODS = ("auto", "percentile", "bca")


def as_given(statistic):
    return statistic


def trial(run, seed, n_resamples, written, methods):
    """Each method's interval, and whether a warning or a printed note cast doubt on the default."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BootstrapWarning)
        try:
            result = run(rng, {"n_resamples": n_resamples, "random_state": rng}, written)
        except ValueError:  # such as a sample with no positives
            return None
        default = result.confidence_interval()
        noted = "\nNote" in repr(result)
        warned = any(own.category is BootstrapWarning for own in caught)
        return [default, *(result.confidence_interval(method=own) for own in methods[1:])], noted, warned


def study(name, case, n_datasets, n_resamples, written=as_given, methods=METHODS):
    """Each method's coverage and median width; the shares noted and warned of; the default's usual name."""
    truth, run = case()
    seeds = np.random.SeedSequence(zlib.crc32(name.encode())).spawn(n_datasets)
    trials = [trial(run, seed, n_resamples, written, methods) for seed in seeds]
    intervals, noted, warned = zip(*filter(None, trials), strict=True)
    low, high = np.array([[list(own) for own in found] for found in intervals]).transpose(2, 0, 1)
    used = [found[0].method for found in intervals]
    coverage = 100 * np.mean((low <= truth) & (truth <= high), axis=0)
    width = np.median(np.subtract(high, low, out=np.full_like(high, np.inf), where=np.isfinite(low)), axis=0)
    return coverage, width, np.mean(noted), np.mean(warned), max(set(used), key=used.count)


def named_row(name, case, options):
    coverage, width, noted, warned, method = study(name, case, options.datasets, options.resamples)
    ratio = width[0] / width[2] if 0 < width[2] < np.inf else np.nan
    return name, coverage, ratio, [f"{noted:.0%}", f"{warned:.0%}", method]


def design_row(name, case, options):
    """Other methods do not follow all of these designs, so only the default is measured."""
    coverage, _, noted, warned, method = study(
        name, case, options.datasets, options.resamples, methods=METHODS[:1]
    )
    return name, coverage, None, [f"{noted:.0%}", f"{warned:.0%}", method]


def by_hand_row(name, case, options):
    """The named statistic is run on the same data sets."""
    sizes = options.hand_datasets, options.hand_resamples
    coverage, width, _, _, method = study(name, case, *sizes, by_hand, METHODS[:2])
    ratio = (
        np.nan if name in UNNAMED_CASES else width[0] / study(name, case, *sizes, as_given, METHODS[:1])[1][0]
    )
    return name, coverage, ratio, [method]


def line(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def report(cases, row, header, options):
    line("case", *header)
    line("---", *("---" if title == "method" else "--:" for title in header))
    jobs = (joblib.delayed(row)(name, case, options) for name, case in cases.items())
    coverages, ratios = [], []
    for name, coverage, ratio, words in joblib.Parallel(options.jobs, return_as="generator")(jobs):
        widths = [] if ratio is None else ["" if np.isnan(ratio) else f"{ratio:.2f}"]
        line(name, *(f"{own:.1f}" for own in coverage), *widths, *words)
        coverages.append(coverage)
        ratios += [] if ratio is None or np.isnan(ratio) else [ratio]
    blank = [""] * (len(widths) + len(words))
    line("**least**", *(f"{own:.1f}" for own in np.min(coverages, axis=0)), *blank)
    distance = np.abs(np.subtract(coverages, 95)).mean(axis=0)
    line("**mean distance from 95**", *(f"{own:.1f}" for own in distance), *blank)
    if ratios:
        line("**median**", *[""] * len(coverage), f"{np.median(ratios):.2f}", *blank[1:])
    print()


NAMED = (named_row, ["default", "percentile", "BCa", "width / BCa's", "noted", "warned", "method"])
HAND = (by_hand_row, ["default", "percentile", "width / name's", "method"])
TABLES = {
    "named": (CASES, *NAMED),
    "further": (FURTHER_CASES, *NAMED),
    "metrics": (METRIC_CASES, *NAMED),
    "designs": (DESIGN_CASES, design_row, ["default", "noted", "warned", "method"]),
    "by_hand": (CASES | FURTHER_CASES | UNNAMED_CASES, *HAND),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few data sets a case, to see that it runs")
    parser.add_argument("--datasets", type=int, default=2000)
    parser.add_argument("--resamples", type=int, default=1999)
    parser.add_argument("--hand-datasets", type=int, default=500)
    parser.add_argument("--hand-resamples", type=int, default=999)
    parser.add_argument("--tables", nargs="+", choices=list(TABLES), default=list(TABLES))
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", nargs="+", default=[""], help="cases whose names contain one of these")
    options = parser.parse_args()
    if options.quick:
        options.datasets, options.resamples, options.jobs = 3, 199, 1
        options.hand_datasets, options.hand_resamples = 1, 99
    for cases, row, header in map(TABLES.get, options.tables):
        if chosen := {
            name: case for name, case in cases.items() if any(part in name for part in options.only)
        }:
            report(chosen, row, header, options)


if __name__ == "__main__":
    main()
