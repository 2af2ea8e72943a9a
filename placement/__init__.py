"""The mathematics of what to cache: popularity and tiers in, caching probabilities out."""

from placement.methods import METHODS, Placement, solve
from placement.model import Tier, hit_by_source
from placement.popularity import fit_zipf, zipf

__all__ = [
    "METHODS",
    "Placement",
    "Tier",
    "fit_zipf",
    "hit_by_source",
    "solve",
    "zipf",
]
