"""Reads a text file whose samples lie along one line."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .._source import FileFormatError, Source, from_array
from ._cells import content
from ._separator import check_grouping, choose_layout

_MOST_LINES = 64
# Beside a title, a line with fewer cells is one more line of a table.
_FEWEST_CELLS = 8


def open_row_vector(lines: Sequence[str], decimal: str | None) -> Source | None:
    """None unless the file is one row of numbers, with a few shorter lines of words at most."""
    if len(lines) > _MOST_LINES or not (filled := content(lines)):
        return None
    *others, row = sorted(filled, key=len)
    number = lines.index(row) + 1
    if others and len(re.findall(r"[,;\t| ]+", row[:4096])) < _FEWEST_CELLS - 1:
        return None
    opening = row if len(row) < 1000 else re.sub(r"[^,;\t| ]*$", "", row[:1000])
    try:
        layout = choose_layout([opening], decimal)
        if decimal is None:
            check_grouping(layout, [opening])
    except FileFormatError:
        if others:
            return None
        raise
    dialect, cells = layout.dialect, layout.dialect.cells(row)
    for own in map(dialect.cells, others):
        if 2 * len(own) >= len(cells) or None not in map(dialect.number, own):
            return None
    values = [dialect.number(cell) for cell in cells]
    named = values[0] is None and not re.search(r"\d[.,]\d", cells[0])
    if None in values[named:]:
        if others and 2 * values.count(None) > len(values):
            return None  # a table's header
        at = values.index(None, named)
        raise FileFormatError(f"line {number}, cell {at + 1}: {cells[at][:40]!r} is not a number")
    source = from_array(np.array(values[named:], np.float64), cells[0] if named else "column1")
    if others:
        source.notes.append(f"line {number} holds the samples; the other lines were left out")
    return source
