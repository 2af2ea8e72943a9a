"""Who keeps a copy, when caches are live.

Every live tier that a request passed without a hit gets one copy:

- the user keeps it, if the user carries a live cache;
- the `via` station keeps a miss that it fetched;
- in any other tier, the user's nearest node in range fetches a copy over the backhaul. Such a fill
  is off the delivery path: it loads the backhaul, but the request does not wait for it.

A copy is stored when its last bit has arrived or, with `admit = "on_request"`, at once.
"""

from __future__ import annotations

from simpy import Environment

from des.arrays import NOBODY
from des.layouts import OnUsers
from des.legs import BackhaulLeg
from des.lookup import Router
from des.model import Steps
from des.request import SELF, LinkLost, Request

ADMITS = ("on_arrival", "on_request")


class Admission:
    def __init__(
        self,
        env: Environment,
        router: Router,
        backhaul: BackhaulLeg,
        under_way: dict[Request, None],
    ) -> None:
        model = router.network.model
        self._env = env
        self._router = router
        self._caches = router.caches
        self._backhaul = backhaul
        self._under_way = under_way
        self._filling: set[tuple[int, int]] = set()
        self._tier_of = router.network.tier_of.tolist()
        self._via = model.sources.index(model.backhaul.via)
        self._admit = [None, *(t.admit if t.eviction else None for t in model.tiers), None]
        """By source: when that tier stores a copy, or None if it does not."""
        self._filled = [
            (source, router.neighbours[source - 1].around)
            for source, tier in enumerate(model.tiers, 1)
            if tier.eviction and not isinstance(tier.layout, OnUsers)
        ]
        self._any_at_once = "on_request" in self._admit
        self.is_live = any(self._admit)

    def requested(self, request: Request) -> None:
        """A source has taken the request on."""
        source, content = request.source, request.content
        if self._admit[source] or (source == SELF and self._admit[self._tier_of[request.user]]):
            holder = self._caches[request.user if source == SELF else request.server]
            assert holder.policy is not None
            holder.policy.used(content)
        if source == SELF:
            return
        at_once = self._any_at_once
        if at_once:
            self.reached(request.user, request, "on_request")
        for passed, around in self._filled:
            if passed >= source:
                break
            if passed == self._via and request.central_node != NOBODY:
                keeper = request.server
            elif (near := around(request.user, self._env.now)) and self.fill(
                keeper := near[0], content, request.size_bits
            ):
                request.fill_bits += request.size_bits
            else:
                continue
            if at_once:
                self.reached(keeper, request, "on_request")

    def reached(self, node: int, request: Request, moment: str = "on_arrival") -> None:
        """Store the request's content at the node, if this is the moment at which it admits."""
        if self._admit[self._tier_of[node]] == moment:
            self._caches.store(node, request.content, request.size_bits, self._env.now)

    def fill(self, node: int, content: int, size_bits: float, *, pushed: bool = False) -> bool:
        """Start a fetch for a node's cache, unless it needs none, has one coming, or is cut off."""
        now_s = self._env.now
        if (node, content) in self._filling or not self._caches[node].wants(content, size_bits):
            return False
        if not self._router.wiring.path(node, now_s):
            return False
        carrier = Request(NOBODY, now_s, NOBODY, content, size_bits, SELF, node)
        carrier.start(self._carry(carrier, pushed))
        return True

    def _carry(self, carrier: Request, pushed: bool) -> Steps:
        node, content = carrier.server, carrier.content
        self._filling.add((node, content))
        self._under_way[carrier] = None
        try:
            yield from self._backhaul.fetch(carrier)
            if pushed or self._admit[self._tier_of[node]] == "on_arrival":
                self._caches.store(node, content, carrier.size_bits, self._env.now)
        except LinkLost:
            pass  # The next miss will try again.
        self._filling.remove((node, content))
        del self._under_way[carrier]
