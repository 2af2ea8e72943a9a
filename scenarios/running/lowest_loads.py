"""The load that each link would be offered if every player took the lowest bitrate.

A player waits for each segment and adapts to the rate that it gets. So a full link shows a load of
about 1 whether it is in a steady state or not. Viewers pile up only if their sessions ask for more
than it can carry even at the lowest bitrate. Measured sessions are followed to their end, so their
rows hold all that they asked for, however late.
"""

import numpy as np
import pyarrow as pa

from analysis.intervals import divide
from analysis.totals import numbers
from analysis.warnings.links import NEAR_SATURATION
from des.drawn import Network


class LowestLoads:
    def __init__(self, network: Network, lowest_bps: float) -> None:
        self._warmup_s, self._lowest_bps = network.model.warmup_s, lowest_bps
        self._last_of_warmup = -1
        self._asked, self._least = np.zeros((2, len(network)))
        """By node: the work of the measured time, and of its sessions at the lowest bitrate."""
        self._central_nodes = network.members["backhaul"]

    def add(self, rows: pa.Table) -> None:
        """Rows of `requests`, in order of issue."""
        session = rows["session"].to_numpy()
        early = session[numbers(rows, "time_s") < self._warmup_s]
        self._last_of_warmup = early.max(initial=self._last_of_warmup)
        lowered = (session > self._last_of_warmup) * self._lowest_bps / numbers(rows, "bitrate_bps")
        measured = ~rows["warmup"].to_numpy()
        for link, column in ("server", "radio_transfer_s"), ("central_node", "size_bits"):
            node, work = numbers(rows, link), numbers(rows, column)
            kept = ~np.isnan(node + numbers(rows, "delay_s"))
            for total, weight in (self._asked, measured), (self._least, lowered):
                total += np.bincount(node[kept].astype(int), (work * weight)[kept], len(total))

    def added_to(self, links: pa.Table) -> pa.Table:
        """Rows of `nodes` or `edges`, with a `lowest_load`.

        Rows do not say which edges they crossed, so an edge is scaled as the worst central node.
        """
        factors = divide(self._least, self._asked)
        if "from_node" in links.column_names:
            factor = np.fmax.reduce(factors[self._central_nodes], initial=np.nan)
        else:
            factor = factors[links["node"].to_numpy()]
        load = numbers(links, "offered_load")
        most = np.where(load < NEAR_SATURATION, 1, np.inf)  # Nobody piles up at a link with room.
        lowest = load * np.minimum(np.nan_to_num(factor, nan=1), most)
        return links.append_column("lowest_load", pa.array(lowest))
