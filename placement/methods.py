"""The placement methods by name, and `solve`, which runs one."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from placement.filling import best_alone, log_miss, most_wanted
from placement.model import Array, Tier, checked, hit_by_source


@dataclass(frozen=True)
class Placement:
    probabilities: Array
    by_source: Array
    hit_probability: float
    upper_bound: float


def popular(q: Array, tiers: Sequence[Tier]) -> list[Array]:
    return [most_wanted(q, t.capacity) for t in tiers]


def even(q: Array, tiers: Sequence[Tier]) -> list[Array]:
    return [np.full(q.size, min(1, t.capacity / q.size)) for t in tiers]


def empty(q: Array, tiers: Sequence[Tier]) -> list[Array]:
    return [np.zeros(q.size) for _ in tiers]


def optimal(q: Array, tiers: Sequence[Tier]) -> list[Array]:
    p = [np.zeros(q.size) if t.fixed is None else np.asarray(t.fixed) for t in tiers]
    for _ in range(20):
        for k, tier in enumerate(tiers):
            if tier.fixed is None:
                others = sum(log_miss(t, p[j]) for j, t in enumerate(tiers) if j != k)
                p[k] = best_alone(tier, np.log(np.maximum(q, 1e-300)) + others)
    return p


METHODS = MappingProxyType({f.__name__: f for f in (popular, even, optimal, empty)})


def solve(popularity: ArrayLike, tiers: Sequence[Tier], method: str = "optimal") -> Placement:
    q = checked(popularity, tiers)
    rows = zip(tiers, METHODS[method](q, tiers), strict=True)
    p = np.array([row if t.fixed is None else t.fixed for t, row in rows]).reshape(-1, q.size)
    shares = hit_by_source(q, tiers, p)
    return Placement(p, shares, float(shares[:-1].sum()), 1.0)
