"""Several models' scores on the same resamples."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .._data.arrays import Array
from .._intervals.evidence import Component
from .._intervals.limits import Limits
from .._intervals.step_down import adjusted_pvalues
from .._results import export
from .._results.distribution import BootstrapDistribution
from .._results.interval import Interval, interval_cells
from .._results.pairs import Pair
from .._results.replicated import Method
from .._results.table import MOST_ROWS, Table, data_frame, label, pvalue_text

_MOST_MODELS = 20  # that are printed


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
        self.scores = BootstrapDistribution(components, False, title=metric)
        self.greater_is_better, self._metric = greater_is_better, metric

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
        if self.scores[a]._components == self.scores[b]._components:
            raise ValueError(f"A difference needs two models; got {a!r} twice.")
        return self.scores.difference(a, b)

    def ranks(self, confidence_level: float = 0.95, *, simultaneous: bool = False) -> Interval:
        """The ranks that each model may truly have, where 1 is the best.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.
        simultaneous : bool, default=False
            Make all the models' ranges hold at once.

        Returns
        -------
        Interval
            Of whole numbers. Models that cannot be told apart share their ranks.
        """
        return self.scores.ranks(
            confidence_level, greater_is_better=self.greater_is_better, simultaneous=simultaneous
        )

    def best_set(self, confidence_level: float = 0.95) -> list[Hashable]:
        """The models that no other clearly beats.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the set holds the truly best model is at least this.

        Returns
        -------
        list
            Their names, from the best score down.
        """
        low = self.ranks(confidence_level).low
        return [self.scores.names[i] for i in self._best_first() if low[i] == 1]

    def _best_first(self) -> list[int]:
        return list(
            np.argsort(self.scores.estimate * (-1 if self.greater_is_better else 1), kind="stable").tolist()
        )

    @property
    def probability_best(self) -> dict[Hashable, float]:
        """By name, the share of resamples in which each model is the best. Models that tie share one."""
        values = self.scores.replicates * (1 if self.greater_is_better else -1)
        usable = np.array([component.usable for component in self.scores._components])
        values = values[~np.isnan(values[:, usable]).any(axis=1)]
        best = np.isclose(values, values[:, usable].max(axis=1, keepdims=True), rtol=1e-13, atol=0) & usable
        shares = np.where(usable, (best / best.sum(axis=1, keepdims=True)).mean(axis=0), np.nan)
        return dict(zip(self.scores.names, shares.tolist(), strict=True))

    def _differences_of(self, pairs: Iterable[Pair]) -> BootstrapDistribution:
        every = self.scores._pairs
        result = BootstrapDistribution(
            list(map(every.difference, pairs)), False, title=f"Difference in {self._metric}", reference=0.0
        )
        result._known = every.known
        return result

    @cached_property
    def _pairs(self) -> BootstrapDistribution:
        return self._differences_of(combinations(range(len(self.scores.names)), 2))

    def _pvalues(self, method: Method = "auto") -> tuple[Array, Array]:
        raw = self._pairs._pvalues(np.zeros(1), method, "two-sided")
        members = self._pairs._limits(method)
        far = np.array([own.far_pvalue(0.0) if own.component.usable else np.nan for own in members])
        return raw, np.maximum(raw, adjusted_pvalues(self._pairs._components, far))

    def _columns(self, confidence_level: float, method: Method) -> dict[str, Any]:
        interval = self._pairs.confidence_interval(confidence_level, method=method)
        raw, adjusted = self._pvalues(method)
        first, second = map(list, zip(*combinations(self.scores.names, 2), strict=True))
        columns = {"first": first, "second": second, "difference": interval.estimate}
        return columns | {
            "low": interval.low,
            "high": interval.high,
            "pvalue": raw,
            "adjusted_pvalue": adjusted,
        }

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
        return data_frame(self._columns(confidence_level, "auto"))

    def to_dict(self, confidence_level: float = 0.95, *, method: str = "auto") -> dict[str, Any]:
        """The comparison as plain values, ready for :func:`json.dumps`.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Of each interval by itself.
        method : str, default="auto"
            As in :meth:`BootstrapDistribution.confidence_interval`.

        Returns
        -------
        dict
            With `metric`, `greater_is_better`, `scores` (their own `to_dict`), `probability_best` in the
            order of the scores, and `pairs`: a dict for each row of `to_frame`.
        """
        columns = self._columns(confidence_level, method)
        summary = {
            "metric": self._metric,
            "greater_is_better": self.greater_is_better,
            "scores": self.scores.to_dict(confidence_level, method=method),
            "probability_best": list(self.probability_best.values()),
            "pairs": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        }
        return dict(export.json_value(summary))

    def _for_print(self, confidence_level: float, method: str) -> list[Table]:
        interval, pvalues = (
            self._pairs.confidence_interval(confidence_level, method=method),
            self._pvalues(method)[1],
        )
        extra = {"Adjusted p" if len(pvalues) > 1 else "p": self._pvalue_texts(pvalues)}
        return [
            self.scores._for_print(confidence_level, method),
            export.interval_table(interval, "Difference", extra),
        ]

    def _pvalue_texts(self, pvalues: Array) -> list[str]:
        """A p-value at the least that the resamples can show is only a bound."""
        floor = 2 / (len(self.scores.replicates) + 1)
        return [f"< {floor:.2g}" if own <= floor * (1 + 1e-9) else pvalue_text(own) for own in pvalues]

    def to_markdown(self, confidence_level: float = 0.95, *, method: str = "auto") -> str:
        """Two Markdown tables: the scores, and the pairs' differences with adjusted p-values.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Of each interval by itself.
        method : str, default="auto"
            As in :meth:`BootstrapDistribution.confidence_interval`.

        Returns
        -------
        str
            With cells such as "0.82 (0.73 to 0.89)".
        """
        return "\n\n".join(map(export.markdown, self._for_print(confidence_level, method)))

    def to_latex(self, confidence_level: float = 0.95, *, method: str = "auto") -> str:
        """The tables of `to_markdown` as LaTeX tabulars, which need no package.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Of each interval by itself.
        method : str, default="auto"
            As in :meth:`BootstrapDistribution.confidence_interval`.

        Returns
        -------
        str
            With cells such as "0.82 (0.73 to 0.89)".
        """
        return "\n\n".join(map(export.latex, self._for_print(confidence_level, method)))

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

    def _shown(self) -> tuple[list[int], BootstrapDistribution, Array, list[str]]:
        """The models and the pairs to print, the pairs' adjusted p-values, and a word on what is left out."""
        n_models = len(self.scores.names)
        n_pairs = n_models * (n_models - 1) // 2
        if n_pairs <= MOST_ROWS or len(self.scores._pairs.usable) < 2:
            return list(range(n_models)), self._pairs, self._pvalues()[1], []
        best, *others = models = self._best_first()[:_MOST_MODELS]
        pairs = [(best, other) for other in others]
        models_left = f"the {n_models - len(models):,} worst models and " * (n_models > len(models))
        note = (
            f"Sorted, best first. Left out are {models_left}{n_pairs - len(pairs):,} of the {n_pairs:,} "
            "pairs; scores.to_frame() and to_frame() have them. The p-values allow for all the pairs, in one "
            "step, so those of to_frame() may be a little smaller."
        )
        return models, self._differences_of(pairs), self.scores._pairs.among_all(pairs), [note]

    def _tables(self) -> list[Table]:
        def rows(members: Sequence[Limits], extra: Sequence[str]) -> list[list[str]]:
            return [
                [
                    label(own.component.name),
                    *interval_cells(own.component.estimate, *own.interval(0.025, "two-sided")),
                    last,
                ]
                for own, last in zip(members, extra, strict=True)
            ]

        models, pairs, pvalues, left_out = self._shown()
        scores = self.scores._limits("auto", [self.scores._components[i] for i in models])
        differences, shares = pairs._limits("auto"), list(self.probability_best.values())
        source, *reading = self.scores._provenance()
        notes = [
            f"{'Higher' if self.greater_is_better else 'Lower'} is better. {source}",
            *reading,
            *left_out,
        ]
        notes += [*self.scores._doubts(scores), *pairs._cautions(differences)]
        return [
            Table(
                ["", self._metric, "95% interval", "best in"],
                rows(scores, [f"{shares[i]:.0%}" for i in models]),
            ),
            Table(
                ["", "difference", "95% interval", "adjusted p" if len(pvalues) > 1 else "p-value"],
                rows(differences, self._pvalue_texts(pvalues)),
                notes,
            ),
        ]

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())
