"""Several resamples of the same rows, as weights or as row numbers, whichever is asked for."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from .arguments import check_memory
from .arrays import Array, count_rows


class _Missing(Enum):  # an enum keeps its identity through pickling
    UNDEFINED = "undefined"


UNDEFINED: Any = _Missing.UNDEFINED


@dataclass
class Log:
    """What statistics had to say while they ran."""

    cause: str | None = None  # of the first undefined replicate
    warnings: dict[type[Warning], str] = field(default_factory=dict)  # the first of each category
    condensed: Any = None  # how the replicates were condensed, if they were

    def absorb(self, later: "Log") -> None:
        self.cause = self.cause or later.cause
        self.warnings = later.warnings | self.warnings

    def attempt(self, call: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        """What the user's code returns on a resample; `UNDEFINED` if it fails as it may on odd data."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = call(*args, **options)
            except (ValueError, ArithmeticError) as error:
                self.cause = self.cause or f"{type(error).__name__}: {error}"
                return UNDEFINED
        for warning in caught:
            if _has_nan(result):
                self.cause = self.cause or str(warning.message)
            else:
                self.warnings.setdefault(warning.category, str(warning.message))
        return result


def _has_nan(result: Any) -> bool:
    try:
        values = list(result.values()) if isinstance(result, dict) else result
        return bool(np.isnan(np.asarray(values, float)).any())
    except (TypeError, ValueError):
        return False


class Batch:
    """Resamples of `n` rows, given as `weights` (resamples, n) or as `indices`, an array for each."""

    def __init__(self, n: int, *, weights: Array | None = None, indices: Array | list[Array] | None = None):
        self.n = n
        self.indices = indices
        if weights is not None:
            self.weights = weights

    @cached_property
    def weights(self) -> Array:
        if isinstance(self.indices, np.ndarray):
            return count_rows(self.indices, self.n)
        return np.array([np.bincount(rows, minlength=self.n) for rows in self.rows()])

    @property
    def fractional(self) -> bool:
        """Whether the weights are not counts, so that no rows stand for them."""
        return self.indices is None and self.weights.dtype.kind == "f"

    def rows(self) -> Iterator[Array]:
        if self.indices is not None:
            yield from self.indices
            return
        for counts in self.weights:
            check_memory(
                int(counts.sum()),
                f"Writing out a resample of {counts.sum():,} rows",
                "Use a named statistic, or make_statistic(func, weighted=True), which copy no rows.",
            )
            yield np.repeat(np.arange(self.n), counts)

    def __len__(self) -> int:
        return len(self.weights if self.indices is None else self.indices)

    def __getitem__(self, resamples: slice) -> "Batch":
        if self.indices is None:
            return Batch(self.n, weights=self.weights[resamples])
        return Batch(self.n, indices=self.indices[resamples])
