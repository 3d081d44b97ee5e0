"""The ways in which a distribution leaves Python: tables, text, plots and files."""

from typing import Any

import numpy as np

from .._data.arguments import check_choice
from . import container, export
from .replicated import Method, Replicated
from .saving import Writer
from .table import Table, data_frame


class Exportable(Replicated):
    def _columns(self, confidence_level: float, method: Method) -> dict[str, Any]:
        interval = self.confidence_interval(confidence_level, method=method)
        return {
            "estimate": self.estimate,
            "low": interval.low,
            "high": interval.high,
            "standard_error": self.standard_error,
            "bias": self.bias,
            "method": interval.method,
            "n_undefined": self.n_undefined,
        }

    def to_frame(self, confidence_level: float = 0.95, *, method: Method = "auto") -> Any:
        """A row for each component: estimate, interval, standard error, bias, method, undefined count.

        Parameters
        ----------
        confidence_level : float, default=0.95
            As in `confidence_interval`.
        method : str, default="auto"
            As in `confidence_interval`.

        Returns
        -------
        DataFrame
            From pandas, or from Polars where only that is installed.
        """
        columns = self._columns(confidence_level, method)
        return data_frame({title: np.ravel(values) for title, values in columns.items()}, self.names)

    def to_dict(self, confidence_level: float = 0.95, *, method: Method = "auto") -> dict[str, Any]:
        """The summary as plain values, ready for :func:`json.dumps` or an experiment tracker.

        Parameters
        ----------
        confidence_level : float, default=0.95
            As in `confidence_interval`.
        method : str, default="auto"
            As in `confidence_interval`.

        Returns
        -------
        dict
            The columns of `to_frame`, each a number or a list of them, with `names`, `confidence_level`,
            `n_resamples`, `n_samples` and `notes`. JSON has no NaN or infinity, so those are None, "Infinity"
            and "-Infinity".
        """
        summary = {"names": self.names, **self._columns(confidence_level, method)}
        summary |= {
            "confidence_level": float(confidence_level),
            "n_resamples": len(self.replicates),
            "n_samples": self.n_samples,
            "notes": [*self._provenance(), *self._cautions(self._limits(method))],
        }
        return dict(export.json_value(summary))

    def _for_print(self, confidence_level: float, method: Method) -> Table:
        interval = self.confidence_interval(confidence_level, method=method)
        return export.interval_table(interval, "Estimate" if self._scalar else self._title)

    def to_markdown(self, confidence_level: float = 0.95, *, method: Method = "auto") -> str:
        """A Markdown table with a cell such as "0.82 (0.73 to 0.89)" for each component.

        Parameters
        ----------
        confidence_level : float, default=0.95
            As in `confidence_interval`.
        method : str, default="auto"
            As in `confidence_interval`.

        Returns
        -------
        str
            Names are escaped, so that they stay text.
        """
        return export.markdown(self._for_print(confidence_level, method))

    def to_latex(self, confidence_level: float = 0.95, *, method: Method = "auto") -> str:
        """The table of `to_markdown` as a LaTeX tabular, which needs no package.

        Parameters
        ----------
        confidence_level : float, default=0.95
            As in `confidence_interval`.
        method : str, default="auto"
            As in `confidence_interval`.

        Returns
        -------
        str
            Names are escaped, so that they stay text.
        """
        return export.latex(self._for_print(confidence_level, method))

    def save(self, path: Any) -> None:
        """Write the result to one file, which :func:`load` opens in this and every later release.

        The file holds the replicates and what the default interval needs; neither the rows nor any code.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is whole.
        """
        writer = Writer()
        description = writer.describe(self._limits("auto")) | export.json_value(
            {
                "scalar": self._scalar,
                "title": self._title,
                "reference": self._reference,
                "error_bounds": self._error_bounds,
                "curve": None if self._curve is None else self._curve._asdict(),
            }
        )
        container.write(path, description, np.concatenate(writer.arrays))

    def plot(
        self,
        ax: Any = None,
        *,
        kind: str = "auto",
        confidence_level: float = 0.95,
        method: Method = "auto",
        simultaneous: bool = False,
        label: str | None = None,
        color: Any = None,
    ) -> Any:
        """Draw the distribution. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, a new figure.
        kind : {"auto", "histogram", "qq", "forest", "band"}, default="auto"
            "auto" is a histogram for one number, a band for a curve, and otherwise a forest plot.
        confidence_level : float, default=0.95
            As in `confidence_interval`.
        method : str, default="auto"
            As in `confidence_interval`.
        simultaneous : bool, default=False
            As in `confidence_interval`.
        label : str, default=None
            Its name in the legend, to tell it from other results on the same Axes.
        color : matplotlib color, default=None
            By default, one that no earlier result on these Axes has.

        Returns
        -------
        display
            With the attributes `ax_` and `figure_`.
        """
        from .._plots.distribution import plot_distribution

        check_choice("kind", kind, ("auto", "histogram", "qq", "forest", "band"))
        interval = self.confidence_interval(confidence_level, method=method, simultaneous=simultaneous)
        return plot_distribution(self, interval, kind, simultaneous, ax, label, color)
