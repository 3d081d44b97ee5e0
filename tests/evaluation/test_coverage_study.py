import numpy as np
import pytest
from scipy import stats

from skboot import SmoothedCensoredBootstrap, coverage_study
from tests.montecarlo import Z, quiet


@quiet
def test_coverage_of_the_normal_interval_follows_students_law():
    study = coverage_study(
        lambda rng: rng.normal(size=5), "mean", truth=0, methods=["normal"], n_resamples=499, random_state=0
    )
    miss = stats.t(4).sf(1.96 * np.sqrt(4 / 5))
    assert study.coverage["normal"] == pytest.approx(1 - 2 * miss, abs=Z * study.coverage_error["normal"])
    assert study.miss_low["normal"] == pytest.approx(miss, abs=Z * study.miss_low_error["normal"])
    assert study.coverage["normal"] + study.miss_low["normal"] + study.miss_high["normal"] == pytest.approx(1)


def test_data_can_stand_for_the_population():
    data = np.random.default_rng(0).normal(3, size=60)
    study = coverage_study(data, "mean", n_datasets=300, n_resamples=399, random_state=0)
    assert study.truth == pytest.approx(data.mean())
    assert study.coverage["auto"] == pytest.approx(0.95, abs=Z * np.sqrt(0.95 * 0.05 / 300))
    assert study.width["auto"] == pytest.approx(2 * 2.0 * stats.sem(data), rel=0.05)


@quiet
def test_the_truth_of_censored_data_is_that_of_the_event_times():
    def population(rng):
        life, limit = rng.exponential([[1], [5]], size=(2, 40))
        return np.minimum(life, limit), life < limit

    resampler = SmoothedCensoredBootstrap(n_resamples=199, random_state=0)
    study = coverage_study(population, "median", resampler=resampler, n_datasets=5)
    assert study.truth == pytest.approx(np.log(2), abs=Z * 1.1 / np.sqrt(40_000))


@pytest.mark.parametrize(("truth", "coverage"), [(0, 1), (100, 0)])
def test_unanimous_data_sets_still_have_monte_carlo_error(truth, coverage):
    def population(rng):
        half = rng.normal(size=10)
        return np.r_[half, -half]

    study = coverage_study(population, "mean", truth=truth, n_datasets=40, n_resamples=199, random_state=0)
    assert study.coverage["auto"] == coverage
    # One data set in 41 going the other way would give this error.
    for errors in (study.coverage_error, study.miss_low_error, study.miss_high_error):
        assert errors["auto"] == pytest.approx(1 / 41)


def test_tied_widths_still_have_monte_carlo_error():
    def population(rng):
        return rng.integers(0, 5, 15)

    settings = {"methods": ["percentile"], "n_datasets": 100, "n_resamples": 199, "random_state": 0}
    study = coverage_study(population, "median", truth=2, **settings)
    assert 0 < study.width_error["percentile"] <= 0.5
