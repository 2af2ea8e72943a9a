"""Routing: which caches a request asks, in which order, and who sends to its user.

Each source has a search, which starts from an *asker*: the user for its own cache and those in
range, the user's station for the sites that cooperate with it, and the station's central node for
the caches on the way to the origin. Lookup, admission, oracles, users' policies, agents and the
placement's model all take their caches from here.

With a serving cell, the `via` tiers keep their places in the order, but a user finds only the one
station that it is attached to in them.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from des.arrays import NOBODY, Columns, Ints, Ragged
from des.kernels import FlagBuffer, Kernel, check_index, flags, floats, ints, kernel
from des.model import SELF, Scope, Source
from des.network.neighbour_table import tabulate
from des.network.neighbours import FirstIfAmong, Neighbours, OwnNode, Tabulated
from des.network.nodes import NO_TIER, Network
from des.network.wires import partner_table
from des.network.wiring import Upstream, Wiring
from des.radio.association import Association


class Route(NamedTuple):
    """How a request is served. Kernels pass it on as four numbers, in this order."""

    source: int
    server: int
    """The node that sends it by radio. NOBODY for the user's own cache, or if there is no way."""
    central_node: int
    """The central node through which the server fetches it, if any."""
    holder: int
    """The cache behind the server that serves it, if any."""


