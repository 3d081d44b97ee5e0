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


def stable(rng, index, n):
    """Positive values whose Laplace transform is exp(-s ** index), by Kanter's formula."""
    if index == 0.5:  # Levy's law
        return 1 / (2 * rng.normal(size=n) ** 2)
    angle, wait = rng.uniform(0, np.pi, n), rng.exponential(size=n)
    factor = np.sin(index * angle) / np.sin(angle) ** (1 / index)
    return factor * (np.sin((1 - index) * angle) / wait) ** (1 / index - 1)


def pairs(rng, family, n, tau=0.5):
    """Pairs with this Kendall's tau, by Marshall and Olkin's construction."""
    waits = rng.exponential(size=(2, n))
    if family == "gumbel":
        return np.exp(-((waits / stable(rng, 1 - tau, n)) ** (1 - tau)))
    shape = (1 - tau) / (2 * tau) if tau else None
    uniforms = (1 + waits / rng.gamma(shape, size=n)) ** -shape if tau else np.exp(-waits)
    return stats.norm([[1], [5]], [[1], [3]]).ppf(uniforms)
