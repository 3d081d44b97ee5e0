"""How often do 95% intervals hold the score, on new data, of the model fitted to all the rows?

bootstrap_cv and compare_cv beside two t intervals on the folds' scores, and then bootstrap_validate.
"""

import argparse
import warnings
import zlib

import joblib
import numpy as np
from learning_cases import CASES, MSE, accuracy
from scipy import stats
from sklearn.base import clone

from skboot import BootstrapWarning, bootstrap_cv, bootstrap_validate, compare_cv

CORRECTIONS = ("point632_plus", "oob", "optimism_corrected")


def auc(model, X, y):
    has_scores = hasattr(model, "decision_function")
    scores = model.decision_function(X) if has_scores else model.predict_proba(X)[:, 1]
    negatives = np.sort(scores[y == 0])
    beaten = [negatives.searchsorted(scores[y == 1], side) for side in ("left", "right")]  # a tie is half
    return np.mean(beaten) / len(negatives)


def score(scoring, model, X, y):
    """As scikit-learn's scorers, without their checks; NaN where there is no value."""
    if scoring == "roc_auc":
        return auc(model, X, y) if np.ptp(y) else np.nan
    if scoring == "f1":
        predicted = model.predict(X)
        return 2 * (y @ predicted) / max(y.sum() + predicted.sum(), 1)
    return -np.mean((y - model.predict(X)) ** 2) if scoring == MSE else accuracy(model, X, y)


def tested(case, train, test):
    first, *second = (score(case.scoring, clone(own).fit(*train), *test) for own in case.models)
    return first - sum(second)


def truth(case, X, y, rng):
    return tested(case, (X, y), case.draw(rng, max(5000, 20 * case.n)))


def t_intervals(case, X, y, rng):
    """Nadeau and Bengio's corrected t on five repeats of ten stratified folds, and the t on the first ten."""
    scores, labels = [], y[:: case.cluster] * (case.scoring != MSE)
    for _ in range(5):
        folds = np.empty(len(labels), int)
        folds[np.lexsort([rng.random(len(labels)), labels])] = np.arange(len(labels)) % 10
        for out in np.repeat(folds, case.cluster) == np.arange(10)[:, None]:
            scores.append(tested(case, (X[~out], y[~out]), (X[out], y[out])))
    intervals = []
    for own, overlap in ((np.array(scores), 1 / 9), (np.array(scores[:10]), 0)):
        own = own[~np.isnan(own)]
        half = stats.t.isf(0.025, len(own) - 1) * own.std(ddof=1) * np.sqrt(1 / len(own) + overlap)
        intervals.append((own.mean() - half, own.mean() + half))
    return intervals


def cross_validated(case, X, y, rng, settings, cv):
    if len(case.models) == 1:
        result = bootstrap_cv(case.models[0], X, y, cv=cv, **settings)
    else:
        result = compare_cv(dict(enumerate(case.models)), X, y, cv=cv, **settings).difference(0, 1)
    return [tuple(result.confidence_interval()), *t_intervals(case, X, y, rng)]


def validated(case, X, y, rng, settings, cv):
    result = bootstrap_validate(case.models[0], X, y, **settings)
    ours = [tuple(result.confidence_interval(estimator=own)) for own in CORRECTIONS]
    return [ours[0], t_intervals(case, X, y, rng)[0], *ours[1:]]


def study(name, intervals, n_datasets, n_resamples=None, cv=None):
    """By (data set, interval), whether it holds the truth, and 0; and the first's width over the second's."""
    case, truths, ends = CASES[name], [], []
    groups = np.arange(case.n) // case.cluster if case.cluster > 1 else None
    for seed in np.random.SeedSequence(zlib.crc32(name.encode())).spawn(n_datasets):
        rng = np.random.default_rng(seed)
        X, y = case.draw(rng, case.n)
        truths.append([truth(case, X, y, rng)])
        settings = {
            "scoring": case.scoring,
            "groups": groups,
            "n_resamples": n_resamples,
            "random_state": rng,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BootstrapWarning)
            ends.append(intervals(case, X, y, rng, settings, cv))
    low, high = np.array(ends).transpose(2, 0, 1)
    widths = np.median(high - low, axis=0)
    ratio = widths[0] / widths[1] if widths[1] else np.inf
    return (low <= truths) & (truths <= high), (low <= 0) & (high >= 0), ratio


def line(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def percents(hits):
    return [f"{100 * own:.1f}" for own in hits.mean(axis=0)]


def report(names, header, options, *arguments):
    """Print a table of coverage, and give each case's intervals that hold 0."""
    line("case", *header, "width / corrected t's")
    line("---", *["--:"] * (len(header) + 1))
    results = joblib.Parallel(options.jobs, return_as="generator")(
        joblib.delayed(study)(name, *arguments) for name in names
    )
    hold_zero = {}
    for name, (hits, hold_zero[name], ratio) in zip(names, results, strict=True):
        line(name, *percents(hits), f"{ratio:.2f}")
    print()
    return hold_zero


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="one data set of a few cases, to see that it runs"
    )
    parser.add_argument("--datasets", type=int, default=400)
    parser.add_argument("--resamples", type=int, default=None, help="by default, each function's own number")
    parser.add_argument("--cv", type=int, default=None)
    parser.add_argument("--tables", nargs="+", choices=["cv", "validate"], default=["cv", "validate"])
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", nargs="+", default=[""], help="cases whose names contain one of these")
    options = parser.parse_args()
    if options.quick:
        options.datasets, options.resamples, options.jobs = 1, 20, 1
        options.only = ["MSE, 50 ", "equal linear, AUC"]
    names = [name for name in CASES if any(part in name for part in options.only)]
    sizes = options.datasets, options.resamples
    if "cv" in options.tables:
        header = ["skboot", "corrected t", "t on ten folds"]
        hold_zero = report(names, header, options, cross_validated, *sizes, options.cv)
        line("rejected at 5%", *header)
        line("---", *["--:"] * len(header))
        for name in names:
            if CASES[name].equal:
                line(name, *percents(~hold_zero[name]))
        print()
    if "validate" in options.tables:
        alone = [name for name in names if len(CASES[name].models) == 1]
        report(
            alone, [".632+", "corrected t", "out of bag", "optimism-corrected"], options, validated, *sizes
        )


if __name__ == "__main__":
    main()
