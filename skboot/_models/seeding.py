"""Bring all that is random in a model under the user's seed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import clone

from .._engine.schemes import Generator
from .structure import contents, is_estimator


def draw_seed(rng: Generator) -> int:
    return int(rng.integers(2**31))


def is_splitter(thing: Any) -> bool:
    return hasattr(thing, "split") and not isinstance(thing, str | bytes | type)


def seeded(original: Any, rng: Generator) -> Any:
    """A copy of an estimator or a splitter, with every unset `random_state` within it set."""
    copy = clone(original, safe=False)
    if is_estimator(copy):
        unset = [
            name
            for name, value in copy.get_params().items()
            if name.split("__")[-1] == "random_state" and value is None
        ]
        copy.set_params(**{name: draw_seed(rng) for name in sorted(unset)})
    # get_params does not look into splitters, nor into the estimators of a search's grid.
    for part in contents(copy):
        if is_estimator(part):
            if part.get_params(deep=False).get("random_state", 0) is None:
                part.set_params(random_state=draw_seed(rng))
        elif (
            is_splitter(part) and getattr(part, "random_state", 0) is None and getattr(part, "shuffle", True)
        ):
            part.random_state = draw_seed(rng)
    return copy


@contextmanager
def seeded_globally(rng: Generator) -> Iterator[None]:
    """Seed NumPy's global state, then put it back: some steps, such as mutual_info_classif, draw from it.

    Threads share that state, so only a process's main thread may borrow it.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    state = np.random.get_state(legacy=False)  # noqa: NPY002
    np.random.seed(draw_seed(rng))  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
