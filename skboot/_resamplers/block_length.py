"""The automatic block length of Politis and White (2004), with its 2009 correction."""

import math

import numpy as np
from scipy import fft

from .._data.arrays import Array


def optimal_length(series: Array, *, stationary: bool) -> float:
    n = len(series)
    run = max(5, int(math.log10(n)))
    most_lag = min(math.ceil(math.sqrt(n)) + run, n - 1)
    spectrum = fft.rfft(series - series.mean(), fft.next_fast_len(2 * n))
    covariance = fft.irfft(np.abs(spectrum) ** 2, fft.next_fast_len(2 * n))[: most_lag + 1] / n
    if np.ptp(series) == 0:
        return 1.0
    # The window reaches twice as far as the first run of negligible correlations.
    negligible = np.abs(covariance / covariance[0]) < 2 * math.sqrt(math.log10(n) / n)
    quiet = next((lag for lag in range(1, most_lag - run + 1) if negligible[lag : lag + run].all()), most_lag)
    lags = np.arange(1, min(2 * quiet, most_lag) + 1)
    tapered = 2 * np.minimum(1, 2 * (1 - lags / lags[-1])) * covariance[lags]
    long_run = (2 if stationary else 4 / 3) * (covariance[0] + tapered.sum()) ** 2
    length = (2 * n * (lags * tapered).sum() ** 2 / max(long_run, 1e-300)) ** (1 / 3)
    return float(min(max(length, 1), math.ceil(min(3 * math.sqrt(n), n / 3))))
