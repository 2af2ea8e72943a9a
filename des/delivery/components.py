"""The parts of one replication, and which of them each is handed.

Engines and the analytic model take from here what they use. A part is built when first asked for.
"""

from collections.abc import Callable
from functools import cached_property
from random import Random
from typing import TypeVar

import numpy as np

from des.arrays import Floats, Ints
from des.caching.caches import Caches
from des.caching.catalog import Catalog
from des.caching.copies import Copies
from des.caching.eviction import ORACLES, policy_for
from des.caching.eviction.future import Future
from des.caching.eviction.own import OwnPolicy
from des.caching.eviction.policy import PolicyInputs, RandomNumbers
from des.caching.holdings import Holdings
from des.caching.pending import PendingCopies
from des.caching.prefetches import Prefetches
from des.caching.updates import PlacementUpdates
from des.delivery.admission import Admission
from des.delivery.fixed_routes import FIXED_ROUTES, FixedRoutes
from des.delivery.fresh_requests import FreshRequests
from des.delivery.live_admission import LiveAdmission
from des.delivery.look_ahead import LookAhead
from des.delivery.lookup import Lookup, LookupByRules, Rule
from des.delivery.outages import Retries
from des.delivery.routing import Routing
from des.delivery.watched_admission import WatchedAdmission
from des.demand.arrivals import Demand
from des.demand.bitrate_rules import BITRATE_RULES
from des.demand.own_rule import PlayersWithOwnRule
from des.demand.players import Players
from des.demand.thinkers import Thinkers
from des.kernels import Kernel, flags
from des.model import Feature
from des.network.mobility import motion_of
from des.network.motion import Motion
from des.network.nodes import Network
from des.network.tcp import TcpWaits
from des.network.wiring import Wiring
from des.radio.access import Access, SinrAccess
from des.radio.active import Active
from des.radio.association import Association
from des.radio.channel import Channel
from des.radio.far_sample import FromSample, needs_sample
from des.radio.interference import FromAllUsers, FromSenders, Interference
from des.radio.receiver import FADINGS, Receiver

Part = TypeVar("Part", bound=Kernel)


