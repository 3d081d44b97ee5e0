import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skboot import BanksBootstrap, BayesianBootstrap, BootstrapWarning, bootstrap_independent, coverage_study
from skboot.statistics import quantile
from tests.montecarlo import (
    assert_deviation,
    assert_frequencies,
    assert_mean,
    assert_same_law,
    assert_share,
    quiet,
)

X, SUPPORT = np.array([1.0, 2.0, 2.5, 4.0, 6.0, 7.0]), (0, 10)


def smoothed(x=X, support=SUPPORT, **params):
    return BayesianBootstrap(smooth=True, support=support, random_state=0, **params).fit(x)


def test_a_mean_is_a_dirichlet_mixture_of_the_midpoints():
    edges = np.r_[0, X, 10]
    middles = (edges[1:] + edges[:-1]) / 2
    result = smoothed(n_resamples=4000).distribution("mean")
    assert result.estimate == X.mean()
    assert_mean(result.replicates, middles.mean())
    assert_deviation(result.replicates, np.sqrt(middles.var() / (len(X) + 2)))


@pytest.mark.parametrize("support", [SUPPORT, (-np.inf, np.inf)])
def test_a_quantile_falls_in_each_gap_with_its_binomial_probability(support):
    replicates = smoothed(support=support, n_resamples=4000).distribution(quantile(0.3)).replicates
    counts = np.bincount(X.searchsorted(replicates), minlength=7)
    assert_frequencies(counts, stats.binom.pmf(np.arange(7), 6, 0.3))


def test_a_variance_is_that_of_the_mixture_of_uniform_laws():
    edges, masses = np.r_[0, X, 10], np.random.default_rng(1).dirichlet(np.ones(7), 4000)
    middles = (edges[1:] + edges[:-1]) / 2
    expected = masses @ (middles**2 + np.diff(edges) ** 2 / 12) - (masses @ middles) ** 2
    assert_same_law(smoothed().distribution("var").replicates, expected)


@pytest.mark.parametrize("support", [SUPPORT, (0, np.inf), (-np.inf, np.inf)])
def test_one_future_value_is_banks_and_several_share_a_law(support):
    future = np.asarray(smoothed(support=support, n_resamples=8000).sample(size=4))
    banks = BanksBootstrap(support=support, random_state=1).fit(X)
    assert_same_law(future[:, 0], np.asarray(banks.sample()))
    assert_share(future.max(axis=1) < X.max(), 6 / (6 + 4))


@quiet
@given(st.lists(st.integers(0, 5), min_size=1, max_size=6), st.sampled_from([-np.inf, -1]))
def test_a_function_gets_the_rising_quantiles_of_a_law(values, low):
    def is_sound(x):
        return float(np.isfinite(x).all() and x.min() >= low and (np.diff(x) >= -1e-12).all())

    boot = smoothed(sorted([*values, 6]), (low, np.inf), n_resamples=10)
    assert boot.distribution(is_sound).replicates.all()


def test_a_function_needs_no_weights_and_gets_its_container():
    boot = smoothed(pd.Series(X, name="dose"), n_resamples=50)
    result = pickle.loads(pickle.dumps(boot)).distribution(lambda x: x.median())
    assert_allclose(result.replicates, boot.distribution("median").replicates)
    longer = smoothed(n_resamples=80).distribution("median")
    assert_array_equal(boot.distribution("median").extend(30).replicates, longer.replicates)


def test_a_statistic_of_the_sample_size_is_not_passed_in_silence():
    boot = smoothed(n_resamples=99)
    for total in ("sum", lambda x: x.sum()):
        with pytest.raises(ValueError, match="a law has no sum"):
            boot.distribution(total)
    with pytest.warns(BootstrapWarning, match="number of rows"):
        boot.distribution(lambda x: x.std() / np.sqrt(len(x)))
    low, high = boot.prediction_interval("sum", size=6, confidence_level=0.8)
    assert 0 < low < X.sum() < high < 60


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BayesianBootstrap(support=SUPPORT).fit(X), "needs smooth=True"),
        (lambda: BayesianBootstrap(smooth="yes").fit(X), "True or False"),
        (lambda: BayesianBootstrap(smooth=True).fit(X, groups=[0, 0, 1, 1, 2, 2]), "cannot honour groups"),
        (lambda: BayesianBootstrap(smooth=True).fit(X, X), "one column"),
        (lambda: smoothed(support=(2, 10)), "must contain the data"),
        (lambda: smoothed().sample_weights(), "no weights"),
        (lambda: smoothed().distribution(by=X > 3), "resampler of rows"),
        (lambda: bootstrap_independent(lambda a, b: a[0] - b[0], X, X, resampler=smoothed()), "several"),
    ],
)
def test_what_cannot_be_honoured_is_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.slow
def test_smoothing_mends_the_bayesian_bootstrap_on_ten_values():
    coverage = {}
    for smooth in (False, True):
        resampler = BayesianBootstrap(smooth=smooth, n_resamples=499, random_state=0)
        study = coverage_study(
            lambda rng: rng.normal(size=10), ["mean", "median"], truth=[0, 0], resampler=resampler
        )
        coverage[smooth] = study.coverage["auto"]
    print(coverage)
    assert coverage[False][0] < coverage[True][0]
    assert_allclose(coverage[True], 0.95, atol=4 * np.sqrt(0.95 * 0.05 / 1000))
