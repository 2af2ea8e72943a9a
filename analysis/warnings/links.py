"""Warnings about links that cannot keep up with their load."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from analysis.names import NAMING_COLUMNS, link_name

OVERLOADED = 1.0
NEAR_SATURATION = 0.9
PLAYERS_FILL = (
    "Players fill such a link, and lower their bitrate or stall to fit. So its traffic shows its"
    " rate and not the demand: judge it by bitrate_mean_bps and stall_free_ratio."
)

_NAMED_LINKS = 5
_LINK_COLUMNS = ["replication", "node", "tier", "utilization", "offered_load"]


def link_warnings(
    nodes: pd.DataFrame, edges: pd.DataFrame | None, bounded: Collection[str] = ()
) -> dict[str, str]:
    """`bounded` names the tiers whose queues stay finite, since their users wait or give up."""
    loads = (each["offered_load"] for each in (nodes, edges) if each is not None)
    if not any((each.to_numpy(float) >= NEAR_SATURATION).any() for each in loads):
        return {}
    links = _links(nodes, edges)
    held_down = links["tier"].isin(list(bounded))
    if "lowest_load" in links:
        return _of_video(links, ~held_down & (links["lowest_load"] >= OVERLOADED))
    return _overloaded(links[~held_down]) | _saturated(links[held_down])


def busiest_links(nodes: pd.DataFrame, edges: pd.DataFrame | None = None) -> list[dict[str, Any]]:
    """The five links with the highest offered load. A graph's edge also has its `label`."""
    return [
        {
            str(key): int(value) if key in ("number", "sector") else value
            for key, value in link.items()
            if not pd.isna(value)
        }
        for link in _links(nodes, edges).head(_NAMED_LINKS).to_dict("records")
    ]


def load_text(load: float) -> str:
    """For example 0.480, 21.8 or 21,700,000."""
    return f"{load:.3f}" if load < 10 else f"{float(f'{load:.3g}'):,.15g}"


def _of_video(links: pd.DataFrame, piling_up: "pd.Series[bool]") -> dict[str, str]:
    found = {}
    if len(over := links[piling_up].sort_values("lowest_load", ascending=False, kind="stable")):
        found["overloaded"] = (
            f"{_counted(over)} overloaded even at the lowest bitrate:"
            f" {_named(over, 'lowest_load')}. Viewers arrive faster than they can finish, so stalls"
            " grow with the length of the run and no figure is a steady-state one. Raise the link"
            " rate, lower the demand, or add a lower bitrate."
        )
    if len(full := links[~piling_up & (links["offered_load"] >= NEAR_SATURATION)]):
        found["saturated"] = (
            f"{_counted(full)} saturated, or nearly: {_named(full)}. {PLAYERS_FILL}"
        )
    return found


def _saturated(links: pd.DataFrame) -> dict[str, str]:
    full = links[links["offered_load"] >= NEAR_SATURATION]
    text = (
        f"{_counted(full)} saturated, or nearly: {_named(full)}. Such a queue stays finite only"
        " because users wait for each download or give up. So the delay depends mainly on the"
        " number of users, or on their deadline."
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
    places = [name for name in NAMING_COLUMNS if name in nodes and nodes[name].notna().any()]
    columns = [*_LINK_COLUMNS, "lowest_load"] if "lowest_load" in nodes else _LINK_COLUMNS
    links = nodes.reindex(columns=[*columns, *places]).astype({"tier": object})
    if edges is not None and len(edges):
        on_edges = edges.assign(tier="backhaul").astype({"label": object})
        on_edges = on_edges[[*columns, "label"]]
        if "from_node" in edges and (own := edges["from_node"] == edges["node"]).any():
            on_edges = on_edges.assign(cooperation=own.astype(object).where(own))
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


def _named(links: pd.DataFrame, load: str = "offered_load") -> str:
    names = [
        f"{link_name(link)} in replication {link['replication']} (load {load_text(link[load])})"
        for link in links.head(_NAMED_LINKS).to_dict("records")
    ]
    more = len(links) - len(names)
    return ", ".join(names) + (f" and {more:,} more" if more else "")
