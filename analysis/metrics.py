"""The table of metrics: what each is called, when a run has it, and how it is computed.

Runs, series, sites, users and the steps of `CacheEnv` all compute from this table, so a new metric
is one more entry. Its unit is the ending of its name. A name that is not here is a user's own
metric, of which nothing is assumed.
"""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

from analysis.columns import OUTCOMES, PARTS

Column = str | Callable[[Any], Any]


class Sum(NamedTuple):
    """A column's total over the measured rows of a table. "count" is 1 in every row.

    Requests can be chosen by their `source`, by any source `but` one, and by `outcome`. For
    another table, `column` may be a function from a DataFrame of its rows to a value for each.
    """

    column: Column = "count"
    table: str = "requests"
    source: str | None = None
    but: str | None = None
    outcome: str | None = None


class Ratio(NamedTuple):
    top: Sum
    bottom: Sum


class AmongUsers(NamedTuple):
    """A statistic of a column of `per_user`. A number stands for that quantile."""

    column: str
    statistic: Literal["jain", "mean"] | float


class Metric(NamedTuple):
    """`how` may also be a number, for that quantile of delay. `needs` is a key of `NEEDS`."""

    label: str
    group: str
    how: Ratio | AmongUsers | float
    is_share: bool = False
    less_is_better: bool = False
    needs: str | None = None


NEEDS = {
    "on_time": "a time limit. Set run.on_time_s.",
    "central_caches": "caches at the central nodes. Set backhaul.capacity, which may be 0, or use"
    " backhaul_bps.",
    "users": "the column `user`.",
    "video": "viewers. Add a [video] table.",
    "prefetching": "prefetching. Set video.prefetch_segments.",
}
VIDEO = "Video"
SOURCES, ENDINGS = "Where requests went", "How requests ended"
DELAY, DELAY_PARTS = "Delay of delivered requests", "Where the mean delay went"
TRAFFIC, USERS = "Traffic (own-cache hits carry no bits)", "Fairness among users"

REQUESTS, DELIVERIES = Sum(), Sum(outcome="delivered")
SECONDS = Sum(table="clock")
CARRIED = Sum("size_bits", but="self", outcome="delivered")
"""Unlike other totals, this goes by when a request ended."""


def _share(label: str, group: str, top: Sum, bottom: Sum = REQUESTS, **more: Any) -> Metric:
    return Metric(label, group, Ratio(top, bottom), is_share=True, **more)


def _loss(label: str, outcome: str) -> Metric:
    return _share(label, ENDINGS, Sum(outcome=outcome), less_is_better=True)


def _mean_time(label: str, group: str, column: str) -> Metric:
    how = Ratio(Sum(column, outcome="delivered"), DELIVERIES)
    return Metric(label, group, how, less_is_better=True)


def _traffic(label: str, column: str, needs: str | None = None) -> Metric:
    how = Ratio(Sum(column, "backhaul"), SECONDS)
    return Metric(label, TRAFFIC, how, less_is_better=True, needs=needs)


def _of_users(label: str, column: str, statistic: Literal["jain", "mean"] | float) -> Metric:
    is_index, is_delay = statistic == "jain", isinstance(statistic, float)
    return Metric(label, USERS, AmongUsers(column, statistic), is_index, is_delay, "users")


def _of_sessions(label: str, top: Column, bottom: Column, **more: Any) -> Metric:
    how = Ratio(Sum(top, "sessions"), Sum(bottom, "sessions"))
    return Metric(label, VIDEO, how, needs="video", **more)


