"""P-values adjusted for their number, by the largest standardised replicate (Westfall and Young)."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._data.arrays import Array
from .evidence import Component


def deviations(component: Component) -> Array:
    """How many standard errors each replicate lies from their mean; 0 if it is undefined."""
    if not 0 < component.standard_error < np.inf:
        return np.zeros(len(component.replicates))
    return np.nan_to_num(np.abs(component.replicates - component.mean) / component.standard_error)


def adjusted_pvalue(pvalue: float, largest: Array, n_hypotheses: int) -> float:
    """Against the `largest` of the hypotheses' deviations in each resample."""
    exceeded = (1 + np.sum(largest >= -special.ndtri(pvalue / 2))) / (len(largest) + 1)
    return float(np.clip(exceeded, pvalue, n_hypotheses * pvalue))


def adjusted_pvalues(components: Sequence[Component], pvalues: Array) -> Array:
    """Each two-sided p-value is set against the largest deviation among the hypotheses still standing.

    It enters as the z that gives it, so that its own method's small-sample corrections carry over. The
    result lies between the p-value itself and Holm's. The p-values must not stop at a Monte Carlo floor,
    which many hypotheses would multiply past any level.
    """
    order = [i for i in np.argsort(pvalues, kind="stable") if not np.isnan(pvalues[i])]
    largest, steps = np.zeros(len(components[0].replicates)), np.zeros(len(order))
    for standing, i in enumerate(reversed(order), 1):
        largest = np.fmax(largest, deviations(components[i]))
        steps[-standing] = adjusted_pvalue(pvalues[i], largest, standing)
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(steps)
    return adjusted
