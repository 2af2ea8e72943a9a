"""A worker's job: one replication of one point.

Replication n draws from the same random streams at every point, so the points share their random
numbers, and the answer does not depend on where or when the job is done.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from analysis.metrics import defined
from scenarios.building.prepare import prepare
from scenarios.predicting.prediction import beside
from scenarios.running.folder import versions
from scenarios.running.replication import replicate
from scenarios.running.warnings.gather import foreseen_warnings, observed_warnings
from scenarios.schema.keys import file_keys
from scenarios.schema.scenario import Scenario, as_tables, from_tables
from scenarios.system.scratch import Scratch


@dataclass(frozen=True)
class Finished:
    """What a replication leaves, small enough to keep for every one. None is undefined."""

    metrics: dict[str, float | None]
    warnings: dict[str, str]
    """By kind."""
    theory: dict[str, float] = field(default_factory=dict)
    """Worked out with a point's first replication alone."""
    theory_notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Failed:
    error: str

    @classmethod
    def by(cls, error: BaseException) -> "Failed":
        return cls(f"{type(error).__name__}: {error}")


Outcome = Finished | Failed
Files = Mapping[str, Mapping[str, bytes]]
"""For each path of a scenario, its files by their names inside it. A lone file's name is a dot."""


def work(
    scenario: Scenario, replication: int, warn: Callable[[str], None] | None = None
) -> Outcome:
    try:
        prepared = prepare(scenario)
        done = replicate(prepared, replication, warn=warn)
        found = observed_warnings(prepared, [done], replication)
        if replication == 0:
            found |= foreseen_warnings(prepared, scenario.run.replications)
        found.pop("correlated batches", None)  # A sweep's intervals do not come from batches.
        theory, notes = beside(prepared) if replication == 0 else ({}, [])
        metrics = done.metrics() | {"peak_load": done.highest_load()}
        return Finished(
            {name: defined(x) for name, x in metrics.items()},
            found,
            theory,
            notes if theory else [],
        )
    except Exception as error:  # Whatever it is, it must cost no other point.
        return Failed.by(error)


def work_elsewhere(
    scenario: Scenario, replication: int, files: Files, version: str | None
) -> Outcome:
    """On a machine with another disk."""
    if (here := versions().get("tiersim")) != version:
        return Failed(f"A worker has tiersim {here}, not {version}. Install the same everywhere.")
    tables = as_tables(scenario)
    with Scratch() as scratch:
        for number, (table, key) in enumerate(file_keys(tables)):
            copy = Path(scratch, f"{number}-{re.sub(r'[*?]', '_', Path(table[key]).name)}")
            for name, content in files[str(Path(table[key]))].items():
                part = copy / name
                part.parent.mkdir(parents=True, exist_ok=True)
                part.write_bytes(content)
            table[key] = str(copy)
        return work(from_tables(tables, scenario.source, scenario.extensions), replication)
