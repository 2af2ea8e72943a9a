"""Backhaul graphs from GraphML, reduced to the attributes that the simulator uses."""

import math
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from scenarios.errors import InputError
from scenarios.readers.sites import COORDINATES
from scenarios.readers.table import plain
from scenarios.readers.text import read_text

__all__ = ["checked_graph", "read_graph"]

_EDGE_NAMES = {
    "rate_bps": ("rate_bps", "LinkSpeedRaw"),
    "latency_s": ("latency_s",),
    "weight": ("weight",),
}
_RANGES = {
    "x_m": (-math.inf, math.inf, "a number of metres"),
    "y_m": (-math.inf, math.inf, "a number of metres"),
    "longitude": (-180, 360, "a longitude in degrees"),
    "latitude": (-90, 90, "a latitude from -90 to 90"),
    "rate_bps": (math.ulp(0), math.inf, "a rate above 0"),
    "latency_s": (0, math.inf, "a number of 0 or more"),
    "weight": (0, math.inf, "a number of 0 or more"),
}


def read_graph(path: Path) -> "nx.Graph[str]":
    """The graph in a GraphML file, as `checked_graph` leaves it."""
    return checked_graph(_parse(path), str(path))


def checked_graph(source: "nx.Graph[Any]", origin: str) -> "nx.Graph[str]":
    """An undirected copy, whose nodes go by their labels if all have different ones.

    Nodes keep `x_m` and `y_m`, or `longitude` and `latitude`. Edges keep `rate_bps`, `latency_s`
    and `weight`. Each is there only where it was given. `origin` names the graph in messages.
    """
    names = {node: _texts(data).get("label", "") for node, data in source.nodes(data=True)}
    if len(set(names.values()) - {""}) < len(source):
        names = {node: str(node) for node in source}
    if not 0 < len(set(names.values())) == len(source):
        raise InputError(f"{origin}: needs at least one node, and a different name for each.")
    graph: nx.Graph[str] = nx.Graph()
    for node, data in source.nodes(data=True):
        place = f"{origin}, node {names[node]!r}"
        graph.add_node(names[node], **_position(source.graph.get("node_default", {}) | data, place))
    links: dict[frozenset[str], list[dict[str, float]]] = {}
    for one, other, data in source.edges(data=True):
        place = f"{origin}, edge {names[one]!r} to {names[other]!r}"
        link = _numbers(source.graph.get("edge_default", {}) | data, _EDGE_NAMES, place)
        twins = links.setdefault(frozenset((one, other)), [])
        if twins and not (source.is_directed() and twins == [link] and source.has_edge(other, one)):
            raise InputError(
                f"{place}: these nodes are joined more than once. Keep one edge, with the rate "
                "that the link should have in each direction."
            )
        twins.append(link)
        graph.add_edge(names[one], names[other], **link)
    return graph


def _parse(path: Path) -> "nx.Graph[str]":
    text = re.sub(r"^\s*<\?xml[^>]*>", lambda m: "\n" * m[0].count("\n"), read_text(path))
    try:
        root = ElementTree.fromstring(text)
        declared = {node.get("id") for node in root.iterfind(".//{*}node")}
        for key in root.iterfind("{*}key"):
            key.set("attr.type", "string")  # so that a bad number is reported here, by its place
        with warnings.catch_warnings(action="ignore"):
            graph: nx.Graph[str] = nx.parse_graphml(ElementTree.tostring(root, "unicode"))
    except (ElementTree.ParseError, nx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(f"{path}: is not valid GraphML ({error}). Export it again.") from None
    if len(root.findall(".//{*}graph")) > 1:
        raise InputError(f"{path}: holds several graphs, or groups. Export one flat graph.")
    if len(declared) < len(root.findall(".//{*}node")):
        raise InputError(f"{path}: two nodes have the same id. Give each its own.")
    if strays := sorted(set(graph) - declared):
        raise InputError(
            f"{path}: an edge ends at {strays[0]!r}, which is no node's id. Correct it."
        )
    return graph


def _texts(data: Mapping[str, Any]) -> dict[str, str]:
    """The attributes that have a value, as text, by their plain names."""
    texts = {
        plain(str(name)): str(value).strip() for name, value in data.items() if value is not None
    }
    return {name: text for name, text in texts.items() if text}


def _position(data: Mapping[str, Any], place: str) -> dict[str, float]:
    """Degrees, or else metres. A bare x and y are where a drawing program put the node."""
    found = _numbers(data, COORDINATES | {"x_m": ("x_m",), "y_m": ("y_m",)}, place)
    for pair in ("longitude", "latitude"), ("x_m", "y_m"):
        position: dict[str, float] = {key: found[key] for key in pair if key in found}
        if len(position) == 1:
            raise InputError(f"{place}: has only one of {' and '.join(pair)}. Give both.")
        if position:
            return position
    return {}


def _numbers(
    data: Mapping[str, Any], names: Mapping[str, tuple[str, ...]], place: str
) -> dict[str, float]:
    given = _texts(data)
    numbers = {}
    for key, spellings in names.items():
        if text := next((given[name] for name in map(plain, spellings) if name in given), ""):
            numbers[key] = math.nan
            with suppress(ValueError):
                numbers[key] = float(text)
            low, high, meaning = _RANGES[key]
            if not (math.isfinite(numbers[key]) and low <= numbers[key] <= high):
                raise InputError(f"{place}: {key} is {text!r}, which is not {meaning}. Correct it.")
    return numbers
