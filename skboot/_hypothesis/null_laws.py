"""Exact null laws of rank statistics. With ties, they are the permutation laws given those ties."""

from functools import lru_cache

import numpy as np

from .._data.arrays import Array


def flipped_at_most(steps: Array) -> Array:
    """The distribution function of the sum of whole steps, each taken with probability 1/2."""
    law, top = np.zeros(steps.sum() + 1), 0
    law[0] = 1
    for step in np.sort(steps).tolist():
        law[step : top + step + 1] += law[: top + 1]
        top += step
        law[: top + 1] /= 2
    return law.cumsum()


@lru_cache(8)
def signed_rank_at_most(n: int) -> Array:
    return flipped_at_most(np.arange(1, n + 1))


@lru_cache(8)
def pairs_at_most(m: int, n: int) -> Array:
    """The distribution function of Mann and Whitney's U, without ties.

    The orderings are counted by the coefficients of the product of (1 - q^(n + i)) / (1 - q^i) over i up to
    m. Its subtractions lose every digit in floating point, so Python's integers are used.
    """
    m, n = sorted((m, n))
    counts = np.ones(1, object)
    for i in range(1, m + 1):
        length = i * n + 1
        grown = np.zeros(i * (n + 2), object)
        grown[: len(counts)] = counts
        grown[n + i : length] -= counts[: max(length - n - i, 0)]
        counts = grown.reshape(-1, i).cumsum(axis=0).ravel()[:length]
    return (counts.cumsum() / counts.sum()).astype(float)


def chosen_sum_law(steps: Array, size: int) -> Array:
    """The law of the sum of `size` of these whole steps, chosen at random."""
    ordered, n = np.sort(steps), len(steps)
    reach = np.r_[0, ordered.cumsum()].tolist()
    counts = np.zeros((size + 1, reach[n] - reach[n - size] + 1))  # by how many are chosen, and their sum
    counts[0, 0] = 1
    for seen, step in enumerate(ordered.tolist()):
        fewest, most = max(size - (n - seen), 0), min(seen, size - 1)
        top = reach[seen] - reach[seen - most] + 1
        counts[fewest + 1 : most + 2, step : step + top] += counts[fewest : most + 1, :top]
    return counts[size] / counts[size].sum()


def distance_at_least(distances: Array, compared: Array, m: int, n: int, alternative: str) -> Array:
    """For each row, the chance that a random order of the values reaches its Kolmogorov-Smirnov distance.

    Distances are multiplied by m n. `compared` marks the sorted values at which the two distribution
    functions are compared: the last of each run of equal ones.
    """
    if m > n:
        m, n, alternative = n, m, {"greater": "less", "less": "greater"}.get(alternative, alternative)
    firsts, reached = np.arange(m + 1), np.zeros(len(distances))
    # The chance of having passed so many values of the first sample, without yet reaching the distance.
    walking = np.tile((firsts == 0) * 1.0, (len(distances), 1))
    for passed in range(m + n):
        moving = walking * ((m - firsts) / (m + n - passed))
        walking -= moving
        walking[:, 1:] += moving[:, :-1]
        gaps = (passed + 1 - firsts) * m - firsts * n
        gaps = {"greater": gaps, "less": -gaps}.get(alternative, np.abs(gaps))
        arrived = walking * ((gaps >= distances[:, None]) & compared[:, passed, None])
        reached += arrived.sum(axis=1)
        walking -= arrived
    return np.minimum(reached, 1)
