"""A user's own Python function as a statistic."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._data import containers
from .._data.alerts import plural
from .._data.arguments import check_flag
from .._data.arrays import Array
from .._data.batch import UNDEFINED, Batch, Log
from .._data.columns import missing_rows
from .._data.dataset import Dataset
from .kernel import Kernel
from .statistic import Bound, Statistic

Call = tuple[Sequence[Any], dict[str, Any]]


def name_of(function: Any) -> str:
    while isinstance(function, partial):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    return "statistic" if name == "<lambda>" else str(name)


def accepts(function: Callable[..., Any], argument: str) -> bool:
    """Whether the function names this argument. One that merely swallows **kwargs may ignore it."""
    try:
        return argument in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def flatten(result: Any) -> tuple[Sequence[Hashable] | None, Array]:
    """What a statistic returned, as names (None for a single number) and values."""
    if isinstance(result, float | np.number | int):
        return None, np.array([result], float)
    names: Sequence[Hashable] | None = None
    if isinstance(result, Mapping):
        members = {key: flatten(value) for key, value in result.items()}
        names = [
            key if inner is None else f"{key}[{name}]"
            for key, (inner, _) in members.items()
            for name in inner or [0]
        ]
        return names, np.concatenate([np.empty(0), *(values for _, values in members.values())])
    if containers.is_pandas(result):
        names = (
            list(result.index)
            if result.ndim == 1
            else [f"{i}[{j}]" for i in result.index for j in result.columns]
        )
        result = result.to_numpy(float, na_value=np.nan)
    elif hasattr(result, "pvalue") and hasattr(result, "statistic"):
        result = result.statistic
    elif (titles := containers.column_names(result)) is not None and len(result) == 1:
        names = titles
    try:
        if result is None or isinstance(result, str):
            raise TypeError
        values = np.array(result, float)
    except (TypeError, ValueError):
        raise TypeError(
            f"A statistic must return a number, an array, a Series or a dict of numbers; got {result!r:.80}."
        ) from None
    if names is None and values.ndim:
        names = list(range(len(values)) if values.ndim == 1 else np.ndindex(values.shape))
    return names, values.ravel()


def _missing_note(data: Dataset, name: str) -> tuple[str, ...]:
    """A function may skip what is missing, as pandas does, and then the rows shown are not those used."""
    incomplete = np.any([missing_rows(part) for part in data.parts], axis=0)
    if not incomplete.any():
        return ()
    return (f"Missing values in {plural(incomplete.sum(), 'row')} were left for {name} to handle.",)


@dataclass(frozen=True)
class Function(Statistic):
    func: Callable[..., Any]
    name: str
    vectorized: bool = False
    weighted: bool = False
    standard_error: Callable[..., Any] | None = None

    def __call__(self, *parts: Any, **options: Any) -> Any:
        return self.func(*parts, **options)

    @property
    def takes_weights(self) -> bool:
        return self.weighted or accepts(self.func, "sample_weight")

    def require_weights(self, reason: str) -> None:
        if not self.takes_weights:
            raise ValueError(
                f"{reason} needs a statistic that takes sample_weight, but {self.name} does not. Give it a "
                "sample_weight argument, or use a named statistic such as 'mean'."
            )

    def bind(self, data: Dataset) -> Bound:
        if data.sample_weight is not None:
            self.require_weights("sample_weight")
        kernel = FunctionKernel(
            function=self,
            data=data,
            weight=data.sample_weight,
            undefined="the statistic returned NaN",
            remedy="If a class or category goes missing from resamples, and its size was fixed by design or "
            "does not matter to the statistic, pass it as strata.",
            notes=_missing_note(data, self.name),
        )
        with data.explaining_missing():
            parts, options = next(iter(kernel.calls(data.observed())))
            names, values = flatten(self.func(*parts, **options))
        if not len(values):
            raise ValueError(f"{self.name} returned no values.")
        self._check_broadcasting(kernel, values)
        return self._named(replace(kernel, names=names, estimate=values))

    def _check_broadcasting(self, kernel: "FunctionKernel", values: Array) -> None:
        """A vector less a column is a square table, whose mean is a plausible and wrong number."""
        data = kernel.data
        shapes = [getattr(part, "shape", ())[1:] for part in data.parts]
        if data.names[0] != "y_true" or sorted(shapes) != [(), (1,)]:
            return
        flat = replace(data, parts=tuple(data.columns()))
        parts, options = next(iter(replace(kernel, data=flat).calls(flat.observed())))
        try:
            others = flatten(self.func(*parts, **options))[1]
        except Exception:  # the function is written for the column
            return
        if others.shape != values.shape or not np.allclose(others, values, atol=0, equal_nan=True):
            raise ValueError(
                f"Of {' and '.join(data.names)}, one is a vector and the other a column, and {self.name} "
                "gives another value for two vectors: NumPy has paired every row with every other. Pass "
                "np.ravel of the column."
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionKernel(Kernel):
    function: Function
    data: Dataset
    rows: Array | None = None  # this kernel's rows in `data`, which is never rearranged
    estimate: Array | None = None  # on the rows that it was bound to

    compiled = False

    @property
    def takes_fractions(self) -> bool:
        return self.function.takes_weights

    def take(self, rows: Array) -> Self:
        return replace(super().take(rows), rows=self._in_data(rows), estimate=None)

    def _in_data(self, rows: Array) -> Array:
        return rows if self.rows is None else self.rows[rows]

    def arguments(self, parts: Sequence[Any], **options: Any) -> Call:
        if not self.function.vectorized:
            return parts, options
        return [np.moveaxis(containers.to_numpy(part), 0, -1) for part in parts], options | {"axis": -1}

    def calls(self, batch: Batch) -> Iterable[Call]:
        """The arguments for each resample; always copies, which the function is free to change."""
        if batch.fractional or self.function.weighted:
            everything = self._in_data(np.arange(batch.n))
            for weights in self.weigh(batch.weights):
                yield self.arguments(self.data.resample(everything), sample_weight=weights.astype(float))
            return
        for rows in batch.rows():
            options = {} if self.weight is None else {"sample_weight": self.weight[rows]}
            yield self.arguments(self.data.resample(self._in_data(rows)), **options)

    def observed(self, batch: Batch, log: Log) -> Array:
        return super().observed(batch, log) if self.estimate is None else self.estimate

    def evaluate(self, batch: Batch, log: Log) -> Array:
        plain = self.weight is None and not self.function.weighted
        if self.function.vectorized and plain and isinstance(batch.indices, np.ndarray):
            rows = self._in_data(batch.indices)
            stacked = self.from_stacks([containers.to_numpy(part)[rows] for part in self.data.parts])
            if stacked is not None:
                return stacked
        return self.call_each(self.calls(batch), log)

    def from_weights(self, weights: Array) -> Array:
        return self.evaluate(Batch(weights.shape[1], weights=weights), Log())

    def from_stacks(self, stacks: Sequence[Array]) -> Array | None:
        """One call for many resamples, laid out as SciPy does. None if some resample makes it fail."""
        try:
            result = self.function.func(*(np.moveaxis(stack, (0, 1), (-2, -1)) for stack in stacks), axis=-1)
        except (ValueError, ArithmeticError):
            return None
        values = np.asarray(
            list(result.values()) if isinstance(result, Mapping) else getattr(result, "statistic", result),
            float,
        )
        if values.shape[-1:] != (len(stacks[0]),) or values.size != self.size * len(stacks[0]):
            raise ValueError(
                f"With vectorized=True, {self.function.name} must reduce along axis and keep the resamples "
                f"last; for {len(stacks[0])} resamples it returned shape {values.shape}."
            )
        return values.reshape(self.size, -1).T

    def call_each(self, calls: Iterable[Call], log: Log) -> Array:
        return np.array([self._call(parts, options, log) for parts, options in calls]).reshape(-1, self.size)

    def _call(self, parts: Sequence[Any], options: dict[str, Any], log: Log) -> Array:
        result = log.attempt(self.function.func, *parts, **options)
        if result is UNDEFINED:
            return np.full(self.size, np.nan)
        names, values = flatten(result)
        if names == self.names or (names is None and self.size == 1):
            return values
        if names is None and np.isnan(values[0]):
            return np.full(self.size, np.nan)
        if not isinstance(result, Mapping) and not containers.is_pandas(result):
            raise TypeError(
                f"{self.function.name} returned {self.size} values for the data but {len(values)} for a "
                "resample. Return a dict or a Series, so that they can be matched by name; or, for a "
                "table of classes, fix them with functools.partial(metric, labels=...)."
            )
        by_name = dict(zip(names or (), values, strict=True))
        log.cause = log.cause or (
            None if set(self.names or ()) <= set(by_name) else "a component was not returned"
        )
        return np.array([by_name.get(name, np.nan) for name in self.names or ()])

    def errors(self) -> "FunctionKernel | None":
        """The kernel of the user's standard error, if there is one."""
        if self.function.standard_error is None:
            return None
        return replace(
            self, function=replace(self.function, func=self.function.standard_error), estimate=None
        )


