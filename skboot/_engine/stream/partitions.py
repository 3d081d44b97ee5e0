"""One pass over the partitions of Dask collections, and a tree of merges."""

import math
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..._data import containers
from ..._data.arrays import spans
from ..._data.by_name import is_name, named_columns
from ..._data.dataset import read_dataset, unhonoured
from ..._statistics.statistic import Statistic
from ..seeds import Seeds
from .summary import Summary, merge_all, summarise
from .tallies import streamed_members

_BRANCHES = 8


def any_lazy(*given: Mapping[str, Any]) -> bool:
    return any(containers.is_lazy(part) for own in given for part in own.values())


@dataclass(frozen=True)
class Partitions:
    """Each part's, and each of groups' and sample_weight's, delayed pieces."""

    parts: Mapping[str, list[Any]]
    design: Mapping[str, list[Any]]
    nan_policy: str

    @classmethod
    def of(cls, parts: Mapping[str, Any], design: Mapping[str, Any], nan_policy: str) -> "Partitions":
        design = {name: given for name, given in design.items() if given is not None}
        for name in set(design) - {"groups", "sample_weight"}:
            raise unhonoured(name, "One pass over Dask data", "Compute the data first.")

        named = {name: given for name, given in design.items() if is_name(given)}
        named_columns(next(iter(parts.values())), named)  # refuses a wrong name before any work
        pieces = _aligned({**parts, **{name: design[name] for name in design if name not in named}})
        pieces |= {name: [given] * len(next(iter(pieces.values()))) for name, given in named.items()}
        return cls(
            {name: pieces[name] for name in parts}, {name: pieces[name] for name in design}, nan_policy
        )

    def summary(self, statistic: Statistic, n_resamples: int, seeds: Seeds) -> Summary | None:
        """A partition's weights depend on its number alone, so one that is computed again gives the same."""
        import dask

        streamed_members(statistic)
        task = dask.delayed(
            partial(_summarise, statistic, n_resamples, seeds, self.nan_policy),
            name=f"summarise-{uuid.uuid4().hex}",
        )
        level = [
            task(
                number,
                *({name: own[number] for name, own in side.items()} for side in (self.parts, self.design)),
            )
            for number in range(len(next(iter(self.parts.values()))))
        ]
        while len(level) > 1:
            level = [dask.delayed(_merge)(*level[own]) for own in spans(len(level), _BRANCHES)]
        summary, n_dropped = level[0].compute()
        return None if summary is None else replace(summary, n_dropped=n_dropped)


def _merge(*pieces: tuple[Summary | None, int]) -> tuple[Summary | None, int]:
    return merge_all(*(summary for summary, _ in pieces)), sum(n_dropped for _, n_dropped in pieces)


def _summarise(
    statistic: Statistic,
    n_resamples: int,
    seeds: Seeds,
    nan_policy: str,
    number: int,
    parts: dict[str, Any],
    design: dict[str, Any],
) -> tuple[Summary | None, int]:
    """A partition's summary, and the rows dropped from it, which may be all."""
    try:
        data = read_dataset(parts, nan_policy=nan_policy, chunk=True, **design)
        return summarise(statistic, data, n_resamples, seeds, number), data.n_dropped
    except ValueError as error:
        error.add_note(f"In partition {number}; positions and lengths are those within it.")
        raise


def _aligned(collections: Mapping[str, Any]) -> dict[str, list[Any]]:
    pieces, lengths = {}, None
    for name, given in collections.items():
        if not hasattr(given, "to_delayed"):
            raise TypeError(
                f"With Dask data every part must be a Dask array, series or frame, but {name} is a "
                f"{type(given).__name__}. Convert it with dask.array.from_array."
            )
        if hasattr(given, "rechunk"):
            given = given.rechunk(dict.fromkeys(range(1, given.ndim), -1))
            if not math.isnan(given.shape[0]):
                lengths = lengths or given.chunks[0]
                if sum(lengths) != given.shape[0]:
                    raise ValueError(
                        f"All parts must have the same length; got {sum(lengths):,} rows, and "
                        f"{given.shape[0]:,} in {name}."
                    )
                given = given.rechunk({0: lengths})
        # Left unoptimised, the parts share the tasks that read them.
        delayed = given.to_delayed(optimize_graph=False)
        pieces[name] = list(delayed.ravel() if hasattr(delayed, "ravel") else delayed)
    counts = {name: len(own) for name, own in pieces.items()}
    if len(set(counts.values())) > 1:
        raise ValueError(
            f"All parts must be partitioned alike, but their numbers of partitions are {counts}. Take them "
            "from one frame."
        )
    return pieces
