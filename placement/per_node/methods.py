"""The two searches, and the model's verdict on any placement."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from placement.per_node.inputs import Floats, Ints, Links, Lists, Network
from placement.per_node.pacing import spared
from placement.per_node.state import Caches, State

ROUNDING = 1e-13
"""Gains below this share of the total cost are noise."""
THRESHOLD_STEP = 0.6
"""Each round of lazy greedy takes the gains within this factor of the best that may be left."""
MOST_SWEEPS = 200
SPARE_STEPS = 1.5e7
"""Searches from different starts end a few percent apart. Small networks try them all: as many as
keep one sweep of each within this much work. Large ones try only a start that beats their best."""
MOST_SHAKES = 40
SHAKE_STEPS = 2e5
"""Among a few nodes, a better placement often needs two to change at once. So the smallest
networks are shaken, as often as keeps one sweep after each shake within this much work."""
STEEPER_KNEES = (0.999, 0.9999)
FULL = 1 - 1e-9
"""A link is overloaded from this load on."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """A placement, and what the queueing model expects of it.

    Attributes:
        contents: For each node, its contents in rising order.
        delay_mean_s: Over delivered requests: infinite unless `stable`, NaN if there are none.
        hit_ratio: The share of requests that some cache answers.
        hit_shares: The part of that share which each pair of `Network.asks` answers.
        lost_ratio: The share that is never delivered, for an outage or for want of a route.
        loads: For each node's radio link, the seconds of work that reach it in a second.
        backhaul_loads: The same for each backhaul link.
    """

    contents: Lists
    delay_mean_s: float
    hit_ratio: float
    hit_shares: Floats
    lost_ratio: float
    loads: Floats
    backhaul_loads: Floats

    @property
    def peak_load(self) -> float:
        return float(max(self.loads.max(initial=0), self.backhaul_loads.max(initial=0)))

    @property
    def stable(self) -> bool:
        """Whether every link keeps up. If not, delay grows for as long as demand lasts."""
        return self.peak_load < FULL


def hit_ratio(network: Network, contents: Lists) -> float:
    """The share of requests that some cache answers, when each node holds these contents."""
    caches = Caches(network)
    caches.write(contents)
    return 1 - _share(_route(caches.state), caches.total_hz)


def hit_bound(network: Network) -> float:
    """A hit ratio that no contents exceed: as if each user had the caches it asks to itself."""
    caches = Caches(network)
    users, popularity = caches.state.users, caches.state.popularity
    favourites = np.pad(np.sort(popularity)[:, ::-1].cumsum(axis=1), [(0, 0), (1, 0)])
    counts = np.minimum(caches.in_reach, popularity.shape[1]).astype(int)
    hits_hz = float(users["rate_hz"] @ favourites[users["taste"], counts])
    return min(_share(hits_hz, caches.total_hz) + 1e-9, 1.0)  # With a margin for rounding.


def predict(network: Network, links: Links, contents: Lists) -> Prediction:
    """The delay and the loads when each node holds these contents."""
    caches = Caches(network)
    caches.write(contents)
    return _predict(caches, caches.with_links(links))


def greedy(network: Network) -> Lists:
    """Each node's contents, for the most hits: lazy greedy, then exchange until nothing gains.

    This is the problem of Shanmugam et al., "FemtoCaching: wireless content delivery through
    distributed caching helpers". With one popularity and capacities in contents, no node can do
    better alone at the end, which guarantees half of the best possible gain in hits.
    """
    return _greedy(Caches(network))


def min_delay(
    network: Network, links: Links, starts: Iterable[Lists] = (), tolerance: float = 1e-3
) -> Prediction:
    """Each node's contents, for the least mean delay. Check `stable` on the result.

    Nodes respond in turn to the marginal delay of the links, until a sweep over all of them gains
    less than `tolerance` of the delay. By the model, the result is no worse than `greedy` or any
    of `starts`. A lost request counts as a slow one, so that losing requests is no way to win.
    """
    if not tolerance >= 0:
        raise ValueError(f"tolerance must be 0 or more, not {tolerance}")
    caches = Caches(network)
    state = caches.with_links(links)
    origins = [(_cost(caches, state, each), each) for each in (_greedy(caches), *starts)]
    origins.sort(key=lambda origin: origin[0])
    best_cost, best = math.inf, caches.empty
    for done, (cost, contents) in enumerate([(-math.inf, caches.empty), *origins]):
        if cost < best_cost or (done + 1) * caches.sweep_steps < SPARE_STEPS:
            caches.write(contents)
            if (cost := _descend(caches, state, tolerance)) < best_cost:
                best_cost, best = cost, caches.read()
    caches.write(best)
    _shake(caches, state, tolerance)
    found = [_predict(caches, state)]
    if nearly_full := found[0].peak_load > state.knee:
        for knee in STEEPER_KNEES:
            _descend(caches, state._replace(knee=knee), tolerance)
        found.append(_predict(caches, state))
    if nearly_full or np.any(links.backhaul_fifo):  # Then the search's cost is not quite the delay.
        for _, contents in origins:
            caches.write(contents)
            found.append(_predict(caches, state))
    return min(found, key=lambda each: _charged_s(each, state))


def _charged_s(prediction: Prediction, state: State) -> float:
    """The mean delay with lost requests charged for; infinite for any overload."""
    lost = prediction.lost_ratio
    return (1 - lost) * prediction.delay_mean_s + lost * state.loss_s


def _cost(caches: Caches, state: State, contents: Lists) -> float:
    caches.write(contents)
    return _route(state)


def _greedy(caches: Caches) -> Lists:
    from placement.per_node.moves import fill

    state, turns = caches.state, caches.turns
    caches.write(caches.empty)
    bounds, threshold = np.full(len(turns), math.inf), math.inf
    while threshold > 0:
        fill(state, turns, bounds, threshold, ROUNDING * caches.total_hz)
        threshold = THRESHOLD_STEP * bounds.max(initial=0)
    _descend(caches, state, 0.0)
    _shake(caches, state, 0.0)
    return caches.read()


def _shake(caches: Caches, state: State, tolerance: float) -> None:
    """Empty some caches, refill them in a new order, and keep the best. The seed is fixed."""
    if not (shakes := min(MOST_SHAKES, int(SHAKE_STEPS / caches.sweep_steps))):
        return
    rng = np.random.default_rng(0)
    best_cost, best = _route(state), caches.read()
    for _ in range(shakes):
        kept = (rng.random(len(best)) < 0.4)[best.owners]
        caches.write(Lists.grouped(best.owners[kept], best.values[kept], len(best)))
        cost = _descend(caches, state, tolerance, rng.permutation(caches.turns))
        if cost < best_cost * (1 - 1e-9):
            best_cost, best = cost, caches.read()
    caches.write(best)


def _descend(caches: Caches, state: State, tolerance: float, turns: Ints | None = None) -> float:
    """Sweep until every node is content, or a sweep gains next to nothing. Gives the cost."""
    from placement.per_node.moves import sweep

    cost = _route(state)
    least = ROUNDING * (cost + caches.total_hz * min(state.loss_s, 1.0))
    state.nodes["stale"] = True
    for _ in range(MOST_SWEEPS):
        if len(state.links):  # Prices move with changes far away.
            state.nodes["stale"] = True
        fall = sweep(state, caches.turns if turns is None else turns, least)
        cost -= fall
        if fall <= tolerance * abs(cost):
            break
    return cost


def _route(state: State) -> float:
    from placement.per_node.queues import route_all

    for field in "requests_hz", "load", "residual_s":
        state.links[field] = 0
    return route_all(state)


def _predict(caches: Caches, state: State) -> Prediction:
    delay = _route(state._replace(knee=FULL, loss_s=0.0))
    lost_hz, hit_shares = float(state.served_hz @ state.options["outage"]), caches.hit_shares()
    delivered_hz = float(state.served_hz @ (1 - state.options["outage"]))
    loads, backhaul_loads = np.split(state.links["load"].copy(), [len(state.nodes)])
    stable = (state.links["load"] < FULL).all()
    return Prediction(
        contents=caches.read(),
        delay_mean_s=_share(delay - spared(state), delivered_hz) if stable else math.inf,
        hit_ratio=min(float(hit_shares.sum()), 1.0) if caches.total_hz else math.nan,
        hit_shares=hit_shares,
        lost_ratio=_share(lost_hz, caches.total_hz),
        loads=loads,
        backhaul_loads=backhaul_loads,
    )


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan
