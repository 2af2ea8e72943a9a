"""Request rows from results or from a plain DataFrame, a bounded number at a time."""

import os
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from analysis.arrays import Ints
from analysis.metrics import METRICS
from analysis.results import PIECE_ROWS, Results, check_columns, columns_of, load, to_frame
from analysis.sessions import session_totals

Data: TypeAlias = Results | pd.DataFrame | str | os.PathLike[str]
"""Results, their folder, or rows of the requests table."""

MAX_GROUPS = 500_000
FEWEST_FOR_RATES = 100
_NAMES = pa.dictionary(pa.int32(), pa.string())


def opened(data: Data) -> Results | pd.DataFrame:
    return data if isinstance(data, Results | pd.DataFrame) else load(data)


def as_results(data: Data, purpose: str) -> Results:
    if isinstance(data := opened(data), pd.DataFrame):
        raise ValueError(f"{purpose} needs results or their folder, not a DataFrame.")
    return data


class Rows:
    """The requests of a run, with its measured window, its sources and its replications.

    A DataFrame does not say what these are, so they are taken from its rows: the window runs
    from its first measured request to its last, and `start_s` is its first request of all.
    """

    def __init__(self, data: Data) -> None:
        data = opened(data)
        if isinstance(data, Results):
            data.pieces("requests", [])  # refuses a sweep
            self.start_s = 0.0
            self.warmup_s: float = data.summary["warmup_s"]
            self.duration_s: float = data.summary["duration_s"]
            self.sources: list[str] = data.summary["sources"]
            self.replications = list(range(data.summary["replications"]))
            self.batch_means: bool = data.summary.get("has_intervals", True)
            self.own: dict[str, list[float | None]] = data.summary.get("own_metrics", {})
            built_in = (METRICS.keys() & data.summary["metrics"]) - self.own.keys()
            self.has = {METRICS[name].needs for name in built_in}
            """Which of `metrics.NEEDS` the rows meet."""
            self.has.add("users")
        else:
            defaults: dict[str, Any] = {"replication": 0, "warmup": False}
            data = data.assign(**{k: v for k, v in defaults.items() if k not in data})
            times_s = data.get("time_s", pd.Series(0.0, data.index)).to_numpy(float)
            measured_s = times_s[~data["warmup"].to_numpy(bool)]
            self.start_s = float(times_s.min()) if len(times_s) else 0.0
            self.warmup_s = float(measured_s.min() if len(measured_s) else times_s.max(initial=0))
            self.duration_s = float(np.ptp(measured_s)) if len(measured_s) else 0.0
            sources = data.get("source", pd.Series([])).astype("category")
            self.sources = list(sources.cat.categories) or ["backhaul"]
            self.replications = sorted(map(int, data["replication"].unique())) or [0]
            self.batch_means, self.own = True, {}
            user = data.get("user", pd.Series([-1]))
            has_users = user.dtype.kind in "iu" and bool(user.fillna(-1).ge(0).all())
            self.has = {*["on_time"] * ("on_time" in data), *["users"] * has_users}
        self._data = data

    @property
    def has_rates(self) -> bool:
        """Whether the window is known. Filtered or sparse rows do not show where it began."""
        if isinstance(data := self._data, Results):
            return True
        measured = data[~data["warmup"].to_numpy(bool)]
        if len(measured) < FEWEST_FOR_RATES * len(self.replications):
            return False
        if "request" not in data:
            return True
        numbers = measured.groupby("replication")["request"]
        return bool((numbers.max() - numbers.min() < numbers.size()).all())

    @cached_property
    def sessions(self) -> pd.DataFrame | None:
        """The `session_totals`, if these are the results of a run with video."""
        data = self._data
        return session_totals(data) if isinstance(data, Results) and "video" in self.has else None

    @property
    def end_s(self) -> float:
        return self.warmup_s + self.duration_s

    def pieces(self, columns: Sequence[str], table: str = "requests") -> Iterator[pa.Table]:
        if isinstance(self._data, Results):
            yield from self._data.pieces(table, columns)
            return
        check_columns("requests", columns, list(self._data.columns))
        frame = self._data[list(dict.fromkeys(columns))]
        for start in range(0, max(len(frame), 1), PIECE_ROWS):
            yield pa.Table.from_pandas(frame.iloc[start : start + PIECE_ROWS], preserve_index=False)

    def other(self, table: str) -> Iterator[tuple[int, pa.Table]]:
        """As `by_replication`, for all columns of a table that may be missing."""
        if isinstance(self._data, Results) and table in self._data.table_names:
            yield from self.by_replication(columns_of(self._data, table), table)

    def by_replication(
        self, columns: Sequence[str], table: str = "requests"
    ) -> Iterator[tuple[int, pa.Table]]:
        """Pieces that each lie in one replication, with its position in `replications`."""
        for piece in self.pieces(["replication", *columns], table):
            yield from self._split(piece)

    def _split(self, piece: pa.Table) -> Iterator[tuple[int, pa.Table]]:
        numbers = piece["replication"].to_numpy()
        present = pd.unique(numbers)
        for number in present:
            rows = piece if len(present) == 1 else piece.filter(numbers == number)
            yield bisect_left(self.replications, number), rows


