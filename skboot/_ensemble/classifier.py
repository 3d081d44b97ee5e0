"""The bagged classifier."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin, is_regressor

from .._data import containers
from .._data.arrays import Array
from .._engine.plan import Plan
from .._models.structure import respond
from .._resamplers.docstrings import fill_docstring
from .._results.interval import Interval
from .base import PARAMETERS, Bagged


def _probabilities(X: Any, classes: Array, model: Any) -> Array:
    if hasattr(model, "predict_proba"):
        return np.asarray(respond(model, "predict_proba", X, classes), float)
    return (respond(model, "predict", X)[:, None] == classes) * 1.0


class BootstrapClassifier(ClassifierMixin, Bagged):
    """A classifier fitted to many resamples: their mean probabilities, with intervals.

    Members without `predict_proba` vote. A member that never saw a class gives it probability 0.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    estimator_ : estimator
        Fitted to all the data.
    estimators_ : list of estimators
        Fitted to the resamples.
    n_features_in_ : int
        The columns of `X`, if it is a table.
    feature_names_in_ : ndarray
        Their names, if they are all strings.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from skboot import BootstrapClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> model = BootstrapClassifier(GaussianNB(), random_state=0).fit(X, y)
    >>> model.predict_proba_interval(X[:5]).low.shape
    (5, 3)
    """

    @property
    def classes_(self) -> Array:
        """The classes, in the order of the columns of probabilities."""
        return self.estimator_.classes_

    def _check_plan(self, plan: Plan) -> None:
        if is_regressor(self.estimator):
            raise ValueError(
                f"estimator must be a classifier; got {self.estimator!r}. Use BootstrapRegressor."
            )
        if containers.width(plan.data.parts[1]) > 1:
            raise ValueError(
                "y must be one column of classes. For several, wrap this in MultiOutputClassifier."
            )
        if (
            not plan.scheme.draws_rows
            and not np.isin(next(plan.resamples(slice(0, 1)))[-1], plan.data.parts[1]).all()
        ):
            raise ValueError(
                f"{plan.title} draws new values of y, which are no classes. Use a resampler of rows."
            )

    def predict_proba(self, X: Any) -> Array:
        """The mean of the members' probabilities.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix
            New rows.

        Returns
        -------
        ndarray of shape (rows, classes)
            In the order of `classes_`.
        """
        return self._mean(partial(_probabilities, self._read(X), self.classes_), "probabilities")

    def predict(self, X: Any) -> Array:
        """The class with the greatest mean probability.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix
            New rows.

        Returns
        -------
        ndarray
            One class for each.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba_interval(self, X: Any, confidence_level: float = 0.95) -> Interval:
        """How the probabilities vary with the training data. Any bias of the model is left out.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix
            New rows.
        confidence_level : float, default=0.95
            Between 0 and 1.

        Returns
        -------
        Interval
            Of arrays of shape (rows, classes).
        """
        return self._percentiles(
            partial(_probabilities, self._read(X), self.classes_), "probabilities", confidence_level
        )


fill_docstring(BootstrapClassifier, {"parameters": PARAMETERS})
