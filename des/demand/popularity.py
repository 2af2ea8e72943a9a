"""Which content a request asks for: a draw by popularity, from a ranking that may drift."""

import numpy as np

from des.arrays import Floats, Ints
from des.model import Drift
from des.streams import Streams


class Ranking:
    """The choices of one class of users. Under drift, calls must come in order of time."""

    def __init__(
        self, popularity: Floats, drift: Drift | None, streams: Streams, end_s: float
    ) -> None:
        ends = np.cumsum(popularity)
        self.ends = ends / ends[-1]
        # Most draws are settled by their leading bits, which spares them a binary search.
        self._slots = 2 ** min(len(ends).bit_length() + 6, 16)
        self._first = np.searchsorted(self.ends, np.arange(self._slots + 1) / self._slots, "right")
        self._drift = drift
        self._end_s = end_s
        self._rng = streams.generator("drift")  # Every class meets the same drift.
        self._epoch = 0
        self._ranking = np.arange(1, len(popularity) + 1)
        self._newest = len(popularity)

    def choose(self, draws: Floats, time_s: Floats) -> Ints:
        """A content for each uniform number, as ranked at the time beside it.

        The ranking stands still after `end_s`, since the library has no contents for later times.
        """
        slots = (draws * self._slots).astype(np.int64)
        places: Ints = self._first.take(slots)
        unsettled = np.flatnonzero(self.ends.take(places) <= draws)
        places[unsettled] = np.searchsorted(self.ends, draws[unsettled], side="right")
        if self._drift is None:
            return places + 1
        epochs = (np.minimum(time_s, self._end_s) // self._drift.every_s).astype(np.int64)
        starts = np.flatnonzero(np.diff(epochs, prepend=-1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(epochs)], strict=False):
            places[start:stop] = self.at(epochs[start])[places[start:stop]]
        return places

    def at(self, epoch: int) -> Ints:
        """The contents, most popular first, after so many steps of the drift."""
        while self._drift and self._epoch < epoch:
            self._shift(self._drift)
        return self._ranking

    def _shift(self, drift: Drift) -> None:
        size = len(self._ranking)
        traded = np.flatnonzero(self._rng.random(size) < drift.reshuffle)
        self._ranking[traded] = self._rng.permutation(self._ranking[traded])
        new = np.arange(drift.new_contents) + self._newest + 1
        self._ranking = np.concatenate([new, self._ranking])[:size]
        self._newest += drift.new_contents
        self._epoch += 1
