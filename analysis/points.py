"""The metrics at the points of a sweep, and which of them meet a target."""

import numpy as np
import pandas as pd

from analysis.intervals import Interval, over_replications
from analysis.labels import unit
from analysis.metrics import COUNTED, OF_SESSIONS, is_built_in, is_taken
from analysis.saved_scenario import keys_of
from analysis.targets import Target
from analysis.tidy import tidy
from analysis.view import ResultsView
from analysis.warnings.links import OVERLOADED


def metric_columns(sweep: pd.DataFrame) -> list[str]:
    """The built-in metrics and the user's own. A varied key has a dot in its name, or is text."""
    numeric = [name for name in sweep.select_dtypes("float") if str(name).isidentifier()]
    own = [name for name in numeric if not is_taken(str(name))]
    return [name for name in sweep.columns if name in own or is_built_in(str(name))]


def summarize_sweep(results: ResultsView) -> pd.DataFrame:
    """A row for each metric at each point."""
    sweep = results.sweep
    if sweep.empty:
        raise ValueError("No point of this sweep finished, so there is nothing to summarize.")
    keys = sweep.drop_duplicates("point").sort_values("point")[["point", *results.summary["vary"]]]
    names = metric_columns(sweep)
    row, column = (sweep[name].factorize(sort=True)[0] for name in ("replication", "point"))

    def over_points(name: str) -> Interval:
        grid = np.full((row.max() + 1, len(keys)), np.nan)
        if name in sweep:
            grid[row, column] = sweep[name].to_numpy(float, na_value=np.nan)
        return over_replications(grid)

    totals = sweep.reindex(columns=[*COUNTED.values()]).groupby(sweep["point"].to_numpy()).sum()
    counted = {name: totals[column].to_numpy(float) for name, column in COUNTED.items()}
    table = tidy({n: over_points(n).possible_for(n, counted.get(n, 0)) for n in names}, keys)
    return table.assign(theory=np.concatenate([over_points(f"theory_{n}").mean for n in names]))


def at_points(results: ResultsView, metric: str) -> pd.DataFrame:
    """A row of `summarize` for each point, and whether the metric is `overloaded` there.

    It is if a link was overloaded in any replication, and the metric is a delay or may depend on
    one, as a user's own may. Such a figure grows with the length of the run.
    """
    results.pieces("sweep", [])  # refuses a run
    table = summarize_sweep(results)
    if metric not in table.index:
        raise ValueError(f"metric is {metric!r}: choose from {', '.join(table.index.unique())}.")
    table = table.loc[[metric]].reset_index(drop=True)
    on_delay = unit(metric) == "s" or metric == "delay_jain_index" or not is_built_in(metric)
    on_delay |= metric in OF_SESSIONS
    return table.assign(overloaded=_overloaded(results, table["point"]) & on_delay)


def _overloaded(results: ResultsView, points: "pd.Series[int]") -> "pd.Series[bool]":
    loads = results.sweep.reindex(columns=["point", "peak_load"])
    return points.isin(loads["point"][loads["peak_load"] >= OVERLOADED])


def _all_users_wait(results: ResultsView) -> bool:
    """In a closed loop, a link that is always busy has a load of about 1, and a steady state."""
    keys = [*keys_of(results), *results.summary["vary"]]
    opening = any(key.endswith(("request_rate_hz", "workload.trace")) for key in keys)
    return not opening and any(key.endswith("think_s") for key in keys)


def judged(results: ResultsView, target: Target) -> pd.DataFrame:
    """As `at_points`, with whether each has `met` the target, and whether that is `unsure`.

    An overloaded point never meets it, whatever the metric. A verdict is unsure if the interval
    holds the limit, or if there is no interval.
    """
    table = at_points(results, target.metric)
    if not _all_users_wait(results):
        table["overloaded"] = _overloaded(results, table["point"])
    usable = ~table["overloaded"] & table["mean"].notna()
    met = table[["mean", "ci_low", "ci_high"]].map(target.margin) >= 0
    unsure = (met["ci_low"] != met["ci_high"]) | table["ci_low"].isna()
    return table.assign(met=usable & met["mean"], unsure=usable & unsure)


def verdicts(table: pd.DataFrame) -> list[str]:
    """For each row of `judged`, a word or two."""
    return [
        "overloaded" if hot else ("met" if met else "missed") + ", unsure" * unsure
        for hot, met, unsure in table[["overloaded", "met", "unsure"]].to_numpy().tolist()
    ]


def metric_and_target(metric: str | None, target: str | None) -> tuple[str, Target | None]:
    """What a figure shows: by default the target's metric, or else the mean delay."""
    if target is None:
        return metric or "delay_mean_s", None
    parsed = Target.parse(target)
    return metric or parsed.metric, parsed
