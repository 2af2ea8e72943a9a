"""Closed forms: what stochastic geometry and queueing theory predict, with no simulation.

Numbers and arrays go in and come out. `scenarios.predict` picks the forms that fit a scenario.
"""

from analysis.theory.che import che_occupancy
from analysis.theory.clusters import ClusterNetwork, printed_inclusion
from analysis.theory.coverage import nearest_coverage, transfer_time_s
from analysis.theory.queues import finite_source_delay_s, queue_delay_s

__all__ = [
    "ClusterNetwork",
    "che_occupancy",
    "finite_source_delay_s",
    "nearest_coverage",
    "printed_inclusion",
    "queue_delay_s",
    "transfer_time_s",
]
