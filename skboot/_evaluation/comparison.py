"""Several models' scores on the same resamples."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .._data.arrays import Array
from .._engine.bootstrap import paired_difference
from .._intervals.evidence import Component
from .._intervals.step_down import adjusted_pvalues
from .._results.distribution import BootstrapDistribution
from .._results.interval import interval_cells
from .._results.table import Table, data_frame, label, pvalue_text, shown_rows


class Comparison:
    """What :func:`compare_models` and :func:`compare_predictions` return; you do not build it.

    Attributes
    ----------
    scores : BootstrapDistribution
        With a component for each model.
    greater_is_better : bool
        How the models are ranked.

    Examples
    --------
    >>> from skboot import compare_predictions
    >>> y = [0, 1] * 50
    >>> result = compare_predictions("accuracy", y, {"a": y[:90] + [0] * 10, "b": [0] * 100}, random_state=0)
    >>> round(result.difference("a", "b").estimate, 2), result.probability_best
    (0.45, {'a': 1.0, 'b': 0.0})
    """

    def __init__(self, components: Sequence[Component], metric: str, greater_is_better: bool):
        self.scores = BootstrapDistribution(components, False)
        self.greater_is_better, self._metric = greater_is_better, metric
        self._differences: dict[tuple[Component, Component], Component] = {}

    def _difference(self, first: Component, second: Component) -> Component:
        if (first, second) not in self._differences:
            self._differences[first, second] = paired_difference(
                f"{first.name} - {second.name}", first, second
            )
        return self._differences[first, second]

    def difference(self, a: Hashable, b: Hashable) -> BootstrapDistribution:
        """The score of `a` less that of `b`, paired resample by resample.

        Parameters
        ----------
        a, b : hashable
            The models' names.

        Returns
        -------
        BootstrapDistribution
            Its p-value is not adjusted for the number of pairs; that of `to_frame` is.
        """
        first, second = (self.scores[name]._components[0] for name in (a, b))
        if first is second:
            raise ValueError(f"A difference needs two models; got {a!r} twice.")
        return BootstrapDistribution([self._difference(first, second)], True)

    @property
    def probability_best(self) -> dict[Hashable, float]:
        """By name, the share of resamples in which each model is the best. Models that tie share one."""
        values = self.scores.replicates * (1 if self.greater_is_better else -1)
        usable = np.array([component.usable for component in self.scores._components])
        values = values[~np.isnan(values[:, usable]).any(axis=1)]
        best = np.isclose(values, values[:, usable].max(axis=1, keepdims=True), rtol=1e-13, atol=0) & usable
        shares = np.where(usable, (best / best.sum(axis=1, keepdims=True)).mean(axis=0), np.nan)
        return dict(zip(self.scores.names, shares.tolist(), strict=True))

    @cached_property
    def _pairs(self) -> BootstrapDistribution:
        return BootstrapDistribution(
            [self._difference(*pair) for pair in combinations(self.scores._components, 2)], False
        )

    def _pvalues(self) -> tuple[Array, Array]:
        raw = self._pairs._pvalues(np.zeros(1), "auto", "two-sided")
        members = self._pairs._limits("auto")
        far = np.array([own.far_pvalue(0.0) if own.component.usable else np.nan for own in members])
        return raw, np.maximum(raw, adjusted_pvalues(self._pairs._components, far))

    def to_frame(self, confidence_level: float = 0.95) -> Any:
        """A row for each pair of models.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Of each pair's interval by itself.

        Returns
        -------
        DataFrame
            With the columns first, second, difference, low, high, pvalue and adjusted_pvalue. The last allows
            for the number of pairs, by stepping down from the largest standardised difference.
        """
        interval, (raw, adjusted) = self._pairs.confidence_interval(confidence_level), self._pvalues()
        first, second = map(list, zip(*combinations(self.scores.names, 2), strict=True))
        columns = {
            "first": first,
            "second": second,
            "difference": interval.estimate,
            "low": interval.low,
            "high": interval.high,
        }
        return data_frame(columns | {"pvalue": raw, "adjusted_pvalue": adjusted})

    def plot(self, ax: Any = None, *, kind: str = "scores", confidence_level: float = 0.95) -> Any:
        """Draw a forest plot. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, a new figure.
        kind : {"scores", "differences"}, default="scores"
            Two scores whose intervals overlap may still differ; their difference shows whether they do.
        confidence_level : float, default=0.95
            Between 0 and 1.

        Returns
        -------
        display
            With the attributes `ax_` and `figure_`.
        """
        from .._plots.forest import plot_comparison

        return plot_comparison(self, kind, confidence_level, ax)

    def _tables(self) -> list[Table]:
        def cells(result: BootstrapDistribution, extra: list[str]) -> list[list[str]]:
            interval, _ = result._interval(0.95, "auto", "two-sided", False)
            return [
                ["..."] * 4
                if i is None
                else [
                    label(result.names[i]),
                    *interval_cells(interval.estimate[i], interval.low[i], interval.high[i]),
                    extra[i],
                ]
                for i in shown_rows(len(extra))
            ]

        best = [f"{share:.0%}" for share in self.probability_best.values()]
        pairs = cells(self._pairs, list(map(pvalue_text, self._pvalues()[1])))
        source, *reading = self.scores._provenance()
        notes = [f"{'Higher' if self.greater_is_better else 'Lower'} is better. {source}", *reading]
        notes += self.scores._doubts(self.scores._limits("auto"))
        notes += self._pairs._cautions(self._pairs._limits("auto"))
        return [
            Table(["", self._metric, "95% interval", "best in"], cells(self.scores, best)),
            Table(
                ["", "difference", "95% interval", "adjusted p" if len(pairs) > 1 else "p-value"],
                pairs,
                notes,
            ),
        ]

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())
