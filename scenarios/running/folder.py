"""A folder of results: written aside, moved in when whole, and never at a stranger's cost.

`summary.json` lists the files that belong to the results. It is the first to go and the last to
come, so a folder that has one is complete, whenever the writer was stopped. A writer locks the
folder, so that there is one at a time.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from typing import Any

from analysis.results import FORMAT_VERSION
from scenarios.errors import InputError
from scenarios.system.locks import Locked, locked

SUMMARY = "summary.json"
MOVING = ".tiersim-moving.json"
"""Stands in for the summary while files are moved, so that they are known as ours after a kill."""
ASIDE = ".tiersim-partial-"
REPORT = "report.html"
JOURNAL = "sweep-journal.jsonl"
"""What a sweep has finished so far. Unlike the rest, it is written in place."""


class Folder:
    def __init__(
        self, path: str | os.PathLike[str], *, force: bool = False, keep_journal: bool = False
    ) -> None:
        self.path = Path(path)
        self._force = force
        self._keep_journal = keep_journal

    @contextmanager
    def writing(self, names: Iterable[str]) -> Iterator[Path]:
        """A place to write files of these names, and a summary. They move in if all goes well."""
        with self.held(), self.replacing(names) as aside:
            yield aside

    @contextmanager
    def held(self) -> Iterator[None]:
        """Make the folder, and keep every other writer out of it."""
        with ExitStack() as undo:
            try:
                if not self.path.exists():
                    undo.callback(_remove_if_empty, self.path)
                self.path.mkdir(parents=True, exist_ok=True)
                alone = undo.enter_context(locked(self.path))
            except Locked:
                fix = "Wait for it to finish, or choose another folder."
                raise InputError(
                    f"{self.path}: another run of tiersim is writing there. {fix}"
                ) from None
            except OSError as error:
                problem = f"cannot write there ({error.strerror}). Choose another folder."
                raise InputError(f"{self.path}: {problem}") from None
            for aside in self.path.glob(f"{ASIDE}*") if alone else ():  # Left by killed runs.
                shutil.rmtree(aside, ignore_errors=True)
            yield

    @contextmanager
    def replacing(self, names: Iterable[str]) -> Iterator[Path]:
        """As `writing`, in a folder that is held already."""
        self.check(names)
        aside = Path(tempfile.mkdtemp(prefix=ASIDE, dir=self.path))
        try:
            yield aside
            self._move_in(aside)
        finally:
            shutil.rmtree(aside, ignore_errors=True)

    def _own(self) -> set[str]:
        """The files of the results that are here, whole or half moved."""
        own = set()
        for name in SUMMARY, MOVING:
            with suppress(OSError, ValueError, KeyError, TypeError):
                listing = json.loads((self.path / name).read_text(encoding="utf-8"))
                if "format_version" in listing:
                    own |= {name, *listing["files"]}
        if own and is_own_report(self.path / REPORT):
            own.add(REPORT)  # It would describe results that are gone.
        if b'"tiersim_sweep"' in _start_of(self.path / JOURNAL):
            own.add(JOURNAL)
        inside = self.path.resolve()
        return {name for name in own if (inside / name).parent.resolve().is_relative_to(inside)}

    def check(self, names: Iterable[str]) -> set[str]:
        """Refuse to write these names where that would lose something. Gives the files of ours."""
        own = self._own()
        if own & {SUMMARY, JOURNAL} and not self._force:
            fix = "Choose another folder, or replace them with --force (force=True in Python)."
            raise InputError(f"{self.path}: already holds results. {fix}")
        for name in (*names, SUMMARY):
            for found in _files(self.path, self.path / name):
                if found not in own:
                    fix = "Move it, or choose another folder."
                    raise InputError(
                        f"{self.path / found}: already exists, and is not a result of tiersim."
                        f" {fix}"
                    )
        return own

    def _move_in(self, aside: Path) -> None:
        new = [name for name in _files(aside, aside) if name != SUMMARY]
        old = self.check(new) - ({MOVING, JOURNAL} if self._keep_journal else {MOVING})
        listing = {"format_version": None, "files": sorted({*old, *new} - {SUMMARY})}
        (aside / MOVING).write_text(json.dumps(listing), encoding="utf-8")
        (aside / MOVING).replace(self.path / MOVING)
        for name in sorted(old, key=lambda name: name != SUMMARY):
            (self.path / name).unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                _remove_if_empty(self.path / parent)
        for entry in sorted(aside.iterdir(), key=lambda entry: entry.name == SUMMARY):
            _merge(entry, self.path / entry.name)
        (self.path / MOVING).unlink()


def is_own_report(path: Path) -> bool:
    return b'name="generator" content="tiersim' in _start_of(path)


def write_summary(aside: Path, summary: dict[str, Any]) -> None:
    """Write the summary last, with the list of all that stands beside it."""
    listed = summary | {"files": _files(aside, aside)}
    text = json.dumps(listed, indent=2, allow_nan=False, ensure_ascii=False)
    (aside / SUMMARY).write_text(text + "\n", encoding="utf-8")


def heading(kind: str, name: str) -> dict[str, Any]:
    """The first keys of every summary."""
    return {"format_version": FORMAT_VERSION, "kind": kind, "name": name, "versions": versions()}


def versions() -> dict[str, str]:
    """The software that a result depends on."""
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    found = {"python": python_version()}
    for name in "tiersim", "simpy", "numpy", "scipy", "numba", "pyarrow", "pandas":
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def _merge(entry: Path, target: Path) -> None:
    if target.is_dir():  # It holds a stranger's files too.
        for each in entry.iterdir():
            _merge(each, target / each.name)
    else:
        entry.replace(target)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _start_of(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(2000)
    return b""


def _files(root: Path, entry: Path) -> list[str]:
    """The file at `entry`, or those under it, named from the root."""
    found = sorted(entry.rglob("*")) if entry.is_dir() else [entry]
    return [
        each.relative_to(root).as_posix() for each in found if each.is_file() or each.is_symlink()
    ]
