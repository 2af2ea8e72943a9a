"""Every user's neighbours as they stand at the start: from a k-d tree, or from any search."""

from typing import Any

import numpy as np

from des.arrays import NOBODY, Floats, Ints, Ragged
from des.kernels import Kernel, array, check_index, grown, ints, is_worth_compiling, kernel
from des.network.neighbours import Neighbours
from des.network.nodes import Network

USERS_AT_A_TIME = 2**15
CANDIDATE_S = 1e-5
"""About what a search spends on each node that it looks at, as Python."""


def neighbour_table(network: Network, tier: str, range_m: float, nearest_only: bool) -> Ragged:
    """For each user, the tier's nodes in range, nearest first, without the user itself."""
    users, places = network.users, network.positions_m
    tree = None
    if tier not in network.owners:
        tree = network.area.index(places[network.members[tier]])
        users = np.argsort(places[users, 0])  # In strips, so each batch meets a part of the tree.
    lengths, values = [np.zeros(0, int)], [np.zeros(0, np.int32)]
    for first in range(0, len(users), USERS_AT_A_TIME):
        some = users[first : first + USERS_AT_A_TIME]
        row, node = _pairs(network, tier, tree, some, range_m, nearest_only)
        user = some.take(row)
        distance_m = network.area.distance(places.take(user, 0), places.take(node, 0))
        keep = np.flatnonzero((distance_m <= range_m) & (user != node))
        order = keep[_by_row_then_distance(row[keep], distance_m[keep], node[keep])]
        if nearest_only:
            order = order[np.diff(row[order], prepend=NOBODY) > 0]
        lengths.append(np.bincount(row[order], minlength=len(some)))
        values.append(node[order].astype(np.int32))
    rows = Ragged.from_lengths(np.concatenate(lengths), np.concatenate(values))
    return rows.take(np.argsort(users))


def _pairs(
    network: Network, tier: str, tree: Any, users: Ints, range_m: float, nearest_only: bool
) -> tuple[Ints, Ints]:
    """Pairs of a place in `users` and a node, among which are all that the table needs."""
    area, origins, nodes = network.area, network.positions_m[users], network.members[tier]
    if (owners := network.owners.get(tier)) is not None:
        mine = slice(*np.searchsorted(owners, [users[0], users[-1] + 1]))
        return owners[mine] - users[0], nodes[mine]
    if not len(nodes):
        return nodes, nodes
    if nearest_only and nodes[0] >= len(network.users):
        return np.arange(len(users)), nodes[area.nearest(origins, tree)]
    pairs = area.index(origins).sparse_distance_matrix(
        tree, range_m * (1 + 1e-9), output_type="ndarray"
    )
    return pairs["i"], nodes[pairs["j"]]


def _by_row_then_distance(row: Ints, distance_m: Floats, node: Ints) -> Ints:
    """The order of pairs by row, then distance, then node."""
    order = np.argsort(distance_m)
    if (np.diff(distance_m[order]) == 0).any():
        order = np.lexsort((node, distance_m))
    return order[np.argsort(row[order].astype(np.uint16), kind="stable")]


def tabulate(search: Neighbours, users: Ints, candidates: int, *, compiled: bool = False) -> Ragged:
    """What a search gives these users at the start. It looks at so many nodes for one, at most."""
    rows = _Rows(search, users)
    if compiled or is_worth_compiling(CANDIDATE_S * len(users) * (candidates + 2)):
        rows.compile()
    while rows.done < len(users):
        rows.nodes = grown(rows.nodes, 2 * len(rows.nodes) + len(users) + candidates)
        rows.fill(candidates)
    return Ragged.from_lengths(array(rows.lengths), array(rows.nodes)[: rows.filled].copy())


class _Rows(Kernel):
    def __init__(self, search: Neighbours, users: Ints) -> None:
        self._search, self._users = search, ints(users)
        self.lengths, self.nodes = ints(np.zeros(len(users))), ints([])
        self.done = self.filled = 0

    @kernel
    def fill(self, longest: int) -> None:
        """Add rows while there is room for the longest."""
        while self.done < len(self.lengths) and self.filled + longest <= len(self.nodes):
            node = self._search.first(self._users[self.done], 0.0)
            while node != NOBODY:
                check_index(self.filled, len(self.nodes))
                self.nodes[self.filled] = node
                self.filled += 1
                self.lengths[self.done] += 1
                node = self._search.following()
            self.done += 1
