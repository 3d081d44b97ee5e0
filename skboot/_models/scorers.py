"""Whatever scikit-learn takes as `scoring`, as a statistic of (X, y)."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.neighbors import KNeighborsClassifier, RadiusNeighborsClassifier

from .._data import containers
from .._data.alerts import listing
from .._data.arguments import suggestion
from .._data.arrays import Array
from .._data.columns import only_column
from .._data.dataset import Dataset
from .._data.labels import encode, join_classes
from .._statistics.combined import Negated, Several
from .._statistics.function import Function, accepts, name_of
from .._statistics.registry import LOSSES, METRICS, NAMES, Known, distinct_names, resolve
from .._statistics.statistic import Bound, Statistic
from .responses import Responses
from .structure import is_search, last_step, unwrapped

_SCORES = ("decision_function", "predict_proba")
# What a metric reads, in order of preference, if not predict.
_METHODS = {
    "log_loss": _SCORES[1:],
    "brier_score": _SCORES[1:],
    "roc_auc": _SCORES,
    "average_precision": _SCORES,
}
# The classes whose score method is this metric.
_OWN_SCORES = {
    "accuracy": (ClassifierMixin, DummyClassifier, KNeighborsClassifier, RadiusNeighborsClassifier),
    "r2": (RegressorMixin, DummyRegressor),
}


@dataclass(frozen=True, eq=False)
class Scorer:
    """A metric with batch code, or else a function of (model, X, y)."""

    name: str
    metric: Known | None = None
    negated: bool = False
    function: Any = None

    @property
    def greater_is_better(self) -> bool:
        return self.metric is None or self.negated or self.metric.row not in LOSSES

    @property
    def reads_X(self) -> bool:
        """scikit-learn's own scorers only hand X on to the model."""
        module = type(self.function).__module__
        return self.metric is None and not (
            module.startswith("sklearn.metrics") and "make_scorer" in repr(self.function)
        )

    def prediction(self, responses: Responses) -> tuple[Known, Array]:
        """The metric, told the model's classes, and the response that it reads."""
        assert self.metric is not None
        metric, row, classes = self.metric, self.metric.row, responses.classes
        methods = _SCORES[1:] if "multi_class" in metric.options else _METHODS.get(row, ("predict",))
        method = next(filter(responses.has, methods), None)
        if method is None:
            raise ValueError(
                f"scoring={self.name!r} needs {' or '.join(methods)}, which "
                f"{type(responses.model).__name__} does not have."
            )
        response = responses.get(method)
        if isinstance(response, list):
            response = np.column_stack([own[:, -1] for own in response])
        elif method != "predict" and classes is not None and np.ndim(classes[0]) == 0:
            labels, options = np.asarray(classes).tolist(), {}
            if len(labels) == 2 and response.shape[1:] == (2,):
                response = response[:, 1]
            if row == "log_loss":
                options = {"labels": labels}
            elif len(labels) == 2 and row != "roc_auc":
                usual = 1 if row == "average_precision" and 1 in labels else labels[1]
                options = {"pos_label": metric.options.get("pos_label", usual)}
                if options["pos_label"] == labels[0]:
                    response = -response if row == "average_precision" else 1 - response
            metric = replace(metric, options=metric.options | options)
        return metric, response

    def bind(self, responses: Responses, data: Dataset, rows: Array | None = None) -> Bound:
        """Pair the data's `y` with the responses to these rows, or by default to all of them in order."""
        y = data.parts[1:]
        if self.metric is None:
            numbers = np.arange(data.n_rows) if rows is None else rows
            weighs = not self.reads_X or accepts(self.function, "sample_weight")
            call = partial(_weighted_call if weighs else _call, self, responses)
            return Function(call, self.name).bind(replace(data, parts=(numbers, *y)))
        if not y:
            raise ValueError(f"scoring={self.name!r} needs y; got None.")
        metric, response = self.prediction(responses)
        parts = (y[0], response if rows is None else response[rows])
        bound = metric.bind(replace(data, parts=parts, names=("y", "the prediction")))
        kernels = list(map(Negated.of, bound.kernels)) if self.negated else bound.kernels
        return Bound(kernels, [self.name] if bound.scalar else bound.names, bound.scalar)


def _call(scorer: Scorer, responses: Responses, rows: Array, y: Any = None, **options: Any) -> Any:
    X = containers.take(responses.X, rows) if scorer.reads_X else rows
    return scorer.function(responses.stand_in(X, rows, scorer), X, y, **options)


def _weighted_call(
    scorer: Scorer, responses: Responses, rows: Array, y: Any = None, sample_weight: Any = None
) -> Any:
    return _call(
        scorer, responses, rows, y, **{} if sample_weight is None else {"sample_weight": sample_weight}
    )


def _own_score(model: Any, X: Any, y: Any, sample_weight: Any = None) -> Any:
    return model.score(X, y, **{} if sample_weight is None else {"sample_weight": sample_weight})


