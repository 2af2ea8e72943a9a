"""From Parquet, one file or a folder of parts, to the same columns of text that a CSV gives."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError
from scenarios.readers.delimited import Block

_BATCH_ROWS = 1 << 16


def column_names(path: Path) -> list[str]:
    """The names of the columns."""
    with _opened(parts(path)[0]) as file:
        return list(file.schema_arrow.names)


def blocks(path: Path, names: list[str], wanted: Collection[int]) -> Iterator[Block]:
    """The rows, numbered from 1. Only the columns at the `wanted` positions are filled."""
    row = 1
    for part in parts(path):
        with _opened(part) as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=[names[at] for at in wanted]):
                columns = [
                    _as_text(batch[name]) if at in wanted else None for at, name in enumerate(names)
                ]
                yield columns, np.arange(row, row + len(batch))
                row += len(batch)


def parts(path: Path) -> list[Path]:
    """The file itself, or the Parquet files in a folder."""
    found = sorted(path.rglob("*.parquet")) if path.is_dir() else [path]
    if not found:
        raise InputError(f"{path}: is a folder with no .parquet files. Give the path of a file.")
    return found


@contextmanager
def _opened(path: Path) -> Iterator["pa.parquet.ParquetFile"]:
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            yield file
    except (pa.ArrowException, OSError, KeyError) as error:
        raise InputError(
            f"{path}: cannot be read as a Parquet table of plain values ({error}). "
            "Copy or write the file again."
        ) from None


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp(column.type.unit))  # in UTC, if it had a zone
    elif pa.types.is_duration(column.type):
        column = pa.array(column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
    return pc.fill_null(column.cast(pa.string()), "")
