"""What every plot shares."""

from collections.abc import Hashable
from typing import Any

from .._results.table import label

try:
    from matplotlib import pyplot
except ImportError:
    raise ImportError('Plots need matplotlib. Install it with: pip install "skboot[plot]"') from None

INK, FILL, ACCENT, FAINT = "#1f4e79", "#9dc3e6", "#c55a11", "0.45"
_LONGEST = 44


class Display:
    """A drawn plot, with its Axes as `ax_` and its Figure as `figure_`."""

    def __init__(self, ax: Any, size: tuple[float, float] = (6.4, 4.0)):
        self.ax_ = pyplot.subplots(figsize=size, layout="constrained")[1] if ax is None else ax
        self.figure_ = self.ax_.figure
        if ax is None:
            self.ax_.spines[["top", "right"]].set_visible(False)

    def __repr__(self) -> str:
        return "<skboot display>"


def plain(name: Hashable) -> str:
    """A user's name as text that matplotlib will not read as a formula; a long one loses its middle."""
    text = label(name)
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST // 2]}\N{HORIZONTAL ELLIPSIS}{text[1 - _LONGEST // 2 :]}"
    return text.replace("$", r"\$")


def legend(ax: Any, **options: Any) -> None:
    ax.legend(frameon=False, fontsize="small", **options)
