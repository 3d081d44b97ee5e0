"""Banks' smoothed bootstrap (1988)."""

from typing import Any

import numpy as np

from .._data.arrays import Array
from .._data.dataset import Dataset
from .._engine.schemes import Generator, Scheme, ValueScheme
from .base import Resampler
from .numerics.gaps import Gaps, one_column


class _Banks(ValueScheme):
    def __init__(self, data: Dataset, gaps: Gaps):
        super().__init__(data)
        self.gaps = gaps

    def draw(self, rng: Generator, count: int, size: int) -> Array:
        shape = (count, size, 1)
        return self.gaps.place(rng.integers(0, self.gaps.n + 1, shape), rng.random(shape))


class BanksBootstrap(Resampler):
    """Draw new values between the observed ones, for small samples of one continuous variable.

    The n values cut the support into n + 1 gaps. Each draw takes a gap, then a uniform point in it. An
    unbounded gap has a normal tail on the whole line, and an exponential one on a half-line. A finite
    support far wider than the data puts too much weight far from it.

    Parameters
    ----------
    support : (float, float), default=(-inf, inf)
        The values that the variable can take.
    {common}

    Examples
    --------
    >>> from skboot import BanksBootstrap
    >>> marks = [48, 55, 61, 64, 70, 72, 79, 91]
    >>> interval = BanksBootstrap(support=(0, 100), random_state=0).fit(marks).confidence_interval("median")
    >>> interval.estimate, 45 < interval.low < interval.high < 90
    (67.0, True)
    """

    def __init__(
        self,
        *,
        support: tuple[float, float] = (-np.inf, np.inf),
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
        self.support = support

    def _scheme(self, data: Dataset) -> Scheme:
        return _Banks(data, Gaps.of(one_column(data, "BanksBootstrap"), self.support))
