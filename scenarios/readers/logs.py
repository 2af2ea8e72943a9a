"""The two kinds of request log, tables and libCacheSim's oracleGeneral, as batches of requests."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scenarios.errors import InputError, suggest
from scenarios.readers.numbers import Numbers
from scenarios.readers.table import Column, Table, plain
from scenarios.readers.text import byte_blocks
from scenarios.readers.times import TICKS_PER_S, Times

HEADERS = {
    "time": "time timestamp ts datetime",
    "time_s": "time_s time_sec time_seconds timestamp_s",
    "time_ms": "time_ms timestamp_ms",
    "time_us": "time_us timestamp_us",
    "time_ns": "time_ns timestamp_ns",
    "time_days": "time_days",
    "user": "user user_id client client_id client_ip host ip",
    "content": "content content_id object object_id obj_id item item_id video_id key url uri path",
    "size_bytes": "size_bytes bytes size object_size obj_size",
    "size_bits": "size_bits bits",
}
"""The keys of `columns`, and the headers that stand for each when `columns` is not given."""

_BITS = {"size_bytes": 8, "size_bits": 1}
_ORACLE_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("bytes", "<u4"), ("next", "<i8")])


class Requests(NamedTuple):
    """Some requests in the file's order. What the log does not record is None."""

    time_s: NDArray[np.float64] | None
    users: pa.Array | None
    contents: pa.Array
    size_bits: NDArray[np.float64] | None


def read_log(
    path: Path, columns: Mapping[str, str] | None, time_format: str | None, warnings: list[str]
) -> Iterator[Requests]:
    """The requests of a log. What had to be assumed is added to `warnings` at the end."""
    if "oraclegeneral" in plain(path.name) and not {".csv", ".tsv", ".parquet"} & {*path.suffixes}:
        if columns or time_format:
            raise InputError(f"{path}: oracleGeneral is fixed. Remove columns and time_format.")
        yield from _oracle_requests(path)
    else:
        table = _named(path, columns) if columns else _recognized(path)
        yield from _table_requests(table, time_format)
        warnings += table.warnings


def _named(path: Path, columns: Mapping[str, str]) -> Table:
    for key in columns:
        if key not in HEADERS:
            raise InputError(f"{path}: columns has no key {key!r}. {suggest(key, HEADERS)}")
    if "content" not in columns:
        raise InputError(f'{path}: columns must name the content, as in content = "url".')
    table = Table(path, {key: [name] for key, name in columns.items()})
    for key, name in columns.items():
        if key not in table.found:
            raise table.lacks(repr(name), f'Correct columns.{key}; with no header, use "#1", "#2".')
    return table


def _recognized(path: Path) -> Table:
    table = Table(path, {key: names.split() for key, names in HEADERS.items()})
    if "content" not in table.found:
        raise table.lacks("content", 'Name it, as in columns = { content = "url" }.')
    if unused := [name for at, name in enumerate(table.header) if at not in table.found.values()]:
        used = ", ".join(f"{table.header[at]!r} as {key}" for key, at in table.found.items())
        if any(unused):
            table.warn(f"was read with {used}, and without {unused}. Set columns to confirm it.")
    return table


def _table_requests(table: Table, time_format: str | None) -> Iterator[Requests]:
    time_key, size_key = _one_of(table, TICKS_PER_S), _one_of(table, _BITS)
    if time_format and not time_key:
        raise table.lacks("time", "Name it in columns, or remove time_format.")
    times = Times(time_key, time_format)
    sizes = Numbers("a whole size of 0 or more", 0, 2**53, whole=True)
    for batch in table.batches():
        yield Requests(
            times(batch[time_key]) if time_key else None,
            _labels(batch["user"]) if "user" in batch else None,
            _labels(batch["content"]),
            sizes(_dashes_as_zero(batch[size_key])) * _BITS[size_key] if size_key else None,
        )


def _one_of(table: Table, units: Mapping[str, float]) -> str:
    """The key, among those for one quantity, that the table has, or ""."""
    keys = [key for key in units if key in table.found]
    if len(keys) > 1:
        raise InputError(f"{table.path}: has both {' and '.join(keys)}. Name just one in columns.")
    return keys[0] if keys else ""


def _labels(column: Column) -> pa.Array:
    column.require(~column.equals(""), "names nothing. Fill it in, or remove the row.")
    return column.cells


def _dashes_as_zero(column: Column) -> Column:
    """Web servers log a response with no body as "-"."""
    if not (dashes := column.equals("-")).any():
        return column
    column.table.warn('has sizes of "-". They were read as 0, as web servers mean them.')
    return replace(column, cells=pc.if_else(dashes, "0", column.cells))


def _oracle_requests(path: Path) -> Iterator[Requests]:
    rest, count = b"", 0
    for block in byte_blocks(path):
        whole, extra = divmod(len(rest := rest + block), _ORACLE_RECORD.itemsize)
        records, rest = np.frombuffer(rest, _ORACLE_RECORD, whole), rest[len(rest) - extra :]
        # A record ends with the index of the object's next request, or an extreme for "never".
        sound = (np.abs(records["next"]) < 2**48) | (records["next"] >= 2**63 - 2)
        if not sound.all():
            raise InputError(
                f"{path}, record {count + sound.argmin() + 1}: is not an oracleGeneral record. "
                "If this is a table, take 'oracleGeneral' out of its name."
            )
        if whole:
            ids = pa.array(records["id"]).cast(pa.string())
            yield Requests(records["time"].astype(float), None, ids, 8.0 * records["bytes"])
        count += whole
    if rest or not count:
        raise InputError(
            f"{path}: is cut short, with {len(rest)} of the {_ORACLE_RECORD.itemsize} bytes of "
            f"record {count + 1}. Copy or download the file again."
        )
