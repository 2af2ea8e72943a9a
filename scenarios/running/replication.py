"""One replication: draw the network, fill the caches, simulate, and keep what the summary needs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.names import site_numbers
from analysis.tally import Tally
from analysis.totals import numbers
from des.arrays import Flags, Floats
from des.engines import BLOCK_ROWS, with_rounding_s
from scenarios.building.drawing import draw
from scenarios.building.memory import check_kept_rows
from scenarios.building.run_inputs import Prepared
from scenarios.running.any_cache import AnyCacheWatch, Evidence
from scenarios.running.lowest_loads import LowestLoads
from scenarios.running.metrics import OwnMetrics, needs_met
from scenarios.running.places import NodeNames, with_places
from scenarios.running.refetches import Refetches
from scenarios.running.shared_state import SharedState
from scenarios.steering.starting import start

BUSIEST_KEPT = 100
"""Beyond these, a link is kept for the summary only if it is at least half loaded."""


class Store(Protocol):
    """Where a replication's rows go."""

    def write(self, name: str, rows: pa.Table) -> None: ...

    def close(self) -> None: ...


class InMemory:
    def __init__(self) -> None:
        self.tables: dict[str, list[pa.Table]] = {}

    def write(self, name: str, rows: pa.Table) -> None:
        self.tables.setdefault(name, []).append(rows)

    def close(self) -> None:
        """There is nothing to release."""


class OnDisk:
    """One Parquet part of each table, written as the rows come."""

    def __init__(self, folder: Path, replication: int) -> None:
        self._folder = folder
        self._part = f"part-{replication:05}.parquet"
        self._writers: dict[str, pq.ParquetWriter] = {}

    def write(self, name: str, rows: pa.Table) -> None:
        if name not in self._writers:
            (table := self._folder / f"{name}.parquet").mkdir(exist_ok=True)
            # Only columns with few values gain from a dictionary, and it is slow to build.
            repetitive = [field.name for field in rows.schema if pa.types.is_dictionary(field.type)]
            self._writers[name] = pq.ParquetWriter(
                table / self._part,
                rows.schema,
                use_dictionary=repetitive,
                compression="snappy",
                write_statistics=["replication"],
                write_batch_size=BLOCK_ROWS,
            )
        if len(rows):
            self._writers[name].write_table(rows)

    def close(self) -> None:
        while self._writers:
            self._writers.popitem()[1].close()


@dataclass
class Replication:
    tally: Tally
    store: Store | None
    loads: dict[str, pa.Table]
    """The rows of `nodes` and `edges` that the summary may name."""
    warnings: list[str]
    any_cache: Evidence | None = None

    def metrics(self) -> dict[str, float]:
        """Every metric by name, with those of fairness and the user's own; NaN where undefined.

        `Interval.possible_for` cuts an interval to what a metric can take, for which some shares
        come with their count. `fairness_warnings` says whether users made enough requests.
        """
        return self.tally.metrics() | self.tally.counts()

    def highest_load(self, safe: Collection[str] = ()) -> float:
        """The highest load outside the `safe` tiers. With video, that at the lowest bitrate."""
        found = [0.0]
        for name, links in self.loads.items():
            load = "lowest_load" if "lowest_load" in links.column_names else "offered_load"
            tiers = links["tier"].to_pylist() if name == "nodes" else ["backhaul"] * len(links)
            found += numbers(links, load)[[tier not in safe for tier in tiers]].tolist()
        return max(found)


def replicate(
    prepared: Prepared,
    replication: int,
    store: Store | None = None,
    progress: Callable[[float], None] | None = None,
    warn: Callable[[str], None] | None = None,
) -> Replication:
    """Without a store the rows are only counted. `progress` is told the share of time done.

    `warn` is told as soon as a queue is seen to grow without end.
    """
    model, on_time_s = prepared.model, prepared.scenario.run.on_time_s
    check_kept_rows(prepared)
    network, holdings, warnings = draw(prepared, replication)
    tally = Tally(model.warmup_s, model.duration_s, model.sources, needs_met(prepared.scenario))
    own = OwnMetrics(prepared.scenario, replication)
    names = NodeNames(network, prepared.geometry)
    any_cache = AnyCacheWatch(network, prepared.scenario.run.replications)
    video = model.traffic.video
    lowest = LowestLoads(network, video.bitrates_bps[0]) if video else None
    refetches = Refetches(model)
    shared = SharedState(prepared.scenario.extensions.evictions)
    result = Replication(tally, store, {}, warnings)

    def sink(name: str, rows: pa.Table) -> None:
        if name == "requests":
            rows = with_on_time(rows, on_time_s)
        elif name == "nodes":
            rows = with_places(rows, prepared.geometry, network.members)
        if store:
            store.write(name, rows)
        tally.add_other(name, rows)
        if name == "requests":
            own.add(rows)
        if name == "requests" and len(rows):
            tally.add(rows)
            any_cache.add(rows)
            refetches.add(rows)
            if lowest:
                lowest.add(rows)
            if progress:
                progress(min(rows["time_s"][-1].as_py() / model.end_s, 1))
        elif name == "nodes":
            busy = _busy(rows.drop_columns("contents"))
            numbered = site_numbers(busy["node"].to_numpy(), network.tier_of, network.site_of)
            for column, values in numbered.items():
                busy = busy.append_column(column, pa.array(values))
            result.loads[name] = busy
        elif name == "edges":
            result.loads[name] = _with_site_names(_busy(rows), names)

    try:
        steering = start(prepared, network, holdings, sink)
        steering.run.watch_queues(
            lambda node: f"{names.node(node)} in replication {replication}", warn
        )
        steering.finish()
    finally:
        if store:
            store.close()
    if lowest:
        result.loads = {name: lowest.added_to(links) for name, links in result.loads.items()}
    tally.close(alone=prepared.scenario.run.replications == 1).own = own.values()
    result.any_cache = any_cache.evidence()
    result.warnings = [*warnings, *refetches.warnings(), *shared.warnings()]
    return result


def loads(done: list[Replication]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The busy links of these replications: those of nodes, and those of a graph's edges."""
    joined = {
        name: pa.concat_tables(each.loads[name] for each in done).to_pandas()
        for name in done[0].loads
    }
    return joined["nodes"], joined.get("edges")


def with_on_time(rows: pa.Table, on_time_s: float | None) -> pa.Table:
    if not on_time_s:
        return rows
    on_time = is_on_time(numbers(rows, "time_s"), numbers(rows, "delay_s"), on_time_s)
    return rows.append_column("on_time", pa.array(on_time))


def is_on_time(time_s: Floats, delay_s: Floats, on_time_s: float) -> Flags:
    return delay_s <= with_rounding_s(on_time_s, time_s)  # type: ignore[arg-type, no-any-return]


def _with_site_names(edges: pa.Table, names: NodeNames) -> pa.Table:
    labels = [
        f"{names.site(edge['node'])} to its neighbours"
        if edge["node"] == edge["from_node"]
        else edge["label"]
        for edge in edges.to_pylist()
    ]
    return edges.drop_columns("label").append_column("label", pa.array(labels, pa.string()))


def _busy(links: pa.Table) -> pa.Table:
    used = np.flatnonzero((utilization := numbers(links, "utilization")) > 0)
    used = used[np.argsort(-utilization[used], kind="stable")]
    is_kept = np.maximum(utilization, numbers(links, "offered_load"))[used] >= 0.5
    is_kept[:BUSIEST_KEPT] = True
    return links.take(used[is_kept])
