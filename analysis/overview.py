"""The results of a run, a sweep or a plan at a glance."""

import shutil
import textwrap

import pandas as pd

from analysis.display import Block, Head, Table, aligned
from analysis.metrics import OF_SESSIONS, OF_VIDEO, are_of_video, defined, is_built_in, label
from analysis.points import judged, summarize_sweep, verdicts
from analysis.targets import Target
from analysis.text import formatter, summary_blocks, value_text
from analysis.view import ResultsView
from analysis.warnings.requests import NOTABLE_LOSS

MOST_POINTS = 40
Column = tuple[str, list[str]]
"""A title, and a cell for each point."""


def overview(results: ResultsView) -> list[Block]:
    summary = results.summary
    if "vary" in summary:
        return _of_sweep(results)
    if plan := summary.get("plan"):
        return answer_blocks(plan.get("headline", ""), plan["message"], plan["doubts"])
    return summary_blocks(summary) if "metrics" in summary else []


def answer_blocks(headline: str, message: str, doubts: list[str]) -> list[Block]:
    """What every plan leads with."""
    return [headline, message, *(f"Doubt: {doubt}" for doubt in doubts)]


def _of_sweep(results: ResultsView) -> list[Block]:
    title = f"{results.summary.get('name')}: a sweep over {', '.join(results.summary['vary'])}"
    if results.sweep.empty:
        return [title, "No point finished."]
    more = results.sweep["point"].nunique() - MOST_POINTS
    rest = f"and {more:,} more, which analysis.summarize gives" * (more > 0)
    return [title, *sweep_blocks(results, MOST_POINTS), rest]


def sweep_blocks(results: ResultsView, most_points: int | None = None) -> list[Block]:
    """A row for each point, as wide as the terminal at most.

    What was asked for is always there, in further tables if need be. Other metrics fill the room.
    """
    table, summary = summarize_sweep(results), results.summary
    target = Target.parse(text) if (text := summary.get("target")) else None
    needed, optional = chosen_metrics(results, table, target)
    points = table.loc[[needed[0]]].to_dict("records")
    keys = [
        (key.replace(".", ". "), [value_text(point[key]) for point in points])
        for key in summary["vary"]
    ]
    counts = results.sweep.groupby("point").size()
    groups = {name: _metric_columns(name, table) for name in (*needed, *optional)}
    if target:
        groups[target.metric].append(("target", verdicts(judged(results, target))))
    if counts.nunique() > 1:
        groups[needed[0]].insert(0, ("runs", list(map(str, counts))))

    def fits(columns: list[Column]) -> bool:
        lines = aligned(_headed(columns, most_points)).splitlines()
        return max(map(len, lines)) <= shutil.get_terminal_size().columns

    parts = [keys]
    for name, group in groups.items():
        if fits(parts[-1] + group):
            parts[-1] = parts[-1] + group
        elif name in needed and fits(keys + group):
            parts.append(keys + group)
        elif name in needed:
            parts.append(keys + [column for column in group if column[0] != "theory"])
            theory = [(f"{label(name)} in theory", c) for title, c in group if title == "theory"]
            parts.append(keys + theory)
    parts = [part for part in parts if part != keys]
    each = " to ".join(map(str, sorted({counts.min(), counts.max()})))
    notes = [f"Each point has {each} replications. +/- is the reach of its 95% interval."]
    if counts.max() == 1:
        notes = ["Each point has one replication, and so no interval."]
    notes += [f"The target is {target}."] if target else []
    if any(title.endswith("theory") for part in parts for title, _ in part):
        notes += summary.get("theory_notes", [])
    return [*(_headed(part, most_points) for part in parts), " ".join(notes)]


def chosen_metrics(
    results: ResultsView, table: pd.DataFrame, target: Target | None
) -> tuple[list[str], list[str]]:
    """The metrics that bear on a sweep's answer, and then others of interest."""
    usual = ["delay_mean_s", "hit_ratio", "delay_p95_s", "on_time_ratio"]
    if lossy := (table.loc[["delivered_ratio"], "mean"] <= 1 - NOTABLE_LOSS).any():
        usual[1] = "success_ratio"
    if video := are_of_video(table.index):  # Players avoid stalls by lowering the bitrate.
        usual = ["stall_free_ratio", "bitrate_mean_bps", *OF_SESSIONS, "hit_ratio"]
    needed = [target.metric] if target else usual[:2]
    own = [
        name for name in table.index if not is_built_in(name) or (name in OF_VIDEO and not video)
    ]
    needed += [*results.summary.get("precise", ()), *own]
    needed += usual[:2] * video + ["delivered_ratio"] * int(lossy)
    others = [name for name in usual if name in table.index and name not in needed]
    return list(dict.fromkeys(needed)), others


def _metric_columns(name: str, table: pd.DataFrame) -> list[Column]:
    estimates, reaches, theories = [], [], []
    for point in table.loc[[name]].to_dict("records"):
        mean, theory = defined(point["mean"]), defined(point["theory"])
        shown = formatter(name, mean or round(theory or 0, 9))
        reach = defined(max(point["ci_high"] - point["mean"], point["mean"] - point["ci_low"]))
        estimates.append(shown(mean))
        reaches.append("" if reach is None else shown(reach, False))
        theories.append("" if theory is None else shown(theory))
    columns = [(label(name), estimates), ("+/-", reaches), ("theory", theories)]
    return [column for column in columns if any(column[1])]


def _headed(columns: list[Column], most_rows: int | None) -> Table:
    """A title takes several lines if it is wider than its cells. A key breaks after a dot."""
    titles = [
        textwrap.wrap(title, max(10, *map(len, cells)), break_long_words=False)
        for title, cells in columns
    ]
    height = max(map(len, titles))
    padded = [[""] * (height - len(t)) + [line.replace(". ", ".") for line in t] for t in titles]
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    return [*map(Head, zip(*padded, strict=True)), *rows[:most_rows]]
