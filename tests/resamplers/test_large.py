import tracemalloc

import numpy as np
import pytest
from sklearn.base import clone

from tests.montecarlo import quiet
from tests.resamplers.test_common import SCHEMES, last_mean


@pytest.mark.parametrize("name", SCHEMES)
@quiet
def test_a_hundred_thousand_rows_need_little_memory(name):
    resampler, data = SCHEMES[name]
    rng = np.random.default_rng(0)
    rows, noise = rng.integers(60, size=100_000), rng.random(100_000)
    data = [part[rows] if part.dtype == bool else (part[rows].T + noise).T for part in data]
    tracemalloc.start()
    try:
        result = (
            clone(resampler).set_params(n_resamples=20, random_state=0).fit(*data).distribution(last_mean)
        )
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert np.isfinite(result.replicates).all()
    assert peak < 100e6
