"""Fit copies of a model to the data and to its resamples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._data.alerts import warn
from .._data.arrays import Array
from .._data.batch import Log
from .._data.dataset import Dataset
from .._engine.plan import Plan
from .._engine.schemes import Generator, RowScheme
from .._engine.seeds import seeded
from . import folds
from .structure import check_refittable, weight_argument

FAILED = "the model could not be fitted or applied"
REMEDY = (
    "If a class goes missing from resamples, pass strata=y; if a category does, give its encoder "
    'handle_unknown="ignore".'
)


def fit_rows(estimator: Any, data: Dataset, rows: Array, rng: Generator, weights: Array | None = None) -> Any:
    """A seeded copy of the estimator, fitted to these rows, which may repeat."""
    model = seeded(clone(estimator), rng)
    if data.groups is not None or len(np.unique(rows)) < len(rows):
        for owner in folds.reachable(model):
            owner.cv = folds.splits_of_copies(owner, data, rows)
    if data.sample_weight is not None:
        weights = data.sample_weight * (1 if weights is None else weights)
    options = {} if weights is None else {weight_argument(model): weights[rows]}
    model.fit(*data.resample(rows), **options)
    return model


@dataclass(frozen=True)
class Refits:
    estimator: Any
    plan: Plan

    def __post_init__(self) -> None:
        check_refittable(self.estimator)
        scheme = self.plan.scheme
        if isinstance(scheme, RowScheme) and scheme.fractional:
            weight_argument(self.estimator)
        elif isinstance(scheme, RowScheme) and (leaking := folds.unreachable(self.estimator)):
            warn(
                f"{' and '.join(leaking)} cross-validates within each resample, where copies of a row fall "
                "on both sides of its splits, so it will favour settings that overfit. Fix its settings, "
                "or give it a number of folds as the model itself or as a step of a scikit-learn Pipeline."
            )

    def _rng(self, number: int) -> Generator:
        return self.plan.seeds.child("fit").generator(number + 1)

    def on_data(self) -> Any:
        data = self.plan.data
        with data.explaining_missing():
            return fit_rows(self.estimator, data, np.arange(data.n_rows), self._rng(-1))

    def on_resample(self, number: int, log: Log) -> Any:
        """The fitted model, or `UNDEFINED`."""
        plan, span, rng = self.plan, slice(number, number + 1), self._rng(number)
        data, rows, weights = plan.data, np.arange(plan.data.n_rows), None
        if not isinstance(plan.scheme, RowScheme):
            data = Dataset(next(plan.resamples(span)))
        elif (batch := next(plan.row_batches(span))).fractional:
            weights = batch.weights[0]
        else:
            rows = next(batch.rows())
        return log.attempt(fit_rows, self.estimator, data, rows, rng, weights)
