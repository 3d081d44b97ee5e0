"""Populations and learners for cross_validation.py. Most learners are a few lines of NumPy, for speed."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier


class Quick(BaseEstimator):
    """scikit-learn reads the signature whenever it lists parameters, which takes longer than these fits."""

    def get_params(self, deep=True):
        return {name: value for name, value in vars(self).items() if not name.endswith("_")}


class Ridge(RegressorMixin, Quick):
    """Penalised least squares on the columns from `start` to `stop`."""

    def __init__(self, alpha=1.0, start=0, stop=None):
        self.alpha, self.start, self.stop = alpha, start, stop

    def fit(self, X, y):
        X = X[:, self.start : self.stop]
        centre = X.mean(axis=0)
        X = X - centre
        if X.shape[1] <= len(X):
            self.coef_ = np.linalg.solve(X.T @ X + self.alpha * np.eye(X.shape[1]), X.T @ y)
        else:
            self.coef_ = X.T @ np.linalg.solve(X @ X.T + self.alpha * np.eye(len(X)), y - y.mean())
        self.intercept_ = y.mean() - centre @ self.coef_
        return self

    def predict(self, X):
        return X[:, self.start : self.stop] @ self.coef_ + self.intercept_


class Linear(ClassifierMixin, Quick):
    """The same, fitted to labels of -1 and 1, as RidgeClassifier is."""

    def __init__(self, alpha=1.0, start=0, stop=None):
        self.alpha, self.start, self.stop = alpha, start, stop

    def fit(self, X, y):
        self.classes_ = np.array([0, 1])
        self.ridge_ = Ridge(self.alpha, self.start, self.stop).fit(X, 2.0 * y - 1)
        return self

    def decision_function(self, X):
        return self.ridge_.predict(X)

    def predict(self, X):
        return (self.decision_function(X) > 0).astype(int)


class Neighbours(ClassifierMixin, Quick):
    def __init__(self, k=1, start=0, stop=None):
        self.k, self.start, self.stop = k, start, stop

    def fit(self, X, y):
        self.classes_, self.X_, self.y_ = np.array([0, 1]), X[:, self.start : self.stop], y
        return self

    def predict_proba(self, X):
        distances = (self.X_**2).sum(axis=1) - 2 * X[:, self.start : self.stop] @ self.X_.T
        if self.k == 1:
            share = self.y_[distances.argmin(axis=1)].astype(float)
        else:
            share = self.y_[np.argpartition(distances, self.k)[:, : self.k]].mean(axis=1)
        return np.column_stack([1 - share, share])

    def predict(self, X):
        return self.predict_proba(X).argmax(axis=1)


def classes(rng, n, features, shift=0.7, prevalence=0.5, cluster=1):
    """Normal features, the first four shifted in class 1. A cluster shares half of their variance."""
    y = np.repeat(rng.random(n // cluster) < prevalence, cluster).astype(int)
    X = rng.normal(size=(n, features))
    if cluster > 1:
        X = (X + np.repeat(rng.normal(size=(n // cluster, features)), cluster, axis=0)) / np.sqrt(2)
    X[:, :4] += shift * y[:, None]
    return X, y


def with_outliers(rng, n):
    """The last two features are useless, and have very long tails."""
    X, y = classes(rng, n, 6)
    X[:, 4:] = np.exp(2 * X[:, 4:])
    return X, y


def numbers(rng, n, features):
    X = rng.normal(size=(n, features))
    return X, 0.5 * X[:, :4].sum(axis=1) + rng.normal(size=n)


class Case(NamedTuple):
    """With two models, the quantity is the first one's score less the second's."""

    n: int
    draw: Callable
    scoring: str | Callable
    models: tuple
    cluster: int = 1
    equal: bool = False  # by symmetry, the two algorithms are equally good


def accuracy(model, X, y):
    return np.mean(model.predict(X) == y)


def of(features, **settings):
    return partial(classes, features=features, **settings)


MSE, TREE = "neg_mean_squared_error", DecisionTreeClassifier(random_state=0)
SHALLOW = DecisionTreeClassifier(max_depth=4, random_state=0)
CASES = {
    "linear, accuracy, 100 x 20": Case(100, of(20), "accuracy", (Linear(),)),
    "linear, accuracy, 90 x 60": Case(90, of(60), "accuracy", (Linear(),)),
    "linear, accuracy, 50 x 200": Case(50, of(200, shift=1.2), "accuracy", (Linear(),)),
    "linear, accuracy, 1,000 x 10": Case(1000, of(10), "accuracy", (Linear(),)),
    "linear, accuracy near 0.97, 100 x 5": Case(100, of(5, shift=2.0), "accuracy", (Linear(),)),
    "linear, AUC, 100 x 20": Case(100, of(20), "roc_auc", (Linear(),)),
    "linear, AUC, 10% positive, 150 x 5": Case(150, of(5, prevalence=0.1), "roc_auc", (Linear(),)),
    "linear, F1, 25% positive, 200 x 10": Case(200, of(10, prevalence=0.25), "f1", (Linear(),)),
    "linear, MSE, 50 x 10": Case(50, partial(numbers, features=10), MSE, (Ridge(),)),
    "linear, MSE, 500 x 10": Case(500, partial(numbers, features=10), MSE, (Ridge(),)),
    "1 neighbour, accuracy, 100 x 5": Case(100, of(5), "accuracy", (Neighbours(),)),
    "1 neighbour, accuracy, 600 x 5": Case(600, of(5), "accuracy", (Neighbours(),)),
    "tree, accuracy, 100 x 5": Case(100, of(5), "accuracy", (TREE,)),
    "tree of depth 4, AUC, 300 x 5": Case(300, of(5, prevalence=0.3), "roc_auc", (SHALLOW,)),
    "naive Bayes, AUC, outliers, 150 x 6": Case(150, with_outliers, "roc_auc", (GaussianNB(),)),
    "linear, accuracy as a function, 100 x 20": Case(100, of(20), accuracy, (Linear(),)),
    "linear, accuracy, 40 clusters of 5": Case(200, of(10, cluster=5), "accuracy", (Linear(),), cluster=5),
    "linear less 5 neighbours, 100 x 10": Case(100, of(10), "accuracy", (Linear(), Neighbours(5))),
    "equal linear, accuracy, 100 x 4": Case(
        100, of(4), "accuracy", (Linear(stop=2), Linear(start=2)), equal=True
    ),
    "equal linear, AUC, no signal, 100 x 20": Case(
        100, of(20, shift=0.0), "roc_auc", (Linear(stop=10), Linear(start=10)), equal=True
    ),
    "equal 1 neighbour, accuracy, 100 x 4": Case(
        100, of(4), "accuracy", (Neighbours(stop=2), Neighbours(start=2)), equal=True
    ),
}
