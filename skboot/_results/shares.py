"""The Monte Carlo error of a share of simulations."""

import math
from typing import Any

import numpy as np

from .._data.arrays import Array


def share_error(share: Any, count: Any) -> Array:
    """The standard error. That no trial went the other way shows no certainty, so it counts as if one had."""
    least = 1 / (count + 1)
    inner = np.clip(share, least, 1 - least)
    return np.sqrt(inner * (1 - inner) / count)


def decimals_for(error: float, usual: int) -> int:
    """The usual number of decimals, or more if the error would print as 0."""
    return max(usual, -math.floor(math.log10(error))) if 0 < error < math.inf else usual
