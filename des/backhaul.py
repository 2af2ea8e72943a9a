"""The wiring behind the stations, and the path that a fetch takes over it.

A station hangs on its nearest working central node, whose link it shares with the others there.
With a graph, the central nodes are joined by edges as well, and a content first travels the
shortest path from the origin.
"""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from des.arrays import NOBODY
from des.mobility import Standing
from des.network import Network

if TYPE_CHECKING:
    import networkx as nx

LinkKey = int | tuple[int, int]
"""A node, for its own link; or an edge of the graph, in the direction that contents travel."""


class Hop(NamedTuple):
    link: LinkKey
    rate_bps: float
    latency_s: float


class Path(NamedTuple):
    nodes: tuple[int, ...]
    """The central nodes on the way, the station's own last."""
    hops: tuple[Hop, ...]


class Wiring:
    def __init__(self, network: Network, motion: Standing, down: set[int]) -> None:
        self._network = network
        self._motion = motion
        self._down = down
        self._central_nodes = network.members["backhaul"]
        self._paths: dict[int, Path | None] = {}
        self._trunks = self._shortest_paths()

    def path(self, node: int, now_s: float = 0.0) -> Path | None:
        """How a content reaches this node from the origin; None if it cannot."""
        try:
            return self._paths[node]
        except KeyError:
            path = self._path_to(self._central_node(node, now_s))
            if node >= len(self._network.users):  # A user may move.
                self._paths[node] = path
            return path

    def reroute(self) -> None:
        """Forget the paths, since a central node has failed or come back."""
        self._paths.clear()
        self._trunks = self._shortest_paths()

    @property
    def edges(self) -> dict[tuple[int, int], str]:
        """Each edge of the backhaul graph, in both directions, with a label for it."""
        if self._graph is None:
            return {}
        names = {node: about["label"] for node, about in self._graph.nodes.items()}
        return {(a, b): f"{names[a]} to {names[b]}" for a in self._graph for b in self._graph[a]}

    def links_from(self, node: int) -> list[LinkKey]:
        """The node's own link, and any edges over which it sends."""
        graph = self._graph
        return [node, *graph.edges(node)] if graph is not None and node in graph else [node]

    def as_graph(self) -> nx.Graph[int]:
        """Stations and central nodes with their tier and position, and the wires between them."""
        import networkx as nx

        network = self._network
        graph: nx.Graph[int] = nx.Graph() if self._graph is None else nx.Graph(self._graph)
        for name in (*(tier.name for tier in network.model.tiers if tier.is_station), "backhaul"):
            for node in network.members[name].tolist():
                x_m, y_m = network.positions_m[node].tolist()
                graph.add_node(node, tier=name, x_m=x_m, y_m=y_m)
                if network.central_node_of[node] != NOBODY:
                    graph.add_edge(node, int(network.central_node_of[node]))
        return graph

    @cached_property
    def _graph(self) -> nx.Graph[int] | None:
        """The backhaul graph, with the network's node numbers."""
        if (graph := self._network.model.backhaul.graph) is None:
            return None
        import networkx as nx

        return nx.relabel_nodes(graph, dict(enumerate(self._central_nodes.tolist())))

    def _works(self, central: int) -> bool:
        """Whether a central node is up and, in a graph, has a way to the origin."""
        return central not in self._down if self._graph is None else central in self._trunks

    def _central_node(self, node: int, now_s: float) -> int:
        central = int(self._network.central_node_of[node])
        if central != NOBODY and self._works(central):
            return central
        working = np.array(list(filter(self._works, self._central_nodes.tolist())), int)
        if not len(working):
            return NOBODY
        places = self._motion.positions_m(np.append(node, working), now_s)
        return int(working[self._network.area.distance(places[0], places[1:]).argmin()])

    def _path_to(self, central: int) -> Path | None:
        if central == NOBODY:
            return None
        backhaul = self._network.model.backhaul
        last = Hop(central, backhaul.rate_bps, backhaul.latency_s)
        if self._graph is None:
            return Path((central,), (last,))
        hops = [
            Hop(
                edge,
                self._graph.edges[edge].get("rate_bps", backhaul.rate_bps),
                self._graph.edges[edge].get("latency_s", backhaul.latency_s),
            )
            for edge in pairwise(self._trunks[central])
        ]
        return Path(tuple(self._trunks[central]), (*hops, last))

    def _shortest_paths(self) -> dict[int, list[int]]:
        """From the origin to each central node that it can reach."""
        if self._graph is None:
            return {}
        import networkx as nx

        origin = int(self._central_nodes[self._network.model.backhaul.origin])
        if origin in self._down:
            return {}
        working = nx.restricted_view(self._graph, self._down, [])
        return dict(nx.single_source_dijkstra_path(working, origin))
