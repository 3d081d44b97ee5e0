"""Fast multinomial draws.

Rows are cut into blocks whose sizes are powers of two. Once each block's total is drawn, raw bits from
the generator are exact, uniform indices into it, at a fraction of the cost of `Generator.integers`.
"""

from collections.abc import Iterator

import numpy as np

from .._data.arrays import CACHE, Array, Features, spans
from .._data.units import Units
from .._engine.schemes import Generator


def draw_indices(units: Units, rng: Generator, count: int, shares: Array) -> Array:
    """`shares` draws of single units from each stratum in turn."""
    if not units.stratified:
        return rng.integers(0, units.n, (count, shares[0]))
    return rng.integers(0, np.repeat(units.sizes, shares), (count, shares.sum())) + np.repeat(
        units.edges[:-1], shares
    )


def draw_counts(units: Units, rng: Generator, count: int, shares: Array) -> Array:
    """The same as counts, for units that stand for several."""
    weights = np.zeros((count, units.n), np.int64)
    for low, high, share, size in zip(units.edges, units.edges[1:], shares, units.sizes, strict=False):
        if size:
            weights[:, low:high] = rng.multinomial(share, units.observed()[low:high] / size, count)
    return weights


def suits_blocks(units: Units) -> bool:
    return (
        units.multiplicity is None
        and units.n >= 48 * len(units.sizes)
        and len(units.sizes) <= 8 + units.n // 4096
    )


def _blocks(units: Units, rng: Generator, count: int, longest: int) -> Iterator[tuple[slice, Array]]:
    """Each block, and how many of each resample's draws fall in it."""
    for low, high in zip(units.edges.tolist(), units.edges[1:].tolist(), strict=False):
        n = high - low
        sizes = [longest] * (n // longest)
        rest = n % longest
        while rest > n // 8:
            sizes.append(1 << (rest.bit_length() - 1))
            rest -= sizes[-1]
        sizes += [rest] * (rest > 0)  # too short to be worth cutting further
        for size, totals in zip(sizes, rng.multinomial(n, np.divide(sizes, n), count).T, strict=True):
            yield slice(low, low + size), totals
            low += size


def _uniform(rng: Generator, size: int, count: int) -> Array:
    """`count` integers below `size`."""
    if size & (size - 1):
        return rng.integers(0, size, count)
    kind = np.dtype(np.uint8 if size <= 256 else np.uint16)
    codes = rng.bit_generator.random_raw(count * kind.itemsize // 8 + 1).view(kind)[:count]
    codes &= kind.type(size - 1)
    return codes.astype(np.intp)


def _counts(rng: Generator, size: int, totals: Array) -> Array:
    codes = _uniform(rng, size, int(totals.sum()))
    if len(totals) > 1:
        codes += np.repeat(np.arange(0, size * len(totals), size), totals)
    return np.bincount(codes, minlength=size * len(totals)).reshape(-1, size)


def block_counts(units: Units, rng: Generator, count: int) -> Array:
    weights = np.empty((count, units.n), np.int64)
    for block, totals in _blocks(units, rng, count, CACHE // 2):
        weights[:, block] = _counts(rng, block.stop - block.start, totals)
    return weights


def block_sums(units: Units, features: Features, rng: Generator, count: int) -> Array:
    """Each feature's sum over each resample, one block at a time so that it stays in the cache."""
    sums = np.zeros((len(features(slice(0, 1))), count))
    for block, totals in _blocks(units, rng, count, CACHE // 4):
        size, table = block.stop - block.start, np.array(features(block))
        for span in spans(count, CACHE // size + 1):
            if len(table) > 2:
                sums[:, span] += np.einsum("bn,kn->kb", _counts(rng, size, totals[span]).astype(float), table)
                continue
            ends = np.cumsum(totals[span])
            codes = _uniform(rng, size, int(ends[-1]) + 1)
            for total, feature in zip(sums, table, strict=True):
                drawn = feature.take(codes)
                drawn[-1] = 0  # a spare, at which resamples with no draw in this block may start
                total[span] += np.add.reduceat(drawn, ends - totals[span]) * (totals[span] > 0)
    return sums
