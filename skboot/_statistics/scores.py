"""Read true classes beside predicted scores."""

from typing import Any

import numpy as np

from .._data import containers
from .._data.alerts import listing
from .._data.arrays import Array
from .._data.columns import only_column
from .._data.dataset import Dataset
from .._data.labels import encode_classes
from .statistic import NotCovered


def read_scores(data: Dataset) -> tuple[list[Any], Array, list[Array]]:
    """The classes, each row's code among them, and the columns of scores."""
    if containers.width(data.parts[0]) > 1:
        raise NotCovered
    classes, codes = encode_classes(only_column(data.parts[0], data.names[0]), data.names[0])
    _check_order(classes, containers.column_names(data.parts[1]) or [], data.names[1])
    return classes, codes, data.select(1).numbers()


def _check_order(classes: list[Any], titles: list[Any], name: str) -> None:
    places = {str(title): place for place, title in enumerate(titles)}
    found = [places.get(str(label), -1) for label in classes]
    if min(found) >= 0 and found != sorted(found):
        raise ValueError(
            f"The columns of {name} are read in the classes' sorted order, {listing(classes)}, but are named "
            f"{listing(titles)}. Put them in that order."
        )


def check_probabilities(scores: list[Array], name: str) -> None:
    low, high = min(column.min() for column in scores), max(column.max() for column in scores)
    if low < 0 or high > 1:
        raise ValueError(
            f"{name} must hold probabilities, but runs from {low:.4g} to {high:.4g}. Use predict_proba, "
            "not decision_function or percentages."
        )
    if len(scores) > 1:
        totals = np.sum(scores, axis=0)
        worst = int(np.argmax(np.abs(totals - 1)))
        if abs(totals[worst] - 1) > 0.02:  # leaves room for probabilities saved with few digits
            raise ValueError(
                f"The columns of {name} must be class probabilities that sum to 1, but at position {worst} "
                f"they sum to {totals[worst]:.4g}."
            )
