"""Rows sorted by class or category give the answers that shuffled rows give, through every refit."""

import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import TargetEncoder

from skboot import (
    BayesianBootstrap,
    BootstrapClassifier,
    BootstrapRegressor,
    BootstrapSplit,
    PoissonBootstrap,
    ResidualBootstrap,
    bootstrap_search,
    bootstrap_validate,
)
from tests.montecarlo import assert_mean


def by_category(rng):
    category = np.repeat(np.arange(30), 12)
    return category[:, None], np.linspace(-2, 2, 30)[category] + 0.3 * rng.normal(size=360)


def by_class(rng):
    y = np.repeat(np.arange(3), 120)
    return rng.normal(size=(360, 2)) + 2 * y[:, None], y


def by_category_and_class(rng):
    X, y = by_category(rng)
    return X, (y > 0).astype(int)


ENCODED = make_pipeline(TargetEncoder(), LinearRegression())
MODELS = {
    "encoder": (ENCODED, by_category),
    "encoder of classes": (make_pipeline(TargetEncoder(), GaussianNB()), by_category_and_class),
    "encoder in a search": (GridSearchCV(ENCODED, {}, cv=KFold(2, shuffle=True)), by_category),
    "search": (GridSearchCV(LogisticRegression(), {"C": [1e-6, 1]}, cv=3, scoring="neg_log_loss"), by_class),
    "calibration": (CalibratedClassifierCV(GaussianNB(), cv=3), by_class),
    "stack": (StackingClassifier([("only", GaussianNB())], GaussianNB(), cv=3), by_class),
}


def bagged(model, X, y, rng, resampler=None):
    kind = BootstrapRegressor if y.dtype.kind == "f" else BootstrapClassifier
    return kind(model, resampler=resampler, n_resamples=3, random_state=rng).fit(X, y).score(X, y)


def validated(model, X, y, rng, resampler=None):
    scoring = "r2" if y.dtype.kind == "f" else "accuracy"
    return bootstrap_validate(
        model, X, y, scoring=scoring, resampler=resampler, n_resamples=3, random_state=rng
    ).oob


def searched(model, X, y, rng):
    search = GridSearchCV(
        model, {}, cv=KFold(3, shuffle=True), scoring="r2" if y.dtype.kind == "f" else "accuracy"
    )
    return bootstrap_search(search, X, y, n_resamples=50, random_state=rng).estimate


def interval_width(model, X, y, rng):
    ensemble = BootstrapRegressor(model, resampler=BayesianBootstrap(), n_resamples=2, random_state=rng)
    return np.mean(np.diff(list(ensemble.fit(X, y).predict_interval(X[:20], 0.8)), axis=0))


REFITS = {
    "ensemble": bagged,
    "validation": validated,
    "Poisson validation": lambda *given: validated(*given, PoissonBootstrap()),
    "search": searched,
}
FURTHER = {
    "Bayesian ensemble": lambda *given: bagged(*given, BayesianBootstrap()),
    "prediction interval": interval_width,
    "residuals": lambda model, X, y, rng: (
        ResidualBootstrap(model, random_state=rng).fit(X, y).residuals_.std()
    ),
    "splitter": lambda model, X, y, rng: cross_val_score(
        make_pipeline(LinearRegression()), X, y, cv=BootstrapSplit(3, random_state=rng)
    ).mean(),
}


def check(refit, model, draw, n_datasets):
    rng, pairs = np.random.default_rng(0), []
    for _ in range(n_datasets):
        X, y = draw(rng)
        order = rng.permutation(len(y))
        pairs.append((refit(model, X, y, rng), refit(model, X[order], y[order], rng)))
    differences = np.subtract(*np.transpose(pairs))
    assert_mean(differences, 0, slack=0.005)
    # Folds of sorted rows spoil a score erratically, which would widen the tolerance above.
    assert np.abs(differences).max() < 0.15


@pytest.mark.parametrize("refit", REFITS)
def test_an_encoder_of_sorted_categories(refit):
    check(REFITS[refit], *MODELS["encoder"], 4)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("refit", REFITS)
def test_steps_that_split_sorted_rows(refit, model):
    check(REFITS[refit], *MODELS[model], 6)


@pytest.mark.slow
@pytest.mark.parametrize("refit", FURTHER)
def test_the_other_refits_of_sorted_rows(refit):
    check(FURTHER[refit], *MODELS["encoder"], 10)