class Groups:
    """The distinct values of some columns, sorted and numbered. Null is a value like any other."""

    def __init__(
        self, rows: Rows, by: str | Sequence[str] | None, bins: Sequence[float] | None = None
    ) -> None:
        self.columns = [by] if isinstance(by, str) else list(dict.fromkeys(by or ()))
        self._bins = None if bins is None else [float(edge) for edge in bins]
        if bins is not None and len(self.columns) != 1:
            raise ValueError("bins cuts one numeric column into ranges: name it in `by`.")
        self.keys = pd.DataFrame(index=range(1))
        if not self.columns:
            return
        found: list[pd.DataFrame] = []
        seen: set[str | None] = set()
        for piece in rows.pieces(self.columns):
            if named := self._named(piece):
                present = {named[0][code] for code in np.flatnonzero(np.bincount(named[1]))}
                if found and present <= seen:
                    continue
                seen |= present
            if len(piece) or not found:
                fresh = self._values(piece).drop_duplicates()
                found = [pd.concat([*filter(len, found), fresh]).drop_duplicates()]
            if len(found[0]) > MAX_GROUPS:
                raise ValueError(
                    f"by={by!r} makes more than {MAX_GROUPS:,} groups. Give bins= to cut a "
                    "numeric column into ranges."
                )
        self.keys = found[0].sort_values(self.columns, ignore_index=True)

    def __len__(self) -> int:
        return len(self.keys)

    def of(self, piece: pa.Table) -> Ints:
        """The number of each row's group; -1 for values that no request has."""
        if not self.columns:
            return np.zeros(len(piece), np.int64)
        if named := self._named(piece):
            keys = (None if pd.isna(key) else key for key in self.keys.iloc[:, 0])
            numbers = {key: number for number, key in enumerate(keys)}
            return np.array([numbers.get(name, -1) for name in named[0]])[named[1]]
        numbered = self.keys.reset_index(names=" group")
        merged = self._values(piece).merge(numbered, "left", on=self.columns)
        return merged[" group"].fillna(-1).to_numpy(np.int64)

    def _named(self, piece: pa.Table) -> tuple[list[str | None], Ints] | None:
        """For one column of a few names, such as `source`: the names, and each row's place there.

        That is many times faster than pandas.
        """
        column = piece[self.columns[0]]
        if len(self.columns) > 1 or self._bins or column.type != _NAMES:
            return None
        names = column.combine_chunks()
        places = names.indices.fill_null(len(names.dictionary)).to_numpy()
        return [*names.dictionary.to_pylist(), None], places

    def _values(self, piece: pa.Table) -> pd.DataFrame:
        frame = to_frame(piece.select(self.columns))
        if self._bins is None:
            return frame
        (name,) = self.columns
        if not pd.api.types.is_numeric_dtype(frame[name]):
            raise ValueError(f"bins needs a numeric column, and {name!r} is not one.")
        return frame.assign(**{name: pd.cut(frame[name].astype(float), self._bins, right=False)})
