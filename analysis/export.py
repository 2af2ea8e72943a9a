"""Tables as CSV."""

import os
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from analysis.files import FORMULA, inert, replacing
from analysis.results import Results
from analysis.rows import Data, opened


def export_csv(data: Data, path: str | os.PathLike[str], table: str | None = None) -> Path:
    """Write a DataFrame, or one table of results (by default `requests` or `sweep`), as UTF-8.

    Text that a spreadsheet would run as a formula gets an apostrophe in front. Numbers are left
    alone, a null is an empty cell, and a list is its items with spaces between.
    """
    data = opened(data)
    if isinstance(data, Results):
        pieces = data.pieces(table or ("sweep" if "sweep" in data.table_names else "requests"))
    elif table:
        raise ValueError(f"table={table!r} has no effect on a DataFrame. Give results, or drop it.")
    else:
        pieces = iter([_arrow(data)])
    with replacing(Path(path)) as file:
        for index, piece in enumerate(pieces):
            names = [inert(name) for name in piece.column_names]
            cells = pa.table([_cells(column) for column in piece.columns], names)
            csv.write_csv(cells, file, csv.WriteOptions(include_header=index == 0))
    return Path(path)


def _arrow(frame: pd.DataFrame) -> pa.Table:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for _, column in frame.items():
        ranges = isinstance(getattr(column.dtype, "categories", column).dtype, pd.IntervalDtype)
        try:
            columns.append(pa.array(column.astype("string") if ranges else column))
        except pa.ArrowException:  # numbers and text in one column
            columns.append(pa.array(column.astype("string")))
    return pa.table(columns, [str(name) for name in frame.columns])


def _cells(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_list(column.type) and not pa.types.is_nested(column.type.value_type):
        column = pc.binary_join(column.cast(pa.list_(pa.string())), " ")
    elif pa.types.is_nested(column.type):
        texts = [None if cell is None else str(cell) for cell in column.to_pylist()]
        column = pa.chunked_array([texts], pa.string())
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_primitive(column.type):
        return column
    return pc.replace_substring_regex(column.cast(pa.string()), FORMULA, r"'\1")
