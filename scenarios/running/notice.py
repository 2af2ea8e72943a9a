"""Telling the user something while a run goes on, from whichever process finds it.

A worker cannot reach the user's terminal, notebook or log. So it leaves a file, and a thread of
the main process passes that on.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from uuid import uuid4

from scenarios.system.scratch import Scratch
from scenarios.system.ticking import ticking

LOOK_EVERY_S = 2.0
"""A run that ends sooner says nothing here, since its own warnings come soon enough."""


@contextmanager
def first_notice() -> Iterator[Callable[[str], None]]:
    """A function for any local process to call with a sentence. Only one sentence is logged."""
    with Scratch() as folder, ticking(LOOK_EVERY_S, partial(_pass_on, folder / "notice")):
        yield partial(_leave, folder / "notice")


def _pass_on(path: Path) -> bool:
    if is_there := path.exists():
        logging.getLogger("tiersim").warning(path.read_text("utf-8"))
    return is_there


def _leave(path: Path, sentence: str) -> None:
    with suppress(OSError):  # A notice is not worth a run.
        draft = path.with_name(uuid4().hex)
        draft.write_text(sentence, "utf-8")
        draft.replace(path)
