"""Percentile, basic and normal intervals."""

from functools import partial

import numpy as np
from scipy import special

from .._data.arrays import Array
from .evidence import Component
from .limits import Limits


def percentile(component: Component) -> Limits:
    return Limits(component, component.replicates)


def basic(component: Component) -> Limits:
    centre = component.estimate - component.probe.offset(component.index)
    return Limits(component, component.estimate + (centre - component.replicates))


def _normal_end(estimate: float, error: float, levels: Array) -> Array:
    z = special.ndtri(levels)
    return estimate + np.where(z == 0, 0, error) * z


def normal(component: Component) -> Limits:
    formula = partial(_normal_end, component.estimate, component.standard_error)
    return Limits(component, component.replicates, formula=formula)
