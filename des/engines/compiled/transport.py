"""The waits of the two transports, and how they are booked, as in `des.delivery.transports`."""

from des.arrays import NOBODY
from des.engines.compiled.calendar import Calendar
from des.engines.compiled.legs import BackhaulLeg
from des.engines.compiled.links import LinkArrays
from des.engines.compiled.requests import Requests
from des.kernels import FloatBuffer, Kernel, kernel
from des.model import Feature, Model
from des.network.tcp import TcpWaits


class Transport(Kernel):
    def __init__(
        self,
        model: Model,
        calendar: Calendar,
        requests: Requests,
        links: LinkArrays,
        backhaul: BackhaulLeg,
        latency_s: FloatBuffer,
        tcp: TcpWaits,
    ) -> None:
        self._calendar, self._requests, self._links = calendar, requests, links
        self._backhaul, self._latency_s, self._tcp = backhaul, latency_s, tcp
        self.is_tcp = model.uses(Feature.TCP)

    @kernel
    def start_wait(self, slot: int) -> float:
        """Gives the time that a request waits before its radio transfer."""
        r, wired_s, wire_s = self._requests, 0.0, 0.0
        wait_s, size_bits = self._latency_s[r.server[slot]], r.bits_left[slot]
        if r.central_node[slot] != NOBODY or r.holder[slot] != NOBODY:
            wired_s, wire_s = self._backhaul.measure(slot)
            size_bits = r.size_bits[slot]
        r.latency_s[slot] = latency_s = wait_s + wired_s
        if self.is_tcp:
            radio_s, is_new = 1 / r.rate_bps[slot], r.needs_connection[slot]
            r.latency_s[slot], wait_s = self._tcp.waits_s(
                size_bits, latency_s, max(radio_s, wire_s), radio_s + wire_s, is_new
            )
        r.wired_share[slot] = wired_s / latency_s if self.is_tcp and wired_s else 0.0
        r.started_s[slot] = self._calendar.now_s
        return wait_s

    @kernel
    def fill_wait_s(self, slot: int) -> float:
        """Under TCP, the time that a fill waits before it is sent."""
        latency_s, bit_s = self._backhaul.measure(slot)
        return self._tcp.waits_s(self._requests.size_bits[slot], latency_s, bit_s, bit_s, True)[1]

    @kernel
    def end_wait(self, slot: int) -> None:
        r = self._requests
        waited_s, wired_share = self._calendar.now_s - r.started_s[slot], r.wired_share[slot]
        r.backhaul_s[slot] += waited_s * wired_share
        r.backhaul_transfer_s[slot] += waited_s * wired_share
        r.radio_transfer_s[slot] += waited_s * (1 - wired_share)

    @kernel
    def end_outlasting(self, slot: int, fetch: int) -> None:
        """Book the time since the radio was done, now that the fetch has left its link."""
        r, airtime_s = self._requests, self._links.airtime_s
        waited_s = self._calendar.now_s - r.started_s[slot]
        r.backhaul_s[slot] += waited_s
        r.backhaul_transfer_s[slot] += min(max(airtime_s[fetch] - airtime_s[slot], 0.0), waited_s)
