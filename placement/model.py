"""Tiers of caches, and the chance that a request finds its content in one of them.

Every cache of a tier holds content i with the same probability p. On a Poisson layout the tier
then fails a request with probability

    (1 - on_users * p) * exp(-reach * p)                 when any cache in range may serve,
    (1 - on_users * p) * (1 - (1 - exp(-reach)) * p)     when only the nearest is asked,

and tiers fail independently. The first form gives equation 7 of Rao et al., "Optimal caching
placement for D2D assisted wireless caching networks", and equation 8 of Zhang and Zhu.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from placement.popularity import normalized

Array = NDArray[np.float64]

ROUNDING = 1e-6
"""The share by which probabilities may exceed a capacity, as figures read from text do."""


@dataclass(frozen=True, eq=False)
class Tier:
    """One kind of cache.

    Attributes:
        reach: Mean number of its caches in a user's range, pi * density * range**2.
        capacity: Contents that each cache holds.
        on_users: Share of users that carry this tier's cache, and look there first.
        nearest: Whether only the nearest cache in range is asked. Reach may then be infinite.
        fixed: Caching probabilities to keep, one for each content. Other tiers adapt to them.
    """

    reach: float
    capacity: float
    on_users: float = 0.0
    nearest: bool = False
    fixed: ArrayLike | None = None

    def __post_init__(self) -> None:
        if not self.reach >= 0:
            raise ValueError(f"reach must be 0 or more, not {self.reach}")
        if math.isinf(self.reach) and not self.nearest:
            raise ValueError("reach must be finite, unless nearest=True")
        if not self.capacity >= 0:
            raise ValueError(f"capacity must be 0 or more, not {self.capacity}")
        if not 0 <= self.on_users <= 1:
            raise ValueError(f"on_users must be a share from 0 to 1, not {self.on_users}")
        if self.fixed is not None:
            object.__setattr__(self, "fixed", _feasible(self.fixed, self.capacity, "fixed"))

    @property
    def coverage(self) -> float:
        """The chance that at least one of its caches is in range."""
        return -math.expm1(-self.reach)

    def miss_nearby(self, p: Array) -> Array:
        """The chance that the caches around a user fail to serve a content."""
        return 1 - self.coverage * p if self.nearest else np.exp(-self.reach * p)

    def miss(self, p: Array) -> Array:
        """The chance that both the user's own cache and those around fail to serve a content."""
        return (1 - self.on_users * p) * self.miss_nearby(p)


def checked(popularity: ArrayLike, tiers: Sequence[Tier]) -> Array:
    """Popularity as probabilities, once it and the tiers are known to describe one system."""
    shares = normalized(popularity)
    if sum(tier.on_users > 0 for tier in tiers) > 1:
        raise ValueError("at most one tier can be on users: set on_users=0 on the others")
    for index, tier in enumerate(tiers):
        if tier.fixed is not None and np.size(tier.fixed) != shares.size:
            raise ValueError(
                f"tier {index} fixes {np.size(tier.fixed)} probabilities, "
                f"but there are {shares.size} contents: give one for each"
            )
    return shares


def hit_by_source(popularity: ArrayLike, tiers: Sequence[Tier], probabilities: ArrayLike) -> Array:
    """The share of requests that end at [own cache, each tier in lookup order, a miss].

    `probabilities` has a row for each tier and a column for each content.
    """
    unserved = checked(popularity, tiers)
    table = np.asarray(probabilities, dtype=float)
    if table.shape != (len(tiers), unserved.size) and (tiers or table.size):
        raise ValueError(
            f"probabilities must have shape {(len(tiers), unserved.size)}, "
            f"tiers by contents, not {table.shape}"
        )
    rows = [
        (tier, _feasible(table[index], tier.capacity, f"tier {index}'s probabilities"))
        for index, tier in enumerate(tiers)
    ]
    own_miss = math.prod(1 - tier.on_users * p for tier, p in rows)
    shares = []
    for miss in [own_miss, *(tier.miss_nearby(p) for tier, p in rows)]:
        shares.append(np.sum(unserved * (1 - miss)))
        unserved = unserved * miss
    return np.array([*shares, unserved.sum()])


def _feasible(probabilities: ArrayLike, capacity: float, name: str) -> Array:
    """A private copy of one tier's probabilities, which must fit its caches."""
    p = np.array(probabilities, dtype=float)
    if p.ndim != 1:
        raise ValueError(f"{name} must be one number for each content, not shape {p.shape}")
    wrong = np.flatnonzero(~((p >= -ROUNDING) & (p <= 1 + ROUNDING)))
    if wrong.size:
        raise ValueError(f"{name} must lie from 0 to 1, but index {wrong[0]} is {p[wrong[0]]}")
    if p.sum() > capacity + ROUNDING * max(capacity, 1):
        raise ValueError(
            f"{name} must sum to at most the capacity of {capacity:g}, not {p.sum():.9g}"
        )
    p.clip(0, 1, out=p)
    p.flags.writeable = False
    return p
