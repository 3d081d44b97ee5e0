"""Frozen steps, splitters that ignore clusters, and scorers that face the wrong way."""

import numpy as np
import pytest
from sklearn import metrics
from sklearn.calibration import CalibratedClassifierCV
from sklearn.dummy import DummyClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV, GroupKFold, KFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skboot import (
    BootstrapClassifier,
    BootstrapRegressor,
    BootstrapWarning,
    bootstrap_search,
    bootstrap_validate,
    compare_models,
)

RNG = np.random.default_rng(0)
X = RNG.normal(size=(100, 2))
Y = (X[:, 0] + RNG.normal(size=100) > 0) * 1
FEW = {"n_resamples": 5, "random_state": 0}


@pytest.mark.parametrize("wrapper", [CalibratedClassifierCV, FixedThresholdClassifier])
def test_a_frozen_model_within_another_warns(wrapper):
    model = wrapper(FrozenEstimator(GaussianNB().fit(X, Y)))
    for run in (
        lambda: bootstrap_validate(model, X, Y, **FEW),
        lambda: bootstrap_search(GridSearchCV(model, {}, cv=2), X, Y, **FEW),
        lambda: BootstrapClassifier(model, **FEW).fit(X, Y),
    ):
        with pytest.warns(BootstrapWarning, match="GaussianNB within a FrozenEstimator"):
            run()


def test_a_frozen_step_that_never_read_y_is_quiet():
    bootstrap_validate(make_pipeline(FrozenEstimator(StandardScaler().fit(X)), GaussianNB()), X, Y, **FEW)


def test_an_inner_splitter_that_parts_clusters_warns_and_the_advice_mends_it():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(80), 6)
    X = rng.normal(size=(80, 2))[groups] + 0.01 * rng.normal(size=(480, 2))
    y = X[:, 0] + 1.5 * rng.normal(size=80)[groups]
    search = GridSearchCV(KNeighborsRegressor(), {"n_neighbors": [1, 100]}, cv=KFold(5, shuffle=True))
    model = BootstrapRegressor(search, n_resamples=2, random_state=0)
    with pytest.warns(BootstrapWarning, match="rows of a cluster.*GroupKFold"):
        assert model.fit(X, y, groups=groups).estimator_.best_params_ == {"n_neighbors": 1}
    search.set_params(cv=GroupKFold(5, shuffle=True))
    assert model.fit(X, y, groups=groups).estimator_.best_params_ == {"n_neighbors": 100}


@pytest.mark.parametrize(
    ("metric", "right"),
    [(metrics.mean_absolute_error, False), (metrics.zero_one_loss, False), (metrics.accuracy_score, True)],
)
def test_a_scorer_that_faces_the_wrong_way_warns(metric, right):
    models = {"bayes": GaussianNB().fit(X, Y), "dummy": DummyClassifier().fit(X, Y)}
    wrong = metrics.make_scorer(metric, greater_is_better=not right)
    for run in (
        lambda: bootstrap_validate(GaussianNB(), X, Y, scoring=wrong, **FEW),
        lambda: bootstrap_search(GridSearchCV(GaussianNB(), {}, scoring=wrong, cv=2), X, Y, **FEW),
        lambda: compare_models(models, X, Y, scoring=wrong, **FEW),
    ):
        with pytest.warns(BootstrapWarning, match=f"greater_is_better={right}"):
            run()
    mended = metrics.make_scorer(metric, greater_is_better=right)
    assert compare_models(models, X, Y, scoring=mended, **FEW).probability_best["bayes"] == 1
