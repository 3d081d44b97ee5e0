"""Censor new event times as the data was censored (Efron 1981; Davison and Hinkley 1997, section 3.5)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._data import editing
from ..._data.arrays import Array
from ..._data.dataset import Dataset
from ..._data.survival import read_survival, time_column


@dataclass(frozen=True, eq=False)
class Censoring:
    """The Kaplan-Meier law of the censoring times, and the form in which the data holds (time, event)."""

    data: Dataset
    limits: Array  # the censoring times, then infinity for the mass that the curve leaves after the last
    through: Array  # the probability of being censored by each of the finite ones
    examples: Array  # a censored row, if there is one, and a row with an event
    time_column: int

    @classmethod
    def of(cls, data: Dataset) -> "Censoring":
        time, event = read_survival(data)
        limits, n_censored = np.unique(time[~event], return_counts=True)
        # At a tie the event comes first, so its row is no longer at risk of being censored.
        n_later = len(time) - np.sort(time).searchsorted(limits, "right")
        uncensored = np.cumprod(n_later / (n_later + n_censored))
        examples = np.array([event.argmin(), event.argmax()])
        return cls(data, np.r_[limits, np.inf], 1 - uncensored, examples, time_column(data))

    def apply(self, lives: Array, uniform: Array) -> Array:
        """What would be seen of these event times: the data's two columns, along a new last axis."""
        lives, limits = np.maximum(lives, 0), self.limits[self.through.searchsorted(uniform, "right")]
        columns = [np.minimum(lives, limits), lives <= limits]
        return np.stack(columns[::-1] if self.time_column else columns, axis=-1)

    def parts(self, values: Array) -> tuple[Any, ...]:
        """Events are copied from the data's own rows, so that they keep their type."""
        time, event = values[:, self.time_column], values[:, 1 - self.time_column]
        first, *others = self.data.rows_of_parts(self.examples[event.astype(int)])
        return editing.with_column(first, self.time_column, time.copy()), *others
