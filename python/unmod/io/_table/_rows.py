"""Turns lines of data into numbers: in bulk where they are plain, or else cell by cell."""

from __future__ import annotations

import numpy as np

from ... import _core
from ..._arrays import Array
from .._source import FileFormatError
from ._layout import Layout


def parse_rows(layout: Layout, text: str, first_number: int) -> Array:
    """The numeric columns of whole lines that are all data, blank or comments."""
    separator, decimal = layout.dialect
    # Beside decimal commas, a point groups thousands.
    if decimal == "." or ("." not in text and separator != ","):
        numeric = [column in layout.columns for column in range(layout.width)]
        values = _core.parse_table(
            text if decimal == "." else text.replace(",", "."), separator or " ", numeric
        )
        if values is not None:
            return values.reshape(-1, len(layout.columns))
    return _parse_by_cell(layout, text, first_number)


def _parse_by_cell(layout: Layout, text: str, first_number: int) -> Array:
    dialect, values = layout.dialect, []
    for number, line in enumerate(text.split("\n"), first_number):
        if layout.skips(line):
            continue
        cells = dialect.cells(line)
        is_spaced = dialect.separator is None
        spare = [dialect.number(cell) for cell in cells[layout.width + layout.remarks :] if cell]
        if spare.count(None) < len(spare) or (is_spaced and 0 < len(cells) < layout.width):
            raise FileFormatError(f"line {number} has {len(cells)} cells, not {layout.width}")
        for column, cell in zip(layout.columns, layout.pick(cells), strict=True):
            if (value := dialect.number(cell)) is None and column not in layout.unasked:
                raise FileFormatError(f"line {number}: {cell[:40]!r} is not a number")
            values.append(value)
    return np.array(values, np.float64).reshape(-1, len(layout.columns))  # None becomes NaN
