"""A model's predictions for one data set, made once and replayed for every resample."""

import copy
from typing import Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import get_tags

from .._data import containers
from .._data.arrays import Array
from .structure import METHODS, respond


class Responses:
    """Of a fitted model to `X`. Each method is called when it is first needed."""

    def __init__(self, model: Any, X: Any, classes: Array | None = None):
        self.model, self.X = model, X
        own = getattr(model, "classes_", None)
        self.classes: Any = own if classes is None else classes
        self.saved: dict[str, Any] = {}
        self.edits_rows: dict[Any, bool] = {}  # by scorer

    def has(self, method: str) -> bool:
        return hasattr(self.model, method)

    def get(self, method: str) -> Any:
        if method not in self.saved:
            self.saved[method] = respond(self.model, method, self.X, self.classes)
        return self.saved[method]

    def replayed(self, method: str, rows: Array) -> Any:
        """As the model itself would answer for these rows."""
        response = self.get(method)
        if isinstance(response, list):  # a model of several outputs
            return [own[rows] for own in response]
        if method == "predict_proba" and len(self.model.classes_) < len(self.classes):
            response = response[:, np.searchsorted(self.classes, self.model.classes_)]
        return response[rows]

    def stand_in(self, X: Any, rows: Array, scorer: Any) -> Any:
        """The model, but answering from memory when it is asked about `X`, which holds these rows."""
        model = copy.copy(self.model)
        first_call = scorer not in self.edits_rows
        digest = joblib.hash(X) if first_call else None
        self.edits_rows.setdefault(scorer, False)
        for method in filter(self.has, METHODS):
            vars(model)[method] = _Replay(self, method, X, rows, scorer, digest)
        return model


class _Replay:
    def __init__(
        self, responses: Responses, method: str, X: Any, rows: Array, scorer: Any, digest: str | None
    ):
        self.responses, self.X, self.rows, self.scorer, self.digest = responses, X, rows, scorer, digest
        self.__name__ = method

    def __call__(self, X: Any, **options: Any) -> Any:
        responses = self.responses
        if X is self.X and self.digest is not None and joblib.hash(X) != self.digest:
            responses.edits_rows[self.scorer] = True
        if X is self.X and not options and not responses.edits_rows[self.scorer]:
            return responses.replayed(self.__name__, self.rows)
        return getattr(responses.model, self.__name__)(X, **options)


class Recorded(BaseEstimator):
    """A model of which only predictions remain. It is asked about row numbers."""

    def __init__(self, responses: dict[str, Any], classes: Any, like: Any):
        self.responses, self.classes, self.like = responses, classes, like

    def __getattr__(self, name: str) -> Any:
        if name == "classes_" and self.classes is not None:
            return self.classes
        if name not in METHODS or name not in self.responses:
            raise AttributeError(name)

        def answer(rows: Any) -> Any:
            response, rows = self.responses[name], containers.to_numpy(rows)
            return [own[rows] for own in response] if isinstance(response, list) else response[rows]

        answer.__name__ = name
        return answer

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.like)


def joined(responses: list[Any], order: Array | slice = slice(None)) -> Any:
    """One method's responses to several sets of rows, end to end and then in this order."""
    if isinstance(responses[0], list):  # an array for each output
        return [np.concatenate(own)[order] for own in zip(*responses, strict=True)]
    return np.concatenate(responses)[order]
