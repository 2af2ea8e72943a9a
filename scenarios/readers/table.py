"""One reader for every table: traces, site lists and placements.

The caller lists the roles it wants ("time", "content") and the header names that may stand for
each. The header is the line near the top, and the separator, that match the most roles. Rows then
stream out as trimmed text, from Parquet too, so that nothing guesses the type of a label.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.readers import parquet
from scenarios.readers.delimited import Block, Splitter, split_row
from scenarios.readers.text import PARQUET_MARK, byte_blocks, text_blocks

_SEPARATORS = ",\t;|"
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt"}
_HEADER_LINES = 100  # how far down the header may be


def plain(name: str) -> str:
    """A name without letter case, spaces or punctuation: "Size (bytes)" is "size_bytes"."""
    return re.sub(r"[\W_]", "", normalize("NFKC", name).casefold()) or name.strip()


def _tidy(cells: pa.Array) -> pa.Array:
    """Cells without spaces around them, and with one spelling for each accented letter."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pa.array([normalize("NFC", cell) for cell in cells.to_pylist()])
    return pc.utf8_trim_whitespace(cells)


@dataclass(frozen=True)
class Column:
    """Some cells of one column, and what it takes to point at one of them."""

    table: "Table"
    name: str
    cells: pa.Array
    lines: NDArray[np.int64]

    def error(self, index: int, problem: str) -> InputError:
        """The error for one cell. `problem` is a sentence whose subject is the cell."""
        text = self.cells[index].as_py()
        cell = repr(text if len(text) < 80 else text[:77] + "...") if text else "the empty cell"
        place = f"{'line' if self.table.separator else 'row'} {self.lines[index]}"
        return InputError(f"{self.table.path}, {place}: {cell} in column {self.name!r} {problem}")

    def require(self, good: NDArray[np.bool_], problem: str) -> None:
        """Raise the error for the first cell that is not good."""
        if not good.all():
            raise self.error(int(good.argmin()), problem)

    def equals(self, text: str) -> NDArray[np.bool_]:
        """Which cells hold just this text."""
        return np.asarray(pc.equal(self.cells, text))

    def where(self, keep: NDArray[np.bool_]) -> "Column":
        """The cells that `keep` marks."""
        return Column(self.table, self.name, self.cells.filter(keep), self.lines[keep])


