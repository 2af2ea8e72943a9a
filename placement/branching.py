"""A tighter certificate for long libraries.

The relaxation's bound is too high by what it gains from splitting a content between two
placements. If caches are small, that content is a popular one however long the library. Branching
rules the split out: the content's p on users is either below some value or above it, and the
weaker of the two cases' bounds holds for both.
"""

import numpy as np

from placement.bound import Relaxation, relax
from placement.pricing import Limits, Pricing
from placement.problem import Problem

_SHORTEST = 10_000
"""Contents. In a shorter library, branching would take many times as long as all the rest."""
_MOST_BRANCHINGS = 8
_LEAST_AT_STAKE = 1e-5


def upper_bound(problem: Problem) -> float:
    """Branch on the case with the weakest bound, for as long as that may pay."""
    root = relax(problem)
    cases: list[tuple[Relaxation, Limits]] = [(root, {})]
    for _ in range(_MOST_BRANCHINGS):
        weakest, limits = cases[0]
        if (split := worst_split(problem, weakest)) is None:
            break
        content, middle = split
        low, high = limits.get(content, (0.0, 1.0))
        halves = [{**limits, content: half} for half in [(low, middle), (middle, high)]]
        cases[:1] = [(relax(problem, half), half) for half in halves]
        cases.sort(key=lambda case: case[0].least_miss)
    return min(root.upper_bound, cases[0][0].upper_bound)


def worst_split(problem: Problem, relaxation: Relaxation) -> tuple[int, float] | None:
    """The content whose p on users varies most in the mixture, and its mean, if worth a branch."""
    users = Pricing(problem.tiers).users
    if users is None or problem.log_weights.size < _SHORTEST:
        return None
    ungrouped = np.cumprod(relaxation.group_sizes == 1).sum()
    held, shares = relaxation.placements[:, users, :ungrouped], relaxation.shares
    mean = np.average(held, axis=0, weights=shares)
    at_stake = shares @ (held - mean) ** 2 * np.exp(problem.log_weights[:ungrouped])
    if at_stake.max(initial=0) < _LEAST_AT_STAKE:
        return None
    content = int(at_stake.argmax())
    return content, float(mean[content])
