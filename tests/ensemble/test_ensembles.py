import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_classification, make_regression
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB, MultinomialNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

import skboot
from skboot import BootstrapClassifier, BootstrapRegressor, BootstrapWarning
from tests.montecarlo import assert_deviation, assert_mean, assert_share_within, quiet

X, Y = make_regression(150, 2, noise=10, random_state=0)
WEIGHTS = "A weight travels with its row, so it is not the same as repeating the row before resampling."


@parametrize_with_checks(
    [BootstrapRegressor(Ridge(), n_resamples=5), BootstrapClassifier(LogisticRegression(), n_resamples=5)],
    expected_failed_checks=lambda _: {
        f"check_sample_weight_equivalence_on_{kind}_data": WEIGHTS for kind in ("dense", "sparse")
    },
)
@pytest.mark.filterwarnings("ignore")
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "resampler",
    [
        None,
        skboot.PoissonBootstrap(),
        skboot.BayesianBootstrap(),
        skboot.ResidualBootstrap(Ridge(1e-9), wild=True),
    ],
    ids=str,
)
def test_coefficients_have_the_sandwich_error(resampler):
    model = BootstrapRegressor(LinearRegression(), resampler=resampler, n_resamples=400, random_state=0)
    slopes = model.fit(pd.DataFrame(X, columns=["a", "b"]), Y).distribution("coef_")
    design = np.column_stack([X, np.ones(150)])
    influence = np.linalg.pinv(design) * (Y - design @ np.linalg.lstsq(design, Y, rcond=None)[0])
    assert_deviation(slopes["b"].replicates, np.linalg.norm(influence[1]))


def test_predictions_are_the_members_mean_whatever_n_jobs():
    one, two = (
        BootstrapRegressor(DecisionTreeRegressor(), n_resamples=20, random_state=0, n_jobs=n).fit(X, Y)
        for n in (1, 2)
    )
    assert_allclose(one.predict(X), np.mean([member.predict(X) for member in two.estimators_], axis=0))


def test_a_rare_category_is_matched_by_name():
    frame = pd.DataFrame({"kind": ["a", "m"] + ["b", "z"] * 20 + ["a"] * 19})
    y = frame["kind"].map({"a": 1, "b": 2, "m": 3, "z": 4})
    pipeline = make_pipeline(
        OneHotEncoder(handle_unknown="ignore", sparse_output=False), LinearRegression(fit_intercept=False)
    )
    with pytest.warns(BootstrapWarning, match="undefined"):
        slopes = (
            BootstrapRegressor(pipeline, n_resamples=100, random_state=0).fit(frame, y).distribution("coef_")
        )
    assert_allclose(slopes["kind_z"].replicates, 4)
    rare = slopes.replicates[:, slopes.names.index("kind_m")]
    assert 0 < np.isnan(rare).sum() < 60
    assert_allclose(rare[~np.isnan(rare)], 3)


@quiet
def test_probabilities_keep_their_columns_when_a_class_is_not_drawn():
    x = np.r_[np.zeros(20), 5, np.full(20, 10)][:, None]
    y = np.repeat(["a", "b", "c"], [20, 1, 20])
    model = BootstrapClassifier(KNeighborsClassifier(1), n_resamples=50, random_state=0).fit(x, y)
    assert_array_equal(model.predict_proba([[0], [10]]), [[1, 0, 0], [0, 0, 1]])
    assert_array_equal(model.predict_proba_interval([[10]], 0.8).high, [[0, 0, 1]])


def test_copies_of_a_row_stay_on_one_side_of_an_inner_split():
    rng = np.random.default_rng(0)
    search = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1]})
    model = BootstrapClassifier(search, n_resamples=10, random_state=0).fit(
        rng.normal(size=(400, 3)), rng.random(400) < 0.5
    )
    # With copies on both sides the score is about 0.78.
    assert np.mean([member.best_score_ for member in model.estimators_]) == pytest.approx(0.5, abs=0.1)


def test_online_members_see_each_row_with_a_poisson_weight():
    X, y = make_classification(600, 4, random_state=0)
    model = BootstrapClassifier(MultinomialNB(), n_resamples=200, random_state=0)
    for rows in np.split(np.arange(600), 3):
        model.partial_fit(np.abs(X[rows]), y[rows], classes=[0, 1])
    seen = np.array([member.class_count_.sum() for member in model.estimators_])
    assert_mean(seen, 600)
    assert_deviation(seen, np.sqrt(600))


def test_a_frozen_model_is_refused():
    with pytest.raises((TypeError, ValueError), match="FrozenEstimator"):
        BootstrapClassifier(FrozenEstimator(GaussianNB().fit(X, Y > 0))).fit(X, Y > 0)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [LinearRegression(), DecisionTreeRegressor()], ids=str)
def test_prediction_intervals_cover_new_rows(estimator):
    rng, hits = np.random.default_rng(0), []
    for _ in range(100):
        X = rng.normal(size=(200, 3))
        y = X[:, 0] + np.sin(2 * X[:, 1]) + rng.standard_t(5, size=200)
        low, high = (
            BootstrapRegressor(estimator, n_resamples=100, random_state=rng)
            .fit(X[:100], y[:100])
            .predict_interval(X[100:], 0.9)
        )
        hits.append((low <= y[100:]) & (y[100:] <= high))
    print(f"{estimator}: {np.mean(hits):.1%}")
    assert_share_within(hits, 0.87, 0.94)
