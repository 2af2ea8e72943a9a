"""`tiersim run`."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli.common import (
    Force,
    Jobs,
    ScenarioName,
    Settings,
    load_scenario,
    progress_bar,
    warn,
)

WORTH_WORKERS = 500_000
"""Requests and nodes in a run, from which worker processes repay their start."""


def run(
    scenario: ScenarioName,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the results go. Without it, only the summary."),
    ] = None,
    settings: Settings = None,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Simulate a scenario, write its results, and print a summary."""
    from scenarios.prepare import prepare

    prepared = prepare(load_scenario(scenario, settings))

    from analysis.text import summary_text
    from scenarios.folder import Folder
    from scenarios.runner import replicate_all, run_into, summarize
    from scenarios.workers import cores

    if jobs is None:
        work = prepared.expected_requests + sum(prepared.expected_nodes.values())
        slow = prepared.engine == "simpy" or work > WORTH_WORKERS
        jobs = cores() if slow and work * prepared.scenario.run.replications > WORTH_WORKERS else 1
    with progress_bar(prepared.scenario.name) as progress:
        if out is None:
            summary = summarize(prepared, replicate_all(prepared, lambda _: None, jobs, progress))
        else:
            summary = run_into(prepared, Folder(out, force=force), jobs, progress)
    print(summary_text(summary), flush=True)
    warn(summary["warnings"])
