"""Reads CSV and other text tables."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._threshold import span
from . import _cells, _timing
from ._layout import Layout, column_names, find_layout
from ._source import (
    Choice,
    FileFormatError,
    Source,
    check_layout,
    find_column,
    listing,
    select_columns,
)

_LONGEST_FOOTER = 4
# Columns that one converter folded have about the same range.
_LIKE_RANGES = 1.5


def parse_rows(layout: Layout, lines: Sequence[str], first_number: int) -> Array:
    """The numeric columns of lines that are all data, blank or comments."""
    if (table := _parse_regular(layout, lines)) is not None:
        return table
    rows = []
    for number, line in enumerate(lines, first_number):
        if layout.skips(line):
            continue
        cells = layout.dialect.cells(re.sub(r"\s#\s.*", "", line))
        extra = [cell for cell in cells[layout.width :] if layout.dialect.number(cell) is not None]
        short = layout.dialect.separator is None and 0 < len(cells) < layout.width
        if any(extra) or short:
            raise FileFormatError(f"line {number} has {len(cells)} cells, not {layout.width}")
        row = [layout.dialect.number(cell) for cell in layout.pick(cells)]
        if None in row:
            cell = layout.pick(cells)[row.index(None)]
            raise FileFormatError(f"line {number}: {cell[:40]!r} is not a number")
        rows.append(row)
    return np.array(rows, np.float64).reshape(-1, len(layout.columns))


def _parse_regular(layout: Layout, lines: Sequence[str]) -> Array | None:
    """numpy's parser is many times faster, where every line is plain."""
    if layout.dialect.decimal != "." or len(layout.columns) != layout.width:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of no lines at all
            table = np.loadtxt(lines, delimiter=layout.dialect.separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return table if table.shape[1] == layout.width else None


def is_cut_short(layout: Layout, last: str, before: Sequence[str], terminated: bool) -> bool:
    """Whether a logger stopped within the last line, as far as that can be seen."""
    separator = layout.dialect.separator
    cells = layout.dialect.cells(last)
    if len(cells) < layout.width:
        return not terminated or separator is None or last.count(separator) < layout.width - 1
    if terminated:
        return False

    def shape(line: str) -> str:
        digits = re.sub(r"\d", "0", (layout.dialect.cells(line) or [""])[-1])
        return digits.lstrip("+-0").replace("+", "-")

    shapes = {shape(line) for line in before[-200:] if layout.is_data(line)}
    usual = shapes.pop() if len(shapes) == 1 and len(before) > 8 else ""
    return not layout.is_data(last) or (usual.startswith(shape(last)) and usual != shape(last))


def _trim_end(layout: Layout, lines: list[str], notes: list[str]) -> list[str]:
    """The lines without a footer of plain words, or a last line that was cut short."""
    end, footer = len(lines), 0
    while end > layout.start + 1:
        line = lines[end - 1]
        cells = layout.dialect.cells(line)
        words = re.search(r"[^\W\d]{3}", line) and all(
            layout.dialect.number(c) is None for c in cells if c
        )
        if not layout.skips(line):
            if not words or footer == _LONGEST_FOOTER:
                break
            footer += 1
            notes.append(f"line {end} is not numbers, and was taken as a footer")
        end -= 1
    body = lines[layout.start : end]
    if len(body) > 1 and is_cut_short(layout, body[-1], body[:-1], end < len(lines)):
        notes.append(f"line {end}, the last, is cut short and was left out")
        body.pop()
    return body


def _stated_rate(layout: Layout, lines: Sequence[str]) -> float | None:
    """The sample interval that some oscilloscopes give under ``Increment``, beside an index."""
    above = [layout.dialect.cells(line.lower()) for line in lines[: layout.start][-2:]]
    if len(above) == 2 and "increment" in above[0][: len(above[1])]:
        return _timing.rate_from(layout.dialect.number(above[1][above[0].index("increment")]))
    return None


def _clock_column(layout: Layout, body: Sequence[str], rows: int) -> Array | None:
    """Seconds from a first column of ISO dates or times of day."""
    if 0 in layout.columns:
        return None
    stamps = [layout.dialect.cells(line)[0] for line in body if not layout.skips(line)]
    stamps = [
        re.sub(r"^(?=\d\d:)", "1970-01-01T", stamp.replace(",", ".").rstrip("Z"))
        for stamp in stamps
    ]
    if len(stamps) != rows or not all(
        re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?", s) for s in stamps
    ):
        return None
    try:
        times = np.array(stamps, "datetime64[ns]")
    except ValueError:
        return None
    seconds: Array = (times - times[0]) / np.timedelta64(1, "s")
    return seconds if _timing.is_time("time", seconds, True) else None


def choose_columns(table: Array, names: list[str], choice: Choice) -> tuple[int | None, list[int]]:
    """The time column, if there is one, and the columns of samples."""
    chosen = [find_column(wanted, names) for wanted in choice.column]
    truth = [] if choice.reference is None else [find_column(choice.reference, names)]
    others = [i for i in range(len(names)) if i not in chosen + truth]
    clocks = [i for i in others if _timing.is_time(names[i], table[:, i], i == 0 < len(names) - 1)]
    # Of an index and a time, the time says more.
    clock = max(clocks, key=lambda i: bool(np.any(table[:, i] % 1 > 0)), default=None)
    if not chosen:
        chosen = [i for i in others if i not in clocks]
        spans = [span(table[:, i]) for i in chosen]
        if not chosen or max(spans) > _LIKE_RANGES * min(spans):
            raise FileFormatError(
                f"it is not clear which columns are folded; choose from {listing(names)}"
            )
    return clock, chosen


def open_text(data: bytes, choice: Choice) -> Source:
    lines = _cells.split_lines(_cells.decode(data))
    content = [line for line in lines[:64] if line.strip() and not _cells.is_comment(line)]
    if len(content) == 1 and len(lines) < 64:  # a row vector
        dialect = find_layout(content, choice.decimal).dialect
        lines, choice = [*dialect.cells(content[0]), ""], Choice(decimal=dialect.decimal)
    layout = find_layout(lines, choice.decimal)
    check_layout((2, len(layout.columns)), np.dtype(float))
    notes: list[str] = []
    body = _trim_end(layout, lines, notes)
    table = parse_rows(layout, body, layout.start + 1)
    names = column_names(layout, lines)

    with np.errstate(all="ignore"):
        clock, chosen = choose_columns(table, names, choice)
        source = Source(len(table), names, lambda start, stop: table[start:stop], notes=notes)
        source = select_columns(source, Choice([i + 1 for i in chosen], reference=choice.reference))
        source.flat = len(chosen) == 1
        if clock is not None:
            _timing.attach_time(source, names[clock], table[:, clock])
        elif (seconds := _clock_column(layout, body, len(table))) is not None:
            _timing.attach_time(source, "time (s)", seconds)
    ignored = [str(i + 1) for i in range(layout.width) if i not in layout.columns]
    if ignored and source.time is None:
        notes.append(f"column {', '.join(ignored)} is not numbers, and was left out")
    source.rate = source.rate or _stated_rate(layout, lines)
    return source
