"""The studentized interval, on the scale that steadies the statistic's standard error."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._data.arrays import Array
from .evidence import Component
from .limits import Limits

_Map = Callable[[Any], Any]

# scale: (the function, its derivative, its inverse)
_SCALES: dict[str, tuple[_Map, _Map, _Map]] = {
    "linear": (np.positive, np.ones_like, np.positive),
    "log": (np.log, np.reciprocal, np.exp),
    "square": (np.square, lambda x: 2 * x, lambda y: np.sqrt(np.maximum(y, 0))),
    "negative_square": (lambda x: -x * x, lambda x: -2 * x, lambda y: -np.sqrt(np.maximum(-y, 0))),
    "fisher": (np.arctanh, lambda r: 1 / (1 - r * r), np.tanh),
    "log_complement": (lambda x: -np.log1p(-x), lambda x: 1 / (1 - x), lambda y: -np.expm1(-y)),
}


def t_values(component: Component) -> tuple[Array, float]:
    """The studentized replicates, and the data's standard error on the same scale."""
    forward, slope, _ = _SCALES[component.traits.scale]
    replicates, errors, error = component.probe.pivots(component.index)
    centre = np.float64(component.estimate - component.probe.offset(component.index))
    with np.errstate(all="ignore"):
        t = np.where(errors == 0, np.inf, 1 / (errors * slope(replicates))) * (
            forward(replicates) - forward(centre)
        )
        t = np.where(np.isinf(forward(replicates)), forward(replicates), t)
        t[np.abs(replicates - centre) <= component.tolerance] = 0
        return t, float(error * slope(np.float64(component.estimate)))


def studentized(component: Component) -> Limits | None:
    forward, _, inverse = _SCALES[component.traits.scale]
    t, error = t_values(component)
    if not 0 < error < np.inf or 2 * np.isnan(t).sum() > len(t):
        return None
    if component.traits.is_difference:
        # The two sides' skews mostly cancel. What is left in a sample is noise that moves with the estimate,
        # and correcting for it rejects true nulls too often, so t is made symmetric.
        t[::2] *= -1
    with np.errstate(all="ignore"):
        return Limits(component, inverse(forward(component.estimate) - t * error))
