"""What goes on the page of a sweep."""

from functools import partial
from typing import Any

import pandas as pd

from analysis import text
from analysis.figures import heat_maps, sweeps
from analysis.labels import noun, quantity, settings, words
from analysis.metrics import are_of_video, is_built_in
from analysis.overview import chosen_metrics
from analysis.points import at_points, judged, verdicts
from analysis.report.rendering import Picture, leading, picture
from analysis.results import Results
from analysis.summaries import summarize
from analysis.targets import Target
from analysis.warnings.requests import fairness_warnings

_LISTED_POINTS = 500


def sweep_page(results: Results, target: str | None) -> dict[str, Any]:
    """A target that is given takes the place of the sweep's own."""
    summary, keys = results.summary, list(results.summary["vary"])
    failed = [(settings(point["values"]), point["error"]) for point in summary.get("failed", [])]
    page: dict[str, Any] = {"keys": list(map(words, keys)), "failed": failed, "count": 0}
    if results.sweep.empty:
        return page | {"answer": ["No point of this sweep finished."], "places": [], "ranges": []}
    target = target or summary.get("target")
    goal = Target.parse(target, has_video=are_of_video(results.sweep)) if target else None
    outcome = judged(results, goal) if goal else None
    table = summarize(results)
    needed, others = chosen_metrics(results, table, goal)
    shown = [*needed, *others, *leading(table.index)]
    if (table.loc[["delivered_ratio"], "mean"] < 1).any():
        shown += ["success_ratio", "delivered_ratio"]
    shown = list(dict.fromkeys(shown))
    points = {name: table.loc[[name]].to_dict("records") for name in shown}
    listed = [
        (
            [quantity(key, point[key]) for key in keys],
            [text.metric_row(n, points[n][index], points[n][index]["theory"]) for n in shown],
        )
        for index, point in enumerate(points[shown[0]][:_LISTED_POINTS])
    ]
    ranges = list(filter(None, (_range_of(results, name) for name in needed)))
    answer, places = ranges[:2], []
    if goal and outcome is not None:
        answer, places = [_how_often_met(goal, outcome)], _where_met(outcome, summary["vary"])
    if (
        goal
        and "requests_per_user" in results.sweep
        and not any("made only" in w for w in results.warnings)
    ):
        thin = fairness_warnings([goal.metric], results.sweep["requests_per_user"].min())
        page["warnings"] = [*results.warnings, *thin.values()]
    varying = [n for n in shown if n == shown[0] or table.loc[[n], "mean"].nunique() > 1]
    replications = results.sweep.groupby("point").size()
    return page | {
        "answer": answer,
        "places": places,
        "ranges": [sentence for sentence in ranges if sentence not in answer],
        "count": len(replications),
        "replications": sorted({int(replications.min()), int(replications.max())}),
        "headings": list(map(words, shown)),
        "points": listed,
        "verdicts": [] if outcome is None else verdicts(outcome),
        "pictures": _pictures(results, needed, varying, target),
        "folded": _pictures(results, shown[len(needed) :], varying[:3], target),
        "has_contour": bool(goal) and _has_two_keys(results),
    }


def _has_two_keys(results: Results) -> bool:
    return sum(len(values) > 1 for values in results.summary["vary"].values()) == 2


def _pictures(
    results: Results, names: list[str], mapped: list[str], target: str | None
) -> list[Picture]:
    """The curves of each metric. If it is `mapped` and two keys vary, a heat map comes first."""
    pictures = []
    for name in names:
        if name in mapped and _has_two_keys(results):
            draw = partial(heat_maps.plot_heat_map, results, name, target)
            pictures.append(picture(_caption(name), draw))
        on_it = target if target and Target.parse(target).metric == name else None
        draw = partial(sweeps.plot_sweep, results, name, target=on_it)
        pictures.append(picture(_caption(name), draw))
    return pictures


def _caption(metric: str) -> str:
    name = words(metric)
    return f"{name[0].upper()}{name[1:]}." if is_built_in(metric) else name


def _how_often_met(goal: Target, outcome: pd.DataFrame) -> str:
    met, count, unsure = outcome["met"].sum(), len(outcome), outcome["unsure"].sum()
    where = {0: "no point.", count: "every point."}.get(met, f"{met} of {count} points.")
    doubt = f" The verdict is unsure at {unsure} point{'s' * int(unsure > 1)}." * bool(unsure)
    return f"The target, {goal.in_words}, is met at {where}{doubt}"


def _where_met(outcome: pd.DataFrame, vary: dict[str, list[Any]]) -> list[str]:
    """For each setting of the other keys, the values of the longest key that meet the target."""
    along = max(vary, key=lambda key: len(vary[key]))
    lines: dict[str, dict[str, list[str]]] = {}
    for point in outcome.to_dict("records"):
        line = lines.setdefault(settings({key: point[key] for key in vary if key != along}), {})
        if point["met"] or point["unsure"]:
            kind = "probably " * point["unsure"] + ("met" if point["met"] else "missed")
            line.setdefault(kind, []).append(quantity(along, point[along]))
    if not any(lines.values()) or (outcome["met"] & ~outcome["unsure"]).all():
        return []
    sentences = []
    for others, line in lines.items():
        kinds = [kind for kind in ("met", "probably met", "probably missed") if kind in line]
        found = "; ".join(f"{kind} at {', '.join(line[kind])}" for kind in kinds) or "met nowhere"
        lead = f"With {others}, by" if others else "By"
        sentences.append(f"{lead} {words(along)}: {found}.")
    return sentences


def _range_of(results: Results, metric: str) -> str:
    """A sentence on its lowest and highest values. An overloaded delay is neither."""
    points = at_points(results, metric).dropna(subset="mean")
    ranked = points[~points["overloaded"]].sort_values("mean", kind="stable").to_dict("records")
    subject = f"The {noun(metric)}"
    hot = len(points) - len(ranked)
    if not ranked:
        return "A link is overloaded at every point, so no delay is a steady figure." * bool(hot)
    rest = f" That leaves out {hot} overloaded point{'s' * (hot > 1)}." * bool(hot)
    low, high = (text.metric_row(metric, ranked[end]).estimate for end in (0, -1))
    if ranked[0]["mean"] == ranked[-1]["mean"]:
        return f"{subject} is {low}{' throughout' * (not hot)}.{rest}"
    first, last = (
        settings({k: ranked[end][k] for k in results.summary["vary"]}) for end in (0, -1)
    )
    return f"{subject} runs from {low} (at {first}) to {high} (at {last}).{rest}"
