"""Dirichlet weights for units, and the quantiles that they put between the observed values."""

from dataclasses import replace

import numpy as np

from .._data.arrays import Array, interpolate, pick, search_rows
from .._data.batch import Log
from .._data.dataset import Dataset
from .._data.units import Units
from .._statistics.kernel import Kernel, Prior
from .._statistics.quantiles import Quantile
from .schemes import Generator


def gamma_weights(units: Units, rng: Generator, count: int) -> Array:
    shape = (count, units.n)
    return (
        rng.standard_exponential(shape)
        if units.multiplicity is None
        else rng.standard_gamma(units.multiplicity, shape)
    )


def normalised(weights: Array, units: Units) -> Array:
    """Scaled, in place, to sum to each stratum's size."""
    scale = units.sizes / units.by_stratum(weights)
    weights *= np.repeat(scale, np.diff(units.edges), axis=1) if units.stratified else scale
    return weights


def typical_weight(data: Dataset) -> float:
    """The weight of a pseudo-row: that of the row in which a random unit of weight lies."""
    if data.sample_weight is None:
        return 1.0
    return float(np.average(data.sample_weight, weights=data.sample_weight * data.observed().weights[0]))


def _row_weights(units: Units, rng: Generator, count: int) -> Array:
    weights = gamma_weights(units, rng, count)
    return units.weighted(normalised(weights, units) if units.stratified else weights).weights


def posterior(kernel: Kernel, units: Units, unit: float, rng: Generator, count: int, log: Log) -> Array:
    return kernel.posterior(_row_weights(units, rng, count), Prior(rng, unit))


def _tail_scale(outermost: Array) -> float:
    """Of an exponential tail through the outermost values, which are given from the outside in."""
    with np.errstate(invalid="ignore"):
        return (
            float(np.nan_to_num(np.abs(outermost[:-1] - outermost[-1]).mean(), nan=np.inf))
            if len(outermost) > 1
            else 0.0
        )


def _between(ordered: Array, low: Array, high: Array, fraction: Array) -> Array:
    """A point between two sorted values; those at -1 and n stand for exponential tails."""
    n = len(ordered)
    depth = min(n, max(3, round(n**0.5) + 1))
    values = interpolate(ordered[np.clip(low, 0, n - 1)], ordered[np.clip(high, 0, n - 1)], fraction)
    values = np.where(low < 0, ordered[0] + _tail_scale(ordered[:depth]) * np.log(fraction), values)
    return np.where(high >= n, ordered[-1] - _tail_scale(ordered[::-1][:depth]) * np.log1p(-fraction), values)


def plain_quantiles(kernel: Quantile, counts: Array | None, rng: Generator, count: int, log: Log) -> Array:
    """Quantiles under Dirichlet masses on the n + 1 gaps. The masses are gaps between n uniforms."""
    through = None if counts is None else np.cumsum(kernel.in_order(counts))
    n = len(kernel.sorted) if through is None else through[-1]
    levels = _inside(kernel.levels, n)
    below = np.empty((count, len(levels)), np.int64)
    reached, passed = np.zeros(count, np.int64), 0.0
    for j in np.argsort(levels):
        below[:, j] = reached = reached + rng.binomial(n - reached, (levels[j] - passed) / (1 - passed))
        passed = levels[j]
    # The distances from each level to its nearest uniform on either side; 0 and 1 bound the outer gaps.
    back, forth = rng.standard_exponential((2, count, 1))
    back, forth = -levels * np.expm1(-back / below), (levels - 1) * np.expm1(-forth / (n - below))
    low, high = below - 1, below
    if through is not None:
        low, high = (
            np.where(low < 0, -1, through.searchsorted(low, "right")),
            through.searchsorted(high, "right"),
        )
    return _between(kernel.sorted, low, high, back / (back + forth))


def weighted_quantiles(
    kernel: Quantile, units: Units, unit: float, rng: Generator, count: int, log: Log
) -> Array:
    """The same with any design: each row's mass fills the gap to its left, or in half the draws its right."""
    copies = kernel.in_order(units.weighted(units.observed()[None]).weights[0])
    weights = kernel.in_order(kernel.weigh(_row_weights(units, rng, count)))
    if kernel.weight is not None and not kernel.weight.all():
        counted = kernel.in_order(kernel.weight) > 0
        kernel, weights, copies = (
            replace(kernel, columns=(kernel.sorted[counted],)),
            weights[:, counted],
            copies[counted],
        )
    rightward, spare = rng.random((count, 1)) < 0.5, unit * rng.standard_exponential((count, 1))
    masses = np.where(rightward, np.hstack([spare, weights]), np.hstack([weights, spare]))
    through = masses.cumsum(axis=1)
    targets = _inside(kernel.levels, copies.sum()) * through[:, -1:]
    gap = np.minimum(search_rows(through, targets), len(copies))
    fraction = np.clip(1 - (pick(through, gap) - targets) / pick(masses, gap), 0, 1)
    # Of a row that stands for m, only one m-th of the mass is in the gap; the rest is on the value.
    m = np.r_[1, copies, 1][gap + ~rightward]
    fraction = np.where(rightward, np.maximum(1 - (1 - fraction) * m, 0), np.minimum(fraction * m, 1))
    return _between(kernel.sorted, gap - 1, gap, fraction)


def _inside(levels: Array, n: int) -> Array:
    """Levels 0 and 1 would lie infinitely far out in the tails."""
    return np.clip(levels, 1e-3 / n, 1 - 1e-3 / n)
