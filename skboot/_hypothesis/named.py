"""Classical tests on a stack of samples. Each row gets the p-value that SciPy gives it alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats

from .._data.arrays import Array


def _sided(greater: Array, less: Array, alternative: str) -> Array:
    return {"greater": greater, "less": less}.get(alternative, np.minimum(1, 2 * np.minimum(greater, less)))


def has_ties(values: Array) -> Array:
    ordered = np.sort(values, axis=1)
    return (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)


def sign(alternative: str, x: Array) -> Array:
    positive, n = (x > 0).sum(axis=1), (x != 0).sum(axis=1)
    return _sided(stats.binom.sf(positive - 1, n, 0.5), stats.binom.cdf(positive, n, 0.5), alternative)


def _flipped_at_most(steps: Array) -> Array:
    """For each row of whole steps, the distribution function of the sum of a random half of them."""
    totals = np.arange(steps.sum(axis=1).max() + 1)
    law = np.tile((totals == 0) * 1.0, (len(steps), 1))
    for step in steps.T[:, :, None]:
        law = (law + np.take_along_axis(law, np.maximum(totals - step, 0), axis=1) * (totals >= step)) / 2
    return law.cumsum(axis=1)


@cache
def _untied_at_most(n: int) -> Array:
    return _flipped_at_most(np.arange(1, n + 1)[None])[0]


def signed_ranks(x: Array) -> Array:
    """Midranks of the absolute values, with the values' signs. Zeros are dropped, and get 0."""
    return np.sign(x) * (stats.rankdata(np.abs(x), axis=1) - (x == 0).sum(axis=1, keepdims=True))


def signed_rank(alternative: str, x: Array) -> Array:
    ranks, n = signed_ranks(x), x.shape[1]
    sums = np.column_stack([np.maximum(-ranks, 0).sum(axis=1), np.maximum(ranks, 0).sum(axis=1)])
    spread = np.sqrt((ranks**2).sum(axis=1, keepdims=True))
    tails = np.where(spread > 0, stats.norm.cdf((sums - sums[:, ::-1]) / np.maximum(spread, 1)), 1)
    tied = has_ties(np.abs(x)) | (x == 0).any(axis=1)
    if n <= 50:
        tails[~tied] = _untied_at_most(n)[sums[~tied].astype(int)]
    if n <= 13 and tied.any():
        at_most = _flipped_at_most(np.abs(2 * ranks[tied]).astype(int))
        tails[tied] = np.take_along_axis(at_most, (2 * sums[tied]).astype(int), axis=1)
    return _sided(tails[:, 0], tails[:, 1], alternative)


def rank_sum(alternative: str, x: Array, y: Array) -> Array:
    both = np.hstack([x, y])
    exact = ~has_ties(both) & (min(x.shape[1], y.shape[1]) <= 8)
    pvalues = np.ones(len(x))
    for method, rows in (("exact", exact), ("asymptotic", ~exact & (np.ptp(both, axis=1) > 0))):
        if rows.any():
            pvalues[rows] = stats.mannwhitneyu(
                x[rows], y[rows], alternative=alternative, method=method, axis=1
            ).pvalue
    return pvalues


def student(alternative: str, x: Array, y: Array | None = None) -> Array:
    samples = [x] if y is None else [x, y]
    dof = sum(own.shape[1] - 1 for own in samples)
    variance = sum(own.var(axis=1) * own.shape[1] * (np.ptp(own, axis=1) > 0) for own in samples) / dof
    difference = x.mean(axis=1) - (0 if y is None else y.mean(axis=1))
    t = difference / np.sqrt(variance * sum(1 / own.shape[1] for own in samples))
    return _sided(stats.t.sf(t, dof), stats.t.cdf(t, dof), alternative)


def _ks_pvalue(alternative: str, x: Array, y: Array) -> float:
    # SciPy's "greater" is of the distribution functions, and so says that the first sample is the smaller.
    swapped = {"greater": "less", "less": "greater"}.get(alternative, alternative)
    return float(stats.ks_2samp(x, y, alternative=swapped).pvalue)


def _ks_distance(alternative: str, x: Array, y: Array) -> Array:
    """The largest gap between the two distribution functions, times both sizes."""
    both = np.hstack([x, y])
    order = np.argsort(both, axis=1)
    ordered = np.take_along_axis(both, order, axis=1)
    gaps = np.where(order < x.shape[1], -y.shape[1], x.shape[1]).cumsum(axis=1)
    gaps[:, :-1] *= ordered[:, 1:] > ordered[:, :-1]
    return {"greater": gaps, "less": -gaps}.get(alternative, np.abs(gaps)).max(axis=1)


def at_most(pvalues: Array | float, alpha: float) -> Array:
    """Whether to reject. An exact p-value such as 1/20 may come out just above its own level."""
    return np.asarray(pvalues) <= alpha * (1 + 1e-12)


@dataclass(frozen=True)
class NamedTest:
    title: str
    n_samples: tuple[int, ...]
    pvalues: Callable[..., Array]


def kolmogorov_smirnov(alternative: str, x: Array, y: Array) -> Array:
    return np.array([_ks_pvalue(alternative, first, second) for first, second in zip(x, y, strict=True)])


TESTS = {
    "sign": NamedTest("sign test", (1,), sign),
    "signed_rank": NamedTest("signed-rank test", (1,), signed_rank),
    "rank_sum": NamedTest("rank-sum test", (2,), rank_sum),
    "ks": NamedTest("Kolmogorov-Smirnov test", (2,), kolmogorov_smirnov),
    "t": NamedTest("t test", (1, 2), student),
}


class Decider:
    """A named test's decisions for stacks of samples: 1 to reject, 0 not to, and NaN for no p-value."""

    def __init__(self, test: str, alternative: str, alpha: float, null_value: float):
        self.test, self.alternative, self.alpha, self.null_value = test, alternative, alpha, null_value
        self.kept, self.rejected = -np.inf, np.inf  # the nearest Kolmogorov-Smirnov distances on either side

    def pvalue(self, *samples: Array) -> float:
        """Of one set of samples, from which the null value has been taken."""
        with np.errstate(all="ignore"):
            return float(TESTS[self.test].pvalues(self.alternative, *(sample[None] for sample in samples))[0])

    def __call__(self, first: Array, *others: Array) -> Array:
        first = first - self.null_value
        if self.test == "ks":
            return self._by_distance(first, others[0]) * 1.0
        pvalues = TESTS[self.test].pvalues(self.alternative, first, *others)
        return np.where(np.isnan(pvalues), np.nan, at_most(pvalues, self.alpha))

    def _by_distance(self, x: Array, y: Array) -> Array:
        """The p-value falls as the distance grows, so a few calls of SciPy's test settle every row."""
        distances = _ks_distance(self.alternative, x, y)
        kept, rejected = self.kept, self.rejected
        while len(unsettled := np.flatnonzero((distances > kept) & (distances < rejected))):
            row = unsettled[np.argsort(distances[unsettled])[len(unsettled) // 2]]
            if at_most(self.pvalue(x[row], y[row]), self.alpha):
                self.rejected = rejected = distances[row]
            else:
                self.kept = kept = distances[row]
        return distances >= rejected

    def least_pvalue(self, *sizes: int) -> float:
        """That of the most extreme samples of these sizes."""
        if self.test == "t":
            return 0.0
        direction = -1 if self.alternative == "less" else 1
        return self.pvalue(
            *(side * direction * np.arange(1.0, n + 1) for side, n in zip((1, -1), sizes, strict=False))
        )
