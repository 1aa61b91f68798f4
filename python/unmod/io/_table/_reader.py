"""Reads a table's lines in order: its form as a log, its layout, its columns, then its clock."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arrays import Array
from .. import _clock, _time_units
from .._source import Choice, FileFormatError, Source, check_layout, find_column, select_columns
from .._stamps import Stamps
from . import _header
from ._cells import Piece, check_line_lengths
from ._columns import Dates, check_turns, table_source
from ._ends import trim_end
from ._layout import LONGEST_PREAMBLE, SAMPLED_LINES, with_early_columns
from ._logs import find_log
from ._row_vector import open_row_vector
from ._rows import parse_rows
from ._separator import check_grouping, choose_layout

# The pieces, from all over a long file, whose lines decide its layout.
_SAMPLED_PIECES = 8
# Times with more digits than a float has: whole ones, or seconds since 1970 to under a microsecond.
_LONG = re.compile(r"([1-8]\d{15,18})|([1-8]\d{9})[.,](\d{7,9})")


def _exact(cell: str) -> int:
    """A long time, with fractions in nanoseconds; 0 if it is missing."""
    parts = _LONG.fullmatch(cell)
    return int(parts[1] or parts[2] + parts[3].ljust(9, "0")) if parts else 0


class Table:
    """What some sample lines say of a text table. It then parses any number of its lines."""

    def __init__(self, lines: list[str], choice: Choice) -> None:
        self.log = log = find_log(lines, choice.decimal)
        labels, known = (log.labels, log.dialect) if log else ([], None)
        tags = log.tags(lines[:SAMPLED_LINES]) if log and labels else None
        lines = replace(log).split(lines)[1] if log else lines
        layout = with_early_columns(choose_layout(lines, choice.decimal, known), lines)
        if labels:
            layout = replace(layout, width=len(labels), columns=list(range(len(labels))))
        check_layout((2, len(layout.columns)), np.dtype(float))
        self.names = list(labels) or _header.column_names(layout, lines, bool(log and log.prefix))
        if choice.columns:
            wanted = (*choice.columns, *choice.asides.values())
            asked = {layout.columns[find_column(each, self.names)] for each in wanted}
            layout = replace(layout, unasked=frozenset(layout.columns) - asked)
        if choice.decimal is None and known is None:
            check_grouping(layout, lines)
        # A row of labelled values may be gathered from the lines above it.
        self.layout, self.lines, self.start = layout, lines, 0 if labels else layout.start

        ends = lines[layout.start :][:64], lines[-32:]
        first, last = ([*map(layout.dialect.cells, filter(layout.is_data, own))] for own in ends)
        used = {*layout.columns, *layout.stamps}
        words = [{i: cell for i, cell in enumerate(row) if cell and i not in used} for row in first]
        self.notes = check_turns(tags or [" ".join(row.values()) for row in words], choice)
        listed = ", ".join(str(i + 1) for i in sorted(set().union(*words)))
        self.words = [f"column {listed} is not numbers, and was left out"] if listed else []
        self.printed = list(map(layout.pick, first[:32] + last))
        self.stamps = Stamps() if layout.stamps or (log and log.prefix) else None
        self.long = next(filter(self._is_long_time, range(len(self.names))), None)
        cells = () if self.long is None else (row[self.long] for row in self.printed)
        self.first_fraction = next((cell for cell in cells if cell and not cell.isdigit()), "")

    def _is_long_time(self, column: int) -> bool:
        cells = [row[column] for row in self.printed if row[column]]
        is_alike = len({cell.isdigit() for cell in cells}) == 1 and all(map(_exact, cells))
        return is_alike and (column == 0 or _time_units.is_time_name(self.names[column]))

    def parse(self, piece: Piece, is_last: bool = False) -> list[Array]:
        """The numeric columns of the piece's rows."""
        layout, (number, text) = self.layout, piece
        if number <= self.start:
            *skipped, text = text.split("\n", self.start + 1 - number)
            number += len(skipped)
        check_line_lengths(text, number)
        if self.log:
            prefixes, lines = self.log.split(text.split("\n"))
            text = "\n".join(lines)
        if is_last:
            text = trim_end(layout, text, number, self.notes)
        columns = list(parse_rows(layout, text, number).T)
        if self.stamps is None and self.long is None:
            return columns
        lines = text.removesuffix("\n").split("\n")
        held: Sequence[int] = range(len(lines))
        if len(lines) != len(columns[0]):
            held = [index for index in held if not layout.skips(lines[index])]
            lines = [lines[index] for index in held]
        if self.long is not None:
            cells = layout.texts(lines, [layout.columns[self.long]])
            columns[self.long] = np.array(list(map(_exact, cells)), np.int64)
        if self.stamps and self.log and self.log.prefix:
            self.stamps.add([prefixes[index] for index in held])
        elif self.stamps:
            stamps = layout.texts(lines, layout.stamps)
            kept = np.array([own[:1].isdigit() or not self._is_label(own) for own in stamps], bool)
            if not kept.all() and not any("no time" in note for note in self.notes):
                number += held[int(kept.argmin())]
                self.notes.append(f"line {number}, and any like it, has no time, and was left out")
            self.stamps.add(list(itertools.compress(stamps, kept)))
            return [column[kept] for column in columns]
        return columns

    def _is_label(self, stamp: str) -> bool:
        """A word in place of a time marks a subtotal or a remark."""
        return not re.search(r"\d", stamp) and self.layout.dialect.number(stamp.strip()) is None

    def finish(self, columns: list[Array]) -> Dates | None:
        """Mends the long times of all rows in place, and gives the dates if there are any."""
        dates = Dates(self.stamps.seconds(), self.stamps.origin) if self.stamps else None
        if self.long is None:
            return dates
        exact = columns[self.long]
        first = exact[np.argmax(exact != 0)]
        since = np.where(exact != 0, exact - first, np.nan)
        if self.first_fraction:
            columns[self.long], self.printed = since / 1e9, []
            return dates or Dates(columns[self.long], self.first_fraction)
        filled = first + np.rint(_clock.without_holes(since)).astype(np.int64)
        columns[self.long] = np.where(exact != 0, exact, filled)
        return dates

    def remarks(self) -> list[str]:
        """What was passed over, beside the rows and above them."""
        above = _header.preamble_notes(self.layout, self.lines)
        return self.words + above + (self.log.notes() if self.log else [])


