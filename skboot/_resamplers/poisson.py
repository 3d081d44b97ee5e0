"""The Poisson bootstrap (Hanley and MacGibbon 2006)."""

import numpy as np

from .._data.batch import Batch
from .._data.dataset import Dataset
from .._data.units import Units
from .._engine.poisson import poisson_counts
from .._engine.schemes import Generator, Scheme
from .base import RowResampler
from .efron import WithReplacement


class _Poisson(WithReplacement):
    def draw(self, units: Units, rng: Generator, resamples: slice, size: int | None) -> Batch:
        if size is not None or units.stratified:  # given their sum, Poisson counts are multinomial
            return super().draw(units, rng, resamples, size)
        weights = poisson_counts(rng, (resamples.stop - resamples.start, units.n), units.multiplicity)
        while units.total < 750 and len(empty := np.flatnonzero(~weights.any(axis=1))):  # exp(-750) is 0
            weights[empty] = poisson_counts(rng, (len(empty), units.n), units.multiplicity)
        return Batch(units.n, weights=weights)


class PoissonBootstrap(RowResampler):
    """Give each row an independent Poisson(1) count.

    The number of rows need not be known, so this is the scheme for streams (:class:`StreamingBootstrap`)
    and Dask collections. The variance is about 1 + 1/n times Efron's, except for a sum, which also varies
    with the number of rows drawn. An empty resample is drawn again. With `strata` or a `size` the totals
    are held fixed, which gives Efron's law.

    Parameters
    ----------
    {common}

    Examples
    --------
    >>> from skboot import PoissonBootstrap
    >>> PoissonBootstrap(random_state=0).fit([3, 1, 4, 1, 5]).sample_weights(100).shape
    (100, 5)
    """

    def _scheme(self, data: Dataset) -> Scheme:
        return _Poisson(data)
