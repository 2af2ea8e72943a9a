"""Failures and changes of rate. Each is a script like any that a user could write."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from des.model import Steps

if TYPE_CHECKING:
    from des.simulation import Simulation


@dataclass(frozen=True, kw_only=True)
class Fault:
    tier: str
    nodes: Sequence[int] | None = None
    """Counted from 0 within the tier; None for all of it. A draw may have too few for some."""

    def chosen(self, sim: Simulation) -> list[int]:
        nodes = sim.nodes(self.tier)
        return nodes if self.nodes is None else [nodes[i] for i in self.nodes if i < len(nodes)]


@dataclass(frozen=True, kw_only=True)
class ScheduledFailure(Fault):
    at_s: float
    down_s: float | None = None

    def __call__(self, sim: Simulation) -> Steps:
        yield sim.env.timeout(self.at_s)
        sim.fail(*self.chosen(sim))
        if self.down_s is not None:
            yield sim.env.timeout(self.down_s)
            sim.repair(*self.chosen(sim))


@dataclass(frozen=True, kw_only=True)
class RandomFailure(Fault):
    """Each node is up and down for exponential times, and starts in its steady state."""

    mean_up_s: float
    mean_down_s: float
    number: int
    """Which of the scenario's failures this is, so that each has streams of its own."""

    def __call__(self, sim: Simulation) -> Steps:
        nodes = enumerate(self.chosen(sim))
        yield sim.env.all_of([sim.env.process(self._alternate(sim, *each)) for each in nodes])

    def _alternate(self, sim: Simulation, index: int, node: int) -> Steps:
        rng = sim.random(f"failure {self.number} of node {index}")
        if rng.random() < self.mean_up_s / (self.mean_up_s + self.mean_down_s):
            yield sim.env.timeout(rng.exponential(self.mean_up_s))
        # Nothing new fails once requests have stopped, so that the last transfers surely end.
        while sim.env.now < sim.end_s:
            sim.fail(node)
            yield sim.env.timeout(rng.exponential(self.mean_down_s))
            sim.repair(node)
            yield sim.env.timeout(rng.exponential(self.mean_up_s))


@dataclass(frozen=True, kw_only=True)
class RateChange(Fault):
    at_s: float
    factor: float

    def __call__(self, sim: Simulation) -> Steps:
        yield sim.env.timeout(self.at_s)
        for node in self.chosen(sim):
            sim.set_speed(node, self.factor)
