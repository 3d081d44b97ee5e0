"""The tally of a mean, variance, correlation or average loss."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._data.arrays import Array
from ..._data.dataset import Dataset
from ..._statistics.kernel import Kernel, Prior
from ..._statistics.moments import Mean, MomentKernel
from ..._statistics.registry import Known
from ..._statistics.scores import read_scores
from ..._statistics.statistic import Bound, truth_and_prediction
from .tally import Reading, Tally


@dataclass(frozen=True, eq=False, kw_only=True)
class _OfSums(Kernel):
    """Takes the sums themselves in place of weights."""

    moments: MomentKernel

    def from_weights(self, weights: Array) -> Array:
        return self.moments.formula(weights.T)[:, None]

    def posterior(self, weights: Array, prior: Prior) -> Array:
        if isinstance(self.moments, Mean):
            return self.moments.posterior_from_sums(weights.T, prior)
        return self.from_weights(weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sums(Tally):
    moments: MomentKernel  # without its rows

    def merged(self, other: Self) -> Self:
        # A mean is a proportion only if every chunk holds nothing but 0 and 1.
        traits = (other if self.moments.traits.family == "proportion" else self).moments.traits
        sums = self.sums + self.moments.recentre(other.sums, other.moments.centres)
        return replace(self, sums=sums, moments=replace(self.moments, traits=traits))

    def table(self) -> Dataset:
        return Dataset((self.sums[:, 0],))

    def bind(self, statistic: Known, table: Dataset) -> Bound:
        own = self.moments
        return Bound(
            [_OfSums(moments=own, traits=own.traits, undefined=own.undefined)], [statistic.name], True
        )


def read_sums(members: dict, data: Dataset) -> list[Reading]:
    (statistic,) = members.values()
    if statistic.row == "brier_score" and "pos_label" not in statistic.options:
        classes = read_scores(truth_and_prediction(data))[0]
        if not set(classes) <= {-1, 0, 1}:
            raise ValueError(
                f"A chunk may hold one class only, so with labels such as {classes[-1]!r} the positive one "
                "must be named: functools.partial(brier_score_loss, pos_label=...)."
            )
    readings = []
    for kernel in statistic.kernels(data):
        assert isinstance(kernel, MomentKernel)
        dense = kernel.complete(np.ones(data.n_rows), np.array(kernel.features(slice(None))))
        titles = kernel.names or [None]
        tally = Sums(
            members=members,
            title=titles[0],
            sums=dense[:, :0],
            moments=replace(kernel, columns=(), weight=None),
        )
        readings.append(Reading(tally, dense=dense))
    return readings
