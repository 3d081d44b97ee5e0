"""Populations with a known true value. The rule behind method="auto" was chosen on these.

Each case is (the true value, a function from a Generator and resampling options to a distribution). That
function's last argument may put another statistic in place of the case's own.
"""

from functools import partial

import numpy as np
from scipy import integrate, special, stats

from skboot import EfronBootstrap, bootstrap_metric, compare_predictions
from skboot.statistics import km_quantile, quantile


def sample_case(statistic, truth, draw):
    """`draw` returns the arguments of fit, as a tuple or a dict."""

    def run(rng, options, written):
        data, boot = draw(rng), EfronBootstrap(**options)
        return (boot.fit(**data) if isinstance(data, dict) else boot.fit(*data)).distribution(
            written(statistic)
        )

    return truth, run


def table_case(metric, cells, n):
    """Labels from a confusion matrix of probabilities, with the truth by row."""
    cells = np.asarray(cells, float)
    true, predicted = np.indices(cells.shape).reshape(2, -1)
    whole = EfronBootstrap().fit(true, predicted, counts=np.round(cells.ravel() * 10**9))

    def draw(rng):
        rows = rng.choice(cells.size, n, p=cells.ravel())
        return true[rows], predicted[rows]

    return sample_case(metric, whole.distribution(metric).estimate, draw)


def binary(tp, fn, fp, tn):
    return [[tn, fp], [fn, tp]]


def accuracy_case(share, n):
    return table_case("accuracy", binary(share / 2, (1 - share) / 2, (1 - share) / 2, share / 2), n)


def binormal(shift, positives, negatives):
    y = np.repeat([1, 0], [positives, negatives])
    return lambda rng: (y, shift * y + rng.normal(size=len(y)))


def auc_case(auc, positives, negatives):
    return sample_case("roc_auc", auc, binormal(np.sqrt(2) * special.ndtri(auc), positives, negatives))


def precision_case(shift, prevalence, n):
    def precision(t):
        found = prevalence * special.ndtr(shift - t)
        return stats.norm.pdf(t - shift) * found / (found + (1 - prevalence) * special.ndtr(-t))

    def draw(rng):
        y = rng.random(n) < prevalence
        return y, shift * y + rng.normal(size=n)

    return sample_case("average_precision", integrate.quad(precision, -8, 12)[0], draw)


def calibrated_case(metric, loss, spread, n):
    """Probabilities that are right; `loss` is the expected loss at one."""

    def draw(rng):
        chance = special.expit(spread * rng.normal(size=n))
        return rng.random(n) < chance, chance

    return sample_case(metric, stats.norm.expect(lambda z: loss(special.expit(spread * z))), draw)


def law_case(statistic, truth, law, n):
    return sample_case(statistic, truth, lambda rng: (law.rvs(n, random_state=rng),))


def correlated(rho, n):
    def draw(rng):
        x, noise = rng.normal(size=(2, n))
        return x, rho * x + np.sqrt(1 - rho**2) * noise

    return draw


def with_noise(spread, n):
    def draw(rng):
        prediction, noise = rng.normal(size=(2, n))
        return prediction + spread * noise, prediction

    return draw


def clusters(rng, count):
    """Labels for clusters of 2 to 30 rows."""
    return np.repeat(np.arange(count), rng.integers(2, 31, count))


def clustered_mean(count):
    def draw(rng):
        groups = clusters(rng, count)
        return {"X": rng.normal(size=count)[groups] + rng.normal(size=len(groups)), "groups": groups}

    return sample_case("mean", 0.0, draw)


def clustered_accuracy(count, a=8.0, b=2.0):
    def draw(rng):
        groups = clusters(rng, count)
        y, right = rng.random(len(groups)) < 0.5, rng.random(len(groups)) < rng.beta(a, b, count)[groups]
        return {"X": y, "y": y == right, "groups": groups}

    return sample_case("accuracy", a / (a + b), draw)


def clustered_auc(count):
    def draw(rng):
        groups = clusters(rng, count)
        y = rng.random(len(groups)) < 0.4
        effects = rng.normal(scale=0.7, size=(count, 2))[groups, y.astype(int)]
        return {"X": y, "y": 1.8 * y + effects + rng.normal(size=len(y)), "groups": groups}

    return sample_case("roc_auc", special.ndtr(1.8 / np.sqrt(2 * 1.49)), draw)


def accuracy_difference(only_a, only_b, neither, n):
    def run(rng, options, written):
        kind = rng.choice(4, n, p=[only_a, only_b, neither, 1 - only_a - only_b - neither])
        y = rng.random(n) < 0.5
        predictions = {"a": y == np.isin(kind, (0, 3)), "b": y == np.isin(kind, (1, 3))}
        result = compare_predictions(written("accuracy"), y, predictions, greater_is_better=True, **options)
        return result.difference("a", "b")

    return only_a - only_b, run


