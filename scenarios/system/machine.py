"""How much memory this machine, container or batch job has."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from scenarios.errors import InputError

SETTING = "TIERSIM_MEMORY_GB"
USABLE_SHARE = 0.9
"""The rest is left to the operating system."""

_workers = ContextVar("workers", default=1)


def usable_bytes() -> float:
    """The most that a study may use, if nothing else is running."""
    return _stated_bytes() or USABLE_SHARE * min(psutil.virtual_memory().total, cgroup_bytes())


def free_bytes() -> float:
    """What other programs leave of that, at the moment."""
    own_bytes = psutil.Process().memory_info().rss
    return _stated_bytes() or min(usable_bytes(), psutil.virtual_memory().available + own_bytes)


def share_bytes() -> float:
    """What this process may use, beside the other workers of its run."""
    return min(usable_bytes() / _workers.get(), free_bytes())


@contextmanager
def shared_by(workers: int) -> Iterator[None]:
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


@cache
def cgroup_bytes(root: Path = Path("/")) -> float:
    """The tightest limit of Linux's control groups, by which Docker and Slurm ration memory."""
    limits = [math.inf]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers not in ("", "memory"):  # Versions 2 and 1.
                continue
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            group = PurePosixPath(name.lstrip("/"))
            for level in group, *group.parents:
                with suppress(OSError, ValueError):  # No limit is written as "max".
                    limits.append(
                        int((root / "sys/fs/cgroup" / controllers / level / file).read_text())
                    )
    return min(limits)


def _stated_bytes() -> float | None:
    if not (text := os.environ.get(SETTING)):
        return None
    with suppress(ValueError):
        if 0 < float(text) < 1e9:
            return float(text) * 1e9
    raise InputError(f"{SETTING}: must be a number of gigabytes above 0, not {text!r}.")
