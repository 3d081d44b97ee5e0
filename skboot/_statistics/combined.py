"""Statistics built from others: several at once, by subgroup, negated, and differences."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._data.arrays import Array, join_codes
from .._data.batch import Batch, Log
from .._data.columns import only_column
from .._data.dataset import Dataset
from .._data.labels import encode
from .kernel import Kernel, Traits
from .prior import Prior
from .statistic import Bound, Statistic


def qualified(outer: Hashable, bound: Bound) -> list[Hashable]:
    return [outer] if bound.scalar else [f"{outer}[{name}]" for name in bound.names]


@dataclass(frozen=True)
class Several(Statistic):
    members: Mapping[Hashable, Statistic]
    name: str = "statistics"

    def bind(self, data: Dataset) -> Bound:
        bound = {key: member.bind(data) for key, member in self.members.items()}
        kernels = [kernel for member in bound.values() for kernel in member.kernels]
        return Bound(
            kernels, [name for key, member in bound.items() for name in qualified(key, member)], False
        )

    def plain(self) -> Statistic:
        return Several({key: member.plain() for key, member in self.members.items()})


class OnParts(Statistic):
    """A statistic of some of the data's parts."""

    def __init__(self, statistic: Statistic, *parts: int):
        self.statistic, self.parts, self.name = statistic, parts, statistic.name

    def bind(self, data: Dataset) -> Bound:
        return self.statistic.bind(data.select(*self.parts))


class BySubgroup(Statistic):
    """A statistic within each subgroup. The data's last part holds the subgroups' labels."""

    def __init__(self, statistic: Statistic):
        self.statistic, self.name = statistic, statistic.name

    def bind(self, data: Dataset) -> Bound:
        labels, codes = encode(only_column(data.parts[-1], "by"), "by")
        whole = self.statistic.bind(data.select(*range(len(data.parts) - 1)))
        kernels = [
            Subgroup(whole=kernel, columns=(codes == code,), **_like(kernel))
            for code in range(len(labels))
            for kernel in whole.kernels
        ]
        names = [name for label in labels for name in qualified(label, whole)]
        return Bound(kernels, names, False)


def _like(kernel: Kernel, **changes: Any) -> dict[str, Any]:
    return {
        name: getattr(kernel, name) for name in ("traits", "names", "undefined", "remedy", "notes")
    } | changes


@dataclass(frozen=True, eq=False, kw_only=True)
class Subgroup(Kernel):
    """Of the column (is in the subgroup)."""

    whole: Kernel
    origin: Array | None = None  # this kernel's rows in `whole`

    @property
    def compiled(self) -> bool:  # type: ignore[override]
        return self.whole.compiled

    @property
    def takes_fractions(self) -> bool:
        return self.whole.takes_fractions

    @cached_property
    def rows(self) -> Array:
        return np.flatnonzero(self.columns[0])

    @cached_property
    def inner(self) -> Kernel:
        return self.whole.take(self.rows if self.origin is None else self.origin[self.rows])

    def take(self, rows: Array) -> Self:
        return replace(super().take(rows), origin=rows if self.origin is None else self.origin[rows])

    def keys(self) -> Array | None:
        inside = self.inner.keys()
        if inside is None:
            return None
        keys = np.zeros(len(self.columns[0]), np.int64)
        keys[self.rows] = inside.astype(np.int64) + 1
        return keys

    def evaluate(self, batch: Batch, log: Log) -> Array:
        weights = batch.weights.take(self.rows, axis=1)
        drawn = weights.any(axis=1)
        values = np.full((len(weights), self.size), np.nan)
        if drawn.any():
            values[drawn] = self.inner.evaluate(Batch(len(self.rows), weights=weights[drawn]), log)
        if not drawn.all():
            log.cause = log.cause or "no row of a subgroup was drawn"
        return values


@dataclass(frozen=True, eq=False, kw_only=True)
class Difference(Kernel):
    """One statistic less another, on the same rows."""

    first: Kernel
    second: Kernel

    @classmethod
    def of(cls, first: Kernel, second: Kernel) -> "Difference":
        return cls(
            first=first, second=second, **_like(first, traits=difference_traits(first.traits, second.traits))
        )

    @property
    def compiled(self) -> bool:  # type: ignore[override]
        return self.first.compiled and self.second.compiled

    @property
    def takes_fractions(self) -> bool:
        return self.first.takes_fractions and self.second.takes_fractions

    @property
    def differentiable(self) -> bool:
        return self.first.differentiable and self.second.differentiable

    def take(self, rows: Array) -> Self:
        return replace(self, first=self.first.take(rows), second=self.second.take(rows))

    def keys(self) -> Array | None:
        return joint_keys([self.first, self.second])

    def evaluate(self, batch: Batch, log: Log) -> Array:
        return self.first.evaluate(batch, log) - self.second.evaluate(batch, log)

    def from_weights(self, weights: Array) -> Array:
        return self.first.from_weights(weights) - self.second.from_weights(weights)

    def influence(self, weights: Array) -> Array:
        return self.first.influence(weights) - self.second.influence(weights)

    def posterior(self, weights: Array, prior: Prior) -> Array:
        # Each side draws its own pseudo-rows, so all are disagreements: for rankings, the widest.
        prior = prior.weakened(0.15 if self.traits.family == "ranking" else 0.5)
        return self.first.posterior(weights, prior) - self.second.posterior(weights, prior)


@dataclass(frozen=True, eq=False, kw_only=True)
class Negated(Kernel):
    """A loss as a score, as in scikit-learn's "neg_" scorers."""

    loss: Kernel

    @classmethod
    def of(cls, loss: Kernel) -> "Negated":
        own = loss.traits
        traits = Traits(
            own.family, -own.high, 0.0 - own.low, "negative_square" if own.scale == "square" else "linear"
        )
        return cls(loss=loss, **_like(loss, traits=traits))

    @property
    def compiled(self) -> bool:  # type: ignore[override]
        return self.loss.compiled

    @property
    def takes_fractions(self) -> bool:
        return self.loss.takes_fractions

    @property
    def differentiable(self) -> bool:
        return self.loss.differentiable

    def take(self, rows: Array) -> Self:
        return replace(self, loss=self.loss.take(rows))

    def keys(self) -> Array | None:
        return self.loss.keys()

    def evaluate(self, batch: Batch, log: Log) -> Array:
        return 0.0 - self.loss.evaluate(batch, log)

    def from_weights(self, weights: Array) -> Array:
        return 0.0 - self.loss.from_weights(weights)

    def influence(self, weights: Array) -> Array:
        return -self.loss.influence(weights)

    def posterior(self, weights: Array, prior: Prior) -> Array:
        return 0.0 - self.loss.posterior(weights, prior)

    def reach(self) -> tuple[float, float]:
        low, high = self.loss.reach()
        return -high, -low

    def row_values(self) -> Array | None:
        values = self.loss.row_values()
        return None if values is None else -values


def difference_traits(first: Traits, second: Traits) -> Traits:
    family = first.family if first.family == second.family else "other"
    if {first.family, second.family} == {"mean", "proportion"}:  # as when one sample holds only zeros
        family = "mean"
    return Traits(
        "quantile_difference" if "quantile" in family else family,
        first.low - second.high,
        first.high - second.low,
        is_difference=True,
    )


def joint_keys(kernels: Sequence[Kernel]) -> Array | None:
    """Codes that are equal for rows which none of the statistics can tell apart."""
    joint = None
    for kernel in kernels:
        keys = kernel.keys()
        if keys is None:
            return None
        joint = keys if joint is None else join_codes(joint, keys)
    return joint
