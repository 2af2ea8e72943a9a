"""`tiersim plan`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from scenarios.cli.common import (
    AsJson,
    Jobs,
    ScenarioName,
    Settings,
    load_scenario,
    progress_bar,
    warn,
)
from scenarios.errors import InputError


def plan(
    scenario: ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=LOW:HIGH", help="A numeric key, and the range to search."),
    ],
    target: Annotated[
        list[str],
        typer.Option(metavar="GOAL", help='A metric, <= or >=, and a limit: "delay_p95_s<=0.5".'),
    ],
    tolerance: Annotated[
        float, typer.Option(help="Stop once the interval reaches this share of the value each way.")
    ] = 0.02,
    max_replications: Annotated[
        int, typer.Option(min=2, help="The most replications for one value.")
    ] = 40,
    settings: Settings = None,
    jobs: Jobs = None,
    as_json: AsJson = False,
) -> None:
    """Find the value of a key at which a target is just met."""
    if len(vary) > 1 or len(target) > 1:  # Taken as lists, or all but the last would be dropped.
        raise InputError("A plan takes one --vary and one --target. Make a plan for each.")
    key, between = _range(vary[0])
    loaded = load_scenario(scenario, settings)

    from scenarios import planning

    with progress_bar(f"{loaded.name}: {key}") as progress:
        answer = planning.plan(
            loaded,
            key,
            between,
            target[0],
            tolerance=tolerance,
            max_replications=max_replications,
            jobs=jobs,
            progress=progress,
        )
    print(json.dumps(asdict(answer), indent=2, allow_nan=False) if as_json else answer, flush=True)
    warn(answer.warnings)


def _range(vary: str) -> tuple[str, tuple[float, float]]:
    try:
        key, ends = vary.split("=")
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise InputError(
            f"--vary {vary}: write KEY=LOW:HIGH with two numbers, as in backhaul.rate_bps=1e8:1e10."
        ) from None
    return key.strip(), (low, high)