def _default(estimator: Any) -> Scorer:
    """What the model's `score` method computes."""
    inner = last_step(estimator)
    if is_search(inner):
        scoring = criterion(inner)
        return _default(inner.estimator) if scoring is None else read_scorer(scoring, inner.estimator)
    if unwrapped(inner) is not inner:
        return _default(unwrapped(inner))
    if not hasattr(inner, "score"):
        raise TypeError(f"{type(inner).__name__} has no score method, so scoring must be given.")
    method = getattr(type(inner), "score", None)
    name = next(
        (name for name, owners in _OWN_SCORES.items() if any(method is own.score for own in owners)), None
    )
    return Scorer("score", function=_own_score) if name is None else read_scorer(name, estimator)


def criterion(search: Any) -> Any:
    """The `scoring` by which a search chooses."""
    scoring = search.scoring
    if not isinstance(scoring, Mapping | list | tuple | set):
        return scoring
    if not isinstance(search.refit, str):
        raise ValueError(
            "The search has several scorers, so its refit must name the one that chooses the winner."
        )
    return scoring[search.refit] if isinstance(scoring, Mapping) else search.refit


def read_scorer(scoring: Any, estimator: Any) -> Scorer:
    if scoring is None:
        return _default(estimator)
    if isinstance(scoring, str):
        base = scoring.removeprefix("neg_")
        row = NAMES.get(base, ("",))[0]
        if row in (METRICS if base == scoring else LOSSES):
            metric = resolve(base)
            assert isinstance(metric, Known)
            return Scorer(scoring, metric, negated=base != scoring)
        if scoring not in get_scorer_names():
            known = [*get_scorer_names(), *(name for name, (own, _) in NAMES.items() if own in METRICS)]
            raise ValueError(f"Unknown scoring {scoring!r}.{suggestion(scoring, known)}")
        return Scorer(scoring, function=get_scorer(scoring))
    if not callable(scoring):
        raise TypeError(f"scoring must be one name or scorer here; got {scoring!r:.60}.")
    if isinstance(known_metric := resolve(scoring), Known) and known_metric.row in METRICS:
        return Scorer(known_metric.name, known_metric)
    if accepts(scoring, "y_true") and not accepts(scoring, "X"):
        raise TypeError(
            f"scoring={name_of(scoring)} is a metric of (y_true, y_pred). Pass its name, or "
            f"sklearn.metrics.make_scorer({name_of(scoring)})."
        )
    shown = repr(scoring)
    name = (
        shown.removeprefix("make_scorer(").split(",")[0].split("(")[0]
        if shown.startswith("make_scorer(")
        else name_of(scoring)
    )
    return Scorer(name if name.isidentifier() else "score", function=scoring)


def read_scorers(scoring: Any, estimator: Any) -> tuple[dict[Hashable, Scorer], bool]:
    """Scorers by name, and whether just one was asked for."""
    if not isinstance(scoring, Mapping | list | tuple | set):
        scorer = read_scorer(scoring, estimator)
        return {scorer.name: scorer}, True
    if not scoring:
        raise ValueError("scoring is empty.")
    if isinstance(scoring, Mapping):
        return {name: read_scorer(own, estimator) for name, own in scoring.items()}, False
    scorers = [
        read_scorer(own, estimator)
        for own in (sorted(scoring, key=str) if isinstance(scoring, set) else scoring)
    ]
    return dict(zip(distinct_names(own.name for own in scorers), scorers, strict=True)), False


def single(bound: Bound) -> Bound:
    if len(bound.names) != 1:
        raise ValueError(f"The score must be one number here, but has the components {listing(bound.names)}.")
    return bound


class Scored(Statistic):
    """A scorer of one model, on the data that the model responded to."""

    def __init__(self, scorer: Scorer, responses: Responses):
        self.scorer, self.responses, self.name = scorer, responses, scorer.name

    def bind(self, data: Dataset) -> Bound:
        with data.explaining_missing():
            self._check_labels(data)
            return self.scorer.bind(self.responses, data)

    def _check_labels(self, data: Dataset) -> None:
        """Scores are matched to classes by their order, so a label spelt otherwise could turn them round."""
        classes = self.responses.classes
        if classes is None or np.ndim(classes[0]) or [*map(containers.width, data.parts[1:])] != [1]:
            return
        labels, known = encode(only_column(data.parts[1], "y"), "y")[0], np.asarray(classes).tolist()
        joined = join_classes(labels, known, ("y", "the model"))
        if len(joined) > len(known) and self.scorer.metric is not None and self.scorer.metric.row in _METHODS:
            raise ValueError(
                f"y has the labels {listing(labels)}, but the model gives scores for {listing(known)}. "
                "Label the test set as the training set was."
            )


def scored(scorers: Mapping[Hashable, Scorer], alone: bool, responses: Responses) -> Statistic:
    members = {name: Scored(scorer, responses) for name, scorer in scorers.items()}
    return next(iter(members.values())) if alone else Several(members)


def model_parts(X: Any, y: Any) -> dict[str, Any]:
    return {"X": X} if y is None else {"X": X, "y": y}
