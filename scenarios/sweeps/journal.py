"""The record of a sweep's finished replications, from which a killed sweep resumes.

It is a file of JSON lines. The first identifies the study, and each later one is a replication,
written as it finishes and stamped with the study and the code that made it. A line that a kill cut
short, or that has another stamp, is ignored, and its replication run again.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from analysis.files import replacing
from analysis.results import FORMAT_VERSION
from scenarios.readers import paths
from scenarios.running.folder import versions
from scenarios.running.software import source_digest
from scenarios.schema.keys import file_keys
from scenarios.schema.scenario import as_tables
from scenarios.sweeps.grid import Point
from scenarios.sweeps.task import Finished

Key = tuple[int, int]
"""A point's number, and a replication's."""


class Journal:
    def __init__(self, path: Path, points: Sequence[Point]) -> None:
        self.path = path
        self.distrusted = 0
        """How many replications were read that had another stamp."""
        study = _fingerprint(points)
        self._heading = {"tiersim_sweep": study, "format_version": FORMAT_VERSION}
        self._stamp = hashlib.sha256((study + source_digest()).encode()).hexdigest()[:16]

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
            with suppress(ValueError, TypeError, KeyError, AttributeError):
                entry = json.loads(line)
                if entry.get("stamp") == self._stamp:
                    done[entry["point"], entry["replication"]] = Finished(**entry["finished"])
                else:
                    self.distrusted += 1
        return done

    def start(self, done: Mapping[Key, Finished]) -> None:
        """Write the file anew, with these replications alone."""
        with replacing(self.path) as file:
            file.write(json.dumps(self._heading).encode())
            file.writelines(self._line(key, finished) for key, finished in done.items())

    def add(self, key: Key, finished: Finished) -> None:
        with self.path.open("ab") as file:
            file.write(self._line(key, finished))

    def _line(self, key: Key, finished: Finished) -> bytes:
        entry = {"stamp": self._stamp, "point": key[0], "replication": key[1]}
        # The break comes first, to end a line that was cut short.
        return b"\n" + json.dumps(entry | {"finished": asdict(finished)}).encode()


_FIRST_EXTENSIONS = "scripts", "evictions", "lookups", "placements"
"""Later kinds count only if they are used, so that the digest of older journals stays the same."""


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
            parts = paths.files(path := Path(table[key]))
            table[key] = [contents(part) for part in parts]
            if parts != [path] and parts[0].suffix != ".parquet":  # a name may be a user's
                table[key] += [part.name for part in parts]
        del tables["run"]["replications"]  # More can be added later.
        own = vars(point.scenario.extensions)
        own = {kind: code for kind, code in own.items() if code or kind in _FIRST_EXTENSIONS}
        study = [list(point.values), tables, own]
        digest.update(json.dumps(study, default=_outline, sort_keys=True).encode())
    return digest.hexdigest()


def _outline(value: Any) -> Any:
    """A backhaul graph by its nodes and edges, and a user's function by its name."""
    if hasattr(value, "adjacency"):
        return repr([list(value.nodes(data=True)), list(value.edges(data=True))])
    return getattr(value, "__qualname__", type(value).__qualname__)
