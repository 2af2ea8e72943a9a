"""Running independent tasks on local processes."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from scenarios.errors import InputError

Result = TypeVar("Result")


def cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def in_parallel(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], jobs: int
) -> Iterator[tuple[int, Result]]:
    """Call the function with each tuple of arguments. Yields (index, result) as each finishes.

    Functions and classes from a user's script or notebook reach the workers too, and a script
    needs no `if __name__ == "__main__"`.
    """
    if jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}.")
    if min(jobs, len(tasks)) <= 1:
        for index, arguments in enumerate(tasks):
            yield index, function(*arguments)
        return
    from joblib import Parallel, delayed

    pool = Parallel(
        min(jobs, len(tasks)),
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
