"""The named statistics as a user would write them, and statistics that no name covers."""

from functools import partial

import numpy as np
import pandas as pd
from cases import binary, law_case, sample_case
from scipy import integrate, stats

from skboot import bootstrap_metric


def tallies(y, p, classes):
    """For each class: its hits, its true rows and its predicted rows."""
    y, p = np.asarray(y, int), np.asarray(p, int)
    return (np.bincount(own, minlength=classes) for own in (y[y == p], y, p))


def f1(y, p):
    return 2 * np.sum((y == 1) & (p == 1)) / (np.sum(y == 1) + np.sum(p == 1))


def macro_f1(y, p):
    hits, true, predicted = tallies(y, p, 5)
    return np.mean(2 * hits / (true + predicted))


def kappa(y, p):
    hits, true, predicted = tallies(y, p, 3)
    chance = true @ predicted / len(y) ** 2
    return (hits.sum() / len(y) - chance) / (1 - chance)


def correlation(x, y):
    x, y = x - x.mean(), y - y.mean()
    return x @ y / np.sqrt((x @ x) * (y @ y))


def auc(y, scores):
    negatives, positives = np.sort(scores[y == 0]), scores[y == 1]
    below = negatives.searchsorted(positives, "left") + negatives.searchsorted(positives, "right")
    return below.sum() / (2 * len(positives) * len(negatives))


def average_precision(y, scores):
    every, positives = np.sort(-scores), np.sort(-scores[y == 1])
    precisions = positives.searchsorted(positives, "right") / every.searchsorted(positives, "right")
    return precisions.sum() / len(positives)


def midranks(x):
    ordered = np.sort(x)
    return ordered.searchsorted(x, "left") + ordered.searchsorted(x, "right")


def kendall(x, y):
    a, b = np.sign(x[:, None] - x), np.sign(y[:, None] - y)
    return np.sum(a * b) / np.sqrt(np.sum(a * a) * np.sum(b * b))


def survival(time, event):
    order = np.lexsort((event == 0, time))
    return time[order], np.cumprod(1 - event[order] / np.arange(len(time), 0, -1))


def median_survival(time, event):
    time, curve = survival(time, event)
    return time[np.argmax(curve <= 0.5)] if curve[-1] <= 0.5 else np.inf


def restricted_mean(time, event):
    time, curve = survival(time, event)
    return np.diff(np.r_[0, np.minimum(time, 1), 1]) @ np.r_[1, curve]


def quantile(q, x):
    return np.interp(q * (len(x) - 1), np.arange(len(x)), np.sort(x))


def mean(x, sample_weight=None):
    return x.mean() if sample_weight is None else x @ sample_weight / sample_weight.sum()


BY_HAND = {
    "accuracy": lambda y, p: np.mean(y == p),
    "precision": lambda y, p: np.sum((y == 1) & (p == 1)) / np.sum(p == 1),
    "recall": lambda y, p: np.sum((y == 1) & (p == 1)) / np.sum(y == 1),
    "balanced_accuracy": lambda y, p: (np.mean(p[y == 1]) + 1 - np.mean(p[y == 0])) / 2,
    "f1": f1,
    "f1_macro": macro_f1,
    "mcc": correlation,
    "cohen_kappa": kappa,
    "roc_auc": auc,
    "average_precision": average_precision,
    "log_loss": lambda y, p: -np.mean(np.log(np.where(y, p, 1 - p))),
    "brier_score": lambda y, p: np.mean((y - p) ** 2),
    "mse": lambda y, p: np.mean((y - p) ** 2),
    "rmse": lambda y, p: np.sqrt(np.mean((y - p) ** 2)),
    "mae": lambda y, p: np.mean(abs(y - p)),
    "r2": lambda y, p: 1 - np.mean((y - p) ** 2) / y.var(),
    "mean": mean,
    "var": lambda x: x.var(),
    "median": partial(quantile, 0.5),
    **{f"quantile({q})": partial(quantile, q) for q in (0.25, 0.9, 0.95)},
    "pearson": correlation,
    "spearman": lambda x, y: correlation(midranks(x), midranks(y)),
    "kendall": kendall,
    "km_quantile(0.5)": median_survival,
    "restricted_mean(1)": restricted_mean,
}


def by_hand(statistic):
    """A statistic that is already a plain function stays as it is."""
    return BY_HAND.get(str(statistic), statistic)


