"""The two legs of a delivery, as in `des.delivery.backhaul_leg` and `des.delivery.radio_leg`.

A leg is started, and is then either finished or broken off. Either way it books its time.
"""

import math

from des.arrays import NOBODY
from des.delivery.admission import Admission
from des.delivery.routing import Routing
from des.demand.request import attempt_key
from des.engines.compiled.calendar import Calendar
from des.engines.compiled.links import LinkArrays
from des.engines.compiled.requests import Requests
from des.kernels import Kernel, kernel
from des.model import Feature, Model
from des.network.motion import Motion
from des.network.wiring import Wiring
from des.radio.access import OUTAGE_BPS, Access
from des.radio.interference import Interference


class BackhaulLeg(Kernel):
    """Without a graph there are two hops at most: from the origin, and over one link."""

    def __init__(
        self,
        model: Model,
        calendar: Calendar,
        requests: Requests,
        links: LinkArrays,
        wiring: Wiring,
        admission: Admission,
    ) -> None:
        self._calendar, self._requests, self._links = calendar, requests, links
        self._wiring, self._admission = wiring, admission
        self._origin_latency_s = float(model.backhaul.origin_latency_s)
        self._with_headers = model.delivery.with_headers

    @kernel
    def start(self, slot: int) -> float:
        """Tell the caches behind the station. Gives the time that the origin takes, if any."""
        r, now_s = self._requests, self._calendar.now_s
        r.started_s[slot] = r.sent_s[slot] = now_s
        self._links.airtime_s[slot] = 0.0
        holder, content, size_bits = r.holder[slot], r.content[slot], r.size_bits[slot]
        if holder == NOBODY or self._admission.served(holder, content, size_bits, now_s):
            self._wiring.origin_bits += size_bits * self._with_headers
        if holder != NOBODY:
            return 0.0
        self._admission.expect(r.central_node[slot], slot, content, size_bits, now_s)
        return self._origin_latency_s

    @kernel
    def measure(self, slot: int) -> tuple[float, float]:
        """The latency of a fetch's path, and the time of one bit on its link, if it has one."""
        r, link = self._requests, self._link(slot)
        origin_s = self._origin_latency_s if r.holder[slot] == NOBODY else 0.0
        if r.server[slot] == r.central_node[slot]:
            return origin_s, 0.0
        return origin_s + self._wiring.latency_s[link], 1 / self._wiring.rate_bps[link]

    @kernel
    def pass_central_node(self, slot: int) -> None:
        """All that comes from the origin has reached the central node."""
        r, now_s = self._requests, self._calendar.now_s
        if r.holder[slot] == NOBODY:
            self._book(slot, self._origin_latency_s)
            self._admission.reached(
                r.central_node[slot], slot, r.content[slot], r.size_bits[slot], now_s
            )
        r.started_s[slot] = now_s

    @kernel
    def send(self, slot: int) -> None:
        """Put the content on the link to the station."""
        link, size_bits = self._link(slot), self._requests.size_bits[slot] * self._with_headers
        self._links.send(link, slot, size_bits, self._wiring.rate_bps[link])

    @kernel
    def sent(self, slot: int) -> float:
        """The last bit has left the link. Gives the latency that is still to come."""
        self._requests.sent_s[slot] = self._calendar.now_s
        return self._wiring.latency_s[self._link(slot)]

    @kernel
    def finish(self, slot: int) -> None:
        self._book(slot, self._wiring.latency_s[self._link(slot)])

    @kernel
    def break_off(self, slot: int, rerouted: bool) -> None:
        r = self._requests
        if self._links.link[slot] != NOBODY:
            r.bits_left[slot] = self._links.cancel(slot, rerouted) / self._with_headers
            self.sent(slot)
        self._book(slot, self._calendar.now_s - r.sent_s[slot])
        self._admission.lost(r.central_node[slot], slot, r.content[slot])

    @kernel
    def _link(self, slot: int) -> int:
        central = self._requests.central_node[slot]
        return self._wiring.wire_of[self._requests.holder[slot]] if central == NOBODY else central

    @kernel
    def _book(self, slot: int, latency_s: float) -> None:
        self._requests.backhaul_s[slot] += self._calendar.now_s - self._requests.started_s[slot]
        self._requests.backhaul_transfer_s[slot] += self._links.airtime_s[slot] + latency_s


class RadioLeg(Kernel):
    def __init__(
        self,
        model: Model,
        calendar: Calendar,
        requests: Requests,
        links: LinkArrays,
        access: Access,
        interference: Interference,
        motion: Motion,
        routing: Routing,
    ) -> None:
        self._calendar, self._requests, self._links = calendar, requests, links
        self._access, self._interference, self._motion = access, interference, motion
        self._rates_vary = model.uses(Feature.ACTIVE_INTERFERENCE)
        self._moving = model.uses(Feature.MOBILITY)
        self._routing, self._with_headers = routing, model.delivery.with_headers

    @kernel
    def connect(self, slot: int) -> bool:
        """Set up the link from the request's server, and its rate. False on an outage."""
        requests, now_s = self._requests, self._calendar.now_s
        user, server = requests.user[slot], requests.server[slot]
        requests.attempts[slot] += 1
        if self._moving:
            requests.distance_m[slot] = self._motion.distance_m(user, server, now_s)
        link = self._access.connect(user, server, self._attempt(slot), now_s)
        requests.rate_bps[slot], requests.sinr_db[slot] = link
        return requests.rate_bps[slot] != OUTAGE_BPS

    @kernel
    def start(self, slot: int) -> None:
        """Send what the user does not have yet."""
        requests = self._requests
        user, server = requests.user[slot], requests.server[slot]
        size_bits = requests.bits_left[slot] * self._with_headers
        self._links.send(server, slot, size_bits, requests.rate_bps[slot])
        if self._is_on_air(slot):
            self._interference.start(slot, user, server, self._attempt(slot), self._calendar.now_s)
            self._set_rates()

    @kernel
    def in_range_for_s(self, slot: int) -> tuple[float, bool]:
        """A time for which the link surely holds, and whether it breaks at its end."""
        requests = self._requests
        user, server = requests.user[slot], requests.server[slot]
        range_m = self._routing.range_m(requests.source[slot], server) if self._moving else math.inf
        if range_m == math.inf:
            return math.inf, False
        return self._motion.together_for_s(user, server, range_m, self._calendar.now_s)

    @kernel
    def finish(self, slot: int) -> None:
        if self._is_on_air(slot):
            self._interference.stop(slot)
            self._set_rates()
        self._requests.radio_transfer_s[slot] += self._links.airtime_s[slot]

    @kernel
    def break_off(self, slot: int, rerouted: bool) -> None:
        self._requests.bits_left[slot] = self._links.cancel(slot, rerouted) / self._with_headers
        self.finish(slot)

    @kernel
    def _attempt(self, slot: int) -> int:
        return attempt_key(self._requests.number[slot], self._requests.attempts[slot])

    @kernel
    def _is_on_air(self, slot: int) -> bool:
        return self._rates_vary and not math.isnan(self._requests.sinr_db[slot])

    @kernel
    def _set_rates(self) -> None:
        flow, efficiency = self._interference.next_change()
        while flow != NOBODY:
            bandwidth_hz = self._access.bandwidth_hz(self._requests.server[flow])
            self._links.set_rate(flow, bandwidth_hz * efficiency)
            flow, efficiency = self._interference.next_change()
