"""Independent random streams, each named by a key, so that no draw depends on who makes it or when."""

import zlib
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Seeds:
    entropy: int
    key: tuple[int, ...] = ()

    @classmethod
    def of(cls, random_state: Any) -> "Seeds":
        if random_state is None:
            random_state = np.random.default_rng()
        if isinstance(random_state, np.random.Generator | np.random.RandomState):
            return cls(int.from_bytes(random_state.bytes(16), "little"))
        if isinstance(random_state, bool) or not isinstance(random_state, Integral) or int(random_state) < 0:
            raise ValueError(
                "random_state must be None, an integer of at least 0, a numpy Generator or a RandomState; "
                f"got {random_state!r}."
            )
        return cls(int(random_state))

    def child(self, name: int | str) -> "Seeds":
        return Seeds(
            self.entropy, (*self.key, zlib.crc32(name.encode()) if isinstance(name, str) else int(name))
        )

    def generator(self, index: int = 0) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.entropy, spawn_key=(*self.key, index))
        return np.random.Generator(np.random.SFC64(sequence))
