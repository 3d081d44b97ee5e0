"""parametric_test for two samples and for censored times."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skboot import ParametricBootstrap, parametric_test
from skboot.statistics import km_quantile, restricted_mean
from tests.montecarlo import Z, assert_law, assert_mean, assert_share

rng = np.random.default_rng(0)
A, B = rng.normal(0.8, size=7), rng.normal(size=12)
FEW = {"n_resamples": 49, "random_state": 0}


def student(a, b):
    pooled = (len(a) * a.var() + len(b) * b.var()) / (len(a) + len(b) - 2)
    return (a.mean() - b.mean()) / np.sqrt(pooled * (1 / len(a) + 1 / len(b)))


def censored(rng, n, follow_up):
    life = rng.exponential(5, n)
    return np.minimum(life, follow_up), life <= follow_up


def test_under_one_normal_law_students_statistic_has_his_law():
    result = parametric_test(student, A, stats.norm, other=B, random_state=0)
    expected = stats.ttest_ind(A, B, alternative="greater")
    assert result.statistic == pytest.approx(expected.statistic)
    assert_law(result.replicates, stats.t(17).cdf)
    assert result.pvalue == pytest.approx(expected.pvalue, abs=Z * np.sqrt(expected.pvalue / 1999))
    assert "both samples" in str(result)


def test_a_ratio_of_exponential_means_has_the_f_law():
    family = ParametricBootstrap(stats.expon, fixed={"loc": 0}, random_state=0)
    result = parametric_test(
        lambda a, b: a.mean() / b.mean(), np.exp(A), stats.expon, other=np.exp(B), resampler=family
    )
    assert_law(result.replicates, stats.f(14, 24).cdf)


@pytest.mark.parametrize("mean", ["mean", np.mean, lambda x: x.mean()])
def test_a_statistic_of_one_sample_is_differenced_under_the_joint_fit(mean):
    result = parametric_test(mean, A, stats.norm, other=B + 3, random_state=0)
    assert result.statistic == pytest.approx(A.mean() - B.mean() - 3)
    assert_law(result.replicates, stats.norm(0, np.r_[A, B + 3].std() * np.sqrt(1 / 7 + 1 / 12)).cdf)


def test_a_third_argument_gets_the_law_of_each_joined_resample():
    both = {"law": lambda a, b, law: law.mean(), "plain": lambda a, b: np.r_[a, b].mean()}
    result = parametric_test(both, pd.Series(A), stats.norm, other=list(B), **FEW)
    assert_allclose(*result.replicates.T)
    assert result.replicates.std() > 0


def test_scipys_tests_serve_as_statistics():
    for test in (stats.ks_2samp, stats.f_oneway):
        assert parametric_test(test, A, stats.norm, other=B, **FEW).statistic == test(A, B).statistic


def test_fixed_parameters_hold_in_every_refit():
    held = ParametricBootstrap(stats.norm, fixed={"loc": 0.25})
    result = parametric_test(lambda x, law: law.mean(), A, stats.norm, resampler=held, **FEW)
    assert (result.replicates == 0.25).all()


def test_censored_samples_keep_their_own_follow_up():
    rng = np.random.default_rng(1)
    short, long = censored(rng, 30, 2), censored(rng, 40, 8)
    mean = (short[0].sum() + long[0].sum()) / (short[1].sum() + long[1].sum())
    result = parametric_test(
        lambda a, b: [a[1].mean(), b[1].mean()], short, stats.expon, other=long, random_state=0
    )
    for shares, follow_up in zip(result.replicates.T, (2, 8), strict=True):
        assert_mean(shares, stats.expon(scale=mean).cdf(follow_up))


def test_a_censored_sample_is_fitted_again_by_its_own_likelihood():
    def error(time, event, law):
        return law.mean() * event.sum() / time.sum()

    data = censored(np.random.default_rng(1), 30, 8)
    assert_allclose(
        parametric_test(error, data, stats.expon, n_resamples=5, random_state=0).replicates, 1, 1e-5
    )


@pytest.mark.parametrize(
    ("statistic", "first", "other", "message"),
    [
        (student, A, [1.0, np.nan, 2.0], "other"),
        (["mean", student], A, B, "both kinds"),
        (stats.ks_1samp, A, B, "one sample and a law"),
        ("mean", A, (np.exp(B), B > 0), "same parts"),
        (km_quantile(0.9), ([1, 2, 3], [1, 0, 0]), ([1, 2, 4], [1, 0, 0]), "infinite in both"),
    ],
)
def test_what_cannot_be_tested_is_refused(statistic, first, other, message):
    with pytest.raises(ValueError, match=message):
        parametric_test(statistic, first, stats.expon, other=other, **FEW)


@pytest.mark.slow
def test_equal_laws_under_unequal_follow_up_are_rejected_at_the_level():
    rng = np.random.default_rng(0)
    pvalues = [
        parametric_test(
            restricted_mean(4),
            censored(rng, 15, 5),
            stats.expon,
            other=censored(rng, 30, 12),
            n_resamples=199,
            random_state=rng,
        ).pvalue
        for _ in range(600)
    ]
    print(np.mean(np.array(pvalues) <= 0.05))
    assert_share(np.array(pvalues) <= 0.05, 0.05)
