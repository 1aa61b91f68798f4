"""Reads CSV and other text tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from ..._arrays import Array
from ..._recover._threshold import span
from .. import _clock
from .._source import (
    Choice,
    FileFormatError,
    Source,
    check_layout,
    find_column,
    keep_columns,
    listing,
    select_columns,
)
from .._table import _cells, _header
from .._table._layout import LONGEST_PREAMBLE, Layout, find_layout
from .._table._row_vector import open_row_vector
from .._table._rows import parse_rows

_LONGEST_FOOTER = 4
# Columns that one converter folded have about the same range.
_LIKE_RANGES = 1.5
# The pieces, from all over a long file, whose lines decide its layout.
_SAMPLED_PIECES = 8
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d([.,]\d{1,9})?Z?")


def is_cut_short(layout: Layout, last: str, before: Sequence[str], terminated: bool) -> bool:
    """Whether a logger stopped within the last line, as far as that can be seen."""
    separator = layout.dialect.separator
    cells = layout.dialect.cells(last)
    recent = [layout.dialect.cells(line) for line in before[-8:] if layout.is_data(line)]
    width = min(layout.width, max(map(len, recent), default=layout.width))
    if len(cells) < width:
        return not terminated or separator is None or last.count(separator) < width - 1
    if terminated:
        return False

    def shape(line: str) -> str:
        digits = re.sub(r"\d", "0", (layout.dialect.cells(line) or [""])[-1])
        return digits.lstrip("+-0").replace("+", "-")

    shapes = {shape(line) for line in before[-200:] if layout.is_data(line)}
    usual = shapes.pop() if len(shapes) == 1 and len(before) > 8 else ""
    return not layout.is_data(last) or (usual.startswith(shape(last)) and usual != shape(last))


def _trim_end(layout: Layout, text: str, first_number: int, notes: list[str]) -> str:
    """The last lines, without a footer of plain words or a last line that was cut short."""
    lines = text.split("\n")
    end, footer = len(lines), 0
    while end > 1:
        line = lines[end - 1]
        cells = layout.dialect.cells(line)
        words = re.search(r"[^\W\d]{3}", line) and all(
            layout.dialect.number(c) is None for c in cells if c
        )
        if not layout.skips(line):
            if not words or footer == _LONGEST_FOOTER:
                break
            footer += 1
            notes.append(f"line {first_number + end - 1} is not numbers, and was taken as a footer")
        end -= 1
    if end > 1 and is_cut_short(layout, lines[end - 1], lines[: end - 1], end < len(lines)):
        end -= 1
        notes.append(f"line {first_number + end}, the last, is cut short and was left out")
    return "\n".join([*lines[:end], ""])


def _sample_lines(pieces: list[str]) -> list[str]:
    """All that may be preamble, some lines from the middle, and the end."""
    head = lines = 0
    while head < len(pieces) and lines < LONGEST_PREAMBLE:
        head, lines = head + 1, lines + _cells.count_lines(pieces[head])
    middle, tail = pieces[head:-2], pieces[head:][-2:]
    spread = middle[:: max(1, len(middle) // _SAMPLED_PIECES)]
    return "".join([*pieces[:head], *spread, *tail]).split("\n")


def _body(layout: Layout, pieces: list[str], notes: list[str]) -> Iterator[tuple[str, int]]:
    """The text of the data, and each part's first line number. It uses ``pieces`` up."""
    pieces[-3:] = ["".join(pieces[-3:])]
    pieces.reverse()
    number = 1
    while pieces:
        text = pieces.pop()
        if number <= layout.start:
            *skipped, text = text.split("\n", layout.start + 1 - number)
            number += len(skipped)
        _cells.check_line_lengths(text, number)
        yield (text if pieces else _trim_end(layout, text, number, notes)), number
        number += _cells.count_lines(text)


def _stamps(layout: Layout, text: str) -> Array | None:
    """A first column of ISO dates or times of day, if that is what it holds."""
    cells = [layout.dialect.cells(line)[0] for line in text.split("\n") if not layout.skips(line)]
    if not all(map(_STAMP.fullmatch, cells)):
        return None
    whole = (
        "1970-01-01T" * (cell[2] == ":") + cell.replace(",", ".").rstrip("Z") for cell in cells
    )
    try:
        return np.array(list(whole), "datetime64[ns]")
    except ValueError:
        return None


