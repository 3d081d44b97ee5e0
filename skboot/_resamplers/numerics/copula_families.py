"""One-parameter copulas for positive dependence: the log density, and how to draw.

All is written in logarithms, so that nearly perfect dependence does not overflow.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._data.arrays import Array
from ..._engine.schemes import Generator


class Family(NamedTuple):
    parameter: Callable[[float], float]  # from a strength between 0 and 1, close to Kendall's tau
    log_density: Callable[[float, Array, Array], Array]
    draw: Callable[[float, Generator, int], Array]
    signed: bool  # whether a negative parameter stands for the mirror image


def _normal_density(rho: float, u: Array, v: Array) -> Array:
    x, y = special.ndtri(u), special.ndtri(v)
    return y * y / 2 - (y - rho * x) ** 2 / (2 * (1 - rho * rho)) - np.log1p(-rho * rho) / 2


def _normal_draw(rho: float, rng: Generator, count: int) -> Array:
    scores = rng.standard_normal((2, count))
    scores[1] = rho * scores[0] + np.sqrt(1 - rho * rho) * scores[1]
    return special.ndtr(scores)


def _clayton_density(theta: float, u: Array, v: Array) -> Array:
    x, y = -np.log(u), -np.log(v)
    high, low = theta * np.maximum(x, y), theta * np.minimum(x, y)
    log_sum = high + np.log1p(-np.exp(low - high) * np.expm1(-low))
    return np.log1p(theta) + (1 + theta) * (x + y) - (2 + 1 / theta) * log_sum


def _clayton_draw(theta: float, rng: Generator, count: int) -> Array:
    x, w = rng.standard_exponential((2, count))
    term = theta * x + np.log(np.expm1(w * theta / (1 + theta)))
    return np.exp(-np.array([x, (np.maximum(term, 0) + np.log1p(np.exp(-np.abs(term)))) / theta]))


def _frank_density(theta: float, u: Array, v: Array) -> Array:
    high, gap = np.maximum(u, v), np.abs(u - v)
    rest = -np.expm1(-theta * high) - np.exp(-theta * gap) * np.expm1(-theta * (1 - high))
    return np.log(-theta * np.expm1(-theta)) - theta * gap - 2 * np.log(rest)


def _frank_draw(theta: float, rng: Generator, count: int) -> Array:
    u, w = rng.random((2, count))
    shift = np.log((1 - w + w * np.exp(theta * (u - 1))) / (w + (1 - w) * np.exp(-theta * u)))
    return np.array([u, u - shift / theta])


def _gumbel_density(theta: float, u: Array, v: Array) -> Array:
    x, y = -np.log(u), -np.log(v)
    log_a = np.logaddexp(theta * np.log(x), theta * np.log(y)) / theta
    return (
        x
        + y
        - np.exp(log_a)
        + (theta - 1) * np.log(x * y)
        + (1 - 2 * theta) * log_a
        + np.log(np.exp(log_a) + theta - 1)
    )


def _gumbel_draw(theta: float, rng: Generator, count: int) -> Array:
    # Genest and Rivest (1993): -log C(U, V) is one exponential, or with probability 1 / theta the sum of two.
    (first, second), (coin, split) = rng.standard_exponential((2, count)), rng.random((2, count))
    return np.exp(-(first + second * (coin < 1 / theta)) * np.array([split, 1 - split]) ** (1 / theta))


FAMILIES = {
    "normal": Family(lambda tau: float(np.sin(np.pi * tau / 2)), _normal_density, _normal_draw, True),
    "clayton": Family(lambda tau: 2 * tau / (1 - tau), _clayton_density, _clayton_draw, False),
    "frank": Family(lambda tau: 4 * tau / (1 - tau), _frank_density, _frank_draw, True),
    "gumbel": Family(lambda tau: 1 / (1 - tau), _gumbel_density, _gumbel_draw, False),
}
