"""The simulator: a network, its demand, its caches, and the links that requests queue on.

It is handed a placement and gives back tables; `scenarios.run` is the way to start it. What is
exported here is what scripts, lookup rules and eviction policies meet.
"""

from des.eviction import Eviction
from des.request import Request
from des.simulation import Simulation

__all__ = ["Eviction", "Request", "Simulation"]
