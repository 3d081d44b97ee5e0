import numpy as np
import pytest

from skboot import EfronBootstrap


@pytest.mark.parametrize("seed", range(3))
def test_a_geometric_mean_gets_the_exponential_of_its_logarithms_interval(seed):
    logs = np.random.default_rng(seed).normal(0, 1.5, 20)
    boot = EfronBootstrap(random_state=0).fit(logs)
    geometric = boot.confidence_interval(lambda x: np.exp(x.mean()))
    assert geometric.method == "envelope"
    low, high = boot.confidence_interval(lambda x: x.mean())
    # The resamples are the same, and jackknife values on the two scales differ by terms of order 1 / n.
    assert np.log(list(geometric)) == pytest.approx([low, high], abs=(high - low) / len(logs))
