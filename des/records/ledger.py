"""The ledger: rows opened in order of issue, closed in any order, and handed on in order.

A block of rows leaves as soon as all of it is closed, so memory holds only the rows issued since
the oldest request that is still under way.
"""

from collections.abc import Callable
from operator import attrgetter
from struct import Struct

import numpy as np

from des.arrays import Columns
from des.demand.request import Request
from des.kernels import FloatBuffer, IntBuffer
from des.kernels.rows import Rows

BLOCK_ROWS = 2**15


class RequestRows(Rows):
    """The attributes of a `Request` that are kept."""

    time_s: FloatBuffer
    user: IntBuffer
    content: IntBuffer
    size_bits: FloatBuffer
    session: IntBuffer
    source: IntBuffer
    server: IntBuffer
    central_node: IntBuffer
    holder: IntBuffer
    distance_m: FloatBuffer
    sinr_db: FloatBuffer
    attempts: IntBuffer
    fill_bits: FloatBuffer
    backhaul_s: FloatBuffer
    backhaul_transfer_s: FloatBuffer
    radio_transfer_s: FloatBuffer
    ended_s: FloatBuffer
    outcome: IntBuffer


RECORD = np.dtype([("number", np.int64), *RequestRows.fields.items()], align=True)
_values = attrgetter("number", *RequestRows.fields)
_packed = Struct("".join(RECORD[name].char for name in RECORD.names or ()) + "0d").pack


class Ledger:
    def __init__(
        self, rows: Rows, hand_on: Callable[[int, Columns], None], keeps_recent: bool = False
    ) -> None:
        """`hand_on` is given each finished block, and the number of its first row.

        A row is open while its outcome is 0. With `keeps_recent`, rows stay here until `recent`
        has given them closed.
        """
        self.rows, self._hand_on = rows, hand_on
        self.opened = self._handed_on = 0
        self._recorded: list[bytes] = []
        self._told, self._told_open = 0, np.zeros(0, np.int64)
        """How many rows `recent` has given, and the numbers of those that were still open."""
        self._keeps_recent = keeps_recent

    @property
    def held(self) -> int:
        """How many rows have been opened and not yet handed on."""
        return self.opened - self._handed_on

    @property
    def columns(self) -> tuple[int, Columns]:
        """The number of their first row, and the arrays themselves. `open` may replace them."""
        return self.rows.first, self.rows.columns

    def open(self, columns: Columns) -> None:
        """Add a batch of rows. Fields that are not given are 0."""
        start = self.opened
        self._make_room(start + len(columns["time_s"]))
        for name, column in columns.items():
            self.rows.columns[name][start - self.rows.first : self.opened - self.rows.first] = (
                column
            )

    def record(self, request: Request) -> None:
        """Note one request's row as it stands. It is written at the next `settle`."""
        self._recorded.append(_packed(*_values(request)))

    def settle(self, issued: int, *, spare: int = 0, last: bool = False) -> None:
        """Hand on every full block that is closed and, the last time, the rest too.

        It leaves room for `spare` more rows, which a kernel may then write by itself.
        """
        self._make_room(issued, spare)
        if self._recorded:
            records = np.frombuffer(b"".join(self._recorded), RECORD)
            places = records["number"] - self.rows.first
            for name, column in self.rows.columns.items():
                column[places] = records[name]
            self._recorded.clear()
        while rows_left := self.held:
            start = self._handed_on - self.rows.first
            block = slice(start, start + min(rows_left, BLOCK_ROWS))
            if (rows_left < BLOCK_ROWS and not last) or not self.rows.columns["outcome"][
                block
            ].all():
                break
            self._hand_on(self._handed_on, {n: c[block] for n, c in self.rows.columns.items()})
            self._handed_on += block.stop - block.start
        if last and rows_left:
            raise RuntimeError("The run ended with a request that has no outcome.")

    def recent(self, issued: int) -> Columns:
        """The rows issued since the last call, after those that were open then. Settle first."""
        self._keeps_recent = True
        numbers = np.concatenate([self._told_open, np.arange(self._told, issued)])
        places = numbers - self.rows.first
        rows = {name: column[places] for name, column in self.rows.columns.items()}
        self._told, self._told_open = issued, numbers[rows["outcome"] == 0]
        rows["number"] = numbers
        return rows

    def _make_room(self, opened: int, spare: int = 0) -> None:
        """Move to fresh arrays when these are full, so blocks already handed on stay intact."""
        if opened + spare - self.rows.first > len(self.rows.columns["outcome"]):
            first = self._handed_on
            if self._keeps_recent:
                first = int(self._told_open.min(initial=min(first, self._told)))
            live = slice(first - self.rows.first, opened - self.rows.first)
            size = (opened + spare - first) * 3 // 2 + 4 * min(opened, BLOCK_ROWS)
            columns = {}
            for name, old in self.rows.columns.items():
                columns[name] = np.zeros(size, old.dtype)
                columns[name][: len(old[live])] = old[live]
            self.rows.point_at(first, columns)
        self.opened = opened
