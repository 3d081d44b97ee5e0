"""Reproducibility of the Kolmogorov-Smirnov test for 10 + 10 normal values: BinHimd (2014), Table 4.13.

J is ten times the largest gap between the two distribution functions, and the test rejects at J >= 5. The
published figures appear only if resamples are held to J >= 6 instead. The table gives medians for both rules.
"""

import numpy as np
from scipy import stats
from study import datasets, header, repeat, row

from skboot import reproducibility

PUBLISHED = {2: "0.73-0.78", 3: "0.69-0.74", 4: "0.60-0.69", 5: "0.46-0.55", 6: "0.52-0.66", 7: "0.67-0.77"}


def trial(rng, j):
    while round(10 * stats.ks_2samp(*(samples := rng.normal(size=(2, 10)))).statistic) != j:
        pass
    found = []
    for alpha in (0.168, 0.1678):  # J = 5 has p = 0.16782
        result = reproducibility("ks", *samples, alpha=alpha, random_state=rng)
        found.append(result.probability if result.rejected == (j >= 5) else 1 - result.probability)
    return found


count = datasets(__doc__, 100)
ours, stricter = np.transpose([np.median(repeat(trial, count, j), axis=0) for j in PUBLISHED])
header("Observed J", *PUBLISHED)
row("published", *PUBLISHED.values())
row("resamples rejected at J >= 6", *stricter)
row("resamples rejected at J >= 5, as the data is", *ours)
