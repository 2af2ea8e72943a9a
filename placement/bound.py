"""A certificate: a hit probability that no placement can exceed.

For any prices on cache space, the contents' least total cost, less the price of all the space
there is, is at most the miss probability of any placement that fits (Lagrangian duality). The
prices that make this tightest are found by cutting planes, on groups of contents of nearly equal
weight. The bound is then evaluated on every content, so grouping cannot make it false.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from placement.mixture import Mixture
from placement.model import Array
from placement.pricing import Limits, Pricing
from placement.problem import Problem

_GROUPS = 4096
_TOLERANCE = 1e-8
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Relaxation:
    """The optimum if each content could be split among several placements.

    Attributes:
        least_miss: No real placement misses less.
        group_sizes: The number of contents in each group, in order of weight.
        placements: Those that it mixes, as placements by tiers by groups.
        shares: The share of each in the mixture.
    """

    least_miss: float
    group_sizes: NDArray[np.intp]
    placements: Array
    shares: Array

    @property
    def upper_bound(self) -> float:
        """The bound on the hit probability, with a margin for rounding."""
        return min(1.0, 1 - self.least_miss + _ROUNDING)


def relax(problem: Problem, limits: Limits | None = None) -> Relaxation:
    """Find the prices that give the tightest bound. Limits are for ungrouped contents."""
    starts = _group_starts(problem.log_weights)
    sizes = np.diff(starts, append=problem.log_weights.size)
    totals = np.add.reduceat(np.exp(problem.log_weights), starts)
    log_weights = np.log(np.maximum(totals / sizes, 1e-300))
    counts = sizes.astype(float)
    capacities = np.array([tier.capacity for tier in problem.tiers], dtype=float)
    pricing = Pricing(problem.tiers, limits)

    rounds = 100 + 40 * len(capacities)
    mixture = Mixture(len(capacities), rounds, totals.sum())
    # The first guess is the weight of the first content that each tier has no room for.
    prices = best_prices = np.exp(problem.log_weights[capacities.astype(int)]) / 2
    best = -np.inf
    tried = []
    for _ in range(rounds):
        p, misses = pricing.respond(log_weights, prices)
        used, miss = p @ counts, misses @ counts
        tried.append(p)
        value = miss + prices @ (used - capacities)
        if value > best:
            best, best_prices = value, prices
        mixture.add(used / capacities, miss)
        if mixture.miss - best < _TOLERANCE:
            break
        # The mixture's own prices swing widely; staying near the best so far halves the rounds.
        prices = 0.6 * best_prices + 0.4 * mixture.prices / capacities

    p, misses = pricing.respond(problem.log_weights, best_prices)
    least_miss = float(misses.sum() + best_prices @ (p.sum(axis=1) - capacities))
    shares = mixture.shares() or {0: 1.0}
    return Relaxation(
        least_miss, sizes, np.array([tried[k] for k in shares]), np.array([*shares.values()])
    )


def _group_starts(log_weights: Array) -> NDArray[np.intp]:
    """Where each group begins: at every new weight, or on a grid of both ranks and weights."""
    depth = -log_weights
    starts = np.flatnonzero(np.diff(depth, prepend=-np.inf))
    if starts.size <= _GROUPS:
        return starts
    by_rank = depth[np.geomspace(1, depth.size, _GROUPS).astype(int) - 1]
    by_weight = np.linspace(depth[0], min(depth[-1], depth[0] + 40), _GROUPS // 2)
    return np.unique(np.searchsorted(depth, np.concatenate([by_rank, by_weight])))
