"""The joint optimum: climb from the relaxation's placements, then try to leave the best summit.

The relaxation is a real placement but for a few contents that it splits, so its roundings start
next to the optimum. If the climb from them does not meet the bound, the best placement is shaken
and climbed again. Many starts climb at once, as one array of tiers by starts by contents.
"""

from collections.abc import Sequence

import numpy as np

from placement.bound import Relaxation
from placement.filling import is_linear, is_station, log_miss, refill
from placement.model import Array, Tier
from placement.problem import Problem

_CLOSE_ENOUGH = 1e-7
_MOST_STARTS = 24
_CELLS = 20_000


def search(problem: Problem, relaxation: Relaxation) -> Array:
    """The best probabilities found for the free tiers; contents beyond the last column get 0."""
    tiers = problem.tiers
    if not tiers:
        return np.empty((0, 0))
    # An optimum caches a leading run of the contents, so the long tail can wait.
    cached = relaxation.group_sizes[relaxation.placements.any(axis=(0, 1))].sum()
    head = int(1.25 * max(cached, *(tier.capacity for tier in tiers))) + 4
    log_weights = problem.log_weights[:head]
    starts = max(1, min(_MOST_STARTS, _CELLS // log_weights.size))
    tail = np.exp(problem.log_weights[head:]).sum()
    goal = relaxation.least_miss - tail

    rng = np.random.default_rng(0)
    p, miss = climb(tiers, log_weights, _roundings(relaxation, starts, head), 1e-8, goal)
    failures = 0
    while failures < _patience(miss - goal):
        rival, rival_miss = climb(
            tiers, log_weights, _shaken(tiers, p, starts, rng), 1e-8, goal, miss
        )
        failures = 0 if rival_miss < miss - _CLOSE_ENOUGH else failures + 1
        if rival_miss < miss:
            p, miss = rival, rival_miss
    p, miss = climb(tiers, log_weights, p[:, None], 1e-13, goal)
    if p[:, -1].any() and head < problem.log_weights.size:
        p = np.pad(p, [(0, 0), (0, problem.log_weights.size - head)])
        p, _ = climb(tiers, problem.log_weights, p[:, None], 1e-13, goal + tail)
    return p


def _patience(gap: float) -> int:
    """How many shakes may fail in a row: more where the bound leaves more to gain."""
    return sum(gap > level for level in (2e-6, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3))


def climb(
    tiers: Sequence[Tier],
    log_weights: Array,
    p: Array,
    tolerance: float,
    goal: float,
    rival: float = np.inf,
) -> tuple[Array, float]:
    """Refill one tier after another from each start, and return the best placement and its miss.

    Water-filling leaves the most level remainder there is, so one pass over the station tiers,
    from empty, is their joint optimum given the rest. The tier on users and the stations can trade
    contents for many small steps; momentum shortens that, and is dropped when it overshoots.
    """
    stations = [t for t, tier in enumerate(tiers) if is_station(tier)]
    others = [t for t in range(len(tiers)) if t not in stations]
    smooth = [t for t in others if not is_linear(tiers[t])]
    misses = np.full(p.shape[1], np.inf)
    streak = np.zeros(p.shape[1])
    ahead = p
    best, best_miss = p[:, 0], np.inf
    for _ in range(500):
        new = ahead.copy()
        logs = {t: log_miss(tiers[t], new[t]) for t in others}
        left = sum(logs.values(), np.broadcast_to(log_weights, new.shape[1:]))
        for t in stations + others:
            if t in logs:
                left = left - logs[t]
            new[t] = refill(tiers[t], left, new[t])
            left = left + log_miss(tiers[t], new[t])
        new_misses = np.exp(left).sum(axis=1)
        leader = new_misses.argmin()
        if new_misses[leader] < best_miss:
            best, best_miss = new[:, leader], float(new_misses[leader])

        gain = misses - new_misses
        going = (gain > tolerance) | ((gain < -tolerance) & (streak > 1))
        going &= new_misses - 100 * np.abs(gain) < min(best_miss, rival)
        if not going.any() or best_miss - goal < tolerance:
            break
        streak = np.where(gain > 0, streak + 1, 0)[going]
        new, p, misses = new[:, going], p[:, going], new_misses[going]
        ahead = new.copy()
        for t in smooth:
            push = (np.maximum(streak - 1, 0) / (streak + 1))[:, None]
            ahead[t] = np.clip(new[t] + push * (new[t] - p[t]), 0, 1)
        p = new
    return best, best_miss


def _roundings(relaxation: Relaxation, starts: int, head: int) -> Array:
    """Deal the contents of each group among the relaxation's placements, by their shares."""
    sizes, placements = relaxation.group_sizes, relaxation.placements
    group = np.repeat(np.arange(sizes.size), sizes)[:head]
    place = np.arange(group.size) - (sizes.cumsum() - sizes)[group]
    offsets = (np.arange(starts)[:, None] + 0.5) / starts
    edges = relaxation.shares.cumsum()[:-1] / relaxation.shares.sum()
    dealt = np.searchsorted(edges, (place + offsets) / sizes[group])
    if starts > 1:
        dealt = np.vstack([dealt, np.indices((len(placements), group.size))[0]])
    return placements.transpose(1, 0, 2)[:, dealt, group]


def _shaken(tiers: Sequence[Tier], p: Array, starts: int, rng: np.random.Generator) -> Array:
    """Copies of a placement, each with a few contents moved in the tiers that are not convex."""
    shaken = np.repeat(p[:, None], starts, axis=1)
    rows = np.arange(starts)
    used = min(p.shape[1], np.count_nonzero(p.any(axis=0)) + 1)
    for t, tier in enumerate(tiers):
        if is_station(tier):
            continue
        q = shaken[t]
        for chance in (1, 0.5, 0.25):
            giver = (rng.random((starts, used)) * (q[:, :used] > 0)).argmax(axis=1)
            taker = (rng.random((starts, used)) * (q[:, :used] < 1)).argmax(axis=1)
            moved = np.minimum(q[rows, giver], 1 - q[rows, taker]) * (rng.random(starts) < chance)
            q[rows, giver] -= moved
            q[rows, taker] += moved
        fresh = starts // 3
        q[:fresh, :used] = (
            refill(
                tier,
                rng.random((fresh, used))
                * (1 + tier.reach if not is_linear(tier) else 1)
                * rng.exponential(3, (fresh, 1)),
                q[:fresh, :used],
            )
            if fresh
            else 0
        )
    return shaken
