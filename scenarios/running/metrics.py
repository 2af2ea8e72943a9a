"""Which metrics a scenario has, and working out those that are the user's own."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import cast

import numpy as np
import pandas as pd
import pyarrow as pa

from analysis.metrics import METRICS, NEEDS, metric_names
from analysis.results import to_frame
from analysis.targets import Target
from scenarios.errors import InputError, suggest
from scenarios.schema.scenario import Scenario


def needs_met(scenario: Scenario) -> list[str]:
    """Which of `metrics.NEEDS` its runs meet, beyond what their sources tell."""
    video = scenario.video
    met = {"users": True, "on_time": scenario.run.on_time_s, "video": video}
    met["prefetching"] = video and video.prefetch_segments
    return [need for need, is_met in met.items() if is_met]


def check_metric(metric: str, scenario: Scenario, where: str) -> None:
    """Accept a built-in metric, one of fairness, or one of the scenario's extensions.

    `where` names the option or argument that asked for it.
    """
    names = [*metric_names(scenario.sources, needs_met(scenario)), *scenario.extensions.metrics]
    if metric in names:
        return
    if metric in METRICS and (need := METRICS[metric].needs):
        raise InputError(f"{where}: {metric} needs {NEEDS[need]}")
    raise InputError(f"{where}: there is no metric {metric!r}. {suggest(metric, names)}")


def checked_target(text: str, scenarios: Iterable[Scenario]) -> Target:
    """A target on a metric that all these scenarios have."""
    scenarios = list(scenarios)
    try:
        target = Target.parse(text, has_video=any(each.video for each in scenarios))
    except ValueError as error:
        raise InputError(str(error)) from None
    for scenario in scenarios:
        check_metric(target.metric, scenario, f"target {text!r}")
    return target


class OwnMetrics:
    """Keeps the measured rows of one replication, if the user has a metric that needs them."""

    def __init__(self, scenario: Scenario, replication: int) -> None:
        self._scenario, self._replication = scenario, replication
        self._pieces: list[pa.Table] = []

    def add(self, rows: pa.Table) -> None:
        if self._scenario.extensions.metrics:
            self._pieces.append(rows.filter(~rows["warmup"].to_numpy()))

    def values(self) -> dict[str, float]:
        return {name: self._value(name) for name in self._scenario.extensions.metrics}

    def _value(self, name: str) -> float:
        rows = to_frame(pa.concat_tables(self._pieces))  # Afresh, as a function may change it.
        given = f"for the {len(rows):,} measured requests of replication {self._replication}"
        return own_value(self._scenario, name, rows, given)


def own_value(scenario: Scenario, name: str, rows: pd.DataFrame, given: str) -> float:
    """One of the user's metrics. `given` says which rows these are, for an error."""
    where = f"{scenario.source}: extensions.metrics: {name!r}"
    try:
        value = cast(object, scenario.extensions.metrics[name](rows))
    except Exception as error:
        raise InputError(
            f"{where} raised {type(error).__name__}: {error}, {given}. Fix the function."
        ) from error
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item() if value.dtype.kind in "biuf" else value
    if value is pd.NA:
        return math.nan
    if isinstance(value, Real) and not isinstance(value, np.generic) and not math.isinf(value):
        return float(value)
    shown = repr(value) if value is None or np.isscalar(value) else f"a {type(value).__name__}"
    raise InputError(
        f"{where} returned {shown:.60} {given}. Return one finite number, or NaN where the"
        " metric is undefined."
    )