def censored(n, rate):
    def draw(rng):
        time, limit = rng.exponential(size=n), rng.exponential(1 / rate, n)
        return np.minimum(time, limit), time <= limit

    return draw


def cost(y_true, y_pred):
    """A miss costs five times a false alarm."""
    return (5 * np.count_nonzero(y_true > y_pred) + np.count_nonzero(y_true < y_pred)) / len(y_true)


def custom_cost(n):
    def run(rng, options, written):
        cell = rng.choice(4, n, p=[0.65, 0.1, 0.05, 0.2])
        return bootstrap_metric(cost, cell // 2, cell % 2, **options)

    return 0.35, run


def five_classes(shares, recall):
    errors = (1 - np.eye(5)) / 4
    return np.array(shares)[:, None] * (np.diag(recall) + errors * (1 - np.array(recall))[:, None])


def entropy(p):
    return special.entr(p) + special.entr(1 - p)


NORMAL, EXPONENTIAL, LOGNORMAL = stats.norm(), stats.expon(), stats.lognorm(1)

CASES = {
    "accuracy 0.95, n = 50": partial(accuracy_case, 0.95, 50),
    "accuracy 0.98, n = 100": partial(accuracy_case, 0.98, 100),
    "F1, 10% positive, n = 100": partial(table_case, "f1", binary(0.08, 0.02, 0.02, 0.88), 100),
    "recall 0.9, 10% positive, n = 100": partial(table_case, "recall", binary(0.09, 0.01, 0.05, 0.85), 100),
    "MCC, n = 60": partial(table_case, "mcc", binary(0.17, 0.03, 0.04, 0.76), 60),
    "AUC 0.90, 10 + 40": partial(auc_case, 0.9, 10, 40),
    "AUC 0.97, 20 + 20": partial(auc_case, 0.97, 20, 20),
    "mean, normal, n = 10": partial(law_case, "mean", 0.0, NORMAL, 10),
    "mean, lognormal, n = 20": partial(law_case, "mean", np.exp(0.5), LOGNORMAL, 20),
    "MSE, normal errors, n = 30": partial(sample_case, "mse", 1.0, with_noise(1, 30)),
    "variance, normal, n = 20": partial(law_case, "var", 1.0, NORMAL, 20),
    "variance, exponential, n = 50": partial(law_case, "var", 1.0, EXPONENTIAL, 50),
    "0.9 quantile, normal, n = 20": partial(law_case, quantile(0.9), NORMAL.ppf(0.9), NORMAL, 20),
    "0.95 quantile, exponential, n = 50": partial(law_case, quantile(0.95), np.log(20), EXPONENTIAL, 50),
    "macro-F1, one rare class of 5, n = 150": partial(
        table_case, "f1_macro", five_classes([0.35, 0.25, 0.2, 0.17, 0.03], [0.9, 0.85, 0.85, 0.8, 0.7]), 150
    ),
    "balanced accuracy, n = 80": partial(table_case, "balanced_accuracy", binary(0.13, 0.02, 0.08, 0.77), 80),
    "average precision, 15% positive, n = 100": partial(precision_case, 1.8, 0.15, 100),
    "log loss, n = 50": partial(calibrated_case, "log_loss", entropy, 2.5, 50),
    "Brier score, n = 40": partial(calibrated_case, "brier_score", lambda p: p * (1 - p), 2.5, 40),
    "R2 0.8, n = 30": partial(sample_case, "r2", 0.8, with_noise(0.5, 30)),
    "Pearson 0.6, n = 15": partial(sample_case, "pearson", 0.6, correlated(0.6, 15)),
    "Kendall 0.33, n = 20": partial(sample_case, "kendall", 1 / 3, correlated(0.5, 20)),
    "median, lognormal, n = 15": partial(law_case, "median", 1.0, LOGNORMAL, 15),
    "mean, 10 unequal clusters": partial(clustered_mean, 10),
    "mean, 30 unequal clusters": partial(clustered_mean, 30),
    "accuracy, 10 unequal clusters": partial(clustered_accuracy, 10),
    "accuracy, 30 unequal clusters": partial(clustered_accuracy, 30),
    "AUC, 15 unequal clusters": partial(clustered_auc, 15),
    "difference of two accuracies, n = 100": partial(accuracy_difference, 0.06, 0.02, 0.07, 100),
    "Kaplan-Meier median, 25% censored, n = 30": partial(
        sample_case, km_quantile(), np.log(2), censored(30, 1 / 3)
    ),
    "custom cost metric, n = 100": partial(custom_cost, 100),
    "mean, exponential, n = 2,000": partial(law_case, "mean", 1.0, EXPONENTIAL, 2000),
    "median, normal, n = 5,000": partial(law_case, "median", 0.0, NORMAL, 5000),
    "F1, n = 10,000": partial(table_case, "f1", binary(0.08, 0.02, 0.02, 0.88), 10_000),
    "AUC 0.8, 400 + 800": partial(auc_case, 0.8, 400, 800),
}
