"""Intervals from Dirichlet draws of their own, which reach values that resampling rows cannot."""

import numpy as np

from .._data.arrays import Array
from .evidence import Component, defined
from .limits import Limits, widened


def _expansion(component: Component) -> tuple[float, float] | None:
    probe = component.probe
    if probe.own_draws_unbiased:
        return probe.dof, 1.0
    if not probe.clustered:
        return None
    # Dirichlet weights on n clusters give (n - 1) / (n + 1) of the unbiased variance.
    influence = component.influence
    dof = influence.dof if influence else probe.n_units - 1
    return dof, (dof + 2) / dof


def own_limits(component: Component, draws: Array) -> Limits | None:
    if 2 * np.isnan(draws).sum() > len(draws):
        return None
    expansion = _expansion(component)
    level = widened(*expansion) if expansion else np.asarray
    return Limits(component, draws, level, holds_estimate=True, expansion=expansion)


def dirichlet(component: Component) -> Limits | None:
    draws, k = component.probe.dirichlet(component.index), component.traits.n_averaged
    if k > 2 and len(known := defined(draws)):
        # Pseudo-rows pull every class the same way, which an average keeps while its spread falls. And draws
        # for m rows have (m - 1) / (m + 2) of the unbiased variance. Both are undone beyond two classes.
        share, centre = 1 - 2 / k, known.mean()
        stretch = np.sqrt(1 + share * 3 / max(component.traits.class_size - 1, 1))
        if component.probe.own_draws_unbiased:
            stretch = 1.0
        draws = centre + share * (component.estimate - centre) + stretch * (draws - centre)
    return own_limits(component, draws)


def order_statistic(component: Component) -> Limits | None:
    return own_limits(component, component.probe.order_statistic(component.index))