def labels_case(statistic, truth, cells, n):
    def draw(rng):
        cell = rng.choice(4, n, p=np.ravel(cells))
        return cell // 2, cell % 2

    return sample_case(statistic, truth, draw)


def dear_misses(y, p):
    return np.mean(20 * (y > p) + (y < p))


def profit(y, p):
    return 90 * np.sum((y == 1) & (p == 1)) - 10 * np.sum((y == 0) & (p == 1))


def likelihood_ratio(y, p):
    return np.mean(p[y == 1]) / np.mean(p[y == 0])


def visits(rng):
    views = 1 + rng.poisson(rng.gamma(1.5, 8, 30))
    return rng.binomial(views, rng.beta(2, 18, 30)), views


def gini(x):
    return (2 * np.arange(1, len(x) + 1) - len(x) - 1) @ np.sort(x) / (len(x) * x.sum())


def trimmed_mean(x):
    return np.sort(x)[len(x) // 5 : len(x) - len(x) // 5].mean()


RANK_CHANCES = np.array([0.6, 0.2, 0.1, 0.06, 0.04])


def searches(rng):
    """Five results for each of 25 queries, of which one is relevant."""
    query, rank = np.repeat(np.arange(25), 5), np.tile(np.arange(1, 6), 25)
    relevant = rank == 1 + rng.choice(5, 25, p=RANK_CHANCES)[query]
    return {"X": pd.DataFrame({"query": query, "gain": relevant / rank}), "groups": "query"}


def mean_reciprocal_rank(results):
    query, gain = results.to_numpy().T
    return gain.sum() / len(np.unique(query))


def trimmed_case(law, n):
    return law_case(trimmed_mean, integrate.quad(law.ppf, 0.2, 0.8)[0] / 0.6, law, n)


def share_by_amount(y, p, amount):
    return amount @ (y == p) / amount.sum()


def margin(y, p, amount):
    return np.mean(np.where(y == p, 0.1 * amount, -amount))


def priced_case(statistic, truth, accuracy, n):
    """Each row has an amount, of mean 100, that has no bearing on whether it is right."""

    def run(rng, options, written):
        y, amount = np.arange(n) % 2, {"amount": rng.gamma(2, 50, n)}
        p = y ^ (rng.random(n) > accuracy)
        return bootstrap_metric(written(statistic), y, p, sample_params=amount, **options)

    return truth, run


def f1_of_many(y, p):
    """As scikit-learn's macro average with zero_division=0."""
    hits, true, predicted = tallies(y, p, max(y.max(), p.max()) + 1)
    seen = true + predicted > 0
    return np.mean(2 * hits[seen] / (true + predicted)[seen])


def many_classes_case(classes, n):
    def draw(rng):
        y = rng.integers(classes, size=n)
        return y, np.where(rng.random(n) < 0.8, y, (y + rng.integers(1, classes, n)) % classes)

    return sample_case(f1_of_many, 0.8, draw)


UNNAMED_CASES = {
    "cost, a miss 20 times an alarm, n = 150": partial(
        labels_case, dear_misses, 0.38, binary(0.085, 0.015, 0.08, 0.82), 150
    ),
    "profit total, n = 80": partial(labels_case, profit, 80 * 4.0, binary(0.05, 0.03, 0.05, 0.87), 80),
    "likelihood ratio 16, n = 100": partial(
        labels_case, likelihood_ratio, 16.0, binary(0.24, 0.06, 0.035, 0.665), 100
    ),
    "ratio of sums, n = 30": partial(sample_case, lambda a, b: a.sum() / b.sum(), 0.1, visits),
    "Gini, lognormal, n = 50": partial(
        law_case, gini, 2 * stats.norm.cdf(0.8 / np.sqrt(2)) - 1, stats.lognorm(0.8), 50
    ),
    "MRR, 25 queries": partial(
        sample_case, mean_reciprocal_rank, RANK_CHANCES @ (1 / np.arange(1, 6)), searches
    ),
    "trimmed mean, exponential, n = 20": partial(trimmed_case, stats.expon(), 20),
    "share by amount 0.985, n = 200": partial(priced_case, share_by_amount, 0.985, 0.985, 200),
    "margin by amount, accuracy 0.96, n = 40": partial(priced_case, margin, 5.6, 0.96, 40),
    "macro-F1, 20 classes, n = 100": partial(many_classes_case, 20, 100),
    "macro-F1, 100 classes, n = 300": partial(many_classes_case, 100, 300),
}
