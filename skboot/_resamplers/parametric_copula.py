"""SBSP: the smoothed bootstrap for pairs, by a parametric copula (Al Luhayb 2021; Al Luhayb et al. 2023)."""

from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special

from .._data.arguments import check_choice
from .._data.arrays import Array
from .._data.dataset import Dataset
from .._engine.schemes import Generator, Scheme
from .base import Resampler
from .numerics.copula_families import FAMILIES, Family
from .pairs import UNBOUNDED, CopulaScheme, read_pairs


def _spread_out(ranks: Array) -> Array:
    """The ranks over n + 1, moved so that their normal scores have mean 0 and variance 1.

    As they come, the scores of 10 ranks have a variance of 0.62. Pseudo-likelihood takes pairs that lie so
    close together for dependent ones. With this, the normal copula's parameter is the scores' correlation.
    """
    scores = special.ndtri(ranks)
    scores -= scores.mean(axis=1, keepdims=True)
    # Heavy ties give the few other values large scores, which no rank among n could have.
    reach = -special.ndtri(0.1 / ranks.shape[1])
    return special.ndtr(np.clip(scores / scores.std(axis=1, keepdims=True), -reach, reach))


def _fit(family: Family, u: Array, v: Array) -> float:
    """The parameter of maximum pseudo-likelihood."""

    def loss(strength: float) -> float:
        return -float(family.log_density(family.parameter(strength), u, v).mean())

    return family.parameter(
        float(optimize.minimize_scalar(loss, bounds=(1e-6, 1 - 1e-4), options={"xatol": 1e-7}).x)
    )


def _draw(name: str, parameter: float, mirrored: bool, rng: Generator, count: int) -> Array:
    pairs = FAMILIES[name].draw(parameter, rng, count)
    if mirrored:
        pairs[1] = 1 - pairs[1]
    return pairs


class ParametricCopulaBootstrap(Resampler):
    """Draw new pairs: Banks' smoothing for each margin, and a fitted copula for their dependence.

    Fit it as ``fit(x, y)`` or on one two-column `X`. The wrong family biases every replicate, more so the
    larger the sample; a warning says when they are centred far from the estimate.
    Al Luhayb et al. call it SBSP.

    Parameters
    ----------
    copula : {"normal", "clayton", "frank", "gumbel"}, default="normal"
        The family, fitted to the ranks by maximum pseudo-likelihood. The ranks' normal scores are first
        scaled to variance 1, or small samples would seem more dependent than they are.
    support : pair of (float, float), default=((-inf, inf), (-inf, inf))
        The values that each column can take.
    {common}

    Attributes
    ----------
    parameter_ : float
        The copula's parameter: the correlation of "normal", or theta.
    rotated_ : bool
        Whether the second margin is reversed, which is how "clayton" and "gumbel" express negative
        dependence.

    Examples
    --------
    >>> from skboot import ParametricCopulaBootstrap
    >>> x, y = [1, 2, 3, 4, 5, 6, 7, 8], [2, 1, 4, 3, 7, 8, 5, 6]
    >>> round(ParametricCopulaBootstrap(random_state=0).fit(x, y).parameter_, 1)
    0.7
    """

    def __init__(
        self,
        *,
        copula: str = "normal",
        support: Any = UNBOUNDED,
        n_resamples: int = 1999,
        nan_policy: str = "propagate",
        random_state: Any = None,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ):
        super().__init__(
            n_resamples=n_resamples,
            nan_policy=nan_policy,
            random_state=random_state,
            n_jobs=n_jobs,
            progress=progress,
        )
        self.copula = copula
        self.support = support

    def _scheme(self, data: Dataset) -> Scheme:
        check_choice("copula", self.copula, FAMILIES)
        family = FAMILIES[self.copula]
        margins, ranks = read_pairs(data, self.support, "ParametricCopulaBootstrap")
        u, v = _spread_out(ranks)
        mirrored = bool(np.sum(special.ndtri(u) * special.ndtri(v)) < 0)
        parameter = _fit(family, u, 1 - v if mirrored else v)
        self.parameter_ = -parameter if mirrored and family.signed else parameter
        self.rotated_ = mirrored and not family.signed
        misfit = (
            f"The {self.copula} copula may not fit: try another family, KernelCopulaBootstrap or "
            "EfronBootstrap."
        )
        return CopulaScheme(data, margins, partial(_draw, self.copula, parameter, mirrored), misfit)
