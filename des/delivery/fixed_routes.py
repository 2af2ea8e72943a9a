"""Lookup for a whole batch at once, where caches and neighbours stay as they are at the start.

It gives the routes of `Lookup`, several times as fast, and needs no compiler.
"""

from functools import cached_property

import numpy as np

from des.arrays import NOBODY, Columns, Flags, Ints
from des.caching.holdings import Holdings
from des.delivery.routing import Routing
from des.model import SELF, Scope
from des.model.features import UNCHANGING, Feature
from des.network.nodes import Network
from des.network.wiring import Wiring

FIXED_ROUTES = UNCHANGING - {Feature.COOPERATION, Feature.CENTRAL_CACHES, Feature.VIDEO}
"""The features under which a request's first route follows from its user and content alone."""
LARGEST_BITMAP = 2**30


class FixedRoutes:
    """No cache lies behind a station, so a miss takes one path for each user."""

    def __init__(
        self, network: Network, holdings: Holdings, routing: Routing, wiring: Wiring
    ) -> None:
        model, held = network.model, holdings.by_node
        self._site_of, self._routing, self._wiring = network.site_of, routing, wiring
        self._stride = model.traffic.contents + 1
        self._keys = held.owners.astype(np.int64) * self._stride + held.values
        self._stocked = {
            number: np.bincount(holdings.by_tier[source.tier].values, minlength=self._stride) > 0
            for number, source in enumerate(model.lookup_order)
            if source.scope is Scope.IN_RANGE
        }
        """By source, whether any of its nodes holds each content."""

    def route_all(self, users: Ints, contents: Ints, now_s: float = 0.0) -> Columns:
        source = np.where(self._hold(users, contents), SELF, np.int32(self._routing.origin))
        server, central, holder = np.full((3, len(users)), NOBODY, np.int32)
        rows = np.flatnonzero(source)
        for number, stocked in self._stocked.items():
            asking = rows[stocked.take(contents.take(rows))]
            served, servers = self._first_holders(number, asking, users, contents)
            source[served], server[served] = number, servers
            rows = rows[server.take(rows) == NOBODY]
        stations = self._routing.stations_of(users.take(rows))
        server[rows], central[rows] = _routes_of_misses(stations, self._wiring)
        return {"source": source, "server": server, "central_node": central, "holder": holder}

    def _first_holders(
        self, source: int, rows: Ints, users: Ints, contents: Ints
    ) -> tuple[Ints, Ints]:
        """The rows that a tier serves, and who serves each: ask every first, then every second."""
        table, asking = self._routing.table_for(source, users.take(rows))
        place, end = table.starts.take(asking), table.starts.take(asking + 1)
        served, servers = [rows[:0]], [table.values[:0]]
        going_on = np.flatnonzero(place < end)
        while len(going_on):
            rows, place, end = rows.take(going_on), place.take(going_on), end.take(going_on)
            nodes = table.values.take(place)
            hit = self._hold(self._site_of.take(nodes), contents.take(rows))
            found = np.flatnonzero(hit)
            served.append(rows.take(found))
            servers.append(nodes.take(found))
            place += 1
            going_on = np.flatnonzero(~hit & (place < end))
        return np.concatenate(served), np.concatenate(servers)

    def _hold(self, nodes: Ints, contents: Ints) -> Flags:
        """Whether each node holds the content beside it."""
        keys = nodes.astype(np.int64, copy=False) * self._stride + contents
        if self._bitmap is not None:
            return np.asarray(self._bitmap.take(keys >> 3) >> (keys & 7).astype(np.uint8) & 1, bool)
        if not len(self._keys):
            return np.zeros(len(keys), bool)
        return np.asarray(self._keys.take(np.searchsorted(self._keys, keys), mode="clip") == keys)

    @cached_property
    def _bitmap(self) -> np.ndarray[tuple[int], np.dtype[np.uint8]] | None:
        """A bit for each node and content, where that is small: far quicker than a search."""
        bits = len(self._site_of) * self._stride
        if bits > LARGEST_BITMAP:
            return None
        bitmap = np.zeros(bits // 8 + 1, np.uint8)
        np.bitwise_or.at(bitmap, self._keys >> 3, (1 << (self._keys & 7)).astype(np.uint8))
        return bitmap


def _routes_of_misses(stations: Ints, wiring: Wiring) -> tuple[Ints, Ints]:
    """For each miss, the station and the central node. Both are NOBODY without a way."""
    distinct = np.flatnonzero(np.bincount(stations[stations != NOBODY]))
    behind = np.full(stations.max(initial=0) + 2, NOBODY, np.int32)
    behind[distinct] = [wiring.central_node(station, 0.0) for station in distinct.tolist()]
    central_nodes = behind[stations]
    return np.where(central_nodes == NOBODY, NOBODY, stations), central_nodes
