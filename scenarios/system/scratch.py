"""Temporary folders that go away even if their process is killed.

A process holds a lock on each folder that it uses, and the system frees a lock when its process
ends. So any later process can tell which folders are abandoned, and remove them.
"""

import shutil
import tempfile
import uuid
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path

from scenarios.system.locks import Locked, locked

PREFIX = "tiersim-scratch-"
_OWN_PREFIX = f"{PREFIX}{uuid.uuid4().hex[:8]}-"


class Scratch:
    """An empty folder at `path`. It lasts until it is removed, or this object is dropped."""

    def __init__(self) -> None:
        remove_abandoned()
        root, tidying = Path(tempfile.mkdtemp(prefix=_OWN_PREFIX)), ExitStack()
        self._tidy = weakref.finalize(self, tidying.close)
        tidying.callback(shutil.rmtree, root, ignore_errors=True)
        self.path = root / ("files" if tidying.enter_context(locked(root)) else "unlocked")
        self.path.mkdir()
        tidying.callback(shutil.rmtree, self.path, ignore_errors=True)

    def remove(self) -> None:
        self._tidy()

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *_: object) -> None:
        self.remove()


def remove_abandoned() -> None:
    # A folder without "files" is not locked yet, though its process may be alive.
    for files in list(Path(tempfile.gettempdir()).glob(f"{PREFIX}*/files")):
        with suppress(Locked, OSError):
            with locked(files.parent):
                # Its owner may just have removed it all. Locking then made the parent again.
                shutil.rmtree(files, ignore_errors=True)
            files.parent.rmdir()


def remove_own() -> None:
    """For a process that is about to exit without unwinding."""
    for root in Path(tempfile.gettempdir()).glob(f"{_OWN_PREFIX}*"):
        shutil.rmtree(root, ignore_errors=True)
