"""The laws of rank statistics when future values are spread over some points, all spreads equally likely.

Moving every future value to one end of its gap gives such a spread, and a rank statistic's least or
greatest value. Each table counts spreads by how many values are placed and by the statistic so far.
"""

import numpy as np

from .._data.arrays import Array


def signed_rank_law(positive: Array, n: int) -> Array:
    """The law of W, for `n` values on points that have these signs in order of absolute value."""
    table = [np.zeros(placed * (placed + 1) // 2 + 1) for placed in range(n + 1)]
    table[0][0] = 1
    for is_positive in positive:
        for placed in range(1, n + 1):
            fewer, rank = table[placed - 1], placed if is_positive else 0
            table[placed][rank : rank + len(fewer)] += fewer
    return table[n] / table[n].sum()


def rank_sum_law(takes_first: Array, m: int, n: int) -> Array:
    """The law of U, for `m` first and `n` second values on ascending points that each take one kind."""
    # table[j][i, u]: j of the second kind and i of the first are placed, and u pairs have the first above.
    table = [np.zeros((m + 1, m * j + 1)) for j in range(n + 1)]
    table[0][0, 0] = 1
    for is_first in takes_first:
        for j, counts in enumerate(table):
            if is_first:
                for i in range(1, m + 1):
                    counts[i, j : i * j + 1] += counts[i - 1, : (i - 1) * j + 1]
            elif j:
                counts[:, : m * (j - 1) + 1] += table[j - 1]
    return table[n][m] / table[n][m].sum()
