"""The mathematics of what to cache: popularity and tiers in, caching probabilities out."""

from placement import per_node
from placement.methods import METHODS, dca, solve, water_filling
from placement.model import Tier, hit_by_source
from placement.popularity import fit_zipf, zipf
from placement.result import Placement

__all__ = [
    "METHODS",
    "Placement",
    "Tier",
    "dca",
    "fit_zipf",
    "hit_by_source",
    "per_node",
    "solve",
    "water_filling",
    "zipf",
]
