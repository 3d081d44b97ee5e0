"""P-values adjusted for their number, by the largest standardised replicate (Westfall and Young)."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._data.arrays import Array
from .evidence import Component


def adjusted_pvalues(components: Sequence[Component], pvalues: Array) -> Array:
    """Each two-sided p-value is set against the largest deviation among the hypotheses still standing.

    It enters as the z that gives it, so that its own method's small-sample corrections carry over. The
    result lies between the p-value itself and Holm's. The p-values must not stop at a Monte Carlo floor,
    which many hypotheses would multiply past any level.
    """
    order = [i for i in np.argsort(pvalues, kind="stable") if not np.isnan(pvalues[i])]
    largest, steps = np.zeros(len(components[0].replicates)), np.zeros(len(order))
    for standing, i in enumerate(reversed(order), 1):
        own = components[i]
        if 0 < own.standard_error < np.inf:
            largest = np.fmax(largest, np.abs(own.replicates - own.mean) / own.standard_error)
        exceeded = (1 + np.sum(largest >= -special.ndtri(pvalues[i] / 2))) / (len(largest) + 1)
        steps[-standing] = np.clip(exceeded, pvalues[i], standing * pvalues[i])
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(steps)
    return adjusted
