"""Figures of delay: its distribution, its tail and its parts.

They show the delivered requests issued after the warm-up. Each takes one run, split by a column,
or several runs by name: `{"optimal": first, "min_delay": second}`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.accumulators import BINS, Histogram
from analysis.arrays import Floats
from analysis.columns import PARTS
from analysis.figures import style
from analysis.intervals import over_replications
from analysis.metrics import label
from analysis.results import Results
from analysis.rows import Data, Groups, Rows
from analysis.summaries import summarize
from analysis.text import metric_row
from analysis.totals import Means, RequestArrays, numbers

MAX_CURVES = 16

Curve = tuple[str, Floats, Floats]
"""A name, some delays, and how many requests had each."""

_ALL = "all requests"
_NOTHING = "No measured request was delivered."
_STEPS = 600


def plot_delay_cdf(
    data: Data | Mapping[str, Data], by: str | None = "source", *, ax: Axes | None = None
) -> Axes:
    """The share of requests delivered within each delay, with replications pooled.

    `by` names a column of the requests table, and gives a curve for each of its values. If `data`
    maps names to runs, there is a curve for each run instead. A curve starts at the share of
    requests that took no time, as hits in a user's own cache do.
    """
    return draw_distribution(delay_curves(data, by), ax, tail=False)


def plot_delay_tail(
    data: Data | Mapping[str, Data], by: str | None = "source", *, ax: Axes | None = None
) -> Axes:
    """The share of requests slower than each delay, on logarithmic axes.

    `by` names a column of the requests table, and gives a curve for each of its values. If `data`
    maps names to runs, there is a curve for each run instead.
    """
    return draw_distribution(delay_curves(data, by), ax, tail=True)


def plot_delay_parts(
    data: Data | Mapping[str, Data], by: str | None = "source", *, ax: Axes | None = None
) -> Axes:
    """Mean delay as a bar of four parts: backhaul and radio, each waiting and in transfer.

    `by` names a column of the requests table, and gives a bar for each of its values. If `data`
    maps names to runs, there is a bar for each run instead.
    """
    if isinstance(data, Mapping):
        bars = [(str(name), _overall(run)) for name, run in data.items()]
    else:
        bars = [] if by is None else _parts_by(Rows(data), by)
        bars = [*(bars if len(bars) > 1 else []), (_ALL, _overall(data))]
    means = np.array([parts_s for _, parts_s in bars]).reshape(-1, len(PARTS))
    drawn = np.flatnonzero(~np.isnan(means).any(axis=1))
    ax = style.axes(ax)
    ax.set(xlabel="mean delay (s)")
    if not len(drawn):
        return style.say_empty(ax, _NOTHING)
    means, places, entries = means[drawn], np.arange(len(drawn)), {}
    for index, part in enumerate(PARTS):
        waiting, shade = "wait" in part, style.color(int(part.startswith("backhaul")))
        entries[label(part)] = ax.barh(
            places,
            means[:, index],
            height=0.6,
            left=means[:, :index].sum(axis=1),
            color=(shade, 0.5) if waiting else shade,
            hatch="////" if waiting else None,
            edgecolor=shade,
            linewidth=0,
        )
    totals_s = means.sum(axis=1)
    totals = [metric_row("delay_mean_s", {"mean": total_s}).estimate for total_s in totals_s]
    ax.bar_label(entries[label(PARTS[-1])], totals, padding=3, size=9)
    ax.set_yticks(places, [style.plain(bars[index][0]) for index in drawn])
    style.span(ax, "x", 0, totals_s.max() * 1.25 or 1)
    ax.set(ylim=(len(drawn) - 0.3, -0.7))
    ax.grid(False, axis="y")
    style.legend(ax, entries)
    return ax


def _overall(data: Data) -> Floats:
    """The mean of each part. Results have their summary already, which saves reading their rows."""
    saved = data.summary.get("metrics", {}) if isinstance(data, Results) else {}
    table = pd.DataFrame(saved, dtype=float).T if saved.keys() >= {*PARTS} else summarize(data)
    return table["mean"][list(PARTS)].to_numpy()


def _parts_by(rows: Rows, by: str) -> list[tuple[str, Floats]]:
    """The same for each group but own-cache hits. As in `summarize`, replications weigh alike."""
    groups, means = _groups(rows, by), Means(PARTS)
    for position, whole in rows.by_replication(["warmup", "source", "delay_s", *PARTS, by]):
        piece = whole.filter(~whole["warmup"].to_numpy())
        requests = RequestArrays.read(piece, rows.sources, PARTS)
        means.add(position * len(groups) + groups.of(piece), requests)
    found = means.columns(len(rows.replications) * len(groups))
    parts_s = np.column_stack([found[part] for part in PARTS])
    parts_s = over_replications(parts_s.reshape(len(rows.replications), -1, len(PARTS))).mean
    named = zip(map(_name, groups.keys[by]), parts_s, strict=True)
    return [(name, each) for name, each in named if name != "self"]


def _name(key: object) -> str:
    return "none" if pd.isna([key]).all() else str(key)


def _groups(rows: Rows, by: str | None) -> Groups:
    groups = Groups(rows, by)
    if len(groups) > MAX_CURVES:
        raise ValueError(f"by={by!r} makes {len(groups):,} groups; a figure holds {MAX_CURVES}.")
    return groups


def _histograms(data: Data, by: str | None) -> list[Curve]:
    """One for each group, and last that of all requests."""
    rows = Rows(data)
    groups = _groups(rows, by)
    histogram = Histogram()
    for piece in rows.pieces(["delay_s", "warmup", *groups.columns]):
        delay_s = numbers(piece, "delay_s")
        kept = ~piece["warmup"].to_numpy() & ~np.isnan(delay_s)
        if kept.any():
            histogram.record(delay_s[kept], groups.of(piece)[kept])
    delays_s, counts, group = histogram.means, histogram.counts, histogram.keys // BINS
    present = np.unique(group)
    curves = [
        (_name(groups.keys.iloc[index, 0]), delays_s[group == index], counts[group == index])
        for index in (present if len(present) > 1 else [])
    ]
    order = np.argsort(delays_s)
    return [*curves, (_ALL, delays_s[order], counts[order])]


def delay_curves(data: Data | Mapping[str, Data], by: str | None = "source") -> list[Curve]:
    if isinstance(data, Mapping):
        curves = [(str(name), *_histograms(run, None)[0][1:]) for name, run in data.items()]
    else:
        curves = _histograms(data, by)
    return [curve for curve in curves if np.any(curve[1] > 0)]


def draw_distribution(curves: list[Curve], ax: Axes | None, *, tail: bool) -> Axes:
    ax = style.axes(ax)
    ax.set(xlabel="delay (s)", ylabel="share slower than this delay")
    if not tail:
        ax.set(ylabel="share delivered within this delay", ylim=(0, 1.02))
    if not curves:
        return style.say_empty(ax, "No measured request was delivered over a link.")
    low_s = min(delays_s[delays_s > 0][0] for _, delays_s, _ in curves) / 1.5
    high_s = max(delays_s[-1] for _, delays_s, _ in curves) * 1.5
    entries = {}
    for index, (name, delays_s, counts) in enumerate(curves):
        x_s, below = _steps(delays_s, counts, low_s, high_s)
        look: dict[str, Any] = {"color": style.color(index), "ls": style.dashes(index), "lw": 1.5}
        if name == _ALL:
            look = {"color": style.INK, "linewidth": 2, "zorder": 1.9}
        shares = 1 - below if tail else below
        (entries[name],) = ax.step(x_s, shares, where="post", label=style.plain(name), **look)
    style.log_x(ax, low_s, high_s)
    if tail:
        ax.set(yscale="log")
        style.span(ax, "y", 0.5 / max(counts.sum() for *_, counts in curves), 1.5)
        style.log_ticks(ax.yaxis, *ax.get_ylim())
    style.legend(ax, entries)
    return ax


def _steps(delays_s: Floats, counts: Floats, low_s: float, high_s: float) -> tuple[Floats, Floats]:
    """Points of the distribution function, no more than the eye can tell apart on either axis."""
    below = np.cumsum(counts) / counts.sum()
    along = np.searchsorted(delays_s, np.geomspace(low_s, high_s, _STEPS), side="right") - 1
    upward = np.searchsorted(below, np.linspace(0, 1, _STEPS))
    kept = np.union1d(along, upward).clip(0, len(below) - 1)
    kept = kept[delays_s[kept] > 0]
    at_zero = counts[delays_s <= 0].sum() / counts.sum()
    return np.r_[low_s, delays_s[kept], high_s], np.r_[at_zero, below[kept], 1]
