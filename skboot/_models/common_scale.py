"""Put the scores of several fits on one scale, for a metric that ranks the rows of all of them together.

Each fit has an origin and a unit of its own. A search that picks another penalty in one fold may score a
hundred times as large there. And a fit that lacked a fold of many positives gives that very fold low
probabilities, which biases an AUC downwards. The fits' responses to the same reference rows show both, and
no label is read.
"""

from collections.abc import Sequence

import numpy as np

from .._data.arrays import Array

METHODS = ("decision_function", "predict_proba")


def on_common_scale(method: str, held: Sequence[Array], references: Sequence[Array]) -> list[Array]:
    """Each fit's responses to its held-out rows, given its responses to the reference rows."""
    if method == "decision_function":
        return list(map(_standardised, held, references))
    if _are_votes(held) and any(np.ptp(own, axis=0).any() for own in references):
        return list(held)
    if held[0].shape[1] != 2:
        return _with_equal_means(held, references)
    logits = map(_standardised, map(_logit, held), map(_logit, references))
    # Any rising function onto (0, 1) will do, and this one does not round large values to a tie.
    chances = [0.5 + np.arctan(own) / np.pi for own in logits]
    return [np.column_stack([1 - own, own]) for own in chances]


def _standardised(scores: Array, reference: Array) -> Array:
    flat = np.ptp(reference, axis=0) == 0
    centre = np.where(flat, reference[0], reference.mean(axis=0))
    return (scores - centre) / np.where(flat, 1, reference.std(axis=0))


def _logit(chances: Array) -> Array:
    logarithms = np.log(np.maximum(chances.astype(float), 1e-300))
    return logarithms[:, 1] - logarithms[:, 0]


def _are_votes(held: Sequence[Array]) -> bool:
    """Whether different fits often give the same value, as neighbours and forests do.

    Those share a scale already, and moving each fit's values would only break their ties.
    """
    values = np.concatenate([np.unique(own[:, -1]) for own in held])
    return len(np.unique(values)) < 0.8 * len(values)


def _with_equal_means(held: Sequence[Array], references: Sequence[Array]) -> list[Array]:
    """Reweight the classes, so that every fit expects about the same share of each."""
    means = np.maximum([own.mean(axis=0) for own in references], 1e-12)
    weighted = [own * factors for own, factors in zip(held, means.mean(axis=0) / means, strict=True)]
    return [(own / own.sum(axis=1, keepdims=True)).round(14) for own in weighted]
