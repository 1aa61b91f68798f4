"""Turns lines of data into numbers: in bulk through numpy where they are plain, or cell by cell."""

from __future__ import annotations

import functools
import re
import warnings

import numpy as np

from .._arrays import Array
from ._layout import Layout
from ._source import FileFormatError

_COMMENT_LINE = re.compile(r"\n\s*(?:[;%]|//)|[#!]")


def parse_rows(layout: Layout, text: str, first_number: int) -> Array:
    """The numeric columns of whole lines that are all data, blank or comments."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of no lines at all
            return _parse_in_bulk(layout, text)
    except ValueError:
        return _parse_by_cell(layout, text, first_number)


@functools.cache
def _all_but(separator: str) -> bytes:
    return bytes(set(range(256)) - set(f'{separator}\n"'.encode()))


def _parse_in_bulk(layout: Layout, text: str) -> Array:
    """Gives what `_parse_by_cell` would, or raises ValueError."""
    separator, decimal = layout.dialect
    if decimal == ",":
        if "." in text or separator == ",":
            raise ValueError("it may group its digits")
        text = text.replace(",", ".")
    all_numbers = len(layout.columns) == layout.width
    if separator is None:
        table = np.loadtxt(text.split("\n"), comments=None, ndmin=2)
        if not all_numbers or table.shape[1] != layout.width:
            raise ValueError("its lines have another width")
        return table

    skeleton = text.encode().translate(None, _all_but(separator))
    cells = skeleton.index(b"\n") + 1
    lines = len(skeleton) // cells
    if cells < layout.width or skeleton != (separator * (cells - 1) + "\n").encode() * lines:
        raise ValueError("its lines differ in width, or have quotes")
    # As one long line, which spares Python an object for each row.
    flat = text.replace(separator * (cells - layout.width) + "\n", separator)
    if "\n" in flat or (not all_numbers and _COMMENT_LINE.search("\n" + text)):
        raise ValueError("it has further cells, or comments")
    wanted = None if all_numbers else np.add.outer(np.arange(lines) * layout.width, layout.columns)
    load = functools.partial(
        np.loadtxt,
        delimiter=separator,
        comments=None,
        usecols=None if wanted is None else wanted.ravel().tolist(),
    )
    try:
        return load([flat[:-1]]).reshape(lines, len(layout.columns))
    except ValueError:
        empty, missing = separator * 2, f"{separator}nan{separator}"
        flat = (separator + flat).replace(empty, missing).replace(empty, missing)
        table = load([flat[1:-1]]).reshape(lines, len(layout.columns))
    if np.isnan(table).all(axis=1).any():
        raise ValueError("it may have blank rows")
    return table


def _parse_by_cell(layout: Layout, text: str, first_number: int) -> Array:
    dialect, rows = layout.dialect, []
    for number, line in enumerate(text.split("\n"), first_number):
        if layout.skips(line):
            continue
        cells = dialect.cells(line)
        extra = any(
            cell and dialect.number(cell) is not None
            for cell in cells[layout.width + layout.remarks :]
        )
        if extra or (dialect.separator is None and 0 < len(cells) < layout.width):
            raise FileFormatError(f"line {number} has {len(cells)} cells, not {layout.width}")
        row = [dialect.number(cell) for cell in layout.pick(cells)]
        if None in row:
            cell = layout.pick(cells)[row.index(None)]
            raise FileFormatError(f"line {number}: {cell[:40]!r} is not a number")
        rows.append(row)
    return np.array(rows, np.float64).reshape(-1, len(layout.columns))
