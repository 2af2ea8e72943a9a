"""What messages, figures and reports call a node: what its user would."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.arrays import Ints

NAMING_COLUMNS = ["name", "number", "sector", "latitude", "longitude"]
"""What `node_name` uses, where a node has it, besides `tier` and `node`."""

_NAME_CHARACTERS = 120


def with_site_numbers(nodes: pd.DataFrame) -> pd.DataFrame:
    """All the nodes of one replication, with each site's `number` in its tier, and its `sector`.

    Both count from 0, as the `nodes` of a failure do. A site of one sector has none.
    """
    site = nodes["site" if "site" in nodes else "node"].to_numpy()
    return nodes.assign(
        **site_numbers(nodes["node"].to_numpy(), nodes["tier"].factorize()[0], site)
    )


def site_numbers(wanted: Ints, tier: Ints, site: Ints) -> dict[str, NDArray[Any]]:
    """The same two columns for these nodes, given a code for each node's tier, and its site."""
    is_site, number = site == np.arange(len(site)), np.zeros(len(wanted), int)
    for each in np.unique(tiers := tier[wanted]):
        sites, among = np.flatnonzero(is_site & (tier == each)), tiers == each
        number[among] = np.searchsorted(sites, site[wanted[among]])
    has_sectors = np.bincount(site)[site[wanted]] > 1
    return {"number": number, "sector": np.where(has_sectors, wanted - site[wanted], np.nan)}


def node_name(node: Mapping[Any, Any], characters: int | None = None) -> str:
    """For example "macro 2 sector 1", or "Flinders St (cell 851 at -37.81517, 144.97476)".

    `characters` asks for a short form, with at most so many of the name. The summaries of earlier
    releases have no `number`, and give the node's number in the whole network.
    """
    number, sector = node.get("number"), node.get("sector")
    text = f"{node['tier']} " + (f"node {node['node']}" if pd.isna(number) else f"{number:.0f}")
    text += "" if pd.isna(sector) else f" sector {sector:.0f}"
    given = node.get("name")
    name = one_line(given, characters or _NAME_CHARACTERS) if isinstance(given, str) else ""
    if characters:
        return name or text
    if not pd.isna(node.get("latitude")):
        text += f" at {node['latitude']:.5f}, {node['longitude']:.5f}"
    return f"{name} ({text})" if name else text


def link_name(link: Mapping[Any, Any]) -> str:
    """A node's link goes by the node, and a wire by its label."""
    if not isinstance(link.get("label"), str):
        return node_name(link)
    kind = "wire from" if link.get("cooperation") is True else "backhaul edge"
    return f"{kind} {link['label']}"


def one_line(name: str, characters: int = _NAME_CHARACTERS) -> str:
    """A name from a user's file, without line breaks or a terminal's control codes."""
    name = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", name).split())
    return name if len(name) <= characters else name[: characters - 3].rstrip() + "..."
