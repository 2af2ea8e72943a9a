"""The tables of a run, a sweep or a plan, held in memory or read on demand from its folder."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.columns import NODE, REQUEST_COLUMNS
from analysis.display import Block, Shown
from analysis.overview import overview

FORMAT_VERSION = 1
RUN_TABLES = ("requests", "nodes", "probes", "edges", "contents", "backhaul", "sessions")
PIECE_ROWS = 262_144

_NODE_NUMBERS = ("from_node", *(name for name, kind in REQUEST_COLUMNS.items() if kind == NODE))
_NEEDED = {
    "run": (
        ("requests", "nodes"),
        ("metrics", "sources", "warmup_s", "duration_s", "replications"),
    ),
    "sweep": (("sweep",), ("vary",)),
    "plan": (("plan",), ("plan",)),
}


class Results(Shown):
    """What a run, a sweep or a plan produced. A table becomes a DataFrame when first asked for.

    A run has `requests`, `nodes` and `backhaul`, and may have `probes`, `edges` and `contents`.
    A sweep has `sweep`. A plan has `plan`, the points that it tried, and its answer is in
    `summary["plan"]`.
    """

    def __init__(
        self, summary: dict[str, Any], scenario_toml: str, tables: Mapping[str, pa.Table]
    ) -> None:
        self.summary = summary
        """What summary.json holds: the metrics with their intervals, the theory and more."""
        self.scenario_toml = scenario_toml
        """The scenario that was run, as the text of a file."""
        self._tables = dict(tables)

    def _blocks(self) -> list[Block]:
        return [*overview(self), f"Tables: {', '.join(self._tables)}"]

    @property
    def warnings(self) -> list[str]:
        """The reasons why a number may mislead, each as a sentence."""
        return list(self.summary.get("warnings", []))

    @property
    def table_names(self) -> list[str]:
        """The names of the tables that these results have."""
        return list(self._tables)

    @cached_property
    def requests(self) -> pd.DataFrame:
        """A row for every request, including those of the warm-up."""
        return self.read("requests")

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """A row for every user, station and central node of each replication."""
        return self.read("nodes")

    @cached_property
    def sweep(self) -> pd.DataFrame:
        """For a sweep: a row for each replication of each point, with its metrics."""
        return self.read("sweep")

    @cached_property
    def plan(self) -> pd.DataFrame:
        """For a plan: the points that it tried."""
        return self.read("plan")

    @cached_property
    def sessions(self) -> pd.DataFrame | None:
        """One row for each viewing session, or None without `[video]`."""
        return self.read("sessions") if "sessions" in self._tables else None

    @cached_property
    def probes(self) -> pd.DataFrame | None:
        """The samples of the links' queues, or None without `[probe]`."""
        return self.read("probes") if "probes" in self._tables else None

    @cached_property
    def edges(self) -> pd.DataFrame | None:
        """The load on each edge of a backhaul graph or wire between neighbours, or None."""
        return self.read("edges") if "edges" in self._tables else None

    @cached_property
    def contents(self) -> pd.DataFrame | None:
        """The label that each content has in the trace, or None without a trace."""
        return self.read("contents") if "contents" in self._tables else None

    @cached_property
    def backhaul(self) -> pd.DataFrame | None:
        """The bits that the central nodes sent over time, or None if the results lack them."""
        return self.read("backhaul") if "backhaul" in self._tables else None

    def read(self, table: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """A whole table, or some of its columns."""
        return to_frame(pa.concat_tables(self.pieces(table, columns), promote_options="permissive"))

    def pieces(self, table: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """A table as a series of pyarrow Tables, for results that do not fit in memory.

        The pieces come in order, and there is at least one.
        """
        if table not in self._tables:
            kind, tables = self.summary.get("kind", "run"), ", ".join(self._tables)
            raise ValueError(f"These results of a {kind} have no {table} table, only: {tables}.")
        known = self._schema(table).names
        check_columns(table, columns or (), known)
        return self._pieces(table, list(dict.fromkeys(known if columns is None else columns)))

    def _schema(self, table: str) -> pa.Schema:
        return self._tables[table].schema

    def _pieces(self, table: str, columns: list[str]) -> Iterator[pa.Table]:
        rows = self._tables[table].select(columns)
        for start in range(0, max(len(rows), 1), PIECE_ROWS):
            yield rows.slice(start, PIECE_ROWS)


class _StoredResults(Results):
    """Results whose tables stay on disk, each as a list of Parquet files."""

    def __init__(self, folder: Path, columns: Sequence[str] | None) -> None:
        summary = _read_summary(folder)
        names = (*RUN_TABLES, "sweep", "plan")
        tables = {name: parts for name in names if (parts := _parts(folder / f"{name}.parquet"))}
        missing = [f"{name}.parquet" for name in _NEEDED[summary["kind"]][0] if name not in tables]
        files = ["scenario.toml", *summary.get("files", [])]
        missing += [file for file in files if not (folder / file).exists()]
        if missing:
            raise ValueError(f"{folder} is incomplete: {missing[0]} is missing. Run it again.")
        with _reading(folder / "scenario.toml"):
            scenario_toml = (folder / "scenario.toml").read_text(encoding="utf-8")
        super().__init__(summary, scenario_toml, tables)
        self._columns = columns
        if columns is not None:
            self.pieces("requests", columns)  # refuses a mistyped column now, not at first use

    @cached_property
    def requests(self) -> pd.DataFrame:
        return self.read("requests", self._columns)

    def _schema(self, table: str) -> pa.Schema:
        with _reading(self._tables[table][0]):
            return pq.read_schema(self._tables[table][0])

    def _pieces(self, table: str, columns: list[str]) -> Iterator[pa.Table]:
        for part in self._tables[table]:
            with _reading(part), pq.ParquetFile(part, pre_buffer=False) as file:
                if file.metadata.num_rows == 0:
                    yield file.read(columns)
                    continue
                for batch in file.iter_batches(PIECE_ROWS, columns=columns):
                    yield pa.Table.from_batches([batch])


def load(folder: str | os.PathLike[str], columns: Sequence[str] | None = None) -> Results:
    """Open the folder of a run, a sweep or a plan. No table is read until it is needed.

    `columns` limits what `.requests` holds. Summaries and figures read what they need from the
    folder piece by piece, whatever `columns` says.
    """
    return _StoredResults(
        Path(folder).absolute(), [columns] if isinstance(columns, str) else columns
    )


def columns_of(results: Results, table: str) -> list[str]:
    results.pieces(table, [])  # refuses a table that is missing
    return list(results._schema(table).names)


def to_frame(rows: pa.Table) -> pd.DataFrame:
    """A DataFrame in which node numbers stay whole where some are null."""
    frame: pd.DataFrame = rows.to_pandas()
    nodes = {name: NODE for name in _NODE_NUMBERS if name in frame}
    return frame.astype(nodes) if nodes else frame


def check_columns(table: str, wanted: Sequence[str], known: Sequence[str]) -> None:
    if missing := [name for name in dict.fromkeys(wanted) if name not in known]:
        raise ValueError(
            f"The {table} table has no column {', '.join(map(repr, missing))}. "
            f"It has: {', '.join(map(str, known))}."
        )


def _parts(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(path.glob("[!._]*.parquet"), key=lambda part: (len(part.name), part.name))
    return [path] if path.exists() else []


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, pa.ArrowException) as error:
        raise ValueError(f"{path} cannot be read ({error}). Restore it or run again.") from None


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    if not folder.is_dir():
        raise ValueError(
            f"{folder} is not a folder. Give the --out folder of a run, sweep or plan."
        )
    if not path.exists():
        raise ValueError(
            f"{folder} has no summary.json: it holds no results, or its run or sweep did not "
            "finish. Run it again."
        )
    with _reading(path):
        summary = json.loads(path.read_bytes())
    if not (isinstance(summary, dict) and isinstance(summary.get("format_version"), int)):
        raise ValueError(f"{path} has no format_version, so tiersim did not write it.")
    if summary["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format_version {summary['format_version']}, and this tiersim reads up to "
            f"{FORMAT_VERSION}. Upgrade tiersim."
        )
    kind = str(summary.get("kind"))
    keys = _NEEDED[kind][1] if kind in _NEEDED else None
    if missing := ["kind"] if keys is None else [key for key in keys if key not in summary]:
        raise ValueError(f"{path} has no valid {missing[0]!r}. Restore it or run again.")
    return summary
