"""The best mixture of known placements that fits the capacities on average.

This linear program has one row for each tier and gains one column at a time. The revised simplex
method resumes from its last basis in a pivot or two, where a fresh call to a general solver would
cost more than all the rest of `optimal`. The bound's tightness rests on it, but not its truth.
"""

import numpy as np

from placement.model import Array


class Mixture:
    """Minimize the mean miss of the placements, with each tier's mean load at most 1.

    Attributes:
        miss: That minimum, over the placements added so far.
        prices: What a whole further capacity of each tier would take off it.
    """

    def __init__(self, tiers: int, most_placements: int, miss_when_empty: float) -> None:
        # The first columns are each tier's unused space, then the empty placement.
        self._first = self._size = tiers + 1
        self._columns = np.eye(self._first + most_placements, self._first)
        self._misses = np.zeros(len(self._columns))
        self._misses[tiers] = miss_when_empty
        self._basis = np.arange(self._first)
        self._inverse = np.eye(self._first)
        self.miss = miss_when_empty
        self.prices: Array = np.zeros(tiers)

    def add(self, loads: Array, miss: float) -> None:
        """Offer a placement that uses these shares of the capacities, and solve again."""
        self._columns[self._size, :-1] = loads
        self._columns[self._size, -1] = 1
        self._misses[self._size] = miss
        self._size += 1
        columns, misses = self._columns[: self._size], self._misses[: self._size]
        for _ in range(10 * self._first):
            duals = self._inverse @ misses[self._basis]
            reduced = misses - columns @ duals
            reduced[self._basis] = 0
            entering = reduced.argmin()
            if reduced[entering] > -1e-13:
                break
            direction = columns[entering] @ self._inverse
            room = np.maximum(self._inverse.sum(axis=0), 1e-14) / np.maximum(direction, 1e-300)
            leaving = room.argmin()
            if direction[leaving] < 1e-11:
                break
            self._basis[leaving] = entering
            pivot = self._inverse[:, leaving] / direction[leaving]
            self._inverse -= pivot[:, None] * direction
            self._inverse[:, leaving] = pivot
        self.miss = float(duals.sum())
        self.prices = np.maximum(-duals[:-1], 0)

    def shares(self) -> dict[int, float]:
        """The share of each placement in the mixture, by the order in which they were added."""
        return {
            int(column) - self._first: float(share)
            for column, share in zip(self._basis, self._inverse.sum(axis=0), strict=True)
            if column >= self._first and share > 0
        }
