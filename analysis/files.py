"""Writing files: whole or not at all, and with users' text kept as text."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

FORMULA = r"^(\s*[=+@-]|['\t\r])"
"""How a cell starts if a spreadsheet would run it. An apostrophe counts, so that escaping can be
undone."""


def inert(text: str) -> str:
    """The text as a cell that a spreadsheet shows as it is."""
    return re.sub(FORMULA, r"'\1", text)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
