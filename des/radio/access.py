"""An attempt at a radio link: its rate, or an outage and what follows from that."""

import math
from collections.abc import Callable

import numpy as np

from des.arrays import Floats, Ints
from des.lookup import Router
from des.model import Radio
from des.radio.channel import Channel
from des.radio.interference import INTERFERENCES
from des.request import Request


def _retry(request: Request, radio: Radio, miss: int) -> bool:
    return request.outages < radio.max_attempts


def _next_tier(request: Request, radio: Radio, miss: int) -> bool:
    request.first_source = request.source + 1
    return request.source != miss


ON_OUTAGE: dict[str, Callable[[Request, Radio, int], bool]] = {
    "fail": lambda request, radio, miss: False,
    "retry": _retry,
    "next_tier": _next_tier,
}
"""Each says whether a request that has just met an outage is looked up again."""


class Access:
    def __init__(self, router: Router) -> None:
        model = router.network.model
        self.radio = model.radio
        self.channel = Channel(router.network)
        self.interference = INTERFERENCES[model.radio.interference](self.channel, router)
        self._router = router
        self._moving = model.mobility is not None
        rates_bps = {tier.name: tier.rate_bps for tier in model.tiers}
        self._fixed_bps = [None, *rates_bps.values(), rates_bps[model.backhaul.via]]

    def connect(self, request: Request, now_s: float) -> bool:
        """Set up the link from the request's server, and its rate. False on an outage."""
        request.attempts += 1
        if self._moving:
            request.distance_m = self._distances_m(np.array([request.user, request.server]), now_s)[
                0
            ]
        if rate_bps := self._fixed_bps[request.source]:
            request.rate_bps = rate_bps
            return True
        return self._measure(request, now_s)

    def tries_again(self, request: Request) -> bool:
        """After an outage: whether the request is looked up again, `retry_after_s` later."""
        request.outages += 1
        return ON_OUTAGE[self.radio.on_outage](request, self.radio, self._router.miss)

    def _distances_m(self, nodes: Ints, now_s: float) -> Floats:
        """From the first node to each of the others."""
        places = self._router.motion.positions_m(nodes, now_s)
        return self._router.network.area.distance(places[0], places[1:])

    def _measure(self, request: Request, now_s: float) -> bool:
        channel, user, server = self.channel, request.user, request.server
        others, far_w = self.interference.heard(request, now_s)
        same_band = channel.band_of[others] == channel.band_of[server]
        others = others[same_band & (others != server) & (others != user)]
        nodes = np.concatenate([[user, server], others])
        distance_m = self._distances_m(nodes, now_s)
        powers_w = channel.received_w(nodes[1:], user, distance_m, request.attempt_key)
        signal_w, interferers_w = float(powers_w[0]), powers_w[1:]
        request.sinr_db = 10 * math.log10(
            channel.sinr(signal_w, float(interferers_w.sum()) + far_w)
        )
        if request.sinr_db < self.radio.threshold_db:
            return False
        efficiency = channel.efficiency(signal_w, interferers_w, far_w)
        request.rate_bps = channel.network.tier(server).bandwidth_hz * efficiency
        return True
