"""Service by place: in the squares of a grid, and at each site.

Replications are pooled only if their stations stand in the same places. Where each draws a layout
of its own, a place or a site means nothing beyond one replication.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from analysis.accumulators import Sums
from analysis.arrays import Floats, Ints
from analysis.metrics import OF_SESSIONS, less_is_better
from analysis.names import with_site_numbers
from analysis.results import Results, columns_of, to_frame
from analysis.rows import Data, Rows, as_results
from analysis.saved_scenario import tables_of
from analysis.sessions import session_means
from analysis.totals import Means, RequestArrays, numbers

MAPPED = ("delay_mean_s", "sinr_db", "hit_ratio", "delivered_ratio")
FEWEST_REQUESTS = 30
"""A site with fewer is not ranked. For a metric of video, these are sessions."""

_REQUESTS_PER_SQUARE = 100
_SESSIONS_PER_SQUARE = 20
_MOST_SQUARES = 2500
_MOST_KEPT = 500_000
_DEVICE_KEYS = {"on_users", "cluster_density_per_km2"}
_ABOUT_A_SITE = ["node", "tier", "name", "x_m", "y_m", "latitude", "longitude"]


class Grid(NamedTuple):
    x_edges_m: Floats
    y_edges_m: Floats
    means: dict[str, Floats]
    """By metric: rows from the south, columns from the west; NaN where nobody asked."""


class Places:
    """The measured requests of a run, by where they were made and by the site that sent them."""

    def __init__(self, results: Results, replication: int | None = None) -> None:
        self._rows = Rows(results)
        count, scenario = len(self._rows.replications), tables_of(results)
        if replication is not None and replication not in range(count):
            raise ValueError(f"replication is {replication!r}: this run has 0 to {count - 1}.")
        self._columns = columns_of(results, "requests")
        self.metrics = [*MAPPED, *OF_SESSIONS * ("video" in self._rows.has)]
        self._node_columns = columns_of(results, "nodes")
        self.has_positions = "mobility" not in scenario or "x_m" in self._columns
        devices = [t["name"] for t in scenario.get("tiers", []) if _DEVICE_KEYS.intersection(t)]
        self._not_stations = ["user", "backhaul", *devices]
        self.replications = [replication] if replication is not None else self._alike()

    def __str__(self) -> str:
        count = len(self.replications)
        return f"all {count} replications" if count > 1 else f"replication {self.replications[0]}"

    @property
    def has_sinr(self) -> bool:
        return any(
            np.isfinite(numbers(rows, "sinr_db")).any() for rows in self._rows.pieces(["sinr_db"])
        )

    @cached_property
    def sites(self) -> pd.DataFrame:
        """A row for each site, with the means of the requests that it sent or tried to send."""
        sites = self._sites(with_site_numbers(next(self._nodes(self.replications))[1]))
        sums = _Means(self._rows)
        for nodes, rows in self._requests():
            site_of = nodes["site"].to_numpy()
            number = np.full(len(nodes) + 1, -1)  # The last stands for no server.
            own = self._sites(nodes)["node"].to_numpy()
            number[own] = np.arange(len(own))
            number[:-1] = number[site_of]
            sums.add(number[rows["server"].fill_null(-1).to_numpy()], rows)
        about = sites[[name for name in (*_ABOUT_A_SITE, "number") if name in sites]]
        return about.reset_index(drop=True).assign(**sums.columns(len(sites)))

    def worst(self, metric: str, count: int) -> pd.DataFrame:
        """The worst first, of the sites with enough requests. Any that fare best are left out."""
        sites = self.sites
        behind = sites["requests"] * (sites["delivered_ratio"] if metric == "delay_mean_s" else 1)
        behind = sites["sessions"] if metric in OF_SESSIONS else behind
        sites = sites[(behind.round() >= FEWEST_REQUESTS) & sites[metric].notna()]
        ranked = sites.sort_values(metric, ascending=not less_is_better(metric), kind="stable")
        values = ranked[metric].to_numpy()
        return ranked[~np.isclose(values, values[-1:], atol=0)].head(count)

    @cached_property
    def grid(self) -> Grid:
        if not self.has_positions:
            raise ValueError(
                "Users moved in this run, and its results do not say where they were when they"
                " asked, so no map can be drawn. Run it again with this version of tiersim."
            )
        corners, requests, spots = [], 0, set[complex]()
        for nodes, rows in self._requests():
            if len(places_m := _positions_m(nodes, rows)):
                corners += [places_m.min(axis=0), places_m.max(axis=0)]
                requests += len(rows)
            if len(spots) < 3 * _MOST_SQUARES:
                spots.update(pd.unique(places_m @ [1, 1j]).tolist())
        low_m, high_m = (end(corners or [[0.0, 0.0]], axis=0) for end in (np.min, np.max))
        squares = min(requests / _REQUESTS_PER_SQUARE, len(spots) / 3)
        if (sessions := self._rows.sessions) is not None:
            shown = sessions["replication"].isin(self.replications) & ~sessions["warmup"]
            squares = min(squares, shown.sum() / _SESSIONS_PER_SQUARE)
        squares = np.clip(squares, 25, _MOST_SQUARES)
        size_m = high_m - low_m
        side_m = max(math.sqrt(size_m.prod() / squares), size_m.max() / min(squares, 100), 1.0)
        shape = np.maximum(np.ceil(size_m / side_m), 1).astype(int)
        low_m = low_m - (shape * side_m - size_m) / 2
        sums = _Means(self._rows)
        for nodes, rows in self._requests():
            column, row = ((_positions_m(nodes, rows) - low_m) // side_m).clip(0, shape - 1).T
            sums.add((row * shape[0] + column).astype(np.int64), rows)
        x_m, y_m = (low + side_m * np.arange(n + 1) for low, n in zip(low_m, shape, strict=True))
        means = sums.columns(shape.prod())
        return Grid(x_m, y_m, {name: means[name].reshape(shape[::-1]) for name in self.metrics})

    def _alike(self) -> list[int]:
        """All replications if they have the same sites, or else the first."""
        every = self._rows.replications
        layouts = (self._sites(nodes)[["tier", "x_m", "y_m"]] for _, nodes in self._nodes(every))
        first = next(layouts)
        alike = len(first) and all(np.array_equal(first, other) for other in layouts)
        return every if alike else every[:1]

    def _sites(self, nodes: pd.DataFrame) -> pd.DataFrame:
        return nodes[~nodes["tier"].isin(self._not_stations) & (nodes["site"] == nodes["node"])]

    def _nodes(self, replications: list[int]) -> Iterator[tuple[int, pd.DataFrame]]:
        """The nodes of one replication at a time. Sectors have the `site` of their first."""
        columns = [name for name in (*_ABOUT_A_SITE, "site") if name in self._node_columns]
        wanted = set(replications)
        for number, parts in groupby(self._rows.by_replication(columns, "nodes"), lambda p: p[0]):
            if number in wanted:
                nodes = to_frame(pa.concat_tables(rows for _, rows in parts))
                yield number, nodes.assign(site=nodes.get("site", nodes["node"]))

    def _requests(self) -> Iterator[tuple[pd.DataFrame, pa.Table]]:
        """Pieces of the measured requests, each with the nodes of its replication."""
        return iter(self._kept or self._read_requests())

    @cached_property
    def _kept(self) -> list[tuple[pd.DataFrame, pa.Table]]:
        """All of those if they are few, since they are gone through three times; or else none."""
        kept, count = [], 0
        for nodes, rows in self._read_requests():
            kept.append((nodes, rows))
            if (count := count + len(nodes) + len(rows)) > _MOST_KEPT:
                return []
        return kept

    def _read_requests(self) -> Iterator[tuple[pd.DataFrame, pa.Table]]:
        optional = [name for name in ("x_m", "y_m", "session", "segment") if name in self._columns]
        columns = ["warmup", "user", "server", "source", "delay_s", "sinr_db", *optional]
        layouts, wanted = self._nodes(self.replications), set(self.replications)
        current, nodes = next(layouts)
        for number, rows in self._rows.by_replication(columns):
            if number > self.replications[-1]:
                return
            while number in wanted and current != number:
                current, nodes = next(layouts)
            if number in wanted:
                yield nodes, rows.filter(~rows["warmup"].to_numpy())


def per_site(data: Data, replication: int | None = None) -> pd.DataFrame:
    """A row for each site: how the measured requests fared that it sent, or tried to send.

    The columns are the site's `node`, `tier`, `name` and position, its `requests`, and their
    `delay_mean_s`, mean `sinr_db`, `hit_ratio` and `delivered_ratio`. Its sectors count together.
    With video it also has the number of `sessions` that began there, and their metrics.

    Args:
        data: Results of a run, or their folder.
        replication: By default all are pooled if they have the same sites, and otherwise the
            first is taken. `attrs["replications"]` says which, and `node` is that of the first.
    """
    places = Places(as_results(data, "per_site"), replication)
    sites = places.sites.drop(columns="number")
    sites.attrs["replications"] = places.replications
    return sites


class _Means:
    """The means of the mapped metrics, in numbered groups. A row of group -1 is left out."""

    def __init__(self, rows: Rows) -> None:
        self._sources = rows.sources
        self._means = Means([name for name in MAPPED if name != "sinr_db"])
        self._sinr = Sums(values=1)
        self._sessions, self._starts = rows.sessions, list[pd.DataFrame]()

    def add(self, group: Ints, rows: pa.Table) -> None:
        rows, group = rows.filter(group >= 0), group[group >= 0]
        self._means.add(group, RequestArrays.read(rows, self._sources))
        heard = np.isfinite(sinr_db := numbers(rows, "sinr_db"))
        self._sinr.add(group[heard], sinr_db[heard])
        if self._sessions is not None:
            starts = rows.select(["replication", "session"]).to_pandas().assign(group=group)
            self._starts.append(starts[rows["segment"].to_numpy() == 0])

    def columns(self, groups: int) -> dict[str, NDArray[Any]]:
        found = self._means.columns(groups) | {"sinr_db": np.full(groups, np.nan)}
        found["sinr_db"][self._sinr.keys] = self._sinr.totals[0] / self._sinr.counts
        found = {name: found[name] for name in ("requests", *MAPPED)}
        if (sessions := self._sessions) is not None:  # Each counts where it first asked.
            starts = pd.concat(
                self._starts or [sessions[["replication", "session"]][:0].assign(group=0)]
            )
            starts = starts.drop_duplicates(["replication", "session"])
            means = session_means(starts.merge(sessions[~sessions["warmup"]]), ["group"])
            means = means.reindex(range(groups)).fillna({"sessions": 0}).astype({"sessions": int})
            found |= {name: means[name].to_numpy() for name in means.columns}
        return found


def _positions_m(nodes: pd.DataFrame, rows: pa.Table) -> Floats:
    """Where each request was made."""
    if "x_m" in rows.column_names:
        return np.column_stack([numbers(rows, "x_m"), numbers(rows, "y_m")])
    return np.asarray(nodes[["x_m", "y_m"]].to_numpy(float)[rows["user"].to_numpy()])
