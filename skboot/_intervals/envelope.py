"""The smallest interval that holds several others, for statistics that no one method serves alone."""

from dataclasses import replace
from functools import partial

import numpy as np

from . import bca
from .evidence import Component, Pivots
from .limits import Limits
from .posterior import imagined_draws, own_limits
from .student import student_end
from .studentized import is_steady, studentized_by


def envelope(component: Component) -> Limits:
    """Expanded BCa, with the studentized interval or else Student's, and any that the data calls for."""
    first = bca.bca(component, expanded=True)
    reassigned = _reassigned(component)
    others = [reassigned or _studentized(component) or _student(component), _imagined(component)]
    return replace(first, others=[limits for limits in others if limits is not None], reach=_reach(component))


def jackknife_pivots(component: Component) -> Pivots | None:
    """Each resample's error, from the jackknife values that it drew.

    None if those values do not predict the replicates, as for a quantile.
    """
    linear = component.probe.linear(component.index)
    if linear is None or not 0 < component.standard_error < np.inf:
        return None
    if np.nanvar(component.replicates - linear.shifts) > 0.3 * component.standard_error**2:
        return None
    return Pivots(component.replicates, np.sqrt(linear.variances), float(np.sqrt(linear.variance)))


def _studentized(component: Component) -> Limits | None:
    probe = component.probe
    pivots = probe.pivots(component.index) if probe.knows_error else jackknife_pivots(component)
    return studentized_by(component, pivots) if pivots and is_steady(component, pivots) else None


def _student(component: Component) -> Limits | None:
    influence = component.influence
    if influence is None or not np.isfinite([component.estimate, component.standard_error]).all():
        return None
    error = component.standard_error * np.sqrt(influence.narrowness)
    formula = partial(student_end, component.estimate, error, influence.dof)
    return Limits(component, component.replicates, formula=formula)


def _reassigned(component: Component) -> Limits | None:
    errors = component.probe.reassigned(component.index) if component.traits.is_difference else None
    return None if errors is None else Limits(component, component.estimate - errors)


def _imagined(component: Component) -> Limits | None:
    """With imagined rows, where the statistic counts rows or runs into a bound."""
    if component.traits.family != "function":
        return None
    values, slack = component.sorted, component.tolerance
    at_an_end = max(np.mean(values <= values[0] + slack), np.mean(values >= values[-1] - slack))
    # A quantile looks the same, but imagined rows tell nothing about it.
    is_smooth = component.probe.knows_error or jackknife_pivots(component) is not None
    if not (is_smooth and (at_an_end >= 0.02 or component.probe.has_few_kinds(component.index))):
        return None
    draws = imagined_draws(component)
    return None if draws is None else own_limits(component, draws)


def _reach(component: Component) -> tuple[float, float]:
    """A function's range is unknown, but 0, 1 and -1 are likely bounds if no replicate passes them."""
    if component.traits.is_difference:
        return -np.inf, np.inf
    low, high = component.probe.reach(component.index)
    least, most = min(component.sorted[0], component.estimate), max(component.sorted[-1], component.estimate)
    slack = component.tolerance
    floors = [bound for bound in (-1.0, 0.0) if least >= bound - slack]
    ceilings = [bound for bound in (0.0, 1.0) if most <= bound + slack]
    return max([low, *floors]), min([high, *ceilings])
