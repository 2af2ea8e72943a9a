"""All the links, in virtual time exactly as in `des.network.links`.

Each link's alarm has the link's number. A transfer goes by a number of the caller's.
"""

import math

import numpy as np

from des.arrays import NOBODY, Floats, Ints
from des.engines.compiled.calendar import Calendar
from des.kernels import Kernel, array, flags, floats, grown, ints, kernel
from des.kernels.containers import Heaps, Lists
from des.records.loads import Readings


class LinkArrays(Kernel):
    def __init__(
        self, places: Floats, calendar: Calendar, measured_s: tuple[float, float] = (0, math.inf)
    ) -> None:
        """`places` says how many transfers each link serves at once."""
        count = len(places)
        self._calendar, self._places = calendar, floats(places)
        self._length, self._served = ints(np.zeros(count)), ints(np.zeros(count))
        self._virtual, self._updated_s, self._due_s = (floats(np.zeros(count)) for _ in range(3))
        self._busy_s, self._offered_s = floats(np.zeros(count)), floats(np.zeros(count))
        self._taken_bits, self._sent_bits = floats(np.zeros(count)), floats(np.zeros(count))
        self._dropped_bits, self._served_bps = floats(np.zeros(count)), floats(np.zeros(count))
        self._from_s, self._until_s = map(float, measured_s)
        self._finishes, self._waiting, self._turn = Heaps(count), Lists(count), 0

        self.link, self._is_served = ints([]), flags([])
        """For each transfer. The link is NOBODY once it is on none."""
        self.airtime_s, self._rate_bps, self._started = floats([]), floats([]), floats([])
        self._measured, self._rate_varies = flags([]), flags([])

    def grow(self, transfers: int) -> None:
        self._finishes.grow(transfers)
        self._waiting.grow(transfers)
        self.link = grown(self.link, transfers, NOBODY)
        self._grow_buffers(transfers, "_is_served", "airtime_s", "_rate_bps", "_started")
        self._grow_buffers(transfers, "_measured", "_rate_varies")

    def read(self, links: Ints) -> Readings:
        served, updated_s = array(self._served)[links], array(self._updated_s)[links]
        busy_s = array(self._busy_s)[links] + (self._calendar.now_s - updated_s) * (served > 0)
        length = array(self._length)[links].astype(np.int64)
        each_s = (self._calendar.now_s - updated_s) / np.maximum(served, 1)
        sent_bits = array(self._sent_bits)[links] + each_s * array(self._served_bps)[links]
        queued_bits = np.where(length, array(self._taken_bits)[links] - sent_bits, 0.0)
        offered_s, dropped_bits = array(self._offered_s)[links], array(self._dropped_bits)[links]
        return Readings(length, busy_s, offered_s, sent_bits, queued_bits, dropped_bits)

    @kernel
    def send(self, link: int, transfer: int, size_bits: float, rate_bps: float) -> None:
        self.link[transfer], self._rate_bps[transfer] = link, rate_bps
        self.airtime_s[transfer] = size_bits / rate_bps
        self._measured[transfer] = self._from_s <= self._calendar.now_s < self._until_s
        self._rate_varies[transfer] = False
        self._taken_bits[link] += size_bits
        self._length[link] += 1
        if self._served[link] < self._places[link]:
            self._catch_up(link)
            self._serve(link, transfer)
            self._set_alarm(link)
        else:
            self._waiting.append(link, transfer)

    @kernel
    def cancel(self, transfer: int, rerouted: bool) -> float:
        """Take an unfinished transfer off its link. Gives the bits that were not sent."""
        link, left_s = self.link[transfer], self._left_s(transfer)
        left_bits = left_s * self._rate_bps[transfer]
        self._taken_bits[link] -= left_bits
        if not rerouted:
            self._dropped_bits[link] += left_bits
            if self._measured[transfer] and not self._rate_varies[transfer]:
                self._offered_s[link] += left_s
        self.airtime_s[transfer] -= left_s
        self._remove(link, transfer)
        return left_bits

    @kernel
    def set_rate(self, transfer: int, rate_bps: float) -> None:
        link, self._rate_varies[transfer] = self.link[transfer], True
        if link == NOBODY or rate_bps == self._rate_bps[transfer]:
            return
        factor, left_s = self._rate_bps[transfer] / rate_bps, self._left_s(transfer)
        if self._is_served[transfer]:
            self._served_bps[link] += rate_bps - self._rate_bps[transfer]
        self._rate_bps[transfer] = rate_bps
        if not self._is_served[transfer]:
            self.airtime_s[transfer] *= factor
            return
        self.airtime_s[transfer] = self._virtual[link] - self._started[transfer] + left_s * factor
        self._finishes.remove(link, transfer)
        self._file(link, transfer, left_s * factor)
        self._set_alarm(link)

    @kernel
    def ring(self, link: int) -> int:
        """The link's alarm has rung. Gives the transfer that has finished, or NOBODY."""
        if not self._served[link]:
            return NOBODY
        self._catch_up(link)
        if self._calendar.now_s < self._due_s[link]:
            self._set_alarm(link)
            return NOBODY
        finished = self._finishes.top[link]
        self._virtual[link] = self._finishes.key[finished]
        self._remove(link, finished)
        return finished

    @kernel
    def _catch_up(self, link: int) -> None:
        if self._served[link]:
            elapsed_s = self._calendar.now_s - self._updated_s[link]
            self._virtual[link] += elapsed_s / self._served[link]
            self._busy_s[link] += elapsed_s
            self._sent_bits[link] += elapsed_s / self._served[link] * self._served_bps[link]
        self._updated_s[link] = self._calendar.now_s

    @kernel
    def _left_s(self, transfer: int) -> float:
        link = self.link[transfer]
        self._catch_up(link)
        if not self._is_served[transfer]:
            return self.airtime_s[transfer]
        return max(self._finishes.key[transfer] - self._virtual[link], 0.0)

    @kernel
    def _serve(self, link: int, transfer: int) -> None:
        self._served[link] += 1
        self._served_bps[link] += self._rate_bps[transfer]
        self._is_served[transfer], self._started[transfer] = True, self._virtual[link]
        self._file(link, transfer, self.airtime_s[transfer])

    @kernel
    def _file(self, link: int, transfer: int, left_s: float) -> None:
        self._turn += 1
        self._finishes.push(link, transfer, self._virtual[link] + left_s, self._turn)

    @kernel
    def _remove(self, link: int, transfer: int) -> None:
        self._length[link] -= 1
        self.link[transfer] = NOBODY
        if self._measured[transfer]:
            self._offered_s[link] += self.airtime_s[transfer]
        if not self._is_served[transfer]:
            self._waiting.remove(link, transfer)
            return
        self._is_served[transfer] = False
        self._finishes.remove(link, transfer)
        self._served[link] -= 1
        self._served_bps[link] -= self._rate_bps[transfer]
        if not self._served[link]:
            self._virtual[link], self._served_bps[link], self._due_s[link] = 0.0, 0.0, math.inf
        following = self._waiting.first[link]
        if following != NOBODY:
            self._waiting.remove(link, following)
            self._serve(link, following)
        if self._served[link]:
            self._set_alarm(link)

    @kernel
    def _set_alarm(self, link: int) -> None:
        """Make sure to wake by the next finish. An alarm that is now too early is left to ring."""
        finish = self._finishes.key[self._finishes.top[link]]
        wait_s = max((finish - self._virtual[link]) * self._served[link], 0.0)
        self._due_s[link] = self._updated_s[link] + wait_s
        if self._due_s[link] < self._calendar.rings_at_s(link):
            self._calendar.set(link, wait_s)
