"""A scenario's prediction, built stage by stage: hits, outcomes, transfers, traffic and waits."""

import math
from dataclasses import dataclass, field

import numpy as np

import placement
from analysis.theory import che_occupancy, finite_source_delay_s
from analysis.theory.che import OCCUPANCY
from des.arrays import Floats
from des.layouts import Counted, Listed, OnePer
from scenarios.prepare import Prepared, prepare
from scenarios.schema.scenario import Scenario
from scenarios.theory.assumptions import (
    Broken,
    Stage,
    broken_assumptions,
    is_one_link,
    size_variation,
)
from scenarios.theory.loads import CELL_VARIANCE, Links, offered, spared_s
from scenarios.theory.radio import RadioForms, obstacles, radio_forms
from scenarios.theory.routing import route

MOST_OVERLOADED = 0.005
"""The share of requests at overloaded links from which no mean delay is given."""
LIGHT_LOAD = 0.02


@dataclass(frozen=True)
class Prediction:
    """What the closed forms give for a scenario. None stands where there is no formula."""

    hit_probability: float
    success_probability: float | None
    """For Demarchou's network, these two are the paper's, with its approximate equation 4."""
    metrics: dict[str, float]
    """The values that a simulation should come close to, under the names of its metrics."""
    idealized: dict[str, float]
    """More values, which would hold but for the broken assumptions."""
    offered_load: dict[str, dict[str, float]]
    """By tier and for the backhaul: the `mean` over links and, where it is known, the `peak`."""
    poisson_hit_probability: float
    """The papers' hit formula, with every layout taken for a Poisson one of its density."""
    paper: dict[str, float]
    """For Demarchou's network, the equations of that paper."""
    broken_assumptions: list[str]


def predict(scenario: Scenario) -> Prediction:
    """The closed forms that fit a scenario, and the assumptions of theirs that it breaks."""
    return _Work(prepare(scenario, simulating=False)).prediction()


def beside(prepared: Prepared) -> tuple[dict[str, float], list[str]]:
    """The values to show beside a simulation's metrics, and notes on them."""
    work = _Work(prepared)
    try:
        metrics = work.prediction().metrics
    except (ArithmeticError, ValueError) as error:  # A finished run is worth more than its theory.
        return {}, [f"No theory is shown: it could not be computed ({error})."]
    notes = [each.sentence for each in work.broken if metrics or each.spoils is Stage.HITS]
    lead = "On the theory:" if metrics else "No theory is shown."
    return metrics, [" ".join([lead, *notes])] if notes else []


