"""Coverage of 90% intervals for normal samples: Coolen and BinHimd (2020), Tables 1 and 2."""

import numpy as np
from scipy import stats
from study import datasets, header, repeat, row

from skboot import EfronBootstrap, NPIBootstrap
from skboot.statistics import quantile

STATISTICS = {
    "mean": (np.mean, 0),
    "variance": (np.var, 1),
    "third quartile": (quantile(0.75), stats.norm.ppf(0.75)),
}
PUBLISHED = {
    "Prediction, NPI": [0.93, 0.87, 0.92, 0.90, 0.94, 0.89],
    "Prediction, Efron, percentile": [0.77, 0.70, 0.75, 0.66, 0.80, 0.71],
    "Confidence, Efron, BCa": [0.87, 0.90, 0.83, 0.85, 0.89, 0.87],
    "Confidence, NPI, BCa": [0.69, 0.70, 0.59, 0.55, 0.73, 0.71],
}


def trial(rng, name, n):
    (statistic, truth), (past, future) = STATISTICS[name], rng.normal(size=(2, n))
    npi, efron = (
        kind(n_resamples=999, random_state=rng).fit(past) for kind in (NPIBootstrap, EfronBootstrap)
    )
    predictions = [
        own.prediction_interval(statistic, confidence_level=0.9, method="percentile") for own in (npi, efron)
    ]
    confidences = [
        own.confidence_interval(statistic, confidence_level=0.9, method="bca") for own in (efron, npi)
    ]
    return [low <= statistic(future) <= high for low, high in predictions] + [
        low <= truth <= high for low, high in confidences
    ]


count = datasets(__doc__, 1000)
columns = [(name, n) for name in STATISTICS for n in (20, 50)]
found = np.transpose([repeat(trial, count, *column).mean(axis=0) for column in columns])
header("skboot (published)", *(f"{name}, {n}" for name, n in columns))
for (title, published), ours in zip(PUBLISHED.items(), found, strict=True):
    row(title, *(f"{own:.2f} ({theirs:.2f})" for own, theirs in zip(ours, published, strict=True)))
