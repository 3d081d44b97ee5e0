"""The scheme of a user's own Resampler, which has a `draw` method."""

from typing import Any

import numpy as np

from .._data import containers
from .._data.dataset import Dataset
from .._engine.schemes import Generator, PartsScheme


class _UsersScheme(PartsScheme):
    def __init__(self, data: Dataset, resampler: Any):
        super().__init__(data)
        self.resampler = resampler

    def draw(self, rng: Generator, size: int) -> tuple[Any, ...]:
        X, *y = self.data.resample(np.arange(self.data.n_rows))
        drawn = self.resampler.draw(X, y[0] if y else None, size, rng)
        if y and not (isinstance(drawn, tuple) and len(drawn) == 2):
            raise TypeError(
                f"After fit(X, y), draw must return the tuple (X*, y*); got {type(drawn).__name__}."
            )
        return tuple(
            containers.hold(part, "The result of draw", copy=False) for part in (drawn if y else [drawn])
        )
