"""Association: which nodes a user asks, and in which order.

That is nearest first or strongest first, with one sector for each site. A tier with a fixed rate
has no power, and always goes by distance. Where users stand still, the answers are tabulated.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from des.arrays import Ragged
from des.kernels import FlagBuffer, flags, is_worth_compiling
from des.model import Tier
from des.network.motion import Motion
from des.network.neighbour_grid import GridSearch
from des.network.neighbour_table import neighbour_table, tabulate
from des.network.neighbours import CachedFirst, FirstOf, InRange, Neighbours, Tabulated
from des.network.nodes import Network
from des.radio.channel import Channel
from des.radio.paths import nearest_is_strongest
from des.radio.ranking import BestSectors, Strongest

CANDIDATE_SITES = 256
"""A tier's strongest station is sought among so many of its nearest sites. Under `uma` with no
antenna pattern, 1.5% of users then miss a far site, and the mean signal is 0.04 dB lower."""
TREE_S = 1e-6
"""About what a k-d tree spends on a user. A compiled search takes a quarter of that."""

Search = Callable[[str, float, bool], Neighbours]
"""From a tier, a range, and whether only the first node is wanted."""


class Association:
    def __init__(
        self,
        network: Network,
        motion: Motion,
        down: FlagBuffer,
        channel: Channel,
        *,
        tabulates: bool = True,
    ) -> None:
        """Unless it `tabulates`, its searches work out each answer, as they do when users move."""
        self._network, self._motion, self._down = network, motion, down
        self.tabulates = tabulates and not motion.top_speed_mps
        self._now = _Searches(network, motion, down, channel)
        self._tables: dict[tuple[str, float, bool], Ragged] = {}

    def table(self, tier: str, range_m: float, nearest_only: bool) -> Ragged:
        """For each user, the tier's nodes in range at the start, in the order that it asks them."""
        if (key := (tier, range_m, nearest_only)) not in self._tables:
            tree_s = TREE_S * len(self._network.users)
            compiled = GridSearch.has_machine_code() or is_worth_compiling(tree_s)
            if self._now.by_distance_alone(tier) and (tier in self._network.owners or not compiled):
                self._tables[key] = neighbour_table(self._network, *key)
            else:
                nodes = self._now.candidates(tier, nearest_only)
                search = self._at_start.within(*key)
                self._tables[key] = tabulate(search, self._network.users, nodes, compiled=compiled)
        return self._tables[key]

    def via_table(self) -> Ragged:
        """For each user, the station that fetches its misses at the start, if any does."""
        via = self._network.model.backhaul.via
        if len(via) == 1:
            return self.table(via[0], self._now.covers_m(via[0]), True)
        start = self._at_start
        search = start.via(lambda *key: Tabulated(self.table(*key), start.down, True))
        return tabulate(search, self._network.users, len(via))

    def search(self, tier: str, range_m: float, nearest_only: bool) -> Neighbours:
        """`table`, as things stand at the moment."""
        key, network = (tier, range_m, nearest_only), self._network
        if tier in network.owners:  # A cluster is small, and stands still.
            return Tabulated(self.table(tier, range_m, False), self._down, nearest_only)
        if not self.tabulates:
            return self._now.within(*key)
        may_fail = network.model.may_fail
        if may_fail and not nearest_only and self._now.tiers[tier].has_sectors:
            return self._now.within(*key)  # A table lacks the sectors that would stand in.
        usual = Tabulated(self.table(*key), self._down, nearest_only)
        return FirstOf([usual, self._now.within(*key)]) if may_fail and nearest_only else usual

    def via_search(self) -> Neighbours:
        """`via_table`, as things stand at the moment."""
        model = self._network.model
        if not model.serving_tiers or model.may_fail:
            return self._now.via(self.search)
        if not self.tabulates:  # A lookup asks for the serving cell once for each tier.
            return CachedFirst(self._now.via(self.search))
        return Tabulated(self.via_table(), self._down, True)

    @cached_property
    def _at_start(self) -> "_Searches":
        network = self._network
        return _Searches(network, Motion(network), flags(np.zeros(len(network))), Channel(network))


class _Searches:
    """The rules of association, as searches that work their answer out each time."""

    def __init__(
        self, network: Network, motion: Motion, down: FlagBuffer, channel: Channel
    ) -> None:
        self._network, self._motion, self.down, self._channel = network, motion, down, channel
        self._radio = network.model.radio
        self.tiers = {tier.name: tier for tier in network.model.tiers}

    def by_distance_alone(self, tier: str) -> bool:
        return not (self.tiers[tier].has_sectors or self._by_power(self.tiers[tier]))

    def candidates(self, tier: str, nearest_only: bool) -> int:
        """How many of the nearest nodes in range can matter."""
        nodes = self._network.members[tier]
        if not (nearest_only and len(nodes)):
            return len(nodes)
        sectors = 1 + int((nodes - self._network.site_of[nodes]).max())
        sites = CANDIDATE_SITES if self._by_power(self.tiers[tier]) else 1
        return min(sites * sectors, len(nodes))

    def within(self, tier: str, range_m: float, nearest_only: bool) -> Neighbours:
        network, motion, nodes = self._network, self._motion, self._network.members[tier]
        most, by_power = self.candidates(tier, nearest_only), self._by_power(self.tiers[tier])
        speed_mps = motion.top_speed_mps * (nodes < len(network.users)).any()
        near: Neighbours
        if tier in network.owners:
            near = Tabulated(neighbour_table(network, tier, range_m, False), self.down, False)
        elif by_power and len(nodes) <= self.candidates(tier, True):
            near = InRange(nodes, motion, self.down, range_m)
        else:
            near = GridSearch(network.area, nodes, speed_mps, motion, self.down, range_m, most)
        if by_power:
            return Strongest(network, [near], motion, nearest_only, self._channel)
        if self.tiers[tier].has_sectors:
            return BestSectors(network, [near], motion, nearest_only)
        return near

    def via(self, search: Search) -> Neighbours:
        """The choice among the best station of each `via` tier."""
        via = self._network.model.backhaul.via
        best = [search(name, self.covers_m(name), True) for name in via]
        if len(via) == 1:
            return best[0]
        if self._radio.association == "strongest":
            return Strongest(self._network, best, self._motion, True, self._channel)
        if self._network.model.serving_tiers:
            return FirstOf(best)
        in_range = [search(name, self.tiers[name].range_m, True) for name in via[:-1]]
        return FirstOf([*in_range, *reversed(best)])

    def covers_m(self, tier: str) -> float:
        """How far from a user its `via` station may be. Only a serving cell must be in range."""
        return self.tiers[tier].range_m if self._network.model.serving_tiers else math.inf

    def _by_power(self, tier: Tier) -> bool:
        strongest = self._radio.association == "strongest" and tier.rate_bps is None
        return strongest and not nearest_is_strongest(self._radio, tier)
