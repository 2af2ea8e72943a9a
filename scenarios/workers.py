"""Running independent tasks on local processes."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from scenarios.errors import InputError

Result = TypeVar("Result")

WORTH_WORKERS = 500_000
"""The work from which worker processes repay their start."""


def cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def jobs_for(work: float) -> int:
    """How many processes to use for so much of `Prepared.work`, if the user does not say."""
    return cores() if work > WORTH_WORKERS else 1


def in_parallel(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], jobs: int
) -> Iterator[tuple[int, Result]]:
    """Call the function with each tuple of arguments. Yields (index, result) as each finishes.

    Functions and classes from a user's script or notebook reach the workers too, and a script
    needs no `if __name__ == "__main__"`.
    """
    if jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}.")
    if min(jobs, len(tasks)) > 1:
        return in_processes(function, tasks, jobs)
    return (_numbered(index, function, task) for index, task in enumerate(tasks))


def in_processes(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], jobs: int
) -> Iterator[tuple[int, Result]]:
    """Never in this process. Tasks start in order, and `BrokenExecutor` says that a worker died."""
    from joblib import Parallel, delayed

    # The pool replaces a worker whose memory has grown. No task is lost, so that is no news.
    warnings.filterwarnings("ignore", "A worker stopped while", module="joblib")
    pool = Parallel(
        max(min(jobs, len(tasks)), 2),  # Asked for one, joblib would start none.
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_follow,
        initargs=(os.getpid(),),
    )
    yield from pool(delayed(_numbered)(index, function, task) for index, task in enumerate(tasks))


def _numbered(
    index: int, function: Callable[..., Result], arguments: tuple[Any, ...]
) -> tuple[int, Result]:
    return index, function(*arguments)


def _follow(parent: int) -> None:
    """End this worker when its parent is killed, instead of simulating on for nobody."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
