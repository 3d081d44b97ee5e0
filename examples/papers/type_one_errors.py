"""Type I errors of smoothed bootstraps beside Efron's, after Al Luhayb, Coolen-Maturi and Coolen (2024).

Each cell gives the percentage of true nulls rejected at the levels 10% and 5%. One-sample tests invert
percentile intervals, as in the paper.
"""

from functools import cache

import numpy as np
from scenarios import CENSORED, censored, pairs
from study import datasets, header, repeat, row

import skboot
from skboot.statistics import km_quantile, quantile

QUARTILES, SIZES = [0.25, 0.5, 0.75], (10, 50, 100)
FAMILIES, TAUS = ("gumbel", "clayton"), (0, 0.4, 0.8)
OF_PAIRS = ["Pearson", "Kendall"], ["Efron", "SEB", "SBSP", "SBNP"]


@cache
def true_pearson(family, tau):
    return np.corrcoef(pairs(np.random.default_rng(0), family, 10**6, tau))[0, 1] if tau else 0.0


def pvalues(resampler, data, statistic, truths, rng):
    result = resampler.set_params(n_resamples=999, random_state=rng).fit(*data).distribution(statistic)
    return [
        result[name].pvalue(truth, method="percentile")
        for name, truth in zip(result.names, truths, strict=True)
    ]


def quartiles(rng, scenario, n):
    (law, _, support), data = CENSORED[scenario], censored(rng, scenario, n)
    efron = skboot.EfronBootstrap(), data, km_quantile(QUARTILES, unreached="max_event")
    smoothed = skboot.SmoothedCensoredBootstrap(support=support), data, quantile(QUARTILES)
    return np.ravel([pvalues(*own, law.ppf(QUARTILES), rng) for own in (efron, smoothed)])


def uncensored_quartiles(rng, scenario, n):
    law, _, support = CENSORED[scenario]
    data, resamplers = (
        [law.rvs(n, random_state=rng)],
        (skboot.EfronBootstrap(), skboot.BanksBootstrap(support=support)),
    )
    return np.ravel([pvalues(own, data, quantile(QUARTILES), law.ppf(QUARTILES), rng) for own in resamplers])


def two_medians(rng, scenario, n):
    samples = censored(rng, scenario, n), censored(rng, scenario, n)
    efron = skboot.EfronBootstrap(), km_quantile(unreached="max_event")
    smoothed = skboot.SmoothedCensoredBootstrap(support=CENSORED[scenario][2]), "median"
    return [
        skboot.two_sample_test(
            statistic, *samples, null=null, resampler=resampler, n_resamples=999, random_state=rng
        ).pvalue
        for null in ("pooled", "equal")
        for resampler, statistic in (efron, smoothed)
    ]


def correlations(rng, family, n, tau=0.5):
    data, support = pairs(rng, family, n, tau), [(0, 1) if family == "gumbel" else (-np.inf, np.inf)] * 2
    resamplers = (
        skboot.EfronBootstrap(),
        skboot.SmoothedEfronBootstrap(),
        skboot.ParametricCopulaBootstrap(copula="normal", support=support),
        skboot.KernelCopulaBootstrap(support=support),
    )
    truths = [true_pearson(family, tau), tau]
    found = [pvalues(own, data, ["pearson", "kendall"], truths, rng) for own in resamplers]
    return np.ravel(found, order="F")


def ten_pairs(rng, family, tau):
    return correlations(rng, family, 10, tau)


def report(trial, populations, first, second, settings=SIZES):
    header(trial.__name__.replace("_", " "), *(f"{a}, {b}" for a in first for b in second))
    for population in populations:
        for setting in settings:
            found = repeat(trial, count, population, setting).T
            row(
                f"{population}, {setting}",
                *(f"{100 * np.mean(own <= 0.1):.0f} / {100 * np.mean(own <= 0.05):.0f}" for own in found),
            )
    print()


count = datasets(__doc__, 1000)
report(uncensored_quartiles, ["beta"], ["Efron", "Banks"], ["Q1", "Q2", "Q3"])
report(quartiles, CENSORED, ["Efron", "smoothed"], ["Q1", "Q2", "Q3"])
report(two_medians, CENSORED, ["pooled", "equal"], ["Efron", "smoothed"])
report(correlations, FAMILIES, *OF_PAIRS)
report(ten_pairs, FAMILIES, *OF_PAIRS, settings=TAUS)
print("At n = 10 the paper finds these nearer the level than Efron's: for censored quartiles, the smoothed")
print(
    "bootstrap; for Pearson's correlation, both copulas. For Kendall's it prefers Efron's, smoothed or not."
)
