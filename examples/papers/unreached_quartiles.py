"""How often a resample's Kaplan-Meier curve misses each quartile, at n = 10 (Al Luhayb et al. 2024)."""

import numpy as np
from scenarios import censored
from study import datasets, header, repeat, row

from skboot import EfronBootstrap
from skboot.statistics import km_quantile


def trial(rng):
    resampler = EfronBootstrap(n_resamples=1000, random_state=rng).fit(*censored(rng, "beta", 10))
    return 1e6 * np.isinf(resampler.distribution(km_quantile([0.25, 0.5, 0.75])).replicates).mean(axis=0)


found = repeat(trial, datasets(__doc__, 10_000))
header("In a million resamples", "first quartile", "median", "third quartile")
row("published", "228", "3,736", "32,821")
row("skboot", *(f"{own.mean():,.0f} ± {own.std() / np.sqrt(len(own)):,.0f}" for own in found.T))