class Components:
    def __init__(
        self,
        network: Network,
        holdings: Holdings,
        *,
        compiled: bool = False,
        tabulates: bool = True,
    ) -> None:
        """With `compiled`, its kernels run as machine code. `tabulates` is for `Association`."""
        self.network, self.model, self.holdings = network, network.model, holdings
        self.down = flags(np.zeros(len(network)))
        """Whether each node has failed."""
        self.rules: dict[int, Rule] = {}
        """The user's lookup rules, by source. An engine that runs them adds them first."""
        self.compiled, self._tabulates = compiled, tabulates

    @cached_property
    def demand(self) -> Demand:
        return Demand(self.network, self._positions_at)

    @cached_property
    def thinkers(self) -> Thinkers:
        return self._ready(Thinkers(self.demand))

    @cached_property
    def players(self) -> Players | None:
        if not (video := self.model.traffic.video):
            return None
        parts = self.network, video, self.catalog
        if callable(video.rule):
            return self._ready(PlayersWithOwnRule(*parts, video.rule))
        return self._ready(Players(*parts, BITRATE_RULES[video.rule](video)))

    @cached_property
    def catalog(self) -> Catalog:
        return self._ready(Catalog(self.network))

    @cached_property
    def prefetches(self) -> Prefetches:
        return self._ready(Prefetches(self.model))

    @cached_property
    def motion(self) -> Motion:
        return self._ready(motion_of(self.network))

    @cached_property
    def wiring(self) -> Wiring:
        return self._ready(Wiring(self.network, self.motion, self.down))

    @cached_property
    def association(self) -> Association:
        parts = self.network, self.motion, self.down, self.channel
        return Association(*parts, tabulates=self._tabulates)

    @cached_property
    def routing(self) -> Routing:
        return self._ready(Routing(self.network, self.association, self.wiring, self.down))

    @cached_property
    def retries(self) -> Retries:
        return Retries(self.model, self.routing)

    @cached_property
    def lookup(self) -> Lookup:
        parts = self.network, self.copies, self.routing, self.wiring
        if not self.rules:
            return self._ready(Lookup(*parts))
        lookup = LookupByRules(*parts)
        lookup.rules = self.rules
        return self._ready(lookup)

    @cached_property
    def router(self) -> Lookup | FixedRoutes:
        """The quicker way to route a batch of fresh requests."""
        if self.model.beyond(FIXED_ROUTES):
            return self.lookup
        return FixedRoutes(self.network, self.holdings, self.routing, self.wiring)

    @cached_property
    def copies(self) -> Copies:
        return self._ready(Copies(self.network, self.catalog, self.holdings.by_node, self._pending))

    @cached_property
    def caches(self) -> Caches:
        seed = int(self.network.streams.generator("eviction").integers(2**63))
        draws = RandomNumbers(seed), Random(seed)
        shared = self.network, self.motion, self.copies, self._future, *draws
        policies = [policy_for(PolicyInputs(tier, *shared)) for tier in self.model.cache_tiers]
        caches = self._ready(Caches(self.network, self.copies, policies))
        caches.start()
        return caches

    @cached_property
    def updates(self) -> PlacementUpdates:
        return self._ready(PlacementUpdates(self.network, self.down))

    @cached_property
    def admission(self) -> Admission:
        if not self.model.caches_change:
            return self._ready(Admission())
        caching = self.copies, self.caches, self._pending, self._future, self.updates
        parts = self.network, *caching, self.prefetches, self.routing, self.wiring
        watched = any(isinstance(policy, OwnPolicy) for policy in self.caches.policies)
        return self._ready(WatchedAdmission(*parts) if watched else LiveAdmission(*parts))

    @cached_property
    def tcp(self) -> TcpWaits:
        return self._ready(TcpWaits(self.model.delivery))

    @cached_property
    def channel(self) -> Channel:
        return Channel(self.network, still=not self.motion.top_speed_mps)

    @cached_property
    def receiver(self) -> Receiver:
        return FADINGS[self.model.radio.fading](self.model.radio)

    @cached_property
    def interference(self) -> Interference:
        return self._ready(INTERFERENCES[self.model.radio.interference](self))

    @cached_property
    def access(self) -> Access:
        if not self.model.uses(Feature.SINR):
            return self._ready(Access(self.network))
        parts = self.channel, self.motion, self.interference, self.receiver
        return self._ready(SinrAccess(self.network, *parts))

    @cached_property
    def _pending(self) -> PendingCopies:
        return PendingCopies(self.catalog.last)

    @cached_property
    def _future(self) -> Future:
        """Empty without an oracle. It is played with components of its own, ahead of the clock."""
        network, tiers = self.network, self.model.cache_tiers
        if not any(tier.eviction in ORACLES for tier in tiers):
            return Future(len(network), [])
        emptied = {tier.name: np.zeros(1) for tier in tiers if tier.eviction}
        static = Holdings(network, self.holdings.by_tier | emptied)
        ahead = Components(network, static, compiled=self.compiled)
        look_ahead = self._ready(LookAhead(network, ahead.lookup, ahead.routing))
        return Future(len(network), list(look_ahead.asks(self.demand.batches())))

    def _positions_at(self, nodes: Ints, time_s: float) -> Floats:
        """From a motion of its own, since demand is drawn ahead of the clock."""
        return self._ready(motion_of(self.network)).positions_m(nodes, time_s)

    def _ready(self, part: Part) -> Part:
        return part.compile() if self.compiled else part


def _all_stations(components: Components) -> Interference:
    """Devices never count as stations."""
    parts = components.receiver, components.channel, components.motion, components.down
    if needs_sample(components.network, components.channel):
        return FromSample(components.network, *parts)
    return FromSenders(components.network.stations, *parts)


def _all_users(components: Components) -> Interference:
    salt = components.network.streams.salt("fresh requests")
    # Whichever is faster for small batches.
    router = components.lookup if components.compiled else components.router
    fresh = FreshRequests(components.network, components.demand, router, salt)
    parts = components.receiver, components.channel, components.motion, components.down
    return FromAllUsers(FromSenders(components.network.stations, *parts), fresh.servers)


INTERFERENCES: dict[str, Callable[[Components], Interference]] = {
    "none": lambda components: Interference(components.receiver),
    "all_stations": _all_stations,
    "all_users": _all_users,
    "active": lambda components: Active(
        components.network, components.receiver, components.channel, components.motion
    ),
}
