"""Running sums that grow with the number of distinct keys, never with the number of rows."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Ints

# A positive float's leading bits (its exponent and 12 more) number its bin, and sort as it does.
_DROPPED_BITS = 40
_FIRST_BIN = int(np.float64(2.0**-31).view(np.int64)) >> _DROPPED_BITS
BINS = 64 << 12


class Sums:
    """For each whole-number key seen: how many rows had it, and the sum of each of their values."""

    def __init__(self, values: int = 0) -> None:
        self.keys: Ints = np.zeros(0, np.int64)
        self.counts: Floats = np.zeros(0)
        self.totals: list[Floats] = [np.zeros(0)] * values

    def add(self, keys: Ints, *values: Floats) -> None:
        if len(keys) == 0:
            return
        known = len(self.keys)
        slots = np.concatenate([self.keys, keys])
        names, size = None, int(slots.max()) + 1
        if size > 8 * len(slots):
            names = np.sort(pd.unique(slots))
            slots, size = np.searchsorted(names, slots), len(names)
        old, new = slots[:known], slots[known:]
        seen = np.zeros(size, bool)
        seen[slots] = True
        used = np.flatnonzero(seen)

        def grown(before: Floats, weights: Floats | None) -> Floats:
            after = np.bincount(new, weights, size)
            after[old] += before.astype(after.dtype, copy=False)
            return after[used].astype(float, copy=False)

        self.counts = grown(self.counts, None)
        self.totals = [grown(*pair) for pair in zip(self.totals, values, strict=True)]
        self.keys = used if names is None else names


def delay_bins(delays_s: Floats) -> Ints:
    """Bins at most 1/4096 of their value wide, from half a nanosecond to 270 years."""
    bins: Ints = (delays_s.view(np.int64) >> _DROPPED_BITS) - _FIRST_BIN
    return bins.clip(0, BINS - 1)


def bin_delays_s(bins: Ints) -> Floats:
    """The shortest delay of each bin."""
    return ((bins + _FIRST_BIN) << _DROPPED_BITS).view(np.float64)


class Histogram(Sums):
    """The distribution of delay in each of some numbered groups.

    A bin stands for the mean of its delays. So a quantile is within 0.025% of the exact one, and
    a delay that many requests share, alone in its bin, comes back as it went in.
    """

    def __init__(self) -> None:
        super().__init__(values=1)

    def record(self, delays_s: Floats, groups: Ints | int = 0) -> None:
        self.add(groups * BINS + delay_bins(delays_s), delays_s)

    @property
    def means(self) -> Floats:
        return self.totals[0] / self.counts

    def quantiles(self, shares: ArrayLike, groups: int) -> Floats:
        """Each group's quantile, interpolated between neighbouring delays as pandas does."""
        if len(self.keys) == 0:
            return np.full(groups, np.nan)
        sizes = np.bincount(self.keys // BINS, self.counts, groups)
        rank = np.clip(np.nan_to_num(shares), 0, 1) * np.maximum(sizes - 1, 0)
        before, reached, means = np.cumsum(sizes) - sizes, np.cumsum(self.counts), self.means
        low, high = (
            means.take(np.searchsorted(reached, before + whole, side="right"), mode="clip")
            for whole in (np.floor(rank), np.ceil(rank))
        )
        return np.where((sizes > 0) & ~np.isnan(shares), low + rank % 1 * (high - low), np.nan)
