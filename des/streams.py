"""Random numbers, in streams that do not disturb each other.

A stream is named for its purpose and keyed by seed and replication. Changing the placement, a
rate or one tier's density therefore leaves every other draw as it was, which is what makes
paired comparisons tight.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from des.arrays import Floats


@dataclass(frozen=True)
class Streams:
    """The random streams of one replication."""

    seed: int
    replication: int

    def generator(self, *name: object) -> np.random.Generator:
        """The stream of this name, from its start."""
        return np.random.default_rng(self._entropy(name))

    def keyed(self, *name: object) -> "Keyed":
        """The stream of this name, read by key instead of in order."""
        return Keyed(self._entropy(name) % 2**64)

    def _entropy(self, name: tuple[object, ...]) -> int:
        text = "/".join(map(str, (self.seed, self.replication, *name)))
        return int.from_bytes(hashlib.sha256(text.encode()).digest(), "little")


@dataclass(frozen=True)
class Keyed:
    """Numbers that depend on their keys alone, not on the order in which events ask for them."""

    salt: int

    def uniform(self, *keys: ArrayLike) -> Floats:
        """A number in (0, 1) for each combination of whole-number keys, which broadcast.

        Each key goes through the finaliser of SplitMix64 (Steele, Lea and Flood, "Fast splittable
        pseudorandom number generators").
        """
        state: NDArray[Any] = np.array([self.salt], np.uint64)
        for key in keys:
            state = state + np.array(key, np.uint64, ndmin=1) * 0x9E3779B97F4A7C15
            state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9
            state = (state ^ state >> 27) * 0x94D049BB133111EB
            state ^= state >> 31
        return np.asarray(((state >> 12) + 0.5) / 2**52)
