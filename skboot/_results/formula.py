"""A user's function of a result's components."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._data.arrays import Array
from .._data.batch import Log
from .._engine import derived
from .._intervals.evidence import Component
from .._statistics.returned import flatten, matched


class _Watched(dict[Hashable, Any]):
    """A dict that notes which of its values are read."""

    def __init__(self, values: dict[Hashable, Any], read: set[Hashable]):
        super().__init__(values)
        self._read = read

    def __getitem__(self, name: Hashable) -> Any:
        self._read.add(name)
        return super().__getitem__(name)

    def get(self, name: Hashable, default: Any = None) -> Any:
        self._read.add(name)
        return super().get(name, default)

    def _whole(self) -> dict[Hashable, Any]:
        self._read.update(super().keys())
        return dict(super().items())

    def __iter__(self) -> Iterator[Hashable]:  # which also makes dict(d) and **d go through __getitem__
        return super().__iter__()

    def values(self) -> Any:
        return self._whole().values()

    def items(self) -> Any:
        return self._whole().items()

    def copy(self) -> dict[Hashable, Any]:
        return self._whole()

    def pop(self, name: Hashable, *default: Any) -> Any:
        self._read.add(name)
        return super().pop(name, *default)


@dataclass(frozen=True)
class _Formula:
    func: Callable[..., Any]
    estimates: dict[Hashable, Any]  # of all the components
    read: Sequence[Hashable]  # those that vary
    names: Sequence[Hashable] | None  # of what it returns

    def one(self, k: int, parts: Array) -> Array:
        """Value `k` of the function, for each row of values of the components that it reads."""
        return np.array([self._values(row)[k] for row in parts])

    def _values(self, row: Array) -> Array:
        try:
            names, values = flatten(self.func(self.estimates | dict(zip(self.read, row, strict=True))))
        except (ValueError, ArithmeticError):
            return np.full(len(self.names or [0]), np.nan)
        return values if names == self.names else matched(self.names or [None], names or (), values)


def derive(
    components: Sequence[Component], func: Callable[..., Any], name: Hashable
) -> tuple[list[Component], bool]:
    """The components that `func` gives, and whether it is a single number."""
    estimates = {own.name: np.float64(own.estimate) for own in components}
    if len(estimates) < len(components):
        raise ValueError("derive needs components with distinct names. Let the statistic return such names.")
    read: set[Hashable] = set()
    log = Log()
    with np.errstate(all="ignore"):
        names, _ = flatten(func(_Watched(estimates, read)))
        for row in np.column_stack([own.replicates for own in components])[:200]:  # a branch may read others
            log.attempt(func, _Watched(dict(zip(estimates, row, strict=True)), read))
    parts = [own for own in components if own.name in read] or list(components)
    formula = _Formula(func, estimates, [own.name for own in parts], names)
    titles = [name] if names is None else names
    return [
        derived.derived(title, parts, partial(formula.one, k)) for k, title in enumerate(titles)
    ], names is None
