"""A stage: links that transfers enter in batches, and whose queues last between them.

No link affects another, so each is brought up to date only when a transfer reaches it. Its
transfers wait in a heap. Under processor sharing their key is the finish in virtual time, as in
`des.network.links`; under first in, first out it is the departure time itself.
"""

import numpy as np

from des.arrays import Flags, Floats, Ints
from des.kernels import Kernel, array, check_index, flags, floats, grown, ints, kernel, longs
from des.kernels.containers import Heaps, Pool


class Stage(Kernel):
    def __init__(self, in_turn: Flags, measured_s: tuple[float, float]) -> None:
        """One link for each flag: first in, first out where it is set, and otherwise shared."""
        count = len(in_turn)
        self._in_turn, self._length = flags(in_turn), ints(np.zeros(count))
        self._virtual, self._busy_s, self._offered_s = (floats(np.zeros(count)) for _ in range(3))
        self._taken_s = floats(np.zeros(count))
        self._from_s, self._until_s = map(float, measured_s)
        self._clock_s = floats(np.zeros(count))
        """Shared: when `virtual` was read. In turn: the last departure."""
        self._transfers, self._heaps, self._row = Pool(), Heaps(count), longs([])
        self._now_s = 0.0

        self._coming: list[np.ndarray] = [np.empty(0, kind) for kind in (float, int, float, int)]
        """The time, link, airtime and row of each arrival that is still to come."""
        self._times_s, self._links, self._airtimes_s = floats([]), ints([]), floats([])
        self._rows, self._left_s, self._left_rows, self._gone = longs([]), floats([]), longs([]), 0

    @property
    def under_way(self) -> int:
        return self._transfers.size - self._transfers.free + len(self._coming[0])

    def expect(self, time_s: Floats, links: Ints, airtime_s: Floats, rows: Ints) -> None:
        """Note arrivals, in any order, at any time that the stage has not yet run to."""
        pairs = zip(self._coming, (time_s, links, airtime_s, rows), strict=True)
        self._coming = [np.concatenate(pair) for pair in pairs]

    def run(self, until_s: float) -> tuple[Floats, Ints]:
        """Run every link to this time. Returns when each finished transfer left, and its row."""
        time_s, _, _, rows = self._coming
        order = np.argsort(time_s, kind="stable")
        if not np.diff(time_s.take(order)).all():
            order = np.lexsort((rows, time_s))
        time_s, links, airtime_s, rows = (column.take(order) for column in self._coming)
        due = int(np.searchsorted(time_s, until_s))
        self._times_s, self._links = floats(time_s[:due]), ints(links[:due])
        self._airtimes_s, self._rows = floats(airtime_s[:due]), longs(rows[:due])
        most = self.under_way
        self._left_s, self._left_rows = floats(np.empty(most)), longs(np.empty(most, np.int64))
        self._coming = [time_s[due:], links[due:], airtime_s[due:], rows[due:]]
        if self._transfers.make_room(due):
            self._heaps.grow(self._transfers.size)
            self._row = grown(self._row, self._transfers.size)
        gone = self._serve(until_s)
        return array(self._left_s)[:gone], array(self._left_rows)[:gone]

    def read(self, links: Ints) -> tuple[Ints, Floats, Floats, Floats]:
        """The length of each queue, and the seconds that are sent, offered and queued."""
        length, busy_s = array(self._length)[links].astype(np.int64), array(self._busy_s)[links]
        queued_s, busy = np.zeros(len(links)), np.flatnonzero(length)
        busy_s[busy] += self._now_s - array(self._clock_s)[links[busy]]
        queued_s[busy] = array(self._taken_s)[links[busy]] - busy_s[busy]
        return length, busy_s, array(self._offered_s)[links], queued_s

    @kernel
    def _serve(self, until_s: float) -> int:
        self._gone, self._now_s = 0, until_s
        for arrival in range(len(self._times_s)):
            self._catch_up(self._links[arrival], self._times_s[arrival])
            self._arrive(arrival)
        for link in range(len(self._length)):
            if self._length[link]:
                self._catch_up(link, until_s)
        return self._gone

    @kernel
    def _catch_up(self, link: int, now_s: float) -> None:
        while self._length[link]:
            first = self._heaps.top[link]
            key = leaves_s = self._heaps.key[first]
            if not self._in_turn[link]:
                left_s = max(key - self._virtual[link], 0.0)
                leaves_s = self._clock_s[link] + left_s * self._length[link]
            if leaves_s > now_s:
                return
            if not self._in_turn[link]:
                self._busy_s[link] += leaves_s - self._clock_s[link]
                self._clock_s[link], self._virtual[link] = leaves_s, key
            check_index(self._gone, len(self._left_s))
            self._left_s[self._gone], self._left_rows[self._gone] = leaves_s, self._row[first]
            self._gone += 1
            self._length[link] -= 1
            self._heaps.remove(link, first)
            self._transfers.give_back(first)

    @kernel
    def _arrive(self, arrival: int) -> None:
        link, now_s = self._links[arrival], self._times_s[arrival]
        airtime_s, length = self._airtimes_s[arrival], self._length[link]
        if self._in_turn[link]:
            key = self._clock_s[link] = max(now_s, self._clock_s[link]) + airtime_s
            self._busy_s[link] += airtime_s
        else:
            elapsed_s = now_s - self._clock_s[link] if length else 0.0
            self._virtual[link] = self._virtual[link] + elapsed_s / length if length else 0.0
            self._busy_s[link] += elapsed_s
            self._clock_s[link], key = now_s, self._virtual[link] + airtime_s
        transfer = self._transfers.take()
        self._row[transfer] = self._rows[arrival]
        self._heaps.push(link, transfer, key, self._rows[arrival])
        self._taken_s[link] += airtime_s
        if self._from_s <= now_s < self._until_s:
            self._offered_s[link] += airtime_s
        self._length[link] += 1