def _parse(
    layout: Layout, body: Iterator[tuple[str, int]], most_rows: int
) -> tuple[Array, Array | None]:
    """The numeric columns, and the seconds that a first column of dates gives."""
    table = np.empty((most_rows, len(layout.columns)), order="F")
    dates = None if 0 in layout.columns else np.empty(most_rows, "datetime64[ns]")
    rows = 0
    for text, number in body:
        part = parse_rows(layout, text, number)
        table[rows : rows + len(part)] = part
        if dates is not None and (stamps := _stamps(layout, text)) is not None:
            dates[rows : rows + len(part)] = stamps
        else:
            dates = None
        rows += len(part)
    if rows == 0:
        raise FileFormatError("it holds no samples")
    seconds = None if dates is None else (dates[:rows] - dates[0]) / np.timedelta64(1, "s")
    return table[:rows], seconds


def choose_columns(table: Array, names: list[str], choice: Choice) -> tuple[int | None, list[int]]:
    """The time column, if there is one, and the columns of samples."""
    chosen = [find_column(wanted, names) for wanted in choice.column]
    aside = [find_column(own, names) for own in choice.asides.values()]
    others = [i for i in range(len(names)) if i not in chosen + aside]
    clocks = [i for i in others if _clock.is_time(names[i], table[:, i], i == 0 < len(names) - 1)]
    # Of an index and a time, the time says more.
    clock = max(clocks, key=lambda i: bool(np.any(table[:4096, i] % 1 > 0)), default=None)
    if not chosen:
        chosen = [i for i in others if i not in clocks]
        spans = [span(table[:, i]) for i in chosen] if len(chosen) > 1 else [0]
        if not chosen or (max(spans) > _LIKE_RANGES * min(spans) and not choice.fused):
            raise FileFormatError(
                f"it is not clear which columns are folded; choose from {listing(names)}"
            )
    return clock, chosen


def open_text(file: BinaryIO, choice: Choice) -> Source:
    pieces, most_rows = _cells.read_pieces(file)
    lines = _sample_lines(pieces)
    if vector := open_row_vector(lines, choice.decimal):
        return select_columns(vector, choice)
    _cells.check_line_lengths("\n".join(lines[:LONGEST_PREAMBLE]))
    layout = find_layout(lines, choice.decimal)
    check_layout((2, len(layout.columns)), np.dtype(float))
    notes: list[str] = []
    table, seconds = _parse(layout, _body(layout, pieces, notes), most_rows)
    names = _header.column_names(layout, lines)
    if len(table) > 1:
        check_layout(table.shape, table.dtype, choice.time_axis)

    with np.errstate(all="ignore"):
        clock, chosen = choose_columns(table, names, choice)
        source = Source(len(table), names, lambda start, stop: table[start:stop], notes=notes)
        keep_columns(source, chosen, choice)
        source.flat = len(source.names) == 1
        if clock is not None:
            some = [
                line for line in [*lines[layout.start :][:32], *lines[-32:]] if layout.is_data(line)
            ]
            printed = [layout.pick(layout.dialect.cells(line))[clock] for line in some]
            _clock.attach_time(source, names[clock], table[:, clock], printed)
        elif seconds is not None and _clock.is_time("time", seconds, True):
            _clock.attach_time(source, "time (s)", seconds)
    first = int(clock is None and source.time is not None)
    rows = [
        layout.dialect.cells(line) for line in lines[layout.start :][:64] if layout.is_data(line)
    ]
    words = {i for row in rows for i in range(first, len(row)) if row[i]} - set(layout.columns)
    if words:
        listed = ", ".join(str(i + 1) for i in sorted(words))
        notes.append(f"column {listed} is not numbers, and was left out")
    notes += _header.preamble_notes(layout, lines)
    source.rate = source.rate or _header.stated_rate(layout, lines)
    return source