def read_table(pieces: list[Piece], choice: Choice) -> Source:
    """Uses ``pieces`` up, so that the numbers can take their memory."""
    # A footer must lie within the last piece, with some rows above it.
    pieces[-3:] = [Piece(pieces[-3:][0].number, "".join(text for _, text in pieces[-3:]))]
    head = sum(number <= LONGEST_PREAMBLE for number, _ in pieces[:-1])
    spread = pieces[head : -1 : max(1, (len(pieces) - head) // _SAMPLED_PIECES)]
    lines = "".join(text for _, text in [*pieces[:head], *spread, pieces[-1]]).split("\n")
    if vector := open_row_vector(lines, choice.decimal):
        return select_columns(vector, choice)
    check_line_lengths("\n".join(lines[:LONGEST_PREAMBLE]))
    table, rows, most = Table(lines, choice), 0, pieces[-1].number + pieces[-1].text.count("\n")
    columns = [np.empty(most, "i8" if n == table.long else "f8") for n in range(len(table.names))]
    pieces.reverse()
    while pieces:
        parsed = table.parse(pieces.pop(), is_last=not pieces)
        for column, own in zip(columns, parsed, strict=True):
            column[rows : rows + len(own)] = own
        rows += len(parsed[0])
    if rows == 0:
        raise FileFormatError("it holds no samples")
    columns = [column[:rows] for column in columns]
    dates = table.finish(columns)
    try:
        source = table_source(table.names, columns, choice, dates, table.notes, table.printed)
    except FileFormatError as error:  # the column that was meant may be among those left out
        raise FileFormatError("; ".join([str(error), *table.words])) from None
    source.notes += table.remarks()
    source.rate = source.rate or _header.stated_rate(table.layout, table.lines)
    return source
