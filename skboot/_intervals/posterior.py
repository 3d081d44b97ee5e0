"""Intervals from Dirichlet draws of their own, which reach values that resampling rows cannot."""

import numpy as np

from .._data.arrays import Array
from .evidence import Component, defined
from .limits import Curve, Limits, widened


def _limits(component: Component, draws: Array) -> Limits | None:
    level: Curve = np.asarray
    if component.probe.clustered:
        # Dirichlet weights on n clusters give (n - 1) / (n + 1) of the unbiased variance.
        influence = component.influence
        dof = influence.dof if influence else component.probe.n_units - 1
        level = widened(dof, (dof + 2) / dof)
    return (
        Limits(component, draws, level, holds_estimate=True)
        if 2 * np.isnan(draws).sum() <= len(draws)
        else None
    )


def dirichlet(component: Component) -> Limits | None:
    draws, k = component.probe.dirichlet(component.index), component.traits.n_averaged
    if k > 2 and len(known := defined(draws)):
        # Pseudo-rows pull every class the same way, which an average keeps while its spread falls. And draws
        # for m rows have (m - 1) / (m + 2) of the unbiased variance. Both are undone beyond two classes.
        share, centre = 1 - 2 / k, known.mean()
        stretch = np.sqrt(1 + share * 3 / max(component.traits.class_size - 1, 1))
        draws = centre + share * (component.estimate - centre) + stretch * (draws - centre)
    return _limits(component, draws)


def order_statistic(component: Component) -> Limits | None:
    return _limits(component, component.probe.order_statistic(component.index))
