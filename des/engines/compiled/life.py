"""The life of a request, as in `des.delivery.life`.

Machine code has no generators, so the life is cut where it waits. `_attempt` runs up to the first
wait, and `left_link` and `ring` go on from whichever `step` the request was waiting in.
"""

import math

from des.arrays import NOBODY, Floats
from des.delivery.admission import Admission
from des.delivery.lookup import Lookup
from des.delivery.outages import Retries
from des.demand.request import ABANDONED, DELIVERED, OUTAGE, UNREACHABLE, with_rounding_s
from des.engines.compiled.calendar import DEADLINE, STEP, Calendar
from des.engines.compiled.clients import Clients
from des.engines.compiled.legs import BackhaulLeg, RadioLeg
from des.engines.compiled.requests import Requests
from des.engines.compiled.transport import Transport
from des.kernels import Kernel, floats, kernel
from des.model import SELF

BEFORE_RETRY, FROM_ORIGIN, FETCHING, IN_LATENCY, BEFORE_RADIO, OUTLASTED, SENDING = range(7)
"""The steps. Under TCP, a request is OUTLASTED when its radio is done and its fetch is not."""


class Life(Kernel):
    def __init__(
        self,
        calendar: Calendar,
        requests: Requests,
        lookup: Lookup,
        backhaul: BackhaulLeg,
        radio: RadioLeg,
        transport: Transport,
        admission: Admission,
        retries: Retries,
        deadlines_s: Floats,
        clients: Clients,
    ) -> None:
        self._calendar, self._requests = calendar, requests
        self.lookup, self._retries, self._transport = lookup, retries, transport
        self._backhaul, self._radio, self._admission = backhaul, radio, admission
        self._deadlines_s, self._clients = floats(deadlines_s), clients
        self._has_deadlines = bool((deadlines_s < math.inf).any())

    @kernel
    def begin(
        self,
        number: int,
        user: int,
        content: int,
        size_bits: float,
        client: int,
        session: int,
        connects: bool,
    ) -> None:
        r, calendar = self._requests, self._calendar
        slot = r.begin(number, user, content, size_bits)
        r.client[slot], r.needs_connection[slot], r.latency_s[slot] = client, connects, 0.0
        r.open_row(slot, session, calendar.now_s)
        if self._has_deadlines and self._deadlines_s[user] < math.inf:
            wait_s = with_rounding_s(self._deadlines_s[user], calendar.now_s)
            calendar.set(calendar.alarm(slot, DEADLINE), wait_s)
        self._attempt(slot)

    @kernel
    def _attempt(self, slot: int) -> None:
        """Look the content up, and fetch it if it is a miss, or else send it."""
        requests = self._requests
        self._look_up(slot)
        if requests.source[slot] == SELF:
            self._requested(slot)
            self._end(slot, DELIVERED)
        elif requests.server[slot] == NOBODY:
            self._end(slot, UNREACHABLE)
        elif not self._radio.connect(slot):
            self._outage(slot)
        else:
            self._requested(slot)
            if requests.central_node[slot] == NOBODY and requests.holder[slot] == NOBODY:
                self._prepare_radio(slot)
            elif self._transport.is_tcp:
                self._stream(slot)
            else:
                self._fetch(slot)

    @kernel
    def left_link(self, slot: int) -> None:
        """The last bit of a transfer has been sent."""
        r = self._requests
        if r.step[slot] != FETCHING:
            self._radio.finish(slot)
            if r.partner[slot] == NOBODY:
                self._deliver(slot)
            else:
                r.step[slot], r.started_s[slot] = OUTLASTED, self._calendar.now_s
                r.bits_left[slot] = 0.0
                self._calendar.clear(self._calendar.alarm(slot, STEP))
                self._watch_range(slot)
            return
        latency_s = 0.0 if self._transport.is_tcp else self._backhaul.sent(slot)
        if latency_s:
            self._wait(slot, IN_LATENCY, latency_s)
        else:
            self._fetched(slot)

    @kernel
    def ring(self, slot: int, kind: int) -> None:
        step = self._requests.step[slot]
        if kind == DEADLINE:
            self._break_off(slot, False)
            self._end(slot, ABANDONED)
        elif step == FROM_ORIGIN:
            self._send_to_station(slot)
        elif step == IN_LATENCY:
            self._fetched(slot)
        elif step == BEFORE_RADIO:
            self._transport.end_wait(slot)
            self._send(slot)
        elif step != BEFORE_RETRY and not self._requests.is_parting[slot]:
            self._watch_range(slot)
        else:
            if step != BEFORE_RETRY:
                self._break_off(slot, True)
            self._forget_route(slot)
            self._attempt(slot)

    @kernel
    def send_fills(self, fills: int) -> float:
        """Gives their bits."""
        requests, now_s, total_bits = self._requests, self._calendar.now_s, 0.0
        for _ in range(fills):
            fill, node, content, size_bits = self._admission.next_fill()
            central, holder = self.lookup.route_fetch(node, content, size_bits, False, now_s)
            slot = requests.begin_fetch(node, central, holder, content, size_bits)
            requests.fill[slot] = fill
            self._fetch(slot)
            total_bits += size_bits
        return total_bits

    @kernel
    def restock(self, node: int) -> None:
        self.send_fills(self._admission.restock(node, self._calendar.now_s))

    @kernel
    def _look_up(self, slot: int) -> None:
        r, now_s = self._requests, self._calendar.now_s
        self._admission.expire(now_s)
        again = r.attempts[slot] > r.outages[slot]
        r.source[slot], r.server[slot], r.central_node[slot], r.holder[slot] = self.lookup.route(
            r.user[slot], r.content[slot], r.size_bits[slot], r.first_source[slot], again, now_s
        )

    @kernel
    def _requested(self, slot: int) -> None:
        r, now_s = self._requests, self._calendar.now_s
        number, size_bits = r.number[slot], r.size_bits[slot]
        fills = self._admission.requested(
            number, r.user[slot], r.content[slot], size_bits, r.source[slot], r.server[slot], now_s
        )
        r.fill_bits[slot] += self.send_fills(fills)

    @kernel
    def _fetch(self, slot: int) -> None:
        latency_s = self._backhaul.start(slot)
        if self._transport.is_tcp:
            latency_s = self._transport.fill_wait_s(slot)
        if self._requests.server[slot] == self._requests.central_node[slot]:
            self._wait(slot, IN_LATENCY, latency_s)  # A copy for its own cache ends there.
        elif latency_s or self._transport.is_tcp:
            self._wait(slot, FROM_ORIGIN, latency_s)
        else:
            self._send_to_station(slot)

    @kernel
    def _stream(self, slot: int) -> None:
        """Under TCP, a fetch of its own runs beside the radio transfer, and starts with it."""
        r = self._requests
        server, central, holder = r.server[slot], r.central_node[slot], r.holder[slot]
        fetch = r.begin_fetch(server, central, holder, r.content[slot], r.size_bits[slot])
        r.partner[slot], r.partner[fetch] = fetch, slot
        self._backhaul.start(fetch)
        self._prepare_radio(slot)

    @kernel
    def _send_to_station(self, slot: int) -> None:
        self._requests.step[slot] = FETCHING
        if not self._transport.is_tcp:
            self._backhaul.pass_central_node(slot)
        self._backhaul.send(slot)

    @kernel
    def _fetched(self, slot: int) -> None:
        r = self._requests
        if self._transport.is_tcp and r.server[slot] != r.central_node[slot]:
            self._backhaul.pass_central_node(slot)
        self._backhaul.finish(slot)
        if r.fill[slot] != NOBODY:
            r.places.give_back(slot)
            self.send_fills(self._admission.end_fill(r.fill[slot], True, self._calendar.now_s))
        elif r.partner[slot] == NOBODY:
            self._reached(r.server[slot], slot)
            self._prepare_radio(slot)
        else:
            miss = r.partner[slot]
            r.places.give_back(slot)
            r.partner[miss] = NOBODY
            self._reached(r.server[miss], miss)
            if r.step[miss] == OUTLASTED:
                self._transport.end_outlasting(miss, slot)
                self._deliver(miss)

    @kernel
    def _prepare_radio(self, slot: int) -> None:
        wait_s = self._transport.start_wait(slot)
        if wait_s or self._transport.is_tcp:
            self._wait(slot, BEFORE_RADIO, wait_s)
        else:
            self._send(slot)

    @kernel
    def _send(self, slot: int) -> None:
        if self._requests.partner[slot] != NOBODY:
            self._send_to_station(self._requests.partner[slot])
        self._requests.step[slot] = SENDING
        self._radio.start(slot)
        self._watch_range(slot)

    @kernel
    def _deliver(self, slot: int) -> None:
        self._reached(self._requests.user[slot], slot)
        self._end(slot, DELIVERED)

    @kernel
    def _watch_range(self, slot: int) -> None:
        wait_s, self._requests.is_parting[slot] = self._radio.in_range_for_s(slot)
        if wait_s < math.inf:
            self._wait(slot, self._requests.step[slot], wait_s)

    @kernel
    def _reached(self, node: int, slot: int) -> None:
        r, now_s = self._requests, self._calendar.now_s
        self._admission.reached(node, r.number[slot], r.content[slot], r.size_bits[slot], now_s)

    @kernel
    def _outage(self, slot: int) -> None:
        r = self._requests
        r.outages[slot] += 1
        r.first_source[slot] = self._retries.next_source(r.source[slot], r.outages[slot])
        if r.first_source[slot] == NOBODY:
            self._end(slot, OUTAGE)
        else:
            self._wait(slot, BEFORE_RETRY, self._retries.after_s)

    @kernel
    def _break_off(self, slot: int, rerouted: bool) -> None:
        r = self._requests
        step, fetch = r.step[slot], r.partner[slot]
        if step == SENDING:
            self._radio.break_off(slot, rerouted)
        elif step == BEFORE_RADIO:
            self._transport.end_wait(slot)
        elif step not in (BEFORE_RETRY, OUTLASTED):
            self._backhaul.break_off(slot, False)
        if fetch != NOBODY:
            self._backhaul.break_off(fetch, rerouted)
            if step == OUTLASTED:
                self._transport.end_outlasting(slot, fetch)
            r.bits_left[slot] = max(r.bits_left[slot], r.bits_left[fetch])
            r.partner[slot] = NOBODY
            r.places.give_back(fetch)
        self._admission.lost(r.server[slot], r.number[slot], r.content[slot])

    @kernel
    def _forget_route(self, slot: int) -> None:
        r = self._requests
        r.first_source[slot] = max(r.first_source[slot], SELF + 1)
        r.distance_m[slot] = r.sinr_db[slot] = math.nan
        r.needs_connection[slot] = True

    @kernel
    def _end(self, slot: int, outcome: int) -> None:
        r = self._requests
        self._calendar.clear(self._calendar.alarm(slot, STEP))
        self._calendar.clear(self._calendar.alarm(slot, DEADLINE))
        if outcome != DELIVERED:
            self._admission.lost(r.user[slot], r.number[slot], r.content[slot])
        if r.client[slot] != NOBODY:
            delivered = outcome == DELIVERED
            self._clients.ended(r.client[slot], r.content[slot], delivered, r.latency_s[slot])
        r.record(slot, outcome, self._calendar.now_s)

    @kernel
    def _wait(self, slot: int, step: int, wait_s: float) -> None:
        self._requests.step[slot] = step
        self._calendar.set(self._calendar.alarm(slot, STEP), wait_s)
