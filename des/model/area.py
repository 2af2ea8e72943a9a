"""The rectangle that a network stands on, and distance within it.

A wrapped area is a torus: it has no edge, so every user sees the same surroundings, as in the
infinite plane of the formulas.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from des.arrays import NOBODY, Flags, Floats, Ints
from des.model.hexagons import Hexagons

MOST_TIES = 16


@dataclass(frozen=True)
class Area:
    width_m: float
    height_m: float
    wrap: bool
    corner_m: tuple[float, float] = (0.0, 0.0)
    """The lowest x and y. A torus starts at the origin."""
    cells: Hexagons | None = None
    """If given, the area is only these cells, which stand in the middle of the rectangle."""

    @property
    def size_m(self) -> Floats:
        return np.array([self.width_m, self.height_m])

    @property
    def middle_m(self) -> Floats:
        return self.corner_m + self.size_m / 2

    @property
    def km2(self) -> float:
        return self.cells.km2 if self.cells else self.width_m * self.height_m / 1e6

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        return self.spread(rng.random((count, 2)))

    def spread(self, draws: Floats) -> Floats:
        """A point for each pair of numbers from 0 to 1. Even pairs fill the area evenly."""
        if self.cells:
            return self.middle_m + self.cells.spread(draws)
        return self.corner_m + draws * self.size_m

    def contains(self, points: Floats) -> Flags:
        if self.cells:
            return self.cells.contains(points - self.middle_m)
        inside = (points >= self.corner_m) & (points <= self.corner_m + self.size_m)
        return np.asarray(inside.all(axis=1))

    def fold(self, points: Floats) -> Floats:
        """The same points, brought back inside a torus."""
        # Twice, since a tiny negative number folds onto the far edge, which is outside.
        return points % self.size_m % self.size_m if self.wrap else points

    def offset(self, start: Floats, end: Floats) -> Floats:
        """The shortest step from each start to each end."""
        step = end - start
        if self.wrap:
            # NumPy is several times as fast with one number as with a pair for each row.
            size_m = self.width_m if self.width_m == self.height_m else self.size_m
            step -= size_m * np.rint(step / size_m)
        return step

    def distance(self, start: Floats, end: Floats) -> Floats:
        step = self.offset(start, end)
        return np.asarray(np.sqrt(step[..., 0] ** 2 + step[..., 1] ** 2))

    def index(self, points: Floats) -> Any:
        """A k-d tree of the points, which measures distance as this area does."""
        box = self.size_m if self.wrap else None
        return cKDTree(self.fold(points), boxsize=box, balanced_tree=False, compact_nodes=False)

    def nearest(self, origins: Floats, tree: Any) -> Ints:
        """Which point of an `index` is nearest to each origin; among equals, the first."""
        if not tree.n:
            return np.full(len(origins), NOBODY)
        distance, found = tree.query(origins, k=2)
        nearest: Ints = found[:, 0]
        tied = distance[:, 0] == distance[:, 1]
        distance, found = tree.query(origins[tied], k=MOST_TIES)
        nearest[tied] = np.where(distance == distance[:, :1], found, tree.n).min(axis=1)
        return nearest
