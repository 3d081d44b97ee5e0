import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.mixture import GaussianMixture

from skboot import ParametricBootstrap, ResidualBootstrap
from tests.montecarlo import assert_deviation, assert_end, assert_law, assert_share, assert_share_within

rng = np.random.default_rng(0)
X = rng.normal(3, 2, size=15)
Y = 1 + 2 * X + rng.normal(size=15)
RESIDUALS = Y - np.polyval(np.polyfit(X, Y, 1), X)


def slope(X, y):
    return np.polyfit(X[:, 0], y, 1)[0]


def test_a_family_is_fitted_and_a_frozen_law_is_not():
    assert_law(
        ParametricBootstrap(stats.norm, random_state=0).fit(X).sample(), stats.norm(X.mean(), X.std()).cdf
    )
    frozen = stats.norm(2.5, 2.5)
    assert_law(ParametricBootstrap(frozen, random_state=0).fit(X).sample(), frozen.cdf)


def test_an_estimator_with_a_seed_of_its_own_still_gives_fresh_resamples():
    model = GaussianMixture(1, random_state=0)
    drawn = np.asarray(ParametricBootstrap(model, random_state=0).fit(X[:, None]).sample(300))
    assert len(np.unique(drawn)) == drawn.size
    assert_law(drawn, stats.norm(X.mean(), X.std()).cdf)


def test_a_normal_mean_gets_students_interval():
    result = ParametricBootstrap(stats.norm, n_resamples=20_000, random_state=0).fit(X).distribution("mean")
    law = stats.t(14, X.mean(), stats.sem(X))
    for end, expected in zip(result.confidence_interval(), law.interval(0.95), strict=True):
        assert_end(end, expected, law.rvs(20_000, random_state=0))


@pytest.mark.slow
@pytest.mark.parametrize(("statistic", "truth"), [("median", 0), ("var", 1), ("mean", 0)])
def test_parametric_intervals_cover(statistic, truth):
    rng = np.random.default_rng(0)
    resampler = ParametricBootstrap(stats.norm, n_resamples=499, random_state=rng)
    intervals = [resampler.fit(rng.normal(size=30)).confidence_interval(statistic) for _ in range(1000)]
    assert_share_within([low <= truth <= high for low, high in intervals], 0.92, 0.98)


def test_plain_residuals_give_the_textbook_error_of_a_slope():
    result = ResidualBootstrap(LinearRegression(), random_state=0).fit(X[:, None], Y).distribution(slope)
    assert_deviation(result.replicates, RESIDUALS.std() / (X.std() * np.sqrt(15)))


def test_wild_residuals_stay_with_their_rows():
    resampler = ResidualBootstrap(LinearRegression(), wild=True, random_state=0).fit(X[:, None], Y)
    signs = np.array([(y - (Y - RESIDUALS)) / RESIDUALS for _, y in resampler.sample(500)])
    assert_allclose(np.abs(signs), 1)
    assert_share(signs > 0, 0.5)
