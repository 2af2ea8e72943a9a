"""The values that a plan has tried, and what their replications say about the target.

Replication n has the same random streams at every value. With these common random numbers the
mean of the first n replications changes smoothly with the key, so it can be bisected.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Floats
from analysis.intervals import over_replications
from analysis.metrics import COUNTED
from analysis.targets import Target
from analysis.text import value_text
from analysis.warnings.links import OVERLOADED
from des.engines import Backlog
from scenarios.building.prepare import prepare
from scenarios.building.run_inputs import Prepared
from scenarios.errors import InputError
from scenarios.planning.axis import SCAN_POINTS, Axis
from scenarios.running.progress import Progress
from scenarios.running.replication import Replication, replicate
from scenarios.running.workers import in_parallel
from scenarios.schema.keys import value_at
from scenarios.schema.scenario import Scenario, as_tables

FEWEST_REPLICATIONS = 5


@dataclass(frozen=True)
class Estimate:
    """A metric's mean over replications, with its 95% interval; None where undefined."""

    mean: float | None
    ci_low: float | None
    ci_high: float | None


@dataclass(eq=False)
class Trial:
    """What the replications at some values of the keys say about one target."""

    values: dict[str, float]
    target: Target
    prepared: Prepared
    done: list[Replication] = field(default_factory=list)
    samples: Floats = field(default_factory=lambda: np.zeros(0))
    """The metric in each replication; NaN where it is undefined."""
    estimate: tuple[float, ...] = (math.nan,) * 3
    """Their mean and the ends of its 95% interval, as a run reports them."""
    peak_loads: list[float] = field(default_factory=list)
    """In each replication, the highest offered load of a link that can be overloaded."""
    stopped: str | None = None
    """Why a run could not be finished. The target is then clearly missed, with no estimate."""
    _counted: float = 0
    """For a share of `COUNTED`, its rows in all the replications."""

    def add(self, done: list[Replication]) -> None:
        self.done += done
        self.peak_loads += [peak_load(self.prepared, each) for each in done]
        name, metrics = self.target.metric, [each.metrics() for each in done]
        self.samples = np.append(self.samples, [each[name] for each in metrics])
        self._counted += sum(each.get(COUNTED.get(name, ""), 0) for each in metrics)
        interval = over_replications(self.samples).possible_for(name, self._counted)
        self.estimate = tuple(map(float, interval))

    def stop(self, reason: str) -> None:
        """The replications that did finish are dropped, since they are the lucky ones."""
        self.done, self.samples, self.estimate = [], np.zeros(0), (math.nan,) * 3
        self.peak_loads, self._counted, self.stopped = [], 0, reason

    def has(self, count: int) -> bool:
        """Whether it needs no more runs to stand for this many replications."""
        return bool(self.stopped) or len(self.done) >= count

    @property
    def value(self) -> float:
        """That of the key, where there is only one."""
        (value,) = self.values.values()
        return value

    @property
    def defined(self) -> bool:
        return not math.isnan(self.estimate[0])

    @property
    def blank(self) -> bool:
        """Whether nothing can be said of the target."""
        return not (self.defined or self.stopped)

    @property
    def margin(self) -> float:
        return self.target.margin(self.estimate[0]) if self.defined else -math.inf

    @property
    def least_margin(self) -> float:
        """At the worse end of the interval; NaN if there is no interval."""
        return min(map(self.target.margin, self.estimate[1:]))

    @property
    def met(self) -> bool:
        """An overload meets no target: how well it seems to do depends on the run's length."""
        return self.margin >= 0 and not self.overloaded

    @property
    def only_overloaded(self) -> bool:
        """Whether it would meet the target but for an overload."""
        return self.margin >= 0 and not self.met

    @property
    def clear(self) -> bool:
        """Whether the whole interval lies on one side of the limit, or the runs settle it."""
        low, high = map(self.target.margin, self.estimate[1:])
        settled = bool(self.stopped or self.overloaded)
        return settled or (low >= 0 and high >= 0) or (low < 0 and high < 0)

    @property
    def overloaded(self) -> int:
        """In how many replications work reached some link faster than it could leave."""
        return sum(load >= OVERLOADED for load in self.peak_loads)

    @property
    def headroom(self) -> float:
        """The load that the busiest link of any replication has to spare; negative in overload."""
        return math.nextafter(OVERLOADED, 0) - max(self.peak_loads, default=math.inf)

    @property
    def lost(self) -> float:
        """The share of requests that were not delivered."""
        issued = sum(each.tally.count() for each in self.done)
        return (
            1 - sum(each.tally.count("delivered") for each in self.done) / issued if issued else 0
        )


