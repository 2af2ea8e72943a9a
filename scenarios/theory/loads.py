"""The load on each link, and the queueing that it causes.

Each link is taken for an M/G/1 queue. A listed node gets the requests that `routing` sends it.
Nodes at random places are alike on average, but a request is likelier to be at a busy one: it
meets the mean load plus the variance over the mean. That variance comes from the sizes of the
cells, and from traffic that arrives in lumps, a whole user or station at a time.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincc

from analysis.theory import queue_delay_s
from des.area import Area
from des.arrays import Floats
from des.layouts import Listed, OnePer, Poisson
from des.model import Backhaul, Tier
from scenarios.prepare import Prepared
from scenarios.theory.routing import Routing

CELL_VARIANCE = 0.28
"""The variance of the area of a Poisson-Voronoi cell, over its mean squared."""
PLACES_PER_NODE = 25
"""Fewer sampled places than this tell too little about one node's load."""


@dataclass(frozen=True)
class Links:
    """The links of one tier, or of the central nodes."""

    share: float
    """Of all requests, those that cross one of these links."""
    transfer_s: float
    queue: str
    loads: Floats
    """The mean offered load of each link, or a single figure where they cannot be told apart."""
    met: Floats
    """The load that a request meets there, on average."""

    @property
    def overloaded_share(self) -> float:
        """Of all requests, those at a link with a load of 1 or more, if loads are gamma."""
        spread = np.maximum(self.met - self.loads, 1e-9)
        return self._mean(gammaincc(self.loads / spread + 1, 1 / spread))

    def wait_s(self, size_variation: float) -> float:
        """What these links add to the mean delay of all requests, beyond the transfer itself."""
        delay_s = queue_delay_s(self.transfer_s, self.met, self.queue, size_variation)
        return self._mean(delay_s - self.transfer_s)

    def _mean(self, values: Floats) -> float:
        used = self.loads > 0
        if not used.any():
            return 0.0
        return self.share * float(np.average(values[used], weights=self.loads[used]))


def spared_s(backhaul: Links, stations: Links, size_variation: float) -> float:
    """The wait at the stations that misses escape, once a `fifo` backhaul has spaced them out.

    It is the correction of `placement.per_node.pacing`, for the average station.
    """
    if backhaul.queue != "fifo" or not backhaul.share:
        return 0.0
    faster_s = min(backhaul.transfer_s, stations.transfer_s)
    met = stations.met * (backhaul.share / stations.share) * (faster_s / stations.transfer_s)
    misses = replace(stations, share=backhaul.share, transfer_s=faster_s, met=met)
    return misses.wait_s(0.0) * max(1 - size_variation**2, 0)


@dataclass(frozen=True)
class _Senders:
    """Where traffic comes from: users or, for the backhaul, stations."""

    places_m: Floats
    shares: Floats
    exact: bool
    """Whether each place is one sender. If not, the senders are spread over the places."""
    lump: float = 0.0
    """The share of their traffic that comes from one sender, as a request finds it."""
    counted: bool = False

    def met(self, shares: Floats, cell_variance: float = 0.0) -> Floats:
        """The shares that requests meet at links which have these on average."""
        if self.exact:
            return shares
        total, lump = float(self.shares.sum()), self.lump
        others = (1 + cell_variance) * (1 - lump * self.counted)
        return shares * others + total * lump


def offered(
    prepared: Prepared, routing: Routing, rate_hz: float, size_bits: float
) -> dict[str, Links]:
    """By name, the links of every tier with a fixed rate, and those of the backhaul."""
    model, counts = prepared.model, prepared.expected_nodes
    area, via = model.area, model.backhaul.via

    def users(shares: Floats) -> _Senders:
        counted = not isinstance(model.users, Poisson) and counts["user"] >= 1
        return _Senders(routing.places_m, shares, routing.are_users, 1 / counts["user"], counted)

    def links(name: str, kind: Tier | Backhaul, senders: _Senders, hits: Floats | None) -> Links:
        if hits is not None and (
            senders.exact or len(hits) * PLACES_PER_NODE <= len(senders.shares)
        ):
            shares, met = hits, senders.met(hits)
        else:
            shares, met = _pooled(area, senders, counts[name], isinstance(kind.layout, Poisson))
        transfer_s, total = size_bits / (kind.rate_bps or np.inf), senders.shares.sum()
        if counts[name] == 1 and not isinstance(kind.layout, Poisson):
            met = users(senders.shares).met(np.full(1, total))
        work = rate_hz * transfer_s
        return Links(float(total), transfer_s, kind.queue, shares * work, met * work)

    found, missed = {}, routing.by_place[-1]
    fetching = users(missed)
    for tier, served in zip(model.tiers, routing.by_place[1:-1], strict=True):
        by_node = routing.by_node.get(tier.name)
        if tier.name == via:
            served, misses = served + missed, _to_nearest(area, users(missed), tier.layout)
            by_node = None if by_node is None or misses is None else by_node + misses
            fetching = _stations(prepared, tier.layout, users(missed), misses)
        if tier.rate_bps:
            found[tier.name] = links(tier.name, tier, users(served), by_node)
    by_node = _to_nearest(area, fetching, model.backhaul.layout)
    return found | {"backhaul": links("backhaul", model.backhaul, fetching, by_node)}


def _to_nearest(area: Area, senders: _Senders, layout: object) -> Floats | None:
    """The share that reaches each node of a listed layout, when all go to their nearest."""
    if not isinstance(layout, Listed):
        return None
    nodes = area.nearest(area.fold(senders.places_m), area.index(layout.positions_m))
    return np.bincount(nodes, senders.shares, len(layout.positions_m)).astype(float)


def _stations(
    prepared: Prepared, layout: object, users: _Senders, misses: Floats | None
) -> _Senders:
    """The `via` stations, as the senders of the backhaul's traffic."""
    if isinstance(layout, Listed) and misses is not None:
        return _Senders(layout.positions_m, misses, exact=True)
    count = max(prepared.expected_nodes[prepared.model.backhaul.via], 1)
    uneven = 0 if isinstance(prepared.model.users, OnePer) else CELL_VARIANCE
    lump = min((1 + uneven) / count, 1)
    return _Senders(users.places_m, users.shares, users.exact, lump, counted=True)


def _pooled(area: Area, senders: _Senders, count: float, poisson: bool) -> tuple[Floats, Floats]:
    """The mean share of a node at a random place, and the share that a request meets at one."""
    total = senders.shares.sum()
    if not (total and count):
        return np.zeros(1), np.zeros(1)
    mean = np.full(1, total / (count / -np.expm1(-count) if poisson else max(count, 1)))
    cell_variance = CELL_VARIANCE * max(1 - 1 / count, 0)
    if not senders.exact:
        return mean, senders.met(mean, cell_variance)
    # Senders at known places may be bunched: count the traffic within a cell's radius of each.
    radius_m = np.sqrt((1 + cell_variance) * area.km2 * 1e6 / count / np.pi)
    tree = area.index(senders.places_m)
    near = tree.count_neighbors(tree, radius_m, weights=senders.shares) / total
    return mean, np.maximum(mean * (1 + cell_variance), near)
