"""The record of a sweep's finished replications, from which a killed sweep resumes.

It is a file of JSON lines. The first identifies the study, and each later one is a replication,
written as it finishes. A line that a kill cut short is ignored, and its replication run again.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from analysis.files import replacing
from analysis.results import FORMAT_VERSION
from scenarios.folder import versions
from scenarios.readers.parquet import parts
from scenarios.schema.keys import file_keys
from scenarios.schema.scenario import as_tables
from scenarios.sweeps.grid import Point
from scenarios.sweeps.task import Finished

Key = tuple[int, int]
"""A point's number, and a replication's."""


class Journal:
    def __init__(self, path: Path, points: Sequence[Point]) -> None:
        self.path = path
        self._heading = {"tiersim_sweep": _fingerprint(points), "format_version": FORMAT_VERSION}

    def read(self) -> dict[Key, Finished] | None:
        """What was finished earlier. None if there is no journal of this very study."""
        done = {}
        try:
            heading, *lines = self.path.read_bytes().splitlines()
            if json.loads(heading) != self._heading:
                return None
        except (OSError, ValueError):
            return None
        for line in lines:
            with suppress(ValueError, TypeError, KeyError):
                entry = json.loads(line)
                done[entry["point"], entry["replication"]] = Finished(**entry["finished"])
        return done

    def start(self) -> None:
        with replacing(self.path) as file:
            file.write(json.dumps(self._heading).encode())

    def add(self, key: Key, finished: Finished) -> None:
        entry = {"point": key[0], "replication": key[1], "finished": asdict(finished)}
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(entry))  # The break first, to end a line cut short.


def _fingerprint(points: Sequence[Point]) -> str:
    """A digest of what the numbers depend on. Files count by their contents, not their paths."""

    @cache
    def contents(path: Path) -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    digest = hashlib.sha256(str(versions().get("tiersim")).encode())
    for point in points:
        tables = as_tables(point.scenario)
        for table, key in file_keys(tables):
            table[key] = [contents(part) for part in parts(Path(table[key]))]
        del tables["run"]["replications"]  # More can be added later.
        study = [list(point.values), tables, vars(point.scenario.extensions)]
        digest.update(json.dumps(study, default=_outline, sort_keys=True).encode())
    return digest.hexdigest()


def _outline(value: Any) -> Any:
    """A backhaul graph by its nodes and edges, and a user's function by its name."""
    if hasattr(value, "adjacency"):
        return repr([list(value.nodes(data=True)), list(value.edges(data=True))])
    return getattr(value, "__qualname__", type(value).__qualname__)
