"""What each tier caches: from the scenario's placements to probabilities, or to lists by node.

Tiers with a placement of their own come first, and are then held fixed. The rest are placed
together around them, by the scenario's method.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

import placement
from des.arrays import Floats, Ragged
from des.holdings import Filling
from des.layouts import Clustered, Counted, Listed
from des.model import Model, Tier
from placement.model import ROUNDING
from scenarios.demand import Demand
from scenarios.errors import InputError
from scenarios.schema.fields import refuse
from scenarios.schema.nodes import is_file
from scenarios.schema.rules import DEFAULT_METHOD, PER_NODE_METHODS
from scenarios.schema.scenario import Scenario

UNAFFECTED_BY_OTHERS = ("popular", "even", "preference", "empty")


class Placing:
    """A scenario's placements. Files are read at once, and the solving waits until it is needed."""

    def __init__(
        self, scenario: Scenario, model: Model, demand: Demand, counts: dict[str, float]
    ) -> None:
        self._scenario = scenario
        self._demand = demand
        self._counts = counts
        self.names = [tier.name for tier in model.tiers]
        self.method = scenario.placement.method if scenario.placement else DEFAULT_METHOD
        """The scenario's method, for the tiers with no placement of their own."""
        self.tiers = [self._as_formula_sees(tier, model, counts[tier.name]) for tier in model.tiers]
        """Each tier as the hit formula sees it, with nothing fixed."""
        self.methods: dict[str, str] = {}
        """By tier, the method that fills it."""
        self.given: dict[str, Filling] = {}
        """By tier, a placement that the user brought instead."""
        for index, tier in enumerate(scenario.tiers):
            if tier.placement is None or (
                isinstance(tier.placement, str) and not is_file(tier.placement)
            ):
                self.methods[tier.name] = tier.placement or self.method
            else:
                self.given[tier.name] = self._read(index, model.tiers[index])

    @cached_property
    def solution(self) -> placement.Placement:
        """Every tier's probabilities. For a tier filled node by node, those that it starts from."""
        rows = {name: self.as_probabilities(given) for name, given in self.given.items()}
        for method, free in self._rounds():
            solved = self._solve(method, free, rows)
            rows |= self._rows(solved, free)
        return solved

    @property
    def by_tier(self) -> dict[str, Filling]:
        """What the simulator is handed."""
        return self._rows(self.solution, self.names) | self.given

    @property
    def per_node(self) -> dict[str, str]:
        """The tiers whose contents are chosen on the drawn network, each with its method."""
        return {name: method for name, method in self.methods.items() if method in PER_NODE_METHODS}

    @property
    def by_node(self) -> list[str]:
        """The tiers that are filled node by node: those, and any with lists of the user's own."""
        return [
            name
            for name in self.names
            if name in self.per_node or isinstance(self.given.get(name), Ragged)
        ]

    def _rounds(self) -> list[tuple[str, list[str]]]:
        """Each method in turn, with the tiers that it places. The scenario's own comes last."""
        blind, around, last = defaultdict(list), defaultdict(list), []
        for tier in self._scenario.tiers:
            method = self.methods.get(tier.name)
            if method in UNAFFECTED_BY_OTHERS and tier.placement:
                blind[method].append(tier.name)
            elif method == self.method:
                last.append(tier.name)
            elif method:
                around[method].append(tier.name)
        return [*blind.items(), *around.items(), (self.method if last else "empty", last)]

    def _rows(self, solved: placement.Placement, names: list[str]) -> dict[str, Floats]:
        return {name: solved.probabilities[self.names.index(name)] for name in names}

    def _solve(self, method: str, free: list[str], rows: dict[str, Floats]) -> placement.Placement:
        """Place the free tiers. The others keep their rows; with none yet, they are empty."""
        popularity = self._demand.popularity
        tiers = [
            tier if name in free else replace(tier, fixed=rows.get(name, np.zeros(len(popularity))))
            for name, tier in zip(self.names, self.tiers, strict=True)
        ]
        if (custom := self._scenario.extensions.placements.get(method)) is None:
            built_in = DEFAULT_METHOD if method in PER_NODE_METHODS else method
            return placement.solve(popularity, tiers, built_in)
        table = np.array(custom(popularity.copy(), tiers), float)
        try:
            for row, tier in zip(table, tiers, strict=True):
                row[:] = row if tier.fixed is None else tier.fixed
            return placement.Placement(popularity, tiers, table)
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(
                f"{self._scenario.source}: placement {method!r} must return probabilities that fit"
                f" the caches, {len(tiers)} tiers by {len(popularity)} contents: {error}"
            ) from None

    def _as_formula_sees(self, tier: Tier, model: Model, count: float) -> placement.Tier:
        traffic, layout = model.traffic, tier.layout
        covered = math.pi * tier.range_m**2 / 1e6 / model.area.km2 if model.area.km2 else math.inf
        reach = layout.per_user if isinstance(layout, Clustered) else count * min(covered, 1)
        if tier.lookup.nearest_only and tier.range_m == math.inf and count:
            reach = math.inf
        sizes_bits = traffic.trace.sizes_bits if traffic.trace else None
        known = len(self._demand.popularity)
        mean_bits = traffic.size_bits if sizes_bits is None else float(sizes_bits[:known].mean())
        fitting = tier.capacity_bits / mean_bits if mean_bits else math.inf
        capacity = math.floor(min(tier.capacity, fitting * (1 + 1e-12), traffic.contents))
        on_users = getattr(layout, "share", 0.0)
        return placement.Tier(reach, capacity, on_users, tier.lookup.nearest_only)

    def as_probabilities(self, given: Filling) -> Floats:
        """A row for the formula. Lists become the share of nodes that hold each content."""
        known = len(self._demand.popularity)
        if isinstance(given, Ragged):
            given = np.bincount(given.values - 1, minlength=known) / max(len(given), 1)
        return given[:known]

    def _read(self, index: int, tier: Tier) -> Filling:
        """A user's own placement, checked against the library and the tier."""
        key, trace = f"tiers.{tier.name}.placement", self._demand.trace
        contents = len(trace.labels) if trace else len(self._demand.popularity)
        traffic = self._demand.traffic
        if tier.capacity == math.inf and (trace or traffic.size_distribution != "fixed"):
            self.tiers[index] = replace(self.tiers[index], capacity=contents)  # Trimmed to fit.
        capacity = int(self.tiers[index].capacity)
        known = isinstance(tier.layout, Counted | Listed)
        nodes = int(self._counts[tier.name]) if known else None
        given: object = self._scenario.tiers[index].placement
        if isinstance(given, str):
            from scenarios.readers.placements import read_placement

            labels = trace.labels if trace else None
            given = read_placement(
                Path(given), tier.name, contents, capacity, nodes, labels, self.names
            )
        assert isinstance(given, np.ndarray | list | tuple)
        if len(given) and np.ndim(given[0]) == 0:
            return _probabilities(key, np.array(given, float), contents, capacity)
        if nodes is None:
            mend = "Give the tier a count, positions_m or sites, or give probabilities."
            refuse(key, f"lists contents by node, but the number of nodes is random. {mend}")
        return _lists(key, [sorted(each) for each in given], contents, capacity, nodes)


def _probabilities(key: str, row: Floats, contents: int, capacity: int) -> Floats:
    if len(row) != contents:
        refuse(key, f"has {len(row)} probabilities. Give one for each of the {contents} contents.")
    if row.sum() > capacity + ROUNDING * max(capacity, 1):
        refuse(key, f"adds up to {row.sum():g}, above the capacity of {capacity}. Scale it down.")
    return row


def _lists(key: str, lists: list[list[int]], contents: int, capacity: int, nodes: int) -> Ragged:
    if len(lists) != nodes:
        refuse(key, f"has {len(lists)} lists of contents. Give one for each of the {nodes} nodes.")
    for node, held in enumerate(lists):
        if len(held) > capacity or len(set(held)) < len(held) or max(held, default=0) > contents:
            mend = f"List at most {capacity} contents, each once, by rank from 1 to {contents}."
            refuse(key, f"node {node} cannot hold what is listed for it. {mend}")
    return Ragged.from_lists(lists)
