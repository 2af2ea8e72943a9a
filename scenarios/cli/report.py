"""`tiersim report`."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli.common import last_target
from scenarios.errors import InputError


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a run, a sweep or a plan.")
    ],
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC<=LIMIT",
            help='For a sweep: show which points meet this, as in "delay_p95_s<=0.5".',
        ),
    ] = None,
) -> None:
    """Write DIR/report.html: the answer, the warnings and the figures on one page."""
    import analysis
    from scenarios.running.folder import REPORT

    path = folder / REPORT
    try:
        results = analysis.load(folder)
        check_replaceable(path, "Move it.")
        print(analysis.write_report(results, path, target=last_target(target)))
    except ValueError as error:
        raise InputError(str(error)) from None


def check_replaceable(page: Path, fix: str) -> None:
    from scenarios.running.folder import is_own_report

    if (page.exists() or page.is_symlink()) and not is_own_report(page):
        raise InputError(f"{page}: already exists, and tiersim did not write it. {fix}")
