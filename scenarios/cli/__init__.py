"""The `tiersim` command. Each subcommand has a module, which imports what it needs when it runs.

Results go to standard output, progress and warnings to standard error. Bad input exits with 2,
and a fault of the machine, such as a full disk, with 1.
"""

import atexit
import gc
import signal
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Annotated

import typer

from analysis.warnings import ResultWarning
from scenarios.cli.compare import compare
from scenarios.cli.inspect import inspect
from scenarios.cli.new import new
from scenarios.cli.place import place
from scenarios.cli.plan import plan
from scenarios.cli.report import report
from scenarios.cli.reproduce import reproduce
from scenarios.cli.run import run
from scenarios.cli.schema import schema
from scenarios.cli.streams import forgiving_streams
from scenarios.cli.sweep import sweep
from scenarios.cli.theory import theory
from scenarios.errors import InputError

COMMANDS: list[Callable[..., None]] = [
    run,
    new,
    inspect,
    place,
    theory,
    sweep,
    plan,
    reproduce,
    report,
    compare,
    schema,
]

app = typer.Typer(
    help="Simulate wireless networks with caches and queues. Start with: tiersim run three_tier",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in COMMANDS:
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from tiersim import __version__

        print(f"tiersim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """The options that stand before a subcommand."""


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # The process is ours. Its many imports need no search for garbage.
        is_report = sys.argv[1:2] == ["report"]  # Nor do figures, which all live until the end.
        gc.set_threshold(1_000_000 if is_report else 100_000)
        atexit.register(gc.freeze)
    usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # Unwind, and so tidy up.
    try:
        # The commands print the warnings about results themselves.
        with forgiving_streams(), warnings.catch_warnings(action="ignore", category=ResultWarning):
            _run(arguments)
    finally:
        signal.signal(signal.SIGTERM, usual)


def _run(arguments: list[str] | None) -> None:
    try:
        app(arguments, prog_name="tiersim")
    except InputError as error:
        _stop(str(error), 2)
    except OSError as error:
        _stop(f"{error}. No incomplete results were written.", 1)
    except (MemoryError, BrokenExecutor):
        _stop("out of memory, or a worker was killed. Use fewer --jobs or a smaller network.", 1)
    except RuntimeError as error:
        from des.engines import Backlog  # Only here, because it loads NumPy.

        if not isinstance(error, Backlog):
            raise
        _stop(str(error), 1)


def _stop(message: str, status: int) -> None:
    for line in message.splitlines():
        print(f"error: {line}", file=sys.stderr)
    sys.exit(status)
