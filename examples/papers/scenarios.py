"""The populations of Al Luhayb, Coolen-Maturi and Coolen (2024)."""

import numpy as np
from scipy import stats

# Lifetimes, censoring times that hide about 15% of them, and the lifetimes' support.
CENSORED = {
    "beta": (stats.beta(1.2, 3.2), stats.uniform(0, 1.82), (0, 1)),
    "lognormal": (stats.lognorm(1), stats.weibull_min(3, scale=3.7), (0, np.inf)),
    "Weibull": (stats.weibull_min(1, scale=1.443), stats.expon(scale=1 / 0.12), (0, np.inf)),
}


def censored(rng, scenario, n):
    life, limit = (law.rvs(n, random_state=rng) for law in CENSORED[scenario][:2])
    return np.minimum(life, limit), life <= limit


def pairs(rng, family, n):
    """Pairs whose Kendall's tau is 0.5, by Marshall and Olkin's construction."""
    waits = rng.exponential(size=(2, n))
    if family == "gumbel":
        return np.exp(-np.sqrt(waits * 2 * rng.normal(size=n) ** 2))
    return stats.norm([[1], [5]], [[1], [3]]).ppf((1 + waits / rng.gamma(0.5, size=n)) ** -0.5)