def peak_load(prepared: Prepared, done: Replication) -> float:
    """Users who wait for each download can fill a link, but never overload it.

    Deadlines do not excuse an overload. They keep its queue finite, but only a long run shows how
    many requests that costs.
    """
    traffic = prepared.model.traffic
    all_wait = all(kind.think_s for kind in traffic.classes)
    closed = all_wait and traffic.trace is None and not traffic.flash_crowds
    return done.highest_load(prepared.model.bounded_queues if closed else ())


class Runner:
    """Simulates a scenario at other values of its keys, and counts the runs."""

    def __init__(
        self, scenario: Scenario, keys: int, most: int, jobs: int, progress: Progress | None
    ) -> None:
        self.fewest = max(scenario.run.replications, min(FEWEST_REPLICATIONS, most))
        self.most = max(self.fewest, most)
        self.finished = 0
        self._scenario, self._jobs, self._progress = scenario, jobs, progress
        self._long_search = keys**2 * SCAN_POINTS * (self.fewest + self.most)

    def prepare(self, values: dict[str, float]) -> Prepared:
        """Raises InputError if the scenario cannot be run at these values."""
        scenario = self._scenario.with_values({**values, "run.replications": self.most})
        for key, value in values.items():
            if value_at(as_tables(scenario), key) != value:
                raise InputError(f"{key}: another varied key replaces it. Vary one of the two.")
        return prepare(scenario)

    def run(self, prepared: Prepared, numbers: range) -> list[Replication]:
        _ = prepared.placing.solution  # Solved once here, instead of in every worker.
        done = {}
        for index, result in in_parallel(replicate, [(prepared, n) for n in numbers], self._jobs):
            done[index] = result
            self._advance()
        return [done[index] for index in range(len(numbers))]

    def _advance(self) -> None:
        """How much work is left is unknown, so the share nears 1 around that of a long search."""
        self.finished += 1
        if self._progress:
            self._progress(math.tanh(self.finished / self._long_search))


def replicate_to(runner: Runner, trials: Sequence[Trial], count: int, first: int = 0) -> None:
    """Bring trials that share their runs to `count` replications, numbered from `first`."""
    if trials[0].has(count):
        return
    try:
        done = runner.run(trials[0].prepared, range(first + len(trials[0].done), first + count))
    except Backlog as backlog:
        for trial in trials:
            trial.stop(str(backlog))
    else:
        for trial in trials:
            trial.add(done)


class Trials:
    """Runs the replications that a search over one key asks for, and each only once."""

    def __init__(self, runner: Runner, axis: Axis, target: Target) -> None:
        self._runner, self.axis, self.target = runner, axis, target
        self.fewest, self.most = runner.fewest, runner.most
        self._by_value: dict[float, Trial] = {}

    def at(self, value: float) -> Trial:
        """Raises InputError if the scenario cannot be run at this value."""
        if value not in self._by_value:
            values = {self.axis.key: value}
            self._by_value[value] = Trial(values, self.target, self._runner.prepare(values))
        return self._by_value[value]

    @property
    def tried(self) -> list[Trial]:
        """In rising order of value."""
        return [trial for _, trial in sorted(self._by_value.items()) if trial.has(1)]

    def top_up(self, trials: Iterable[Trial], count: int) -> bool:
        """Bring each to this many replications. Says whether any was short."""
        short = [trial for trial in dict.fromkeys(trials) if not trial.has(count)]
        for trial in short:
            replicate_to(self._runner, [trial], count)
        return bool(short)


def described(values: dict[str, float]) -> str:
    return ", ".join(f"{key} = {value_text(value)}" for key, value in values.items())