@dataclass
class _Work:
    prepared: Prepared
    values: dict[str, tuple[Stage, float]] = field(default_factory=dict)
    broken: list[Broken] = field(default_factory=list)
    paper: dict[str, float] = field(default_factory=dict)

    def prediction(self) -> Prediction:
        prepared, model = self.prepared, self.prepared.model
        self.broken += broken_assumptions(prepared)
        probabilities = self._probabilities()
        routing = route(prepared, probabilities)
        shares = dict(zip(model.sources, routing.by_source.clip(0, 1).tolist(), strict=True))
        hit = 1 - shares["backhaul"]
        self._give(Stage.HITS, hit_ratio=hit, **{f"share_{k}": v for k, v in shares.items()})

        rate_hz, size_bits = self._rate_hz(hit), self._size_bits
        links = offered(prepared, routing, rate_hz, size_bits) if rate_hz else {}
        self._give(Stage.TRAFFIC, request_rate_hz=rate_hz)
        if not links:
            self.broken.append(Broken(Stage.HITS, "There are no users, so there are no requests."))
        elif all(tier.rate_bps for tier in model.tiers):
            self._give(Stage.OUTCOMES, success_ratio=hit)
            self._give(Stage.WAITS, throughput_bps=rate_hz * size_bits * (1 - shares["self"]))
            self._fixed_rates(links)
        else:
            self._sinr_rates(probabilities, hit, rate_hz, links["backhaul"])

        spoiled = self._spoiled
        values = {name: each for name, each in self.values.items() if math.isfinite(each[1])}
        success = values["success_ratio"][1] if "success_ratio" in values else None
        by_density = placement.hit_by_source(
            prepared.popularity, prepared.placing.tiers, probabilities
        )
        return Prediction(
            hit_probability=self.paper.get("hit_probability", hit),
            success_probability=self.paper.get("success_probability", success),
            metrics={name: value for name, (stage, value) in values.items() if stage < spoiled},
            idealized={name: value for name, (stage, value) in values.items() if stage >= spoiled},
            offered_load={name: _summary(each) for name, each in links.items()},
            poisson_hit_probability=float(by_density[:-1].sum()),
            paper={name: value for name, value in self.paper.items() if math.isfinite(value)},
            broken_assumptions=[each.sentence for each in sorted(self.broken, key=lambda b: b[0])],
        )

    @property
    def _spoiled(self) -> Stage:
        return min((each.spoils for each in self.broken), default=Stage.NOTHING)

    def _give(self, stage: Stage, /, **values: float) -> None:
        self.values |= {name: (stage, float(value)) for name, value in values.items()}

    def _probabilities(self) -> Floats:
        """What the caches hold: the placement, or what a live cache settles to."""
        prepared, placing = self.prepared, self.prepared.placing
        rows: Floats = placing.solution.probabilities.copy()
        reaching = prepared.popularity
        for row, tier, seen in zip(rows, prepared.scenario.tiers, placing.tiers, strict=True):
            if tier.eviction and tier.eviction in OCCUPANCY:
                row[:] = che_occupancy(reaching, int(seen.capacity), tier.eviction)
            reaching = reaching * seen.miss(row)
        return rows

    @property
    def _size_bits(self) -> float:
        trace, popularity = self.prepared.trace, self.prepared.popularity
        if trace is None or trace.sizes_bits is None:
            return self.prepared.model.traffic.size_bits
        return float(popularity @ trace.sizes_bits[: len(popularity)])

    def _rate_hz(self, hit: float) -> float:
        """All users' requests a second. Users who wait for each are a finite-source queue."""
        prepared, model = self.prepared, self.prepared.model
        users, classes = prepared.expected_nodes["user"], model.traffic.classes
        if prepared.trace:
            return prepared.trace.requests / (prepared.trace.span_s or 1.0) * bool(users)
        if not any(kind.think_s for kind in classes):
            return users * sum(kind.share * kind.request_rate_hz for kind in classes)
        think_s, tier = classes[0].think_s, model.tiers[0]
        alike = len(classes) == 1 and users and isinstance(model.users, Counted | Listed)
        shared = is_one_link(prepared) and tier.queue == "ps" and hit > 1 - 1e-9
        if not (think_s and tier.rate_bps and alike and shared):
            sentence = (
                "Users wait for each download, so the slow ask less often. The finite-source"
                " queue covers only like users on one ps link that holds every content."
            )
            self.broken.append(Broken(Stage.HITS, sentence))
            return users * sum(kind.share * kind.top_rate_hz for kind in classes)
        transfer_s = self._size_bits / tier.rate_bps
        delay_s = finite_source_delay_s(int(users), transfer_s, think_s)
        self._give(Stage.WAITS, radio_wait_s=delay_s - transfer_s)
        return users / (think_s + delay_s)

    def _fixed_rates(self, links: dict[str, Links]) -> None:
        *radio, backhaul = links.values()
        self._transfers(sum(each.share * each.transfer_s for each in radio), backhaul.share)
        if "radio_wait_s" in self.values:  # A closed loop, which is never overloaded.
            self._waits(self.values["radio_wait_s"][1], 0.0)
        elif self._is_steady(links):
            variation = min(size_variation(self.prepared), 1e100)
            radio_s = sum(each.wait_s(variation) for each in radio)
            radio_s -= spared_s(backhaul, links[self.prepared.model.backhaul.via], variation)
            self._waits(max(radio_s, 0.0), backhaul.wait_s(variation))
            exact = is_one_link(self.prepared) and backhaul.share < 1e-9
            if not exact and self._spoiled is Stage.NOTHING:
                sentence = (
                    "Waits are an estimate: each link is taken for an M/G/1 queue at its average"
                    " load, which reads low as the busiest links near saturation."
                )
                self.broken.append(Broken(Stage.NOTHING, sentence))

    def _sinr_rates(
        self, probabilities: Floats, hit: float, rate_hz: float, backhaul: Links
    ) -> None:
        prepared = self.prepared
        if lacking := list(obstacles(prepared)):
            if prepared.model.radio.threshold_db == -math.inf:
                self._give(Stage.OUTCOMES, success_ratio=hit)
            sentence = f"The formulas for coverage and delay need {'; '.join(lacking)}."
            self.broken.append(Broken(Stage.TRANSFERS, sentence))
            return
        with np.errstate(divide="ignore", invalid="ignore"):  # Coverage may round to 0.
            forms = radio_forms(prepared, probabilities, self._size_bits)
        self.broken += forms.broken
        self.paper = forms.paper
        self._give(Stage.OUTCOMES, success_ratio=forms.success, outage_ratio=1 - forms.delivered)
        self._give(Stage.TRANSFERS, delivered_ratio=forms.delivered)
        self._give(Stage.WAITS, delay_mean_s=self._transfers(forms.transfer_s, forms.fetched))
        sentence = "The delay formula for SINR links has no queues, so it reads a little low."
        if max(self._sinr_load(rate_hz, forms), backhaul.met.max()) > LIGHT_LOAD:
            sentence = "The load is not light, and the delay formula for SINR links has no queues."
            self.broken.append(Broken(Stage.WAITS, sentence))
        elif self._spoiled is Stage.NOTHING:
            self.broken.append(Broken(Stage.NOTHING, sentence))

    def _sinr_load(self, rate_hz: float, forms: RadioForms) -> float:
        """Roughly the wait at a station, as a share of the mean transfer time."""
        model, counts = self.prepared.model, self.prepared.expected_nodes
        station, share = model.tiers[-1], 1 / counts[model.backhaul.via]
        if not isinstance(model.users, OnePer):  # A request meets a large cell, and its own user.
            share = share * (1 + CELL_VARIANCE) + 1 / counts["user"]
        transfer_s = forms.transfer_s
        if station.queue == "fifo":  # The slowest transfers hold up the rest.
            efficiency = math.log1p(10 ** (model.radio.threshold_db / 10)) / math.log(2)
            transfer_s = max(transfer_s, self._size_bits / station.bandwidth_hz / efficiency / 2)
        return rate_hz * share * forms.delivered * transfer_s

    def _transfers(self, radio_s: float, fetched: float) -> float:
        backhaul = self.prepared.model.backhaul
        backhaul_s = fetched * (self._size_bits / backhaul.rate_bps + backhaul.latency_s)
        self._give(Stage.TRANSFERS, radio_transfer_s=radio_s, backhaul_transfer_s=backhaul_s)
        return radio_s + backhaul_s

    def _waits(self, radio_s: float, backhaul_s: float) -> None:
        transfers_s = self.values["radio_transfer_s"][1] + self.values["backhaul_transfer_s"][1]
        self._give(Stage.WAITS, radio_wait_s=radio_s, backhaul_wait_s=backhaul_s)
        self._give(Stage.WAITS, delay_mean_s=transfers_s + radio_s + backhaul_s)

    def _is_steady(self, links: dict[str, Links]) -> bool:
        sentences = []
        for name, each in links.items():
            if each.loads.max() >= 1 - 1e-9:
                sentences.append(f"a {name} link is offered a load of {each.loads.max():.3g}")
            elif each.overloaded_share > MOST_OVERLOADED or each.met.max() >= 1:
                share = f"{each.overloaded_share:.1%}"
                sentences.append(f"about {share} of requests will meet an overloaded {name} link")
        if sentences:
            sentence = f"There is no steady state, and so no mean delay: {'; '.join(sentences)}."
            self.broken.append(Broken(Stage.WAITS, sentence))
        return not sentences


def _summary(links: Links) -> dict[str, float]:
    peak = {"peak": float(links.loads.max())} if len(links.loads) > 1 else {}
    return {"mean": float(links.loads.mean())} | peak
