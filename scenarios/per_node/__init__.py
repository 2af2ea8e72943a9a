"""The placements that are chosen once a network is drawn: `greedy` and `min_delay`."""

from scenarios.per_node.choice import Chosen, choose_contents, forecast

__all__ = ["Chosen", "choose_contents", "forecast"]