def make_statistic(
    func: Callable[..., Any],
    *,
    vectorized: bool = False,
    weighted: bool = False,
    standard_error: Callable[..., Any] | None = None,
    name: str | None = None,
) -> Callable[..., Any]:
    """Tell skboot more about a function, so that it can be computed faster or studentized.

    Parameters
    ----------
    func : callable
        Called as ``func(X)`` or ``func(X, y)``.
    vectorized : bool, default=False
        It takes NumPy stacks of resamples and ``axis``, as in :func:`scipy.stats.bootstrap`: rows run
        along the last axis, and resamples along the one before.
    weighted : bool, default=False
        It takes ``sample_weight`` and treats it as repetition. It then gets the original rows with each
        resample's weights, some of which are 0.
    standard_error : callable, default=None
        Called as `func` is; gives its standard error, for ``method="studentized"``.
    name : str, default=None
        Shown in results. By default, the function's name.

    Returns
    -------
    callable
        A statistic, accepted wherever a function is.

    Examples
    --------
    >>> import numpy as np
    >>> from skboot import EfronBootstrap, make_statistic
    >>> spread = make_statistic(np.ptp, vectorized=True, name="range")
    >>> EfronBootstrap(random_state=0).fit([1, 4, 2, 8, 5, 7]).distribution(spread).estimate
    7.0
    """
    for argument, value in (("func", func), ("standard_error", standard_error or func)):
        if not callable(value):
            raise TypeError(f"{argument} must be callable; got {value!r}.")
    check_flag("vectorized", vectorized)
    check_flag("weighted", weighted)
    return Function(func, name or name_of(func), vectorized, weighted, standard_error)
