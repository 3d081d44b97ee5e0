"""Replicates as a histogram, or against the normal law."""

from typing import Any

import numpy as np
from scipy import special

from .._data.arrays import Array
from .._intervals.evidence import Component
from .display import ACCENT, FAINT, FILL, INK, legend, plain

_MOST_SPIKES = 60


def draw_replicates(ax: Any, values: Array, name: str) -> None:
    """Sorted values: a spike for each where they are few, else bars. Infinite ones are counted in words."""
    finite = values[np.isfinite(values)]
    infinite = len(values) - len(finite)
    name += f" ({infinite / len(values):.1%} infinite, not shown)" if infinite else ""
    ax.set_ylabel("Share of resamples")
    opens = (
        np.flatnonzero(np.diff(finite, prepend=-np.inf) > 1e-9 * np.ptp(finite))
        if len(finite)
        else np.empty(0, int)
    )
    distinct, counts = finite[opens], np.diff(opens, append=len(finite))
    if len(distinct) <= _MOST_SPIKES:
        ax.vlines(
            distinct,
            0,
            counts / len(values),
            color=FILL,
            linewidth=np.clip(160 / max(len(distinct), 1), 2, 8),
            label=name,
        )
    else:
        low, high = np.quantile(finite, [0.001, 0.999])
        width = (high - low) / 40
        if 3 * len(distinct) < len(finite):  # on a lattice, every bar must hold as many of its points
            step = np.median(np.diff(distinct))
            width, low = step * np.ceil(width / step), distinct[distinct.searchsorted(low)] - step / 2
        ax.hist(
            finite,
            np.arange(low, high + width, width),
            weights=np.full(len(finite), 1 / len(values)),
            color=FILL,
            label=name,
        )
    ax.set_ylim(0, ax.get_ylim()[1] * 1.45)  # room for the legend


def draw_mark(ax: Any, value: float, **style: Any) -> None:
    """A vertical line that stops below the legend; for an infinite value, only its legend entry."""
    if np.isfinite(value):
        ax.axvline(value, ymax=0.69, **style)
    else:
        ax.plot([], [], **style)


def draw_histogram(ax: Any, component: Component, low: float, high: float, texts: list[str]) -> None:
    draw_replicates(ax, component.sorted, "Replicates")
    draw_mark(ax, component.estimate, color=INK, label=texts[0])
    draw_mark(ax, low, color=ACCENT, linestyle="--", label=texts[1])
    draw_mark(ax, high, color=ACCENT, linestyle="--")
    ax.set_xlabel(plain(component.name))
    legend(ax, loc="upper left")


def draw_qq(ax: Any, component: Component) -> None:
    values = component.sorted
    normal, finite = special.ndtri(np.arange(1, len(values) + 1) / (len(values) + 1)), np.isfinite(values)
    hidden = "" if finite.all() else f" ({np.mean(~finite):.1%} infinite, not shown)"
    ax.plot(normal[finite], values[finite], ".", color=INK, markersize=3, label=f"Replicates{hidden}")
    if finite.all():
        line = component.mean + component.standard_error * normal[[0, -1]]
        ax.plot(normal[[0, -1]], line, color=FAINT, linewidth=1, label="Normal law")
    ax.set(xlabel="Standard normal quantile", ylabel=plain(component.name))
    legend(ax, loc="upper left")
