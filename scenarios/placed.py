"""A scenario's placement and what it achieves, with nothing simulated.

Probabilities are judged by the hit formula. Where any tier is filled node by node the formula does
not apply, and the placement is judged on one replication's network instead.
"""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from des.arrays import Floats, Ints
from des.layouts import Counted, Listed
from scenarios.errors import InputError
from scenarios.limits import check_size
from scenarios.prepare import Prepared, checked_replication, prepare
from scenarios.schema.fields import KeyFault
from scenarios.schema.scenario import Scenario

if TYPE_CHECKING:
    from des.holdings import Holdings
    from des.network import Network
    from scenarios.per_node.forecasts import Forecast


def place(scenario: Scenario, replication: int = 0) -> Placed:
    """Fill a scenario's caches as a run would. `replication` says which network to draw."""
    return Placed(prepare(scenario, simulating=False), checked_replication(replication))


class Placed:
    """What the caches hold at the start. Each figure is worked out when it is first read.

    Attributes:
        methods: By tier, the method that fills it. A tier with a placement of your own has none.
        by_node: The tiers that are filled node by node: by `greedy`, by `min_delay`, or from
            lists of your own.
    """

    def __init__(self, prepared: Prepared, replication: int) -> None:
        self._prepared = prepared
        self._placing = placing = prepared.placing
        self._replication = replication
        self.methods = dict(placing.methods)
        self.by_node = placing.by_node

    @property
    def hit_probability(self) -> float:
        """The share of requests that some cache answers."""
        return self.forecast.hit_ratio if self.by_node else self._placing.solution.hit_probability

    @property
    def upper_bound(self) -> float:
        """What `hit_probability` cannot exceed. The `notes` say among which placements."""
        return self.forecast.hit_bound if self.by_node else self._placing.solution.upper_bound

    @property
    def by_source(self) -> dict[str, float]:
        """The share of requests that end at "self", at each tier, and at "backhaul"."""
        if self.by_node:
            return self.forecast.by_source
        shares = self._placing.solution.by_source.tolist()
        return dict(zip(self._prepared.model.sources, shares, strict=True))

    @cached_property
    def probabilities(self) -> dict[str, Floats]:
        """By tier and rank, the chance that a node holds a content, or the share that do."""
        rows = dict(zip(self._placing.names, self._placing.solution.probabilities, strict=True))
        for name in self.by_node:
            rows[name] = self._placing.as_probabilities(self._holdings.by_tier[name])
        return rows

    @cached_property
    def contents(self) -> dict[str, list[Ints]]:
        """By tier, the ranks that each of its nodes holds in this replication."""
        tiers = self._holdings.by_tier.items()
        return {name: [lists[node] for node in range(len(lists))] for name, lists in tiers}

    @cached_property
    def forecast(self) -> Forecast:
        """The hits, loads and delay that the model of `min_delay` expects in this replication."""
        from scenarios.per_node import forecast

        return forecast(self._prepared, *self._drawn[:2])

    @property
    def notes(self) -> list[str]:
        """How to read the figures."""
        return self._network_notes() if self.by_node else self._formula_notes()

    @property
    def warnings(self) -> list[str]:
        """Those that a run would give before it simulates, such as that nothing was stable."""
        return [*(self._drawn[2] if self.by_node else ()), *self._prepared.warnings]

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> list[str]:
        """Write the CSV file that a tier's `placement` can name. Returns any limits on its use.

        One file holds either the contents of each node or probabilities: the former if `greedy`
        or `min_delay` fills a tier, or if there is nothing else.
        """
        from scenarios.readers.placements import write_contents, write_probabilities

        path, trace = Path(path), self._prepared.trace
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file, such as placement.csv.")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path}: already exists. Choose another name, or add --force.")
        labels = trace.labels if trace else None
        others = [name for name in self._placing.names if name not in self.by_node]
        if others and not self._placing.per_node:
            write_probabilities(path, {name: self.probabilities[name] for name in others}, labels)
            left, limits = self.by_node, []
        else:
            write_contents(path, {name: self.contents[name] for name in self.by_node}, labels)
            left, limits = others, self._limits_of_lists()
        if left:
            limits.append(
                f"leaves out {', '.join(left)}: a file holds probabilities or lists, not both."
            )
        return [f"{path} {limit}" for limit in limits]

    def __repr__(self) -> str:
        return f"<Placed {self._prepared.scenario.name}: hit {self.hit_probability:.6f}>"

    @property
    def _holdings(self) -> Holdings:
        return self._drawn[1]

    @cached_property
    def _drawn(self) -> tuple[Network, Holdings, list[str]]:
        from scenarios.replication import draw

        try:
            check_size(self._prepared)
        except KeyFault as fault:
            raise InputError(f"{self._prepared.scenario.source}: {fault}") from None
        return draw(self._prepared, self._replication)

    def _limits_of_lists(self) -> list[str]:
        model, limits = self._prepared.model, []
        layouts = [model.users, *(tier.layout for tier in model.tiers), model.backhaul.layout]
        if not all(isinstance(layout, Listed) for layout in layouts):
            limits.append(
                f"was made for the network of replication {self._replication} with seed"
                f" {model.seed}. Other replications and seeds put nodes elsewhere."
            )
        random = [
            tier.name for tier in model.tiers if not isinstance(tier.layout, Listed | Counted)
        ]
        if names := [name for name in self.by_node if name in random]:
            limits.append(
                f"cannot be the placement of {', '.join(names)}, where the number of nodes is"
                " random. Name the method there instead."
            )
        return limits

    def _network_notes(self) -> list[str]:
        from scenarios.per_node.forecasts import left_out

        notes = [
            f"Contents go node by node on the network of replication {self._replication}, and are"
            " judged there. Their upper bound holds for any placement on it, and is seldom tight."
        ]
        if features := left_out(self._prepared.model):
            notes.append(f"The figures for that network leave out {', '.join(features)}.")
        return notes

    def _formula_notes(self) -> list[str]:
        from scenarios.theory.assumptions import Stage, broken_assumptions

        model, notes = self._prepared.model, []
        kinds = {"fixed sites": Listed, "a fixed count": Counted}
        unlike = [
            f"{words} ({', '.join(names)})"
            for words, kind in kinds.items()
            if (names := [tier.name for tier in model.tiers if isinstance(tier.layout, kind)])
        ] + ["an area with edges"] * (not model.area.wrap)
        if unlike:
            notes.append(
                f"The formula is for Poisson layouts. With {' and '.join(unlike)} it is an estimate"
                " from the density, and the upper bound holds for that estimate alone."
                " `tiersim theory` takes the actual layout."
            )
        placed = zip(self._placing.names, self._placing.solution.tiers, strict=True)
        if kept := [name for name, tier in placed if tier.fixed is not None]:
            notes.append(f"The upper bound takes the placement of {', '.join(kept)} as given.")
        if live := [tier.name for tier in model.tiers if tier.eviction]:
            notes.append(f"The caches of {', '.join(live)} are live: this is only how they start.")
        broken = broken_assumptions(self._prepared)
        if sentences := [each.sentence for each in broken if each.spoils is Stage.HITS]:
            notes.append(" ".join(["A run can have another hit ratio.", *sentences]))
        return notes
