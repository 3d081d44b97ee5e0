"""What the resamplers of rows share."""

from typing import Any, ClassVar

import numpy as np

from .._data.arguments import check_flag, check_memory
from .._data.arrays import Array
from .._data.dataset import DESIGN
from .._engine.schemes import RowScheme
from .base import Resampler, check_sizes


class RowResampler(Resampler):
    """A resampler that draws weights for the rows."""

    _honours: ClassVar[tuple[str, ...]] = DESIGN

    def sample_weights(self, n_resamples: int | None = None) -> Array:
        """How much each row counts in each resample.

        Parameters
        ----------
        n_resamples : int, default=None
            How many resamples, from the first.

        Returns
        -------
        ndarray of shape (resamples, rows)
            Multiplied by the fitted `sample_weight`. Rows that `nan_policy` dropped have weight 0.
        """
        plan = self._plan().resized(*check_sizes(n_resamples, None))
        if not plan.scheme.draws_rows:
            raise TypeError(f"{plan.title} draws new values here, so its resamples have no weights.")
        request = f"An array of {plan.n_resamples:,} resamples by {self._n_input:,} rows"
        check_memory(2 * plan.n_resamples * self._n_input, request, "Ask for fewer resamples.")
        weights = np.concatenate([batch.weights for batch in plan.row_batches(slice(0, plan.n_resamples))])
        weights = weights if plan.data.sample_weight is None else weights * plan.data.sample_weight
        if plan.data.origin is None:
            return weights
        everywhere = np.zeros((len(weights), self._n_input), weights.dtype)
        everywhere[:, plan.data.origin] = weights
        return everywhere

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.input_tags.string = True
        return tags


class CondensingResampler(RowResampler):
    """A resampler of rows whose weights can be drawn for whole bins of them."""

    condense = False  # for pickles of version 0.1, whose replicates must stay as they were

    def __init__(
        self,
        *,
        condense: bool = True,
        n_resamples: int = 1999,
        nan_policy: str = "propagate",
        random_state: Any = None,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ):
        super().__init__(
            n_resamples=n_resamples,
            nan_policy=nan_policy,
            random_state=random_state,
            n_jobs=n_jobs,
            progress=progress,
        )
        self.condense = condense

    def _condensing(self, scheme: RowScheme) -> RowScheme:
        check_flag("condense", self.condense)
        scheme.condenses = bool(self.condense)
        return scheme
