"""Excel's workbooks, through openpyxl. Each cell is read as the type that it has."""

from __future__ import annotations

import datetime
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._arrays import Array
from ..._extras import require
from .. import _clock
from .._source import Choice, FileFormatError, Input, Source, check_fits_in_memory, find_column
from .._stamps import past_midnight
from .._table._cells import Dialect
from .._table._columns import Dates, check_turns, table_source
from .._table._ends import SUMMARY
from .._table._header import column_names, preamble_notes
from .._table._layout import HEADER, SURE_RUN, with_early_columns
from .._table._separator import choose_layout
from .._time_units import DAY

Cells: TypeAlias = Sequence[Any]
_TIMES = (datetime.date, datetime.time, datetime.timedelta)


def _has_numbers(row: Cells) -> bool:
    return any(type(cell) in (int, float) for cell in row)


def open_source(given: Input) -> Source:
    openpyxl = require("openpyxl", "xlsx", "reading Excel")
    with zipfile.ZipFile(given.file) as archive:
        check_fits_in_memory(sum(entry.file_size for entry in archive.infolist()), "its content")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it skips
        book = openpyxl.load_workbook(given.file, read_only=True, data_only=True)
    given.stack.callback(book.close)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    is_alone = len(book.worksheets) == 1
    sheets = {s.title: s for s in book.worksheets if is_alone or any(map(_has_numbers, s.values))}
    wanted = given.choice.variable or (next(iter(sheets)) if len(sheets) == 1 else None)
    if wanted not in sheets:
        held = ", ".join(map(repr, sheets)) or "none"
        raise FileFormatError(f"choose a sheet as the variable; those with numbers are {held}")
    rows, width = [], 1
    for row in sheets[wanted].values:
        rows.append(row)
        width = max(width, len(row))
        check_fits_in_memory(32 * len(rows) * width, "its sheet")
    cells = np.full((len(rows), width), None, object)
    for target, row in zip(cells, rows, strict=True):
        target[: len(row)] = row
    # A single row is one channel.
    filled = [n for n, row in enumerate(rows) if _has_numbers(row)]
    return _read_sheet(cells[filled].T if len(filled) == 1 else cells, given.choice)


def _outline(cells: Array, dialect: Dialect) -> list[str]:
    """The rows as lines, only to find the header in. In quotes, no text splits or is a comment."""

    def spelled(cell: Any) -> str:
        if type(cell) in (int, float):
            return str(cell).replace(".", dialect.decimal)
        text = "" if cell is None else " ".join(str(cell).replace('"', '""').split())
        return f'"{text}"' if dialect.number(text) is None else text

    return ["\t".join(map(spelled, row)) for row in cells]


def _read_sheet(cells: Array, choice: Choice) -> Source:
    dialect = Dialect("\t", choice.decimal or ".")

    def number(cell: Any) -> Any:
        if isinstance(cell, str):
            return dialect.number(cell.strip())
        return np.nan if cell is None else cell if type(cell) in (int, float) else None

    read = np.frompyfunc(number, 1, 1)(cells)
    values, (is_text, is_empty) = read.astype(float), np.equal([read, cells], np.array(None))
    margin, lines = int(is_empty.all(axis=0).argmin()), _outline(cells, dialect)
    inner = [line[margin:] for line in lines]
    layout = with_early_columns(choose_layout(inner, choice.decimal, dialect), inner)
    numbered = np.isfinite(values[:, margin:][:, layout.columns]).any(axis=1)
    # Empty rows right under the header are samples too.
    above = np.flatnonzero(~is_empty[: layout.start].all(axis=1)).tolist()
    is_named = above and (layout.width == 1 or layout.kind(inner[above[-1]]) == HEADER)
    rows = np.arange(above[-1] + 1 if is_named else layout.start, np.flatnonzero(numbered)[-1] + 1)
    numeric = np.flatnonzero(np.isfinite(values[rows]).sum(axis=0) > is_text[rows].sum(axis=0))
    if not numeric.size:
        raise FileFormatError("it holds no columns of numbers")
    whole = replace(layout, width=margin + layout.width, columns=numeric.tolist())
    names = column_names(whole, lines, stamped=False)
    notes = [note.replace("line", "row") for note in preamble_notes(layout, inner)]
    others = [i for i in range(cells.shape[1]) if i not in numeric and is_text[rows, i].any()]
    dated = {i: found for i in others if (found := _dates(cells[rows, i]))}
    notes += [f"column {i + 1} is not numbers, and was left out" for i in others if i not in dated]
    for i in set(others) - dated.keys():
        notes += check_turns([str(cell) for cell in cells[rows[:64], i]], choice)
    dates = _finest(list(dated.values()))

    # An empty row is a missing sample, unless times say where each row belongs.
    kept, clock = np.ones(len(rows), bool), next(iter(dated), numeric[0])
    if dated or (len(numeric) > 1 and _clock.is_time(names[0], values[rows, clock], True)):
        timeless = np.isnan(dated[clock].seconds if dated else values[rows, clock])
        kept = ~(timeless & is_text[rows, clock]) & ~is_empty[rows].all(axis=1)
        kept[np.flatnonzero(~timeless)[-1] + 1 :] = False
    labels = {cell for cell in cells[rows[: -2 * SURE_RUN]].flat if isinstance(cell, str)}
    for at in range(max(len(rows) - SURE_RUN, 1), len(rows)):
        words = {cell for cell in cells[rows[at]] if isinstance(cell, str)} - labels
        kept[at] &= not any(SUMMARY.fullmatch(word.strip(": ")) for word in words)
    kept[np.flatnonzero(kept & numbered[rows])[-1] + 1 :] = False
    if (left := rows[~kept & numbered[rows]]).size:
        notes.append(f"row {left[0] + 1}, and any like it, is a total or has no time: left out")
    rows = rows[kept]

    asked = [
        numeric[find_column(each, names)] for each in (*choice.columns, *choice.asides.values())
    ]
    for column in asked if choice.columns else numeric:
        if (bad := rows[is_text[rows, column]]).size:
            raise FileFormatError(
                f"row {bad[0] + 1}: {str(cells[bad[0], column])[:40]!r} is not a number"
            )
    dates = dates and Dates(dates.seconds[kept], dates.origin)
    return table_source(names, list(values[np.ix_(rows, numeric)].T), choice, dates, notes)


def _dates(cells: Cells) -> Dates | None:
    from openpyxl.utils.datetime import to_excel

    times = [cell for cell in cells if isinstance(cell, _TIMES)]
    if 2 * len(times) <= sum(cell is not None for cell in cells):
        return Dates.of_text([str(cell or "") for cell in cells])
    days = np.array([to_excel(cell) if isinstance(cell, _TIMES) else np.nan for cell in cells])
    return Dates(np.round(DAY * days, 3), str(times[0]))  # openpyxl keeps milliseconds


def _finest(columns: Sequence[Dates]) -> Dates | None:
    """The first, or a column of dates and one of times of day together."""
    if not columns:
        return None
    seconds, origin = columns[0]
    if len(columns) > 1 and not (np.nan_to_num(seconds) % DAY).any():
        seconds, origin = seconds + columns[1].seconds, f"{origin[:10]} {columns[1].origin}"
    return Dates(np.round(past_midnight(seconds - seconds[np.isfinite(seconds)][0]), 9), origin)
