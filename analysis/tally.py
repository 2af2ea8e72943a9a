"""The metrics of a replication, gathered as its rows stream past.

Every metric but the percentiles is a ratio of two totals. A tally keeps those totals for each of
20 equal stretches of the measured window, and a histogram of delay, so its size does not depend
on the length of the run.

A request is measured if it was issued after the warm-up, however late it ends. Throughput alone
goes by when a delivery ends: it counts the bits that reach users over the network inside the
window. Counting by time of issue would credit an overloaded link with more than it can carry.
Leaving out the backlog of the warm-up would show a busy link as idle. Backhaul traffic is not in
the rows at all, since fills and pushes have none: it comes from the `backhaul` table.

Fairness and a user's own metrics belong to a replication as a whole. A stretch of it would give
another quantity, so they have an interval only over several replications.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from analysis.accumulators import BINS, Histogram, Sums, bin_delays_s, delay_bins
from analysis.arrays import Floats, Ints
from analysis.columns import OUTCOMES
from analysis.intervals import Interval, divide, over_batches, over_replications, student
from analysis.metrics import (
    CARRIED,
    COUNTED,
    QUANTILES,
    SECONDS,
    defined,
    metric_names,
    ratios_among,
)
from analysis.totals import RequestArrays, numbers, part_of_rows, request_sums, summed_columns
from analysis.user_totals import UserTotals

BATCHES = 20

_STRAGGLERS = 5  # the slowest deliveries of a batch, which alone make no surge
_COARSE = 128  # delay bins in one bin of a batch's own histogram: about 2% wide
_COARSE_BINS = BINS // _COARSE


class Tally:
    """One replication's totals. Its rows may be split into groups, numbered from 0."""

    def __init__(
        self,
        warmup_s: float,
        duration_s: float,
        sources: Sequence[str],
        has: Collection[str | None] = (),
    ) -> None:
        """`has` says which of `metrics.NEEDS` the run meets."""
        self.own: dict[str, float] = {}
        """The values of the user's own metrics, which are worked out elsewhere."""
        self.warmup_s = warmup_s
        self.duration_s = duration_s
        self.sources = list(sources)
        self._names = metric_names(sources, has)
        ratios = ratios_among(self._names)
        self._summed = summed_columns(ratios)
        self.columns = ["time_s", "warmup", "source", "outcome", *self._summed]
        """Those of the requests table that it reads, with `user` for fairness."""
        self.tables = {
            name: how.top.table for name, how in ratios.items() if how.top.table != "requests"
        }
        """The table of each metric that does not come from the requests."""
        self._requests = Sums(values=len(self._summed))  # by group, batch, source and outcome
        self._others = {name: Sums(values=2) for name in self.tables}  # by group and batch
        self._bits = Sums(values=1)  # by group, and batch in which the delivery ended
        self._delays = Histogram()
        self._batch_delays = Sums()  # by group, batch and coarse bin
        self._users = UserTotals() if "users" in has else None
        self._fairness: dict[str, float] = {}
        self._closed: dict[str, Interval] | None = None
        self._trimmed: Floats | None = None

    def add(self, rows: pa.Table, groups: Ints | None = None) -> None:
        """Count rows of the requests table, in any order."""
        if self._closed is not None:
            raise ValueError("This tally is closed: it takes no more rows.")
        requests = RequestArrays.read(rows, self.sources, self._summed)
        time_s, delay_s = numbers(rows, "time_s"), requests.values["delay_s"]
        group = np.zeros(len(rows), np.int64) if groups is None else groups

        end_s = time_s + delay_s
        kept = np.flatnonzero((end_s >= self.warmup_s) & (end_s <= self.warmup_s + self.duration_s))
        self._bits.add(self._slots(group[kept], end_s[kept]), requests.part_of(CARRIED)[kept])

        in_warmup = rows["warmup"].to_numpy()
        chosen = np.flatnonzero(~in_warmup) if in_warmup.any() else slice(None)
        requests, group = requests.take(chosen), group[chosen]
        slot = self._slots(group, time_s[chosen])
        kind = (slot * len(self.sources) + requests.source) * len(OUTCOMES) + requests.outcome
        self._requests.add(kind, *(requests.values[name] for name in self._summed))
        if self._users:
            self._users.add(rows["user"].to_numpy()[chosen].astype(np.int64), requests)

        kept = np.flatnonzero(requests.outcome == 0)
        delay_s = requests.values["delay_s"][kept]
        self._delays.record(delay_s, group[kept])
        self._batch_delays.add(slot[kept] * _COARSE_BINS + delay_bins(delay_s) // _COARSE)

    def add_other(self, table: str, rows: pa.Table, groups: Ints | int = 0) -> None:
        """Count rows of another table. With none, its metrics are undefined.

        A row counts at its `time_s`, or else between its `start_s` and `end_s`.
        """
        if not (names := [name for name, own in self.tables.items() if own == table]):
            return
        group = np.full(len(rows), groups)
        if "warmup" in rows.column_names:
            measured = ~rows["warmup"].to_numpy()
            rows, group = rows.filter(measured), group[measured]
        times = ["time_s"] if "time_s" in rows.column_names else ["start_s", "end_s"]
        time_s = np.mean([numbers(rows, name) for name in times], axis=0)
        slots = self._slots(group, time_s)
        for name, ratio in ratios_among(names).items():
            self._others[name].add(slots, *(part_of_rows(total, rows) for total in ratio))

    def close(self, *, alone: bool = True) -> "Tally":
        """Trade the histograms and users for their metrics, which leaves a few kilobytes.

        Only a replication that is `alone` keeps its own intervals of percentiles.
        """
        if alone:
            self._closed = self._percentiles(groups=1)
        else:
            values = {name: self._delays.quantiles(share, 1) for name, share in QUANTILES.items()}
            self._closed = {name: Interval.around(x, x * np.nan) for name, x in values.items()}
        self._trimmed = self.trimmed_delays()
        self._delays, self._batch_delays = Histogram(), Sums()
        if self._users:
            self._fairness, self._users = self._users.fairness(), None
        return self

    def metrics(self) -> dict[str, float]:
        """Every metric of this replication; NaN where it is undefined."""
        return {name: float(value[0]) for name, value in self.values().items()}

    def count(self, outcome: str | None = None) -> int:
        """How many requests were measured: all, or those with one outcome."""
        if outcome is None:
            return int(self._requests.counts.sum())
        matches = self._requests.keys % len(OUTCOMES) == OUTCOMES.index(outcome)
        return int(self._requests.counts[matches].sum())

    def counted(self, groups: int = 1) -> dict[str, Floats]:
        """For the shares of `COUNTED`, how many rows each group has."""
        return {name: rows[:, 0] for name, _, rows in self.ratios(groups, 1) if name in COUNTED}

    def counts(self) -> dict[str, float]:
        """As `counted`, for the whole replication, and by the name of a sweep's column."""
        return {COUNTED[name]: float(rows[0]) for name, rows in self.counted().items()}

    def values(self, groups: int = 1) -> dict[str, Floats]:
        """Every metric of each group."""
        found = {name: divide(top, bottom)[:, 0] for name, top, bottom in self.ratios(groups, 1)}
        for name, share in QUANTILES.items():
            closed = self._closed
            found[name] = closed[name].mean if closed else self._delays.quantiles(share, groups)
        return {name: found[name] for name in self._names if name in found} | self._of_the_whole()

    def batch_means(self, groups: int = 1) -> dict[str, Interval]:
        """Every metric of each group, with an interval from this replication alone."""
        found = {name: over_batches(top, bottom) for name, top, bottom in self.ratios(groups)}
        found |= self._percentiles(groups)
        whole = {name: Interval.around(x, x * np.nan) for name, x in self._of_the_whole().items()}
        return {name: found[name] for name in self._names if name in found} | whole

    def trimmed_delays(self) -> Floats:
        """By batch, the total delay (to 2%) and number of its deliveries but the slowest few."""
        if self._trimmed is not None:
            return self._trimmed
        slot, coarse = np.divmod(self._batch_delays.keys, _COARSE_BINS)
        counts = self._batch_delays.counts
        slower = np.cumsum(np.bincount(slot, counts))[slot] - np.cumsum(counts)
        kept = np.clip(counts + slower - _STRAGGLERS, 0, counts)
        totals = kept * bin_delays_s(coarse * _COARSE + _COARSE // 2), kept
        return np.array([np.bincount(slot % BATCHES, each, BATCHES) for each in totals], float)

    def ratios(
        self, groups: int = 1, batches: int = BATCHES
    ) -> Iterator[tuple[str, Floats, Floats]]:
        """Each ratio's name, and its two totals by group and batch."""
        rest, outcome = np.divmod(self._requests.keys, len(OUTCOMES))
        slot, source = np.divmod(rest, len(self.sources))
        sums = dict(zip(self._summed, self._requests.totals, strict=True))
        requests = RequestArrays(
            self.sources, source, outcome, sums | {"count": self._requests.counts}
        )
        ratios = ratios_among(self._names)
        by_batch = partial(_by_batch, groups=groups, batches=batches)
        totals = {total: by_batch(slot, requests.part_of(total)) for total in request_sums(ratios)}
        totals[CARRIED] = by_batch(self._bits.keys, self._bits.totals[0])
        totals[SECONDS] = np.full((groups, batches), self.duration_s / batches)
        for name, (top, bottom) in ratios.items():
            if other := self._others.get(name):
                above, below = (by_batch(other.keys, each) for each in other.totals)
                yield name, above, totals[SECONDS] * below.any() if bottom == SECONDS else below
            else:
                yield name, totals[top], totals[bottom]

    def _of_the_whole(self) -> dict[str, Floats]:
        fairness = self._users.fairness() if self._users else self._fairness
        return {name: np.array([value]) for name, value in (fairness | self.own).items()}

    def _slots(self, group: Ints, time_s: Floats) -> Ints:
        batches_per_s = BATCHES / self.duration_s if self.duration_s > 0 else 0.0
        batch = np.clip((time_s - self.warmup_s) * batches_per_s, 0, BATCHES - 1)
        return group * BATCHES + batch.astype(np.int64)

    def _percentiles(self, groups: int) -> dict[str, Interval]:
        return self._closed or {name: self._quantile(q, groups) for name, q in QUANTILES.items()}

    def _quantile(self, share: float, groups: int) -> Interval:
        """Woodruff's interval: bound the share of delays below the quantile, then invert.

        That share varies by batch. It is known at both edges of the quantile's coarse bin; the
        wider interval is taken, and never one narrower than independent rows would give.
        """
        value_s = self._delays.quantiles(share, groups)
        slot, coarse = np.divmod(self._batch_delays.keys, _COARSE_BINS)
        edge = (delay_bins(value_s) // _COARSE)[slot // BATCHES]
        counts = self._batch_delays.counts
        sizes = _by_batch(slot, counts, groups)
        error = np.sqrt(divide(share * (1 - share), sizes.sum(axis=1)))
        reach = student(np.sum(sizes > 0, axis=1)) * error
        for below in (coarse < edge, coarse <= edge):
            interval = over_batches(_by_batch(slot, counts * below, groups), sizes)
            reach = np.maximum(reach, interval.ci_high - interval.mean)
        low, high = (self._delays.quantiles(share + step, groups) for step in (-reach, reach))
        # Too few rows lie beyond the quantile to bound it: the largest delay seen is no bound.
        return Interval(value_s, low, np.where(share + reach > 1, np.nan, high))


def intervals(
    tallies: Sequence[Tally], groups: int = 1, *, batch_means: bool = True
) -> dict[str, Interval]:
    """Every metric of each group: Student's t over the replications, or batch means for one.

    Without `batch_means`, one replication gets no interval.
    """
    if len(tallies) == 1 and batch_means:
        found = tallies[0].batch_means(groups)
    else:
        values = [tally.values(groups) for tally in tallies]
        found = {name: over_replications(np.array([v[name] for v in values])) for name in values[0]}
    counted = [tally.counted(groups) for tally in tallies]
    return {
        name: interval.possible_for(name, sum(each.get(name, 0) for each in counted))
        for name, interval in found.items()
    }


def estimates(
    tallies: Sequence[Tally], *, batch_means: bool = True
) -> tuple[dict[str, dict[str, float | None]], str]:
    """The metrics as summary.json holds them, and a sentence on how the intervals were made."""
    metrics = {
        name: {key: defined(value[0]) for key, value in interval._asdict().items()}
        for name, interval in intervals(tallies, batch_means=batch_means).items()
    }
    if len(tallies) > 1:
        return metrics, f"Intervals are 95%, by Student's t over {len(tallies)} replications."
    if not batch_means:
        return metrics, "There are no intervals, for the reason that the warnings give."
    return metrics, (
        f"Intervals are 95%, by batch means over {BATCHES} stretches of the one replication. "
        "They hold for this layout alone: add replications to cover others."
        + " Your own metrics get an interval only from several replications."
        * bool(tallies[0].own)
    )


def _by_batch(slots: Ints, weights: Floats, groups: int, batches: int = BATCHES) -> Floats:
    totals = np.bincount(slots // (BATCHES // batches), weights, groups * batches)
    return totals.astype(float, copy=False).reshape(groups, batches)
