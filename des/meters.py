"""Reading the links: their use over the measured time, and the probe's samples along the way."""

import numpy as np
from simpy import Environment

from des.arrays import NOBODY, Columns
from des.backhaul import LinkKey
from des.ledger import BLOCK_ROWS
from des.legs import Links
from des.lookup import Router
from des.model import Probe, Steps
from des.tables import Tables, Usage


class Meters:
    def __init__(self, env: Environment, router: Router, links: Links, tables: Tables) -> None:
        self._env = env
        self._network = router.network
        self._edges = router.wiring.edges
        self._links = links
        self._tables = tables
        self._used: dict[LinkKey, tuple[float, float]] = {}

    def measure(self) -> Steps:
        """A process that lasts until requests stop."""
        env, model = self._env, self._network.model
        probing = env.process(self._probe(model.probe)) if model.probe else env.timeout(0)
        if model.warmup_s:
            yield env.timeout(model.warmup_s)
        before = {key: (link.busy_s, link.offered_s) for key, link in self._links.items()}
        yield env.timeout(model.duration_s)
        for key, link in self._links.items():
            busy_s, offered_s = before.get(key, (0.0, 0.0))
            self._used[key] = (link.busy_s - busy_s, max(link.offered_s - offered_s, 0.0))
        yield probing

    def finish(self) -> Usage:
        """Write the table of edges, if there are any, and return the use of each node's link."""
        if self._network.model.backhaul.graph is not None:
            used = np.reshape([self._used.get(edge, (0.0, 0.0)) for edge in self._edges], (-1, 2))
            self._tables.edges(list(self._edges), list(self._edges.values()), Usage(*used.T))
        used = np.zeros((len(self._network), 2))
        for key, seconds in self._used.items():
            if not isinstance(key, tuple):
                used[key] = seconds
        return Usage(*used.T)

    def _probe(self, probe: Probe) -> Steps:
        nodes = [node for tier in probe.tiers for node in self._network.members[tier].tolist()]
        edges = list(self._edges) if "backhaul" in probe.tiers else []
        links = [self._links[key] for key in (*nodes, *edges)]
        ends = np.array([*((NOBODY, node) for node in nodes), *edges], np.int32).reshape(-1, 2)
        samples: list[Columns] = []
        busy_s = np.zeros(len(links))
        last = int(self._network.model.end_s / probe.every_s + 1e-9)
        for sample in range(1, last + 1):
            yield self._env.timeout(max(sample * probe.every_s - self._env.now, 0))
            before_s, busy_s = busy_s, np.array([link.busy_s for link in links])
            samples.append(
                {
                    "time_s": np.full(len(links), sample * probe.every_s),
                    "node": ends[:, 1],
                    "from_node": ends[:, 0],
                    "queue_length": np.array([link.length for link in links], np.int64),
                    "utilization": np.clip((busy_s - before_s) / probe.every_s, 0, 1),
                }
            )
            if len(samples) * max(len(links), 8) >= BLOCK_ROWS or sample == last:
                self._tables.probes(
                    {n: np.concatenate([s[n] for s in samples]) for n in samples[0]}
                )
                samples.clear()
