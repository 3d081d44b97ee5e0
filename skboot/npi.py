"""Exact results of nonparametric predictive inference (NPI).

All rest on Hill's assumption: n sorted values cut the line into n + 1 intervals, and the next value is
equally likely to fall in each.
"""

from collections.abc import Iterable as _Iterable
from typing import Any as _Any

import numpy as _np

from ._data import arguments as _arguments
from ._data import arrays as _arrays
from ._data import columns as _columns
from ._statistics import orderings as _orderings

__all__ = ["bernoulli_probability", "next_value_probability", "order_statistic_probabilities"]


def next_value_probability(x: _Any, low: float, high: float) -> tuple[float, float]:
    """Lower and upper probabilities that the next value lies from `low` to `high`.

    Parameters
    ----------
    x : array-like of shape (n,)
        The observed values. Tied ones make an interval of no width, which yields that value.
    low, high : float
        The ends, which count as inside and may be infinite.

    Returns
    -------
    lower, upper : float
        The shares of the n + 1 open intervals that lie inside, and that touch.

    Examples
    --------
    >>> from skboot.npi import next_value_probability
    >>> next_value_probability([1, 2, 3, 4], 1.5, 3.5)
    (0.2, 0.6)
    """
    edges = _np.concatenate([[-_np.inf], _np.sort(_columns.read_vector(x, "x")), [_np.inf]])
    if not low <= high:
        raise ValueError(f"low must be at most high; got {low!r} and {high!r}.")
    inside = (edges[:-1] >= low) & (edges[1:] <= high)
    return float(inside.mean()), float((inside | ((edges[:-1] < high) & (edges[1:] > low))).mean())


def bernoulli_probability(successes: int, n: int, event: _Iterable[int], *, size: int) -> tuple[float, float]:
    """Lower and upper probabilities for the number of successes in future trials.

    Parameters
    ----------
    successes, n : int
        The successes seen, in n trials.
    event : set of int
        The numbers of future successes that count.
    size : int
        The number of future trials.

    Returns
    -------
    lower, upper : float
        Bounds on the probability of the event.

    Examples
    --------
    >>> from skboot.npi import bernoulli_probability
    >>> [round(bound, 3) for bound in bernoulli_probability(7, 9, {1}, size=1)]
    [0.7, 0.8]
    """
    n, size = _arguments.check_count("n", n, 0), _arguments.check_count("size", size)
    if _arguments.check_count("successes", successes, 0) > n:
        raise ValueError(f"successes must be at most n={n}; got {successes}.")
    if not isinstance(event, _Iterable):
        raise TypeError(f"event must be a set of counts, such as {{{event!r}}}; got {event!r}.")
    counts = [_arguments.check_count("Each count in event", count, 0) for count in event]
    if max(counts, default=0) > size:
        raise ValueError(f"Each count in event must be at most size={size}; got {max(counts)}.")
    return _orderings.bernoulli_bounds(int(successes), n, _np.isin(_np.arange(size + 1), counts))


def order_statistic_probabilities(n: int, r: int, *, size: int) -> _arrays.Array:
    """The probability that the r-th smallest of some future values falls in each interval.

    Parameters
    ----------
    n : int
        The number of observed values.
    r : int
        The rank among the future values, from 1.
    size : int
        The number of future values.

    Returns
    -------
    ndarray of shape (n + 1,)
        For the intervals from the lowest up.

    Examples
    --------
    >>> from skboot.npi import order_statistic_probabilities
    >>> (order_statistic_probabilities(2, 1, size=2) * 6).round(6)
    array([3., 2., 1.])
    """
    n, size = _arguments.check_count("n", n, 0), _arguments.check_count("size", size)
    if _arguments.check_count("r", r) > size:
        raise ValueError(f"r must be at most size={size}; got {r}.")
    return _orderings.order_statistic_law(n, int(r), size)
