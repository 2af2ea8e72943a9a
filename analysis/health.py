"""Reasons to doubt a run's numbers, in words: overloaded links, lost requests, too few rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.intervals import divide
from analysis.metrics import OUTCOMES, label
from analysis.tally import Tally

OVERLOADED = 1.0
NEAR_SATURATION = 0.9
NOTABLE_LOSS = 0.01
GRAVEST = ("overloaded", "saturated", "near saturation", "unreachable", "lost")
"""The kinds of doubt that come first, in order."""

_NAMED_LINKS = 5
_FEW_DELIVERIES = 500  # leaves five delays beyond the 99th percentile
_SURGE = 5
_CORRELATED = 0.55  # at lag one; 20 independent batches exceed it about once in 1,000 runs
_LINK_COLUMNS = ["replication", "node", "tier", "utilization", "offered_load"]


def busiest_links(nodes: pd.DataFrame, edges: pd.DataFrame | None = None) -> list[dict[str, Any]]:
    """The five links with the highest offered load. A graph's edge also has its `label`."""
    return [
        {str(key): value for key, value in link.items() if not pd.isna(value)}
        for link in _links(nodes, edges).head(_NAMED_LINKS).to_dict("records")
    ]


def link_name(link: dict[Any, Any]) -> str:
    if isinstance(link.get("label"), str):
        return f"backhaul edge {link['label']}"
    return f"{link['tier']} node {link['node']}"


def doubts(
    nodes: pd.DataFrame,
    edges: pd.DataFrame | None,
    tallies: Sequence[Tally],
    first: int = 0,
    *,
    finite_queues: bool = False,
) -> dict[str, str]:
    """What a reader must know before quoting the metrics, by kind and gravest first.

    `first` is the number of the first tally's replication. With `finite_queues`, users wait or
    give up, so even a full link has a steady state.
    """
    links = _links(nodes, edges)
    found = _saturated(links) if finite_queues else _overloaded(links)
    return found | _lost(tallies, first) | _too_few(tallies, first) | _unsteady(tallies)


def _saturated(links: pd.DataFrame) -> dict[str, str]:
    full = links[links["offered_load"] >= NEAR_SATURATION]
    text = (
        f"{_counted(full)} saturated, or nearly: {_named(full)}. Such a queue is held down only by "
        "users who wait or give up, so their number or their deadline sets the delay."
    )
    return {"saturated": text} if len(full) else {}


def _overloaded(links: pd.DataFrame) -> dict[str, str]:
    load, found = links["offered_load"], {}
    if len(overloaded := links[load >= OVERLOADED]):
        found["overloaded"] = (
            f"{_counted(overloaded)} overloaded: {_named(overloaded)}. Work arrives faster than "
            "it leaves, so delay grows with the length of the run and the mean is not a "
            "steady-state figure. Raise the link rate or lower the demand."
        )
    if len(near := links[(load >= NEAR_SATURATION) & (load < OVERLOADED)]):
        found["near saturation"] = (
            f"{_counted(near)} near saturation: {_named(near)}. Such a queue settles slowly, so "
            "the mean delay may not be a steady-state figure. Check that it holds with a longer "
            "run.warmup_s and run.duration_s."
        )
    return found


def _links(nodes: pd.DataFrame, edges: pd.DataFrame | None) -> pd.DataFrame:
    links = nodes.reindex(columns=_LINK_COLUMNS).astype({"tier": object})
    if edges is not None and len(edges):
        on_edges = edges.assign(tier="backhaul").astype({"label": object})
        on_edges = on_edges[[*_LINK_COLUMNS, "label"]]
        links = pd.concat([links, on_edges]) if len(links) else on_edges
    links = links[(links["offered_load"] > 0) | (links["utilization"] > 0)]
    return links.sort_values("offered_load", ascending=False, kind="stable")


def _counted(links: pd.DataFrame) -> str:
    if len(links) == 1:
        return "1 link is"
    if len(links) <= _NAMED_LINKS:
        return f"{len(links)} links are"
    tiers = ", ".join(f"{n:,} {tier}" for tier, n in links["tier"].value_counts().items())
    replications = links["replication"].nunique()
    spread = f", over {replications} replications" if replications > 1 else ""
    return f"{len(links):,} links ({tiers}{spread}) are"


