"""Which nodes of one tier a user can reach, nearest first.

While everybody stands still the answer is a table, worked out once for all users. When users
move, or a node in the table is down, a k-d tree is searched instead.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from des.arrays import NOBODY, Ints, Ragged
from des.mobility import Standing
from des.network import Network

USERS_AT_A_TIME = 2**15


class Neighbours:
    def __init__(
        self,
        network: Network,
        motion: Standing,
        down: set[int],
        tier: str,
        range_m: float = math.inf,
        nearest_only: bool = True,
    ) -> None:
        self.nodes = network.members[tier]
        self._network = network
        self._motion = motion
        self._down = down
        self._range_m = range_m
        self._nearest_only = nearest_only
        self._owners = network.owners.get(tier)
        self._on_users = bool(len(self.nodes)) and self.nodes[0] < len(network.users)
        self._drift_mps = motion.top_speed_mps if self._on_users else 0.0
        self._standing = not motion.top_speed_mps
        self._rows: list[tuple[int, ...]] = []
        self._tree: Any = None
        self._tree_s = 0.0

    def around(self, user: int, now_s: float) -> Sequence[int]:
        """The working nodes in range of the user, nearest first, without the user itself."""
        if self._standing:
            if not self._rows:
                self._rows = self._as_tuples()
            nodes = self._rows[user]
            if not self._down or self._down.isdisjoint(nodes):
                return nodes
        return self._search(user, now_s)

    @cached_property
    def table(self) -> Ragged:
        """What `around` gives for each user at the start."""
        users, places = self._network.users, self._network.positions_m
        if self._owners is None:  # Strip by strip, so that each batch meets a part of the tree.
            users = np.argsort(places[users, 0])
        lengths, values = [np.zeros(0, int)], [np.zeros(0, np.int32)]
        for first in range(0, len(users), USERS_AT_A_TIME):
            some = users[first : first + USERS_AT_A_TIME]
            row, node = self._pairs(some)
            user = some.take(row)
            distance_m = self._network.area.distance(places.take(user, 0), places.take(node, 0))
            keep = np.flatnonzero((distance_m <= self._range_m) & (user != node))
            order = keep[_by_row_then_distance(row[keep], distance_m[keep], node[keep])]
            if self._nearest_only:
                order = order[np.diff(row[order], prepend=NOBODY) > 0]
            lengths.append(np.bincount(row[order], minlength=len(some)))
            values.append(node[order].astype(np.int32))
        rows = Ragged.from_lengths(np.concatenate(lengths), np.concatenate(values))
        return rows.take(np.argsort(users))

    def _as_tuples(self) -> list[tuple[int, ...]]:
        """The rows of the table. Equal ones are one object, which keeps them in the CPU's cache."""
        starts, values = self.table.starts.tolist(), self.table.values.data
        rows = (tuple(values[start:stop]) for start, stop in pairwise(starts))
        distinct: dict[tuple[int, ...], tuple[int, ...]] = {}
        return [distinct.setdefault(row, row) for row in rows]

    @cached_property
    def _start_tree(self) -> Any:
        return self._network.area.index(self._network.positions_m[self.nodes])

    def _pairs(self, users: Ints) -> tuple[Ints, Ints]:
        """Pairs of a place in `users` and a node, among which are all that the table needs."""
        area, origins = self._network.area, self._network.positions_m[users]
        if self._owners is not None:
            mine = slice(*np.searchsorted(self._owners, [users[0], users[-1] + 1]))
            return self._owners[mine] - users[0], self.nodes[mine]
        if not len(self.nodes):
            return self.nodes, self.nodes
        if self._nearest_only and not self._on_users:
            return np.arange(len(users)), self.nodes[area.nearest(origins, self._start_tree)]
        pairs = area.index(origins).sparse_distance_matrix(
            self._start_tree, self._range_m * (1 + 1e-9), output_type="ndarray"
        )
        return pairs["i"], self.nodes[pairs["j"]]

    def _search(self, user: int, now_s: float) -> list[int]:
        nodes = np.append(user, self._candidates(user, now_s))
        places = self._motion.positions_m(nodes, now_s)
        distances_m = self._network.area.distance(places[0], places)
        found = [
            node
            for distance_m, node in sorted(zip(distances_m.tolist(), nodes.tolist(), strict=True))
            if distance_m <= self._range_m and node != user and node not in self._down
        ]
        return found[:1] if self._nearest_only else found

    def _candidates(self, user: int, now_s: float) -> Ints:
        """Some nodes, among which are all that `around` needs."""
        if self._owners is not None:
            return self.nodes[slice(*np.searchsorted(self._owners, [user, user + 1]))]
        if len(self.nodes) <= 32:
            return self.nodes
        # The tree may be old. Its nodes have since moved this far at most.
        slack_m = self._drift_mps * (now_s - self._tree_s)
        if self._tree is None or slack_m > self._range_m:
            self._tree = self._network.area.index(self._motion.positions_m(self.nodes, now_s))
            self._tree_s, slack_m = now_s, 0.0
        origin = self._motion.positions_m(np.array([user]), now_s)[0]
        if self._nearest_only and not self._on_users:
            enough = min(len(self._down) + 2, len(self.nodes))
            found = self._tree.query(origin, k=enough)[1]
        else:
            found = self._tree.query_ball_point(origin, self._range_m + slack_m + 1e-6)
        return np.asarray(self.nodes[found])


def _by_row_then_distance(row: Ints, distance_m: Any, node: Ints) -> Ints:
    """The order of pairs by row, then distance, then node."""
    order = np.argsort(distance_m)
    if (np.diff(distance_m[order]) == 0).any():
        order = np.lexsort((node, distance_m))
    return order[np.argsort(row[order].astype(np.uint16), kind="stable")]
