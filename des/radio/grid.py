"""Square cells over the area, and the power that reaches one from far away.

The 5 by 5 cells around a receiver are its near field, which the caller sums exactly. Beyond them
the power being sent is added up by cell, in cells that double in size with distance, and counted
as if it came from each cell's middle. Reading the far field therefore takes at most 75 terms for
each doubling of the area's side.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from des.area import Area
from des.arrays import Floats, Ints

REACH = 2
"""How many cells the near field extends to each side."""
QUANTA = 2**40
"""Powers are added as whole numbers, so that switching on and off leaves no rounding behind."""


class Grid:
    def __init__(
        self, area: Area, near_field_m: float, path_gain: Callable[[Floats], Floats], top_w: float
    ) -> None:
        self._area = area
        self._path_gain = path_gain
        self._quantum_w = top_w / QUANTA
        self._side_m = max(area.width_m, area.height_m)
        doublings = math.floor(math.log2(max(self._side_m * REACH / near_field_m, 1)))
        self._across = 1 << min(doublings, 11) if doublings > 2 else 1
        """Cells along a side. An area that the near field all but covers is one cell."""
        self._levels = range(max(self._across.bit_length() - 2, 0))
        self._offsets = np.cumsum([0, *((self._across >> level) ** 2 for level in self._levels)])
        self._power = np.zeros(self._offsets[-1], np.int64)
        self.near = cache(self._near)
        self._above = cache(self._cells_above)
        self._far = cache(self._far_cells)

    def cell(self, position_m: Floats) -> int:
        place = (position_m - self._area.corner_m) * (self._across / self._side_m)
        x, y = (min(max(int(each), 0), self._across - 1) for each in place.tolist())
        return x * self._across + y

    def add(self, cell: int, power_w: float) -> None:
        """Switch a transmitter on or, with a negative power, off."""
        self._power[self._above(cell)] += round(power_w / self._quantum_w)

    def far_w(self, cell: int) -> float:
        """The power that arrives in a cell from beyond its near field."""
        cells, gains = self._far(cell)
        return float(gains @ self._power.take(cells))

    def _near(self, cell: int) -> frozenset[int]:
        return frozenset(x * self._across + y for x, y in self._block(cell, 0))

    def _block(self, cell: int, level: int) -> set[tuple[int, int]]:
        """At one level, the cells within reach of the one that holds this cell."""
        across, spans = self._across >> level, []
        for index in divmod(cell, self._across):
            span = range((index >> level) - REACH, (index >> level) + REACH + 1)
            spans.append({i % across for i in span if self._area.wrap or 0 <= i < across})
        return {(x, y) for x in spans[0] for y in spans[1]}

    def _index(self, x: int, y: int, level: int) -> int:
        return int(self._offsets[level]) + x * (self._across >> level) + y

    def _cells_above(self, cell: int) -> Ints:
        x, y = divmod(cell, self._across)
        return np.array([self._index(x >> up, y >> up, up) for up in self._levels], np.int64)

    def _far_cells(self, cell: int) -> tuple[Ints, Floats]:
        """Each level covers what the next level's block holds and its own block does not."""
        cells, middles = [], []
        for level in self._levels:
            coarse = self._block(cell, level + 1)
            inside = {(2 * x + i, 2 * y + j) for x, y in coarse for i in (0, 1) for j in (0, 1)}
            for x, y in sorted(inside - self._block(cell, level)):
                cells.append(self._index(x, y, level))
                middles.append(((x + 0.5) * 2**level, (y + 0.5) * 2**level))
        cell_m = self._side_m / self._across
        here = (np.array(divmod(cell, self._across)) + 0.5) * cell_m
        distance_m = self._area.distance(here, np.reshape(middles, (-1, 2)) * cell_m)
        return np.array(cells, np.int64), self._path_gain(distance_m) * self._quantum_w