METRICS = {
    "stall_free_ratio": _of_sessions(
        "sessions free of stalls",
        lambda rows: (rows.played_s > 0) & (rows.stalls == 0) & (rows.outcome != "failed"),
        "count",
        is_share=True,
    ),
    "stall_ratio": _of_sessions(
        "share of time stalled",
        "stall_s",
        lambda rows: rows.stall_s + rows.played_s,
        is_share=True,
        less_is_better=True,
    ),
    "startup_mean_s": _of_sessions(
        "mean start-up time", "startup_s", lambda rows: rows.played_s > 0, less_is_better=True
    ),
    "bitrate_mean_bps": _of_sessions(
        "mean bitrate", lambda rows: rows.bitrate_bps * rows.played_s, "played_s"
    ),
    "prefetch_unused_ratio": _share(
        "prefetched bits never used",
        VIDEO,
        Sum("prefetch_unused_bits", "backhaul"),
        Sum("prefetch_bits", "backhaul"),
        less_is_better=True,
        needs="prefetching",
    ),
    "hit_ratio": _share("hit ratio", SOURCES, Sum(but="backhaul")),
    "byte_hit_ratio": _share(
        "byte hit ratio", SOURCES, Sum("size_bits", but="backhaul"), Sum("size_bits")
    ),
    "success_ratio": _share(
        "delivered from a cache", ENDINGS, Sum(but="backhaul", outcome="delivered")
    ),
    "delivered_ratio": _share("delivered", ENDINGS, DELIVERIES),
    "outage_ratio": _loss("in outage", "outage"),
    "unreachable_ratio": _loss("unreachable", "unreachable"),
    "abandoned_ratio": _loss("abandoned", "abandoned"),
    "on_time_ratio": _share("delivered on time", ENDINGS, Sum("on_time"), needs="on_time"),
    "delay_mean_s": _mean_time("mean delay", DELAY, "delay_s"),
    "delay_p50_s": Metric("median delay", DELAY, 0.5, less_is_better=True),
    "delay_p95_s": Metric("95th percentile of delay", DELAY, 0.95, less_is_better=True),
    "delay_p99_s": Metric("99th percentile of delay", DELAY, 0.99, less_is_better=True),
    **{part: _mean_time(part[:-2].replace("_", " "), DELAY_PARTS, part) for part in PARTS},
    "throughput_bps": Metric("throughput", TRAFFIC, Ratio(CARRIED, SECONDS)),
    "backhaul_bps": _traffic("backhaul traffic", "backhaul_bits"),
    "origin_bps": _traffic("traffic from the origin", "origin_bits", "central_caches"),
    "request_rate_hz": Metric("request rate", TRAFFIC, Ratio(REQUESTS, SECONDS)),
    "delay_jain_index": _of_users("Jain's index of delay", "delay_mean_s", "jain"),
    "hit_jain_index": _of_users("Jain's index of hit ratio", "hit_ratio", "jain"),
    "delivered_jain_index": _of_users("Jain's index of delivery", "delivered_ratio", "jain"),
    "user_delay_p50_s": _of_users("mean delay of the median user", "delay_mean_s", 0.5),
    "user_delay_p95_s": _of_users("mean delay of the 95th-percentile user", "delay_mean_s", 0.95),
    "requests_per_user": _of_users("requests per user", "requests", "mean"),
}
QUANTILES = {name: each.how for name, each in METRICS.items() if isinstance(each.how, float)}
FAIRNESS = {name: each.how for name, each in METRICS.items() if isinstance(each.how, AmongUsers)}
OF_SESSIONS = [name for name, each in METRICS.items() if each.needs == "video"]
OF_VIDEO = [name for name, each in METRICS.items() if each.group == VIDEO]
"""Without video, a user's own metric may have one of these names."""
COUNTED = {name: f"{name}_count" for name in ("stall_free_ratio", "on_time_ratio")}
"""The shares that are 0 or 1 only by chance, and the column of a sweep that counts their rows."""
LOSSES = [f"{outcome}_ratio" for outcome in OUTCOMES[1:]]


def find(name: str) -> Metric | None:
    """A built-in metric. Besides those of the table, each source has its share of requests."""
    if (source := name.removeprefix("share_")) == name:
        return METRICS.get(name)
    top = Sum(source=source)
    return _share(f"share from {source}", SOURCES, top, less_is_better=source == "backhaul")


def metric_names(sources: Sequence[str], has: Collection[str | None] = ()) -> list[str]:
    """The metrics of a run with these sources, which `has` these of `NEEDS`."""
    met = {None, *has, *["central_caches"] * ("backhaul_cache" in sources)}
    names = [name for name, metric in METRICS.items() if metric.needs in met]
    place = names.index("delay_mean_s")
    return [*names[:place], *(f"share_{source}" for source in sources), *names[place:]]


def ratios_among(names: Sequence[str]) -> dict[str, Ratio]:
    found = {name: metric.how for name in names if (metric := find(name))}
    return {name: how for name, how in found.items() if isinstance(how, Ratio)}


def is_built_in(name: str) -> bool:
    return find(name) is not None


def are_of_video(names: Iterable[Hashable]) -> bool:
    """Whether results with these metrics have video. A user's own may share only some names."""
    return {*OF_SESSIONS} <= {*names}


def is_share(name: str) -> bool:
    return (metric := find(name)) is not None and metric.is_share


def less_is_better(name: str) -> bool:
    return (metric := find(name)) is not None and metric.less_is_better


def is_delay(name: str) -> bool:
    return name in METRICS and name.endswith("_s")


def is_taken(name: str) -> bool:
    """Whether a user's metric of this name would be mistaken for another column of a sweep."""
    others = ("point", "replication", "peak_load", "in_flight", *COUNTED.values())
    return is_built_in(name) or name in others or name.startswith("theory_")


def floor(name: str) -> float:
    """The smallest value that a metric can take."""
    return 0.0 if is_taken(name) else -math.inf


def ceiling(name: str) -> float:
    """The largest value that a metric can take."""
    return 1.0 if is_share(name) else math.inf


def resolution(name: str) -> float:
    """The share by which two values may differ through rounding, or the histogram of delay."""
    return 2.5e-4 if name in QUANTILES else 1e-9


def label(name: str) -> str:
    """A metric's name in words. Any other name is returned as it is."""
    metric = find(name)
    return metric.label if metric else {"in_flight": "requests in flight"}.get(name, name)


def defined(value: float | None) -> float | None:
    """The value as JSON can hold it: None for NaN and for infinity."""
    return float(value) if value is not None and math.isfinite(value) else None
