"""The placements that are chosen once a network is drawn: `greedy` and `min_delay`."""

from scenarios.per_node.choice import choose_contents
from scenarios.per_node.forecasts import forecast

__all__ = ["choose_contents", "forecast"]
