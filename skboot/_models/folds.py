"""Keep the copies of a row, and the rows of a cluster, on one side of a model's own cross-validation."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.linear_model import RidgeClassifierCV, RidgeCV
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils.multiclass import type_of_target

from .._data.arrays import Array
from .._data.dataset import Dataset

Splits = list[tuple[Array, Array]]


def splits_of(owner: Any, data: Dataset) -> Splits:
    """The folds of the owner's `cv`. A plain number of folds keeps clusters whole."""
    cv, y = owner.cv, data.parts[1] if len(data.parts) > 1 else None
    classifier = is_classifier(owner)
    if data.groups is not None and (cv is None or isinstance(cv, Integral)):
        stratified = classifier and type_of_target(y) in ("binary", "multiclass")
        cv = (StratifiedGroupKFold if stratified else GroupKFold)(cv or 5)
    return list(check_cv(cv, y, classifier=classifier).split(data.parts[0], y, data.groups))


def splits_of_copies(owner: Any, data: Dataset, rows: Array) -> Splits:
    """Folds of a resample that holds these rows of the data, each row's copies in one fold."""
    if owner.cv is None or isinstance(owner.cv, Integral) or hasattr(owner.cv, "split"):
        drawn = np.unique(rows)
        splits = [(drawn[train], drawn[test]) for train, test in splits_of(owner, data.take(drawn))]
    else:
        splits = splits_of(owner, data)
    return [
        (np.flatnonzero(np.isin(rows, train)), np.flatnonzero(np.isin(rows, test))) for train, test in splits
    ]


def _cross_validates(estimator: Any) -> bool:
    cv = (
        estimator.get_params(deep=False).get("cv", "prefit") if hasattr(estimator, "get_params") else "prefit"
    )
    return not isinstance(cv, str)


def reachable(estimator: Any) -> Iterator[Any]:
    """The parts that cross-validate, and get the rows just as the whole model does."""
    if type(estimator) is Pipeline:
        for _, step in estimator.steps:
            yield from reachable(step)
    elif _cross_validates(estimator) and not _by_formula(estimator):
        yield estimator


def _by_formula(estimator: Any) -> bool:
    """Whether it leaves one row out by a formula, which folds would replace by another method."""
    return isinstance(estimator, RidgeCV | RidgeClassifierCV) and estimator.cv is None


def unreachable(estimator: Any) -> list[str]:
    """The names of the other parts that cross-validate."""
    parts = [estimator, *(part for part in estimator.get_params().values() if not isinstance(part, type))]
    mended = list(map(id, reachable(estimator)))
    return sorted(
        {type(part).__name__ for part in parts if _cross_validates(part) and id(part) not in mended}
    )