def _named(links: pd.DataFrame) -> str:
    names = [
        f"{link_name(link)} in replication {link['replication']} (load {link['offered_load']:.3f})"
        for link in links.head(_NAMED_LINKS).to_dict("records")
    ]
    more = len(links) - len(names)
    return ", ".join(names) + (f" and {more:,} more" if more else "")


def _replications(chosen: Sequence[bool], first: int) -> str:
    numbers = first + np.flatnonzero(chosen)
    more = f" and {len(numbers) - 10:,} more" if len(numbers) > 10 else ""
    return f"replication{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:10]))}{more}"


def _lost(tallies: Sequence[Tally], first: int) -> dict[str, str]:
    issued = sum(tally.count() for tally in tallies)
    lost = {name: sum(tally.count(name) for tally in tallies) for name in OUTCOMES[1:]}
    found = {}
    if lost["unreachable"]:
        where = _replications([tally.count("unreachable") > 0 for tally in tallies], first)
        found["unreachable"] = (
            f"{lost['unreachable']:,} of {issued:,} requests were unreachable, in {where}: no "
            "cache in range held the content, and no backhaul.via station or no central node "
            "could fetch it. If the layout drew none, enlarge the area or raise their density."
        )
    if issued and sum(lost.values()) >= NOTABLE_LOSS * issued:
        causes = ", ".join(f"{n:,} {label(f'{name}_ratio')}" for name, n in lost.items() if n)
        found["lost"] = (
            f"{sum(lost.values()) / issued:.1%} of requests were not delivered ({causes}). The "
            "delay figures leave them out, so read those together with delivered_ratio."
        )
    return found


def _too_few(tallies: Sequence[Tally], first: int) -> dict[str, str]:
    issued = np.array([tally.count() for tally in tallies])
    delivered = np.array([tally.count("delivered") for tally in tallies])
    cases = [
        (
            issued == 0,
            "No request was issued after the warm-up in {}, so ratios and delays are undefined "
            "there and left out. Raise run.duration_s, the request rate or the number of users.",
        ),
        (
            (issued > 0) & (delivered == 0),
            "No request was delivered in {}, so delays are undefined there and left out.",
        ),
        (
            (delivered > 0) & (delivered < _FEW_DELIVERIES),
            f"Fewer than {_FEW_DELIVERIES} requests were delivered in {{}}, too few to trust the "
            "upper percentiles of delay. Raise run.duration_s.",
        ),
    ]
    return {
        text: text.format(_replications(list(chosen), first))
        for chosen, text in cases
        if chosen.any()
    }


def _unsteady(tallies: Sequence[Tally]) -> dict[str, str]:
    """A surge that the average load hides, or batches too alike in sequence for batch means."""
    if sum(tally.count("delivered") for tally in tallies) < _FEW_DELIVERIES:
        return {}
    batches = [next(p for name, *p in each.ratios() if name == "delay_mean_s") for each in tallies]
    total_s, count = np.sum(batches, axis=0)[:, 0]
    means_s = divide(total_s, count)
    usual_s, worst = np.nanmedian(means_s), int(np.nanargmax(means_s))
    found = {}
    if means_s[worst] > _SURGE * usual_s > 0:
        span_s = tallies[0].duration_s / len(count)
        start_s = tallies[0].warmup_s + worst * span_s
        found["surge"] = (
            f"Delay surges: requests issued from {start_s:,.6g} to {start_s + span_s:,.6g} s took "
            f"{means_s[worst]:.3g} s on average, against {usual_s:.3g} s at a typical time. The "
            "mean blends both and is not a steady-state figure: see the timeline in the report."
        )
    excess_s = total_s - count * total_s.sum() / count.sum()
    varies = np.abs(excess_s).sum() > 1e-6 * total_s.sum()
    alike = excess_s[1:] @ excess_s[:-1] > _CORRELATED * (excess_s @ excess_s)
    if len(tallies) == 1 and varies and alike:
        found["correlated batches"] = (
            "Delay drifts during the run, so its intervals, which assume a steady state, cannot "
            "be trusted. Use several run.replications, or a longer run.warmup_s and "
            "run.duration_s."
        )
    return found
