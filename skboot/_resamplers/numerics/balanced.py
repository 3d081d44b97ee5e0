"""A random permutation that can be read at any position without being stored."""

import numpy as np

from ..._data.arrays import Array, scramble


def permuted(positions: Array, length: int, keys: Array) -> Array:
    """Where the permutation of range(length) that `keys` select sends `positions`.

    A Feistel network permutes a power of four; values that land beyond `length` go round again.
    """
    bits = max(((length - 1).bit_length() + 1) // 2, 3)
    half, mask = np.uint64(bits), np.uint64((1 << bits) - 1)
    values = positions.astype(np.uint64).ravel()
    waiting = np.arange(len(values))
    while len(waiting):
        left, right = values[waiting] >> half, values[waiting] & mask
        for key in keys:
            left, right = right, (left + scramble(right + key)) & mask
        values[waiting] = (left << half) | right
        waiting = waiting[values[waiting] >= length]
    return values.astype(np.int64).reshape(positions.shape)
