"""Every pair of some components, and what follows from their differences: ranks, and the largest gap."""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from itertools import combinations

import numpy as np
from scipy import special

from .._data.arrays import Array
from .._engine import derived
from .._engine.execution import watched
from .._intervals.evidence import Component
from .._intervals.limits import Limits
from .._intervals.methods import limits_for, prepare
from .._intervals.step_down import adjusted_pvalue, adjusted_pvalues, deviations
from .table import label

Pair = tuple[int, int]
_MOST_CANDIDATES = 25  # pairs that are looked at closely, for each end of the largest gap


class Pairs:
    """Differences and their default intervals, each worked out when it is first needed."""

    def __init__(self, components: Sequence[Component]):
        self.components = components
        self.usable = [i for i, own in enumerate(components) if own.usable]
        self.every = list(combinations(self.usable, 2))
        self._differences: dict[Pair, Component] = {}
        self.known: dict[tuple[Component, str], Limits] = {}

    def difference(self, pair: Pair) -> Component:
        if pair not in self._differences:
            first, second = (self.components[i] for i in pair)
            name = f"{label(first.name)} - {label(second.name)}"
            self._differences[pair] = derived.difference(name, first, second)
        return self._differences[pair]

    def limits(self, pairs: Iterable[Pair]) -> list[Limits]:
        keys = [(self.difference(pair), "auto") for pair in pairs]
        new = [key for key in keys if key not in self.known]
        prepare(new)
        for key in watched(new):
            self.known[key] = limits_for(*key)
        return [self.known[key] for key in keys]

    def _rough(self, pair: Pair) -> Component:
        """The difference with its replicates alone, which costs next to nothing."""
        first, second = (self.components[i] for i in pair)
        with np.errstate(invalid="ignore"):
            return Component("", first.estimate - second.estimate, first.replicates - second.replicates)

    @cached_property
    def largest_deviations(self) -> Array:
        """In each resample, over all the pairs."""
        return reduce(np.fmax, (deviations(self._rough(pair)) for pair in self.every))

    def far_pvalues(self, pairs: Sequence[Pair]) -> Array:
        return np.array(
            [own.far_pvalue(0.0) if own.component.usable else np.nan for own in self.limits(pairs)]
        )

    def among_all(self, pairs: Sequence[Pair]) -> Array:
        """The p-values of some pairs, adjusted in one step for all the pairs that there are."""
        found = [
            adjusted_pvalue(own, self.largest_deviations, len(self.every)) for own in self.far_pvalues(pairs)
        ]
        return np.minimum(found, 1)

    def ranks(self, alpha: float, greater_is_better: bool, simultaneous: bool) -> tuple[Array, Array, Array]:
        """The best and the worst rank that each component may have, and its rank in the data.

        A component is ranked behind those that step-down tests find better (Mogstad et al. 2024).
        """
        rough = {pair: self._rough(pair) for pair in self.every}
        # A pair that is within one standard error of a tie will not be told apart.
        close = {
            pair for pair, own in rough.items() if alpha < 0.25 and abs(own.estimate) <= own.standard_error
        }
        tested = [pair for pair in self.every if pair not in close]
        pvalues = dict.fromkeys(close, 1.0) | dict(zip(tested, self.far_pvalues(tested), strict=True))

        def clear(family: list[Pair]) -> list[Pair]:
            adjusted = adjusted_pvalues(
                [rough[pair] for pair in family], np.array([pvalues[p] for p in family])
            )
            return [pair for pair, own in zip(family, adjusted, strict=True) if own <= alpha]

        scores = np.array([own.estimate for own in self.components]) * (1 if greater_is_better else -1)
        among_all = clear(self.every) if simultaneous else []
        low, high, estimate = np.full((3, len(scores)), np.nan)
        for i in self.usable:
            family = [pair for pair in (among_all if simultaneous else self.every) if i in pair]
            rivals = scores[[sum(pair) - i for pair in (family if simultaneous else clear(family))]]
            low[i], high[i] = 1 + np.sum(rivals > scores[i]), len(self.usable) - np.sum(rivals < scores[i])
            estimate[i] = 1 + np.sum(scores[self.usable] > scores[i] + self.components[i].tolerance)
        return low, high, estimate

    def largest_gap(self, alpha: float, ends: Array) -> tuple[float, float, float]:
        """Its low end, high end and estimate. `ends` are the components' own low and high ends.

        Any pair may be the widest by luck, so the low end allows for all of them. The high end need only
        hold for the pair that is truly the widest.
        """
        reach = np.quantile(self.largest_deviations, 1 - alpha)
        tail = float(np.clip(special.ndtr(-reach), alpha / 2 / len(self.every), alpha / 2))
        if not all(self.components[i].has_spread for i in self.usable):  # the replicates hide some luck
            tail = alpha / 2 / len(self.every)
        own_low, own_high = ends
        least = [max(own_low[a] - own_high[b], own_low[b] - own_high[a]) for a, b in self.every]
        most = [max(own_high[a] - own_low[b], own_high[b] - own_low[a]) for a, b in self.every]
        lows = [own.far_interval(tail) for own in self._candidates(least)]
        highs = [own.interval(alpha / 2, "two-sided") for own in self._candidates(most)]
        estimate = float(np.ptp([self.components[i].estimate for i in self.usable]))
        low = max(0.0, *(max(low, -high) for low, high in lows))
        high = max(estimate, *(max(high, -low) for low, high in highs))
        return float(min(low, estimate)), float(high), estimate

    def _candidates(self, promise: Sequence[float]) -> list[Limits]:
        chosen = np.argsort(promise)[::-1][:_MOST_CANDIDATES].tolist()
        return [own for own in self.limits(self.every[k] for k in chosen) if own.component.usable]
