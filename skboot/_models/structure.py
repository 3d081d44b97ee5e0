"""What a model is made of, read through scikit-learn's public interface."""

from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._data import containers
from .._data.arrays import Array


def check_fitted(estimator: Any, name: str = "estimator") -> None:
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise TypeError(
            f"{name} must be a fitted model; got {estimator!r:.60}. For saved predictions, use "
            "bootstrap_metric or compare_predictions."
        )
    try:
        if hasattr(estimator, "__sklearn_tags__"):
            check_is_fitted(estimator)
    except NotFittedError:
        raise NotFittedError(
            f"{name} is not fitted. Fit it on training data and pass test data here, or use "
            "bootstrap_validate, which does the fitting."
        ) from None


def check_refittable(estimator: Any) -> None:
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise TypeError(
            f"estimator must be a scikit-learn estimator, such as Ridge(); got {estimator!r:.60}."
        )
    if isinstance(last_step(estimator), FrozenEstimator):
        raise ValueError(
            "A FrozenEstimator ignores fit, and refitting is the point here. Pass the model itself, or for "
            "the score of a fixed model use bootstrap_score."
        )


def last_step(estimator: Any) -> Any:
    return last_step(estimator.steps[-1][1]) if isinstance(estimator, Pipeline) else estimator


def unwrapped(estimator: Any) -> Any:
    """The model within a FrozenEstimator or a fitted search."""
    if isinstance(estimator, FrozenEstimator):
        return unwrapped(estimator.estimator)
    return unwrapped(estimator.best_estimator_) if hasattr(estimator, "best_estimator_") else estimator


def is_search(estimator: Any) -> bool:
    return all(hasattr(estimator, name) for name in ("estimator", "cv", "scoring", "refit"))


def weight_argument(estimator: Any) -> str:
    """The name under which `fit` takes sample weights."""
    if get_config()["enable_metadata_routing"] or has_fit_parameter(estimator, "sample_weight"):
        return "sample_weight"
    if isinstance(estimator, Pipeline):
        name, step = estimator.steps[-1]
        return f"{name}__{weight_argument(step)}"
    if is_search(estimator):
        return weight_argument(estimator.estimator)
    raise ValueError(
        f"{type(estimator).__name__}.fit takes no sample_weight, which weighted rows and BayesianBootstrap "
        "need. Use EfronBootstrap without weights, or another model."
    )


def respond(model: Any, method: str, X: Any, classes: Array | None = None) -> Array:
    """The model's response. Probabilities get a column for each of `classes`, 0 for one it never saw."""
    response = getattr(model, method)(containers.hold(X, "X"))  # a copy, for steps that work in place
    if not isinstance(response, list):
        response = containers.to_numpy(containers.hold(response, method, copy=False))
    if method != "predict_proba" or classes is None or len(model.classes_) == len(classes):
        return response
    aligned = np.zeros((len(response), len(classes)))
    aligned[:, np.searchsorted(classes, model.classes_)] = response
    return aligned
