"""Links: the SimPy resources that transfers queue on.

    transfer = link.send(size_bits, rate_bps)
    yield transfer

A link shares its time equally among the transfers that it is serving, and the others wait their
turn. Processor sharing serves them all at once; first in, first out serves one.

Sharing is kept in virtual time: the seconds of service that each transfer being served has had.
A transfer's finish in virtual time never moves when others come and go, so a heap holds them in
order and an event costs O(log n). SimPy's own resources either serve or queue a request, and
cannot slow one down, so this one is built directly on its events.
"""

import math
from collections import deque
from heapq import heapify, heappop, heappush

from simpy import Environment, Event, Timeout

QUEUES = {"ps": math.inf, "fifo": 1}
"""For each discipline, how many transfers a link serves at once."""

Entry = tuple[float, int, "Transfer"]


class Transfer(Event):
    """Bits on a link. The event succeeds when the last has been sent."""

    rate_bps: float
    """Its rate when it has the link to itself, at the link's normal speed."""
    airtime_s: float
    """The link time that it needs in all; after a cancel, the link time that it had."""
    bits_left = 0.0
    """After a cancel, what was not sent."""
    started = 0.0
    """The virtual time at which its service began."""
    entry: Entry | None = None
    """Its place in the heap while it is served. Any other entry for it is out of date."""
    on_link = True


class Link:
    def __init__(self, env: Environment, queue: str) -> None:
        self.env = env
        self.length = 0
        """The number of transfers here, served or waiting."""
        self.offered_s = 0.0
        """The airtime that all transfers so far have asked for."""
        self._places = QUEUES[queue]
        self._speed = 1.0
        self._served = 0
        self._heap: list[Entry] = []
        self._waiting: deque[Transfer] | None = None
        self._entries = 0
        self._virtual = self._updated_s = self._busy_s = 0.0
        self._alarm: Event | None = None
        self._alarm_s = self._due_s = math.inf

    def send(self, size_bits: float, rate_bps: float) -> Transfer:
        """Start a transfer that would run at `rate_bps` if it were alone."""
        transfer = Transfer(self.env)
        transfer.rate_bps = rate_bps
        transfer.airtime_s = airtime_s = size_bits / (rate_bps * self._speed)
        self.offered_s += airtime_s
        self.length += 1
        if self._served < self._places:
            self._catch_up()
            self._serve(transfer)
            self._set_alarm()
        elif self._waiting is None:
            self._waiting = deque([transfer])
        else:
            self._waiting.append(transfer)
        return transfer

    def cancel(self, transfer: Transfer) -> None:
        """Take an unfinished transfer off the link."""
        self._catch_up()
        left_s = self._left_s(transfer)
        transfer.bits_left = left_s * transfer.rate_bps * self._speed
        transfer.airtime_s -= left_s
        self._remove(transfer)
        self._set_alarm()

    def set_rate(self, transfer: Transfer, rate_bps: float) -> None:
        """From now on, the transfer would run at this rate if it were alone."""
        if transfer.on_link and rate_bps != transfer.rate_bps:
            self._stretch(transfer, transfer.rate_bps / rate_bps)
            transfer.rate_bps = rate_bps

    def set_speed(self, speed: float) -> None:
        """From now on, every transfer runs at this multiple of its rate."""
        served = [entry[2] for entry in self._heap if entry is entry[2].entry]
        for transfer in (*served, *(self._waiting or ())):
            if transfer.on_link:
                self._stretch(transfer, self._speed / speed)
        self._speed = speed

    @property
    def busy_s(self) -> float:
        """For how long the link has been sending so far."""
        return self._busy_s + (self.env.now - self._updated_s if self._served else 0.0)

    def _catch_up(self) -> None:
        now_s = self.env.now
        if self._served:
            elapsed_s = now_s - self._updated_s
            self._virtual += elapsed_s / self._served
            self._busy_s += elapsed_s
        self._updated_s = now_s

    def _left_s(self, transfer: Transfer) -> float:
        if transfer.entry is None:
            return transfer.airtime_s
        return max(transfer.entry[0] - self._virtual, 0.0)

    def _serve(self, transfer: Transfer) -> None:
        self._served += 1
        self._entries += 1
        transfer.started = self._virtual
        transfer.entry = entry = (self._virtual + transfer.airtime_s, self._entries, transfer)
        heappush(self._heap, entry)

    def _remove(self, transfer: Transfer) -> None:
        self.length -= 1
        transfer.on_link = False
        if transfer.entry is None:
            return  # It is skipped when its turn comes.
        transfer.entry = None
        self._served -= 1
        if not self._served:
            self._virtual = 0.0  # Small numbers keep their precision.
            self._heap.clear()
        while self._waiting and self._served < self._places:
            following = self._waiting.popleft()
            if following.on_link:
                self._serve(following)

    def _stretch(self, transfer: Transfer, factor: float) -> None:
        """What is left of the transfer takes `factor` times as long."""
        self._catch_up()
        left_s = self._left_s(transfer)
        self.offered_s += left_s * (factor - 1)
        if transfer.entry is None:
            transfer.airtime_s *= factor
            return
        self._entries += 1
        transfer.airtime_s = self._virtual - transfer.started + left_s * factor
        transfer.entry = (self._virtual + left_s * factor, self._entries, transfer)
        heappush(self._heap, transfer.entry)
        if len(self._heap) > 4 * self._served:
            self._heap = [entry for entry in self._heap if entry is entry[2].entry]
            heapify(self._heap)
        self._set_alarm()

    def _set_alarm(self) -> None:
        """Make sure to wake by the next finish. An alarm that is now too early is left to ring."""
        if not self._served:
            self._due_s = math.inf
            return
        heap = self._heap
        while heap[0] is not heap[0][2].entry:
            heappop(heap)
        left_s = heap[0][0] - self._virtual
        wait_s = left_s * self._served if left_s > 0 else 0.0
        self._due_s = due_s = self._updated_s + wait_s
        if due_s < self._alarm_s:
            self._alarm_s = due_s
            self._alarm = Timeout(self.env, wait_s)
            self._alarm.callbacks.append(self._ring)

    def _ring(self, alarm: Event) -> None:
        if alarm is not self._alarm:
            return
        self._catch_up()
        if self._due_s <= self._alarm_s:
            self._virtual, _, finished = heappop(self._heap)
            self._remove(finished)
            finished.succeed()
        self._alarm_s = math.inf
        self._set_alarm()
