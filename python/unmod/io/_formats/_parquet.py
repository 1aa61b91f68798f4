"""Parquet, through pyarrow. It is read whole."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._extras import require
from .._source import FileFormatError, Input, Source, check_fits_in_memory, check_layout
from .._table._columns import Dates, check_turns, table_source


def _dates(column: Any) -> Dates | None:
    import pyarrow as arrow

    known = column.drop_null()
    if not len(known):
        return None
    if arrow.types.is_string(column.type) or arrow.types.is_large_string(column.type):
        return Dates.of_text(column.fill_null("").to_pylist())
    if not arrow.types.is_temporal(column.type):
        return None
    if arrow.types.is_time(column.type):
        column = column.cast(arrow.time64("ns")).cast(arrow.int64()).cast(arrow.duration("ns"))
    times = column.to_numpy()
    origin = times[~np.isnat(times)][0]
    return Dates((times - origin) / np.timedelta64(1, "s"), str(origin))


def open_source(given: Input) -> Source:
    arrow = require("pyarrow", "parquet", "reading Parquet")
    file = require("pyarrow.parquet", "parquet", "reading Parquet").ParquetFile(given.file)
    check_fits_in_memory(8 * file.metadata.num_rows * file.metadata.num_columns, "its table")
    table = file.read()
    check_layout((table.num_rows,), np.dtype(float))
    numeric = (arrow.types.is_floating, arrow.types.is_integer, arrow.types.is_decimal)
    names, columns, dated, notes = [], [], [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if arrow.types.is_boolean(column.type) and name in given.choice.asides.values():
            column = column.cast(arrow.int8())
        if any(test(column.type) for test in numeric):
            is_decimal = arrow.types.is_decimal(column.type)
            names.append("index" if name == "__index_level_0__" else name)
            columns.append((column.cast(arrow.float64()) if is_decimal else column).to_numpy())
        elif own := _dates(column):
            dated.append(own)
        else:
            notes.append(f"column {name!r} is not numbers, and was left out")
            notes += check_turns([str(cell) for cell in column[:64].to_pylist()], given.choice)
    # pandas stores an index of even steps as its ends alone.
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and (index["name"] or index["step"] != 1):
            names.insert(0, str(index["name"] or "index"))
            columns.insert(0, index["start"] + index["step"] * np.arange(table.num_rows))
    if not columns:
        raise FileFormatError("it holds no columns of numbers")
    # Of a date and a time, the time says more.
    dates = max(dated, key=lambda own: np.count_nonzero(np.diff(own.seconds)), default=None)
    return table_source(names, columns, given.choice, dates, notes)