class Table:
    """A CSV, TSV or Parquet file, opened at its header. It can be read once.

    `roles` maps each role to the names its column may have. Names such as "#2" are positions,
    and mean that the file has no header. `found` maps the roles that are there to positions.
    """

    def __init__(self, path: Path, roles: Mapping[str, Sequence[str]]) -> None:
        self.path = Path(path)
        self.separator = ""  # Parquet has none
        self.header: list[str] = []
        self.warnings: list[str] = []
        self._roles = {role: {plain(name) for name in names} for role, names in roles.items()}
        numbered = all(re.fullmatch(r"#\d+", name) for name in chain(*roles.values()))
        if self.path.is_dir() or next(byte_blocks(self.path), b"").startswith(PARQUET_MARK):
            self._blocks = self._open_parquet()
        else:
            self._blocks = self._open_text(numbered)
        self.found: dict[str, int] = {}
        for role, matches in self._matches(self.header).items():
            if len(roles[role]) == 1:  # the user's own spelling settles a tie
                matches = [at for at in matches if self.header[at] in roles[role]] or matches
            if len(matches) > 1:
                names = " and ".join(repr(self.header[at]) for at in matches)
                raise InputError(
                    f"{path}: columns {names} could each be {role}. "
                    "Rename one or, for a trace, choose with columns."
                )
            self.found[role] = matches[0]

    def warn(self, message: str) -> None:
        """Record, once, something that was assumed about the file."""
        if (warning := f"{self.path.name} {message}") not in self.warnings:
            self.warnings.append(warning)

    def lacks(self, what: str, mend: str) -> InputError:
        """The error for a column that is not there."""
        header = ", ".join(repr(name[:40]) for name in self.header[:30])
        return InputError(f"{self.path}: found no {what} among the columns {header}. {mend}")

    def batches(self) -> Iterator[dict[str, Column]]:
        """The rows, a batch at a time, as a column for each role found."""
        last = None
        for columns, lines in self._blocks:
            if len(lines):
                last = columns[0], lines
                yield {
                    role: Column(self, self.header[at], _tidy(columns[at]), lines)
                    for role, at in self.found.items()
                }
        if last is None:
            raise InputError(f"{self.path}: has a header but no rows. Add at least one.")
        if (
            self.separator
            and 0 not in self.found.values()
            and plain(last[0][-1].as_py()) in _TOTALS
        ):
            raise Column(self, self.header[0], *last).error(-1, "marks a row of totals. Remove it.")

    def read(self) -> dict[str, Column]:
        """All the rows at once."""
        batches = list(self.batches())
        lines = np.concatenate([next(iter(batch.values())).lines for batch in batches])
        return {
            role: Column(
                self, column.name, pa.concat_arrays([batch[role].cells for batch in batches]), lines
            )
            for role, column in batches[0].items()
        }

    def _matches(self, header: list[str]) -> dict[str, list[int]]:
        names = [plain(name) for name in header]
        return {
            role: [at for at, name in enumerate(names) if name in wanted]
            for role, wanted in self._roles.items()
            if wanted.intersection(names)
        }

    def _open_text(self, numbered: bool) -> Iterator[Block]:
        pieces = text_blocks(self.path, self.warn)
        text = next(pieces) + next(pieces, "")
        top = [line + "\n" for line in text.split("\n", _HEADER_LINES)[:_HEADER_LINES]]
        declared = re.fullmatch(r'"?sep=([^\w"])"?\W*', top[0], re.ASCII | re.IGNORECASE)
        usual = "\t" * (".tsv" in self.path.suffixes) + _SEPARATORS + " " * numbered
        separators = declared[1] if declared else usual  # the first wins a tie
        candidates = [
            (at, separator, [cell.strip() for cell in split_row(line, separator)[0]])
            for at, line in enumerate(top)
            for separator in separators
            if line.strip() and not (declared and at == 0)
        ]
        if not candidates:
            raise InputError(f"{self.path}: is empty. It needs a header and at least one row.")
        if numbered:  # a space is a last resort, as calendar times hold one
            at, self.separator, cells = max(
                candidates, key=lambda c: (-c[0], len(c[2]) > 1, c[1] != " ", len(c[2]))
            )
            self.header = [f"#{index + 1}" for index in range(len(cells))]
        else:
            at, self.separator, self.header = max(
                candidates,
                key=lambda c: (len(self._matches(c[2])), len(c[2]) > 1, -c[0], len(c[2])),
            )
            rows = {row: cells for row, mark, cells in candidates if mark == self.separator}
            self._check_title(rows, at)
            at += 1
        body = chain([text[sum(map(len, top[:at])) :]], pieces)
        splitter = Splitter(self.path, self.separator, len(self.header), self.warn)
        return map(self._without_fillers, splitter.blocks(body, at + 1))

    def _check_title(self, rows: dict[int, list[str]], header_at: int) -> None:
        """Refuse to skip, as a title, a line that has numbers just where the first row has."""
        shapes = {
            at: [bool(re.match(r"[-+]?\.?\d", cell)) for cell in cells]
            for at, cells in rows.items()
            if any(cells)
        }
        first = next((shape for at, shape in shapes.items() if at > header_at), [])
        for at, shape in shapes.items():
            if at < header_at and self._matches(self.header):
                if shape == first and any(shape):
                    raise InputError(
                        f"{self.path}, line {at + 1}: looks like data, but is above the header on "
                        f"line {header_at + 1}. Move the header to the top."
                    )
                self.warn(f"has its header on line {header_at + 1}. The text above was skipped.")

    def _without_fillers(self, block: Block) -> Block:
        """Drop empty rows, and the copies of the header that joining files leaves."""
        columns, lines = block
        for filler in [""] * len(columns), self.header:
            same = (
                pc.equal(pc.utf8_trim_whitespace(column), text)
                for column, text in zip(columns, filler, strict=True)
            )
            if pc.any(first := next(same)).as_py():
                keep = ~np.asarray(reduce(pc.and_, same, first))
                if any(filler) and not keep.all():
                    self.warn("repeats its header among the rows. The copies were skipped.")
                columns, lines = [column.filter(keep) for column in columns], lines[keep]
        return columns, lines

    def _open_parquet(self) -> Iterator[Block]:
        self.header = parquet.column_names(self.path)
        return parquet.blocks(
            self.path, self.header, set(chain(*self._matches(self.header).values()))
        )
