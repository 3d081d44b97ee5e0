"""Ten cases that played no part in choosing the rule behind method="auto". They stand for users' own."""

from functools import partial

import numpy as np
from cases import binary, censored, clusters, correlated, law_case, sample_case, table_case
from scipy import special, stats

from skboot import bootstrap_independent, compare_predictions
from skboot.statistics import quantile, restricted_mean


def heavy_errors(rng):
    prediction = rng.normal(size=40)
    return prediction + rng.laplace(size=40), prediction


def clustered_errors(rng):
    groups = clusters(rng, 20)
    prediction, noise = rng.normal(size=(2, len(groups)))
    return {
        "X": prediction + 0.6 * rng.normal(size=20)[groups] + 0.8 * noise,
        "y": prediction,
        "groups": groups,
    }


def weighted_sample(rng):
    return {"X": rng.gamma(4, size=60), "sample_weight": rng.uniform(0.5, 3, 60)}


def auc_difference():
    def run(rng, options, written):
        y = np.repeat([1, 0], [30, 60])
        shared, first, second = rng.normal(size=(3, 90)) / np.sqrt(2)
        scores = {"a": 1.6 * y + shared + first, "b": 1.2 * y + shared + second}
        result = compare_predictions(written("roc_auc"), y, scores, greater_is_better=True, **options)
        return result.difference("a", "b")

    return special.ndtr(1.6 / np.sqrt(2)) - special.ndtr(1.2 / np.sqrt(2)), run


def ratio_of_means():
    def run(rng, options, written):
        samples = rng.gamma(3, 2, 18), rng.gamma(3, 1, 25)
        return bootstrap_independent(lambda a, b: a.mean() / b.mean(), *samples, **options)

    return 2.0, run


FURTHER_CASES = {
    "precision 0.75, n = 120": partial(table_case, "precision", binary(0.09, 0.06, 0.03, 0.82), 120),
    "kappa, 3 classes, n = 70": partial(
        table_case, "cohen_kappa", [[0.4, 0.06, 0.02], [0.05, 0.25, 0.04], [0.01, 0.04, 0.13]], 70
    ),
    "MAE, Laplace errors, n = 40": partial(sample_case, "mae", 1.0, heavy_errors),
    "RMSE, 20 unequal clusters": partial(sample_case, "rmse", 1.0, clustered_errors),
    "weighted mean, gamma, n = 60": partial(sample_case, "mean", 4.0, weighted_sample),
    "lower quartile, Weibull, n = 25": partial(
        law_case, quantile(0.25), stats.weibull_min(1.5).ppf(0.25), stats.weibull_min(1.5), 25
    ),
    "Spearman 0.68, n = 30": partial(
        sample_case, "spearman", 6 / np.pi * np.arcsin(0.35), correlated(0.7, 30)
    ),
    "restricted mean, 33% censored, n = 50": partial(
        sample_case, restricted_mean(1.0), 1 - np.exp(-1), censored(50, 0.5)
    ),
    "difference of two AUCs, 30 + 60": auc_difference,
    "custom ratio of two means, 18 and 25": ratio_of_means,
}
