"""Statistics that take an argument. Each has batch code, and can also be called like a function."""

from collections.abc import Callable as _Callable
from typing import Any as _Any

import numpy as _np

from ._data import arguments as _arguments
from ._statistics import kaplan_meier as _kaplan_meier
from ._statistics import quantiles as _quantiles
from ._statistics.registry import Known as _Known

__all__ = ["km_quantile", "km_survival", "quantile", "restricted_mean"]


def _shaped_like(given: _Any, values: list[float]) -> _Any:
    return values if _np.ndim(given) else values[0]


def quantile(q: _Any) -> _Callable[..., _Any]:
    """The q-quantile, interpolated as :func:`numpy.quantile` does.

    Parameters
    ----------
    q : float or array-like of float
        One or more levels from 0 to 1.

    Returns
    -------
    callable
        A statistic of one column, or of each column of a table.

    Examples
    --------
    >>> from skboot.statistics import quantile
    >>> quantile(0.25)([1, 2, 3, 4, 5])
    2.0
    """
    q = _shaped_like(q, _quantiles.read_levels(q).tolist())
    return _Known(
        "quantile" if _np.ndim(q) else f"quantile({q:g})", _quantiles.quantile, {"q": q}, row="quantile"
    )


def km_quantile(q: _Any = 0.5, *, unreached: str = "inf") -> _Callable[..., _Any]:
    """The first time at which the Kaplan-Meier curve is at most 1 - q.

    Parameters
    ----------
    q : float or array-like of float, default=0.5
        One or more levels between 0 and 1.
    unreached : {"inf", "drop", "max_event", "exponential"}, default="inf"
        The value where the curve never falls so far: infinity, undefined, the last event's time, or the
        quantile of the exponential law that meets the curve at that event. All but the first can make
        an interval's upper end too low.

    Returns
    -------
    callable
        A statistic of ``(time, event)``, or of times that were all observed.

    Examples
    --------
    >>> from skboot.statistics import km_quantile
    >>> km_quantile(0.5)([2, 3, 5, 6, 8, 9, 11, 12], [1, 1, 0, 1, 1, 0, 1, 0])
    8.0
    """
    _arguments.check_choice("unreached", unreached, ("inf", "drop", "max_event", "exponential"))
    q = _shaped_like(q, [_arguments.check_share("q", level) for level in _quantiles.read_levels(q).tolist()])
    name = "km_quantile" if _np.ndim(q) else f"km_quantile({q:g})"
    return _Known(name, _kaplan_meier.quantile, {"q": q, "unreached": unreached})


def km_survival(times: _Any) -> _Callable[..., _Any]:
    """The Kaplan-Meier probability of surviving beyond each of some times.

    Parameters
    ----------
    times : float or array-like of float
        Where to read the curve. It is unknown beyond a last observation that is censored.

    Returns
    -------
    callable
        A statistic of ``(time, event)``, or of times that were all observed.

    Examples
    --------
    >>> from skboot.statistics import km_survival
    >>> km_survival([1, 4])([2, 3, 5, 6], [1, 1, 0, 1])
    array([1. , 0.5])
    """
    values = [_arguments.check_number("times", time) for time in _np.ravel(times).tolist()]
    if not values or min(values) < 0:
        raise ValueError(f"times must be one or more numbers of at least 0; got {times!r}.")
    name = "km_survival" if _np.ndim(times) else f"km_survival({values[0]:g})"
    return _Known(name, _kaplan_meier.survival, {"times": _shaped_like(times, values)})


def restricted_mean(horizon: float) -> _Callable[..., _Any]:
    """The mean survival time up to a horizon: the area under the Kaplan-Meier curve.

    Parameters
    ----------
    horizon : float
        Where the area ends. It may not lie beyond a last observation that is censored.

    Returns
    -------
    callable
        A statistic of ``(time, event)``, or of times that were all observed.

    Examples
    --------
    >>> from skboot.statistics import restricted_mean
    >>> restricted_mean(4)([2, 3, 5, 6], [1, 1, 0, 1])
    3.25
    """
    horizon = _arguments.check_number("horizon", horizon, positive=True)
    return _Known(f"restricted_mean({horizon:g})", _kaplan_meier.restricted_mean, {"horizon": horizon})
