"""One replication that can be stopped at any time, looked at, and told what to cache.

    run.advance(60)
    rows = run.recent()
    run.replace(nodes, contents)
    run.finish()

Periodic placement and learning agents both work in this way. They see nothing that has not happened
yet, although the engines draw demand ahead of the clock. A stop by itself changes no row.
"""

import gc
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol, cast

import numpy as np

from des.arrays import Columns, Floats, Ints
from des.caching.holdings import Holdings
from des.delivery.components import Components
from des.engines import simpy
from des.engines.choice import compiles_kernels, is_staged, needs_tables, note_compiled
from des.engines.compiled import engine as event_loop
from des.engines.compiled import staged, staged_tcp
from des.kernels import array
from des.model import Feature
from des.network.nodes import Network
from des.records.backlog import BacklogGuard
from des.records.loads import Readings
from des.records.meters import Meters
from des.records.tables import Sink, Tables


class Stoppable(Protocol):
    """What SimPy and the compiled event loop both provide. `Run` explains the methods."""

    meters: Meters
    guard: BacklogGuard

    def advance(self, time_s: float) -> None: ...

    def recent(self) -> Columns: ...

    def ended_sessions(self) -> Columns: ...

    def read(self, links: Ints) -> Readings: ...

    def restock(self, nodes: list[int]) -> None:
        """These caches have new updates."""

    def finish(self) -> None: ...


class Run:
    """Only a model with `steered` tiers can be stopped. Any can be finished."""

    def __init__(
        self,
        network: Network,
        holdings: Holdings,
        engine: str,
        sink: Sink,
        *,
        memory_bytes: float = math.inf,
        replications: int = 1,
    ) -> None:
        """`replications` says how many such runs will share the wait for machine code."""
        compiled = compiles_kernels(network, engine, replications)
        self.network, self.now_s, self._is_simpy = network, 0.0, engine == "simpy"
        tabulates = needs_tables(network, engine)
        components = Components(network, holdings, compiled=compiled, tabulates=tabulates)
        self._components = components
        self.class_of = components.demand.class_of
        """For each user."""
        self.tables = Tables(network, self.class_of, holdings.by_node, sink)
        stages = staged_tcp if network.model.uses(Feature.TCP) else staged
        compiled_engine = stages if is_staged(network.model, engine) else event_loop
        module = simpy if self._is_simpy else compiled_engine
        self._engine = cast(Stoppable, module.Engine(components, self.tables, memory_bytes))

    def watch_queues(self, name: Callable[[int], str], warn: Callable[[str], None] | None) -> None:
        """Have `warn` told if a queue grows without end. Messages call nodes by `name`."""
        self._engine.guard.name, self._engine.guard.warn = name, warn

    def advance(self, time_s: float) -> None:
        """Simulate all that happens up to and at this time, and stand there."""
        self.now_s = max(float(time_s), self.now_s)
        with _collecting_seldom():
            self._engine.advance(self.now_s)

    def recent(self) -> Columns:
        """The ledger's rows of the requests that were under way at any time since the last call.

        They are in order of issue, with their `number`. One that is still under way has outcome 0.
        """
        return self.tables.described(self._engine.recent())

    def ended_sessions(self) -> Columns:
        """The players' rows of the sessions that ended since the last call. Call it at 0 s too."""
        return self._engine.ended_sessions()

    def read(self, links: Ints) -> Readings:
        return self._engine.read(links)

    def sent_bits(self) -> tuple[float, float]:
        """So far: what the central nodes' links have sent, and what has left the origin."""
        return self._engine.meters.sent_bits()

    def held(self, tier: str) -> tuple[Ints, Ints]:
        """The node and the content of each of a tier's copies, in no order. Not single segments."""
        self._components.admission.expire(self.now_s)
        nodes = self.network.members[tier]
        first, stop = (nodes.item(0), nodes.item(-1) + 1) if len(nodes) else (0, 0)
        nodes, contents = self._components.copies.of_nodes(first, stop)
        if not (traffic := self.network.model.traffic).video:
            return nodes, contents
        return nodes[contents <= traffic.contents], contents[contents <= traffic.contents]

    def central_nodes(self, nodes: Ints) -> Ints:
        """The central node that each of these would fetch from now; NOBODY if there is none."""
        wiring = self._components.wiring
        return np.array([wiring.central_node(node, self.now_s) for node in nodes.tolist()], int)

    def reached(self, tier: str, rows: Columns) -> tuple[Ints, Ints]:
        """Places among these rows, in rising order, each with a cache of the tier that it reached.

        Users who move count where they are now.
        """
        return self._components.routing.reached_by_rows(tier, rows, self.now_s)

    def replace(
        self, nodes: Ints, contents: Iterable[Ints], sizes_bits: Floats | None = None
    ) -> None:
        """Have these static caches change to these contents, the most urgent first.

        The contents must fit. With `sizes_bits`, by rank, they are fetched at those sizes and not
        whole, and a smaller copy is fetched again.
        """
        listed, copies, updates = nodes.tolist(), self._components.copies, self._components.updates
        for node, wanted in zip(listed, contents, strict=True):
            held, too_small = copies.oldest_first(node), []
            if sizes_bits is not None:
                array(updates.sizes_bits)[wanted] = sizes_bits[wanted]
                too_small = [c for c in held if copies.size_bits(node, c) < sizes_bits[c]]
            updates.give(node, held, wanted.tolist(), too_small)
        self._engine.restock(listed)

    def finish(self) -> None:
        """Run to the end of the last transfer, and write what is left of the tables.

        Raises:
            Backlog: The queues need more than `memory_bytes`, or do not empty after requests stop.
        """
        with _collecting_seldom():
            self._engine.finish()
        if not self._is_simpy:
            note_compiled(self.network.model)


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Python would spend half of an overloaded run looking for garbage among the queued."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], 100_000))
    try:
        yield
    finally:
        gc.set_threshold(*before)
