"""Poisson(1) counts from 16 random bits each: a table lookup, and an exact draw for the few codes left."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from .._data.arrays import Array
from .schemes import Generator

_CODES = 2**16
_LEFT_OVER = 255
PROBABILITIES = np.exp(-1.0) / special.factorial(np.arange(20))


@cache
def _table() -> tuple[Array, Array]:
    shares = np.floor(PROBABILITIES * _CODES).astype(int)
    table = np.full(_CODES, _LEFT_OVER, np.uint8)
    table[: shares.sum()] = np.repeat(np.arange(len(shares)), shares)
    remainder = np.cumsum(PROBABILITIES * _CODES - shares)
    return table, remainder / remainder[-1]


def poisson_counts(rng: Generator, shape: tuple[int, int], multiplicity: Array | None = None) -> Array:
    """For units that stand for `multiplicity` rows each, the sum of that many counts."""
    if multiplicity is not None:
        return rng.poisson(multiplicity, shape)
    return small_counts(rng, shape).astype(np.int64)


def small_counts(rng: Generator, shape: tuple[int, int]) -> Array:
    """One byte each."""
    size = shape[0] * shape[1]
    codes = rng.bit_generator.random_raw(size // 4 + 1).view(np.uint16)[:size]
    return _looked_up(codes, lambda left: rng.random(len(left))).reshape(shape)


def hashed_counts(words: Array) -> Array:
    """The counts that these random 64-bit words stand for."""
    flat = words.ravel()
    return _looked_up(flat.astype(np.uint16), lambda left: (flat[left] >> np.uint64(16)) / 2.0**48).reshape(
        words.shape
    )


def _looked_up(codes: Array, uniforms_for: Callable[[Array], Array]) -> Array:
    table, remainder = _table()
    counts = table.take(codes)
    left = np.flatnonzero(counts == _LEFT_OVER)
    counts[left] = remainder.searchsorted(uniforms_for(left), "right")
    return counts
