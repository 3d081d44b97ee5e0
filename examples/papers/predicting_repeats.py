"""How well do NPI's and Efron's reproducibility predict real repeats of a rank-sum test at the 5% level?

The truth is the chance that new samples from the same populations give the same decision. The last two
columns are root mean squared errors against it.
"""

import numpy as np
from scipy import stats
from study import datasets, header, repeat, row

from skboot import EfronBootstrap, NPIBootstrap, reproducibility


def trial(rng, n, shift):
    samples = rng.normal(shift, size=n), rng.normal(size=n)
    npi, efron = (
        reproducibility("rank_sum", *samples, resampler=kind(n_resamples=499), random_state=rng)
        for kind in (NPIBootstrap, EfronBootstrap)
    )
    return npi.rejected, npi.probability, efron.probability


count, rng = datasets(__doc__, 500), np.random.default_rng(0)
header(
    "n + n", "shift", "power", "real repeats agree", "NPI says", "Efron says", "NPI's error", "Efron's error"
)
for n in (10, 30):
    for shift in (0.0, 0.5, 1.0):
        power = np.mean(
            stats.mannwhitneyu(*rng.normal([[[shift]], [[0]]], size=(2, 20 * count, n)), axis=1).pvalue
            <= 0.05
        )
        rejected, *said = repeat(trial, count, n, shift).T
        truth = np.where(rejected, power, 1 - power)
        row(
            n,
            shift,
            power,
            truth.mean(),
            *np.mean(said, axis=1),
            *np.sqrt(np.mean((said - truth) ** 2, axis=1)),
        )
