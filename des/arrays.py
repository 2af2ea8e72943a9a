"""Array types, and the one container that the simulator builds from them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Columns = dict[str, NDArray[Any]]

NOBODY = -1
"""Stands for a node where there is none."""


@dataclass(frozen=True)
class Ragged:
    """Many lists of whole numbers in two arrays: list i is values[starts[i]:starts[i + 1]]."""

    starts: Ints
    values: Ints

    @classmethod
    def from_lengths(cls, lengths: ArrayLike, values: ArrayLike) -> Self:
        starts = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
        return cls(starts, np.asarray(values, np.int32))

    @classmethod
    def from_lists(cls, lists: Iterable[ArrayLike]) -> Self:
        rows = [np.asarray(row, np.int32) for row in lists]
        return cls.from_lengths([len(row) for row in rows], np.concatenate([[], *rows]))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> Ints:
        return self.values[self.starts[index] : self.starts[index + 1]]

    def take(self, indices: Ints) -> Self:
        """These of the lists, in this order."""
        lengths = self.lengths[indices]
        shifts = self.starts[indices] - (np.cumsum(lengths) - lengths)
        places = np.repeat(shifts, lengths)
        places += np.arange(len(places))
        return self.from_lengths(lengths, self.values[places])

    def up_to(self, last: Ints) -> Self:
        """Each list without what follows this one of its values."""
        owners, stops = self.owners, self.starts[1:].copy()
        found = np.flatnonzero(self.values == last[owners])
        stops[owners[found]] = found + 1
        kept = np.arange(len(owners)) < stops[owners]
        return self.from_lengths(stops - self.starts[:-1], self.values[kept])

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @property
    def owners(self) -> Ints:
        """For each value, the index of its list."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def firsts(self) -> Ints:
        """The first value of each list; NOBODY for an empty one."""
        firsts = np.append(self.values, np.int32(NOBODY))[self.starts[:-1]]
        return np.where(self.lengths, firsts, np.int32(NOBODY))
