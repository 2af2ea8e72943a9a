"""The search for a user's nearest nodes, where nodes move or fail."""

import math

import numpy as np

from des.arrays import NOBODY, Ints
from des.kernels import FlagBuffer, floats, ints, kernel
from des.kernels.containers import Heaps
from des.model import Area
from des.network.motion import Motion, cell_along, length, shortest
from des.network.neighbours import Neighbours

NODES_PER_CELL = 2
LEG = 5
"""The numbers that are filed with a node: x, y, its speeds east and north, and until when."""
FILING_COST = 6
"""Filing a node costs about as much as looking at so many."""


class GridSearch(Neighbours):
    """Nodes are filed by cell. If they move, a search widens by as far as they may have gone.

    Each is filed with its straight leg, so a search reads one stretch of memory for each column.
    They are filed again once the widened searches have cost as much as filing does.
    """

    def __init__(
        self,
        area: Area,
        nodes: Ints,
        top_speed_mps: float,
        motion: Motion,
        down: FlagBuffer,
        range_m: float,
        most: int,
    ) -> None:
        """A search gives the `most` nearest nodes in range."""
        self._nodes, self._top_speed_mps = ints(nodes), float(top_speed_mps)
        self._motion, self._down = motion, down
        self._range_m, self._most, self._left = float(range_m), int(most), 0
        self._across = max(math.isqrt(len(nodes) // NODES_PER_CELL), 1)
        self._wrap = area.wrap
        self._west_m, self._south_m = map(float, area.corner_m)
        self._cell_width_m, self._cell_height_m = np.maximum(area.size_m, 1.0) / self._across
        self._cell_of = ints(np.zeros(len(nodes)))
        self._starts = ints(np.zeros(self._across**2 + 1))
        self._filed = ints(nodes.copy())
        self._legs, self._filed_s = floats(np.zeros(LEG * len(nodes))), 0.0
        self._round_east_m, self._round_north_m = area.size_m + (0.0 if area.wrap else math.inf)
        self._wasted = math.inf
        """How many nodes were looked at only because the searches were widened."""
        self._found = Heaps(1)
        self._found.grow(len(nodes))
        self._user, self._x_m, self._y_m, self._count = NOBODY, 0.0, 0.0, 0
        """Who is searching from where, and how many nodes it has found."""
        self._radius_m = 0.0
        """How far it looks. A search for one node looks no further than the best so far."""

    @kernel
    def preload(self, user: int, later: int) -> None:
        self._motion.preload(user)

    @kernel
    def first(self, user: int, now_s: float) -> int:
        if self._wasted > FILING_COST * len(self._nodes):
            self._file(now_s)
        radius_m = self._range_m
        if self._most < len(self._nodes):
            cells = max(math.sqrt(self._most) / 2, 1.0)
            radius_m = min(cells * min(self._cell_width_m, self._cell_height_m), radius_m)
        while self._collect(user, radius_m, now_s) < self._most and radius_m < self._range_m:
            covers_all = radius_m > self._across * (self._cell_width_m + self._cell_height_m)
            radius_m = self._range_m if covers_all else min(2 * radius_m, self._range_m)
        self._left = self._most
        return self.following()

    @kernel
    def following(self) -> int:
        place = self._found.top[0]
        if place == NOBODY or not self._left:
            return NOBODY
        self._left -= 1
        if self._left:
            self._found.remove(0, place)
        return self._filed[place]

    @kernel
    def _collect(self, user: int, radius_m: float, now_s: float) -> int:
        """Find the nodes within a radius of the user, and give their number."""
        self._found.top[0] = NOBODY
        x_m, y_m = self._motion.position_m(user, now_s)
        slack_m = self._top_speed_mps * (now_s - self._filed_s)
        reach_m = radius_m + slack_m + 1e-6
        west, east = self._span(x_m - self._west_m, reach_m, self._cell_width_m)
        south, north = self._span(y_m - self._south_m, reach_m, self._cell_height_m)
        self._user, self._x_m, self._y_m, self._count = user, x_m, y_m, 0
        self._radius_m, across, seen = radius_m, self._across, 0
        for column in range(west, east):
            cell = (column if column < across else column - across) * across
            seen += self._scan(cell + south, cell + min(north, across), now_s)
            if north > across:
                seen += self._scan(cell, cell + north - across, now_s)
        self._wasted += seen * slack_m / (reach_m + self._cell_width_m / 2)
        return self._count

    @kernel
    def _scan(self, first: int, end: int, now_s: float) -> int:
        """Look through a stretch of cells, and give the number of nodes that are filed there."""
        legs, elapsed_s = self._legs, now_s - self._filed_s
        x_m, y_m, width_m, height_m = self._x_m, self._y_m, self._round_east_m, self._round_north_m
        for place in range(self._starts[first], self._starts[end]):
            at = LEG * place
            east_m = shortest(legs[at] + legs[at + 2] * elapsed_s - x_m, width_m)
            north_m = shortest(legs[at + 1] + legs[at + 3] * elapsed_s - y_m, height_m)
            if now_s >= legs[at + 4]:
                east_m, north_m = self._motion.offset_to_m(x_m, y_m, self._filed[place], now_s)
            distance_m = length(east_m, north_m)
            if distance_m <= self._radius_m:
                node = self._filed[place]
                if node != self._user and not self._down[node]:
                    self._found.push(0, place, distance_m, node)
                    self._count += 1
                    if self._most == 1:
                        self._radius_m = distance_m
        return self._starts[end] - self._starts[first]

    @kernel
    def _span(self, place_m: float, reach_m: float, cell_m: float) -> tuple[int, int]:
        """Along one axis, the cells within reach. On a torus they may run past the last."""
        if 2 * reach_m >= (self._across - 1) * cell_m and (self._wrap or reach_m == math.inf):
            return 0, self._across
        low = math.floor((place_m - reach_m) / cell_m)
        high = math.floor((place_m + reach_m) / cell_m)
        if self._wrap:
            first = low % self._across
            return first, first + high - low + 1
        last = self._across - 1
        return min(max(low, 0), last), min(max(high, 0), last) + 1

    @kernel
    def _file(self, now_s: float) -> None:
        """A counting sort of the nodes by cell."""
        starts = self._starts
        for cell in range(len(starts)):
            starts[cell] = 0
        for index in range(len(self._nodes)):
            x_m, y_m = self._motion.position_m(self._nodes[index], now_s)
            column = cell_along(x_m - self._west_m, self._cell_width_m, self._across)
            row = cell_along(y_m - self._south_m, self._cell_height_m, self._across)
            self._cell_of[index] = column * self._across + row
            starts[self._cell_of[index]] += 1
        for cell in range(1, len(starts)):
            starts[cell] += starts[cell - 1]
        for index in range(len(self._nodes)):
            starts[self._cell_of[index]] -= 1
            place, node = starts[self._cell_of[index]], self._nodes[index]
            at, legs, self._filed[place] = LEG * place, self._legs, node
            legs[at], legs[at + 1] = self._motion.position_m(node, now_s)
            legs[at + 2], legs[at + 3], legs[at + 4] = self._motion.leg(node, now_s)
        self._filed_s, self._wasted = now_s, 0.0