class Routing(Kernel):
    def __init__(
        self, network: Network, association: Association, wiring: Wiring, down: FlagBuffer
    ) -> None:
        model, order = network.model, network.model.lookup_order
        self._network, self._association, self._order = network, association, order
        self._tiers = {tier.name: tier for tier in model.tiers}
        self._serving, self._is_cellular = model.serving_tiers, bool(model.serving_tiers)
        self.via = association.via_search()
        """The search for the station that fetches a user's misses."""
        self.searches = tuple(self._search(source, wiring, down) for source in order[:-1])
        self.origin = len(order) - 1
        self.first_fetched = [source.is_fetched for source in order].index(True)
        self.central = self.origin - (model.backhaul.cache is not None)
        """The source of the central caches. Without any, it is the origin."""
        self.tier = ints([model.groups.index(source.tier or "user") for source in order])
        """For each source, the `Network.tier_of` its caches."""
        self.follows_station = flags(
            [each.is_fetched or each.tier in self._serving for each in order]
        )
        """For each source, whether the user's `via` station sends it, whichever that is."""
        self._tier_of, self._site_of = ints(network.tier_of), ints(network.site_of)
        self._ranges_m = floats([math.inf, *(tier.range_m for tier in model.tiers)])
        self.reached, self._reached_as = (ints(np.zeros(2 * len(network))) for _ in range(2))

    @kernel
    def range_m(self, source: int, server: int) -> float:
        """How far a user may go from its server. Only a serving cell's range limits a miss."""
        if source >= self.first_fetched and not self._is_cellular:
            return math.inf
        return self._ranges_m[self._tier_of[server]]

    @kernel
    def reach(
        self,
        tier: int,
        user: int,
        source: int,
        server: int,
        central: int,
        holder: int,
        now_s: float,
    ) -> int:
        """Put the tier's caches that a request reaches in `reached`, and give their number.

        It reaches every source up to its own. It reaches all the caches of each, even those beyond
        the one that serves it, but no central node above that one.
        """
        found = 0
        for asked in range(min(source + 1, self.origin)):
            asker = user if asked < self.first_fetched else server
            asker = central if asked == self.central else asker
            asked_tier = self._tier_of[user] if asked == SELF else self.tier[asked]
            if asked_tier != tier or asker == NOBODY:
                continue
            node = self.searches[asked].first(asker, now_s)
            while node != NOBODY:
                check_index(found, len(self.reached))
                self.reached[found], self._reached_as[found] = self._site_of[node], asked
                found += 1
                is_last = asked == self.central and node == holder
                node = NOBODY if is_last else self.searches[asked].following()
        return found

    def reached_by(
        self, tier: int, user: int, route: Route, now_s: float
    ) -> tuple[list[int], list[int]]:
        """`reach` as two lists: the caches that the user asks, and those behind its station."""
        found: tuple[list[int], list[int]] = [], []
        for place in range(self.reach(tier, user, *route, now_s)):
            found[self._reached_as[place] >= self.first_fetched].append(self.reached[place])
        return found

    def reached_by_rows(self, name: str, rows: Columns, now_s: float) -> tuple[Ints, Ints]:
        """`reach` for many requests: places among the rows, in rising order, each with a cache.

        A request of a user who carries one of the tier's caches counts for all those in range too.
        """
        network, tier = self._network, self._network.model.groups.index(name)
        carriers = network.tier_of.take(rows["user"]) == tier
        askers = {Scope.NEIGHBOURS: rows["server"], Scope.CENTRAL: rows["central_node"]}
        keys = [np.flatnonzero(carriers) * len(network) + rows["user"][carriers]]
        for number, source in enumerate(self._order):
            if source.tier == name:
                places = np.flatnonzero((rows["source"] >= number) | carriers)
                asking = askers.get(source.scope, rows["user"]).take(places)
                asked = self._asked(number, asking, now_s)
                if source.scope is Scope.CENTRAL:
                    asked = asked.up_to(rows["holder"].take(places))
                keys.append(places[asked.owners] * len(network) + network.site_of[asked.values])
        return np.divmod(np.unique(np.concatenate(keys)), len(network))

    def _asked(self, source: int, askers: Ints, now_s: float) -> Ragged:
        """For each asker, the nodes of a source in order."""
        model = self._network.model
        changes = model.mobility or (model.may_fail and self._order[source].tier in self._serving)
        if not (changes or self._order[source].is_fetched):
            return self.table(source).take(askers)
        distinct, places = np.unique(askers, return_inverse=True)
        around = self.searches[source].around
        lists = ([] if node == NOBODY else around(node, now_s) for node in distinct.tolist())
        return Ragged.from_lists(lists).take(places)

    def table(self, source: int) -> Ragged:
        """For each user, the nodes that it asks at the start, of a source that is not fetched."""
        if source == SELF:
            carries = self._network.tier_of[self._network.users] != NO_TIER
            return Ragged.from_lengths(carries, np.flatnonzero(carries))
        tier = self._tiers[self._order[source].tier]
        if tier.name in self._serving:
            return self._attached[tier.name]
        return self._association.table(tier.name, tier.range_m, tier.lookup.nearest_only)

    def table_for(self, source: int, users: Ints) -> tuple[Ragged, Ints]:
        """A `table` that has at least these users, and their rows in it."""
        if self._association.tabulates:
            return self.table(source), users
        # From west to east, each search finds its nodes still in the processor's cache.
        order, rows = np.argsort(self._network.positions_m[users, 0]), np.empty(len(users), int)
        rows[order] = np.arange(len(users))
        search, most = self.searches[source], len(self._network)
        return tabulate(search, users[order], most, compiled=True), rows

    @cached_property
    def stations(self) -> Ints:
        """For each user, its `via` station at the start; NOBODY if it has none."""
        return self._association.via_table().firsts

    @cached_property
    def _attached(self) -> dict[str, Ragged]:
        """By serving tier, the station of each user who is attached to one of that tier."""
        among = {
            name: np.isin(self.stations, self._network.members[name]) for name in self._serving
        }
        return {name: Ragged.from_lengths(has, self.stations[has]) for name, has in among.items()}

    def stations_of(self, users: Ints) -> Ints:
        if self._association.tabulates:
            return self.stations.take(users)
        return tabulate(self.via, users, 1, compiled=True).firsts

    def server_now(self, user: int, source: int, server: int, now_s: float) -> int:
        """Who goes on sending to a user who has moved; NOBODY if that needs a new lookup."""
        if self.follows_station[source]:
            return self.via.first(user, now_s)
        site_of, asked = self._site_of, self.searches[source].around(user, now_s)
        return next((node for node in asked if site_of[node] == site_of[server]), NOBODY)

    def _search(self, source: Source, wiring: Wiring, down: FlagBuffer) -> Neighbours:
        if source.scope is Scope.OWN:
            return OwnNode()
        if source.scope is Scope.CENTRAL:
            return Upstream(wiring)
        tier = self._tiers[source.tier]
        if source.scope is Scope.NEIGHBOURS:
            return Tabulated(partner_table(self._network, tier), down, False)
        if tier.name in self._serving:
            return FirstIfAmong(self.via, self._network.members[tier.name])
        return self._association.search(tier.name, tier.range_m, tier.lookup.nearest_only)
