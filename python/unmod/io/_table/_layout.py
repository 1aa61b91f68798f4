"""How a text table is laid out: its columns, and where its header ends and its rows begin."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._source import MOST_CHANNELS, FileFormatError
from .._stamps import Stamps
from ._cells import Dialect, is_comment

SAMPLED_LINES = 100
LONGEST_PREAMBLE = 10_000
# This many rows of numbers in a row are the data, whatever came before.
SURE_RUN = 8

# The kinds of line. A setting has numbers as a row does, but not a row's label or date. A damaged
# row has text or nothing for its numbers. An unsure line is one only if it is under a header.
ROW, SETTING, DAMAGED, UNSURE, HEADER, OTHER = "RSDUHO"
# The data begin under the first header that has rows, or else at the first row. If every row is
# damaged they begin at one, and the parser names the cell.
_STARTS = ("HO*([SDU]*R)", "([SD]*R)", "([SDU])")


def shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    width: int
    columns: list[int]  # those that hold numbers
    start: int = 0  # the index of the first line of data
    remarks: int = 0  # columns of words after the last of numbers
    stamps: tuple[int, ...] = ()  # the columns that make up a date or a time
    label: str | None = None  # the shape of the rows' first cells, if they are words and share one
    unasked: frozenset[int] = frozenset()  # numeric ones in which text is no error

    def pick(self, cells: list[str]) -> list[str]:
        return [cells[column] if column < len(cells) else "" for column in self.columns]

    def has_room_for(self, cells: list[str]) -> bool:
        """Words may follow a row, unless only spaces set them apart and the header names none."""
        spare = filter(None, cells[self.width + self.remarks :])
        takes_words = self.dialect.separator is not None or self.remarks
        return all(takes_words and self.dialect.number(cell) is None for cell in spare)

    def is_data(self, line: str) -> bool:
        cells = self.dialect.cells(line)
        picked = self.pick(cells)
        is_numbers = None not in map(self.dialect.number, picked)
        return is_numbers and any(map(self.dialect.is_value, picked)) and self.has_room_for(cells)

    def leads_as_a_row(self, cells: list[str]) -> bool | None:
        """Whether a line has the date or the label that the rows have. None if they have none."""
        if self.stamps:
            return Stamps.match([" ".join(cells[self.stamps[0] : self.stamps[-1] + 1])])
        return None if self.label is None else shape("".join(cells[:1])) == self.label

    def kind(self, line: str) -> str:
        cells = self.dialect.cells(line)
        # pandas numbers the columns that have no name, and leaves the index without one.
        counted = [str(n) for n in range(self.width)] if cells[:1] in ([""], ["0"]) else []
        is_indexed = cells == ["", *counted[:-1]] and self.width > 1 and self.label != ""
        if is_indexed or (cells == counted and cells[3:]):
            return HEADER
        text = [cell for cell in self.pick(cells) if self.dialect.number(cell) is None]
        parts = max(len(cells), line.count(self.dialect.separator or "\n") + 1)
        if text or parts < min(self.width, 2) or not self.has_room_for(cells):
            return self._kind_with_text(cells, text)
        leads, is_whole = self.leads_as_a_row(cells), len(cells) > self.columns[-1]
        if leads is False:
            return SETTING if is_whole and self.is_data(line) else OTHER if self.stamps else UNSURE
        if self.is_data(line):
            return ROW if is_whole or (len(cells) > 1 and parts >= self.width) else DAMAGED
        return OTHER if "-" in cells else DAMAGED if leads or 0 in self.columns else UNSURE

    def _kind_with_text(self, cells: list[str], text: list[str]) -> str:
        """``text`` is what it has in place of numbers."""
        picked, leads = self.pick(cells), self.leads_as_a_row(cells)
        fits = text and len(cells) >= self.width and self.has_room_for(cells)
        if fits and leads and self.stamps:
            return DAMAGED
        if fits and leads and self.label and len(picked) == 1:
            return UNSURE  # a logger may put its label before the header too
        names = picked if len(picked) > 1 else cells
        if len(names) > 1 and all(self.dialect.number(name) is None for name in names):
            return HEADER
        if not fits or "-" in cells:
            return OTHER
        # Beside numbers, free digits show a damaged one. Alone, it must be nearly a number.
        torn = r"(?<![\w(])\d+(?![\w)])" if text != picked else r"^[+-]?\d+[.,]\d+\S{1,2}$"
        if all(re.search(torn, cell) for cell in text):
            return DAMAGED
        is_likely = picked[0] not in text or 2 * len(text) < len(picked)
        return UNSURE if is_likely and leads is not False else OTHER

    def texts(self, lines: Sequence[str], columns: Sequence[int]) -> list[str]:
        """For each line, its cells in some columns side by side, with a space between them."""
        first, stop, separator = columns[0], columns[-1] + 1, self.dialect.separator
        text = "".join(lines)
        if stop - first > 1 or any(mark in text for mark in '"#!'):
            return [" ".join(self.dialect.cells(line)[first:stop]) for line in lines]
        return ["".join(line.split(separator, stop)[first:stop]).strip() for line in lines]

    def skips(self, line: str) -> bool:
        """Whether a line is blank or a comment. An empty first cell can also leave a ``;``."""
        if not line.strip(" \t\xa0,;|\ufeff"):
            return True
        if self.dialect.separator == ";" == line.lstrip()[:1]:
            return self.label != "" and self.kind(line) not in (ROW, SETTING, DAMAGED)
        return is_comment(line) or (self.width > 1 and not self.dialect.cells(line))


def find_start(layout: Layout, lines: Sequence[str]) -> int:
    """The index of the first line of data."""
    kinds, floor = "", 0
    places: list[int] = []
    for index, line in enumerate(lines[:LONGEST_PREAMBLE]):
        if layout.skips(line):
            continue
        # Under a header, 0, 1, 2, 3 are samples, and not pandas' names.
        kind = layout.kind(line)
        kind = ROW if kind == kinds[-1:] == HEADER and layout.is_data(line) else kind
        # A blank line and a new header end a short table above the data, such as one of settings.
        if kind == HEADER and ROW in kinds and line not in lines[:index]:
            between = lines[places[kinds.rindex(ROW)] : index]
            floor = floor if all(own.strip(" \t,;|") for own in between) else len(kinds)
        kinds, places = kinds + kind, [*places, index]
        if kinds.endswith(ROW * SURE_RUN):
            break
    kinds = OTHER * floor + kinds[floor:] if ROW in kinds[floor:] else kinds
    if not (found := next(filter(None, (re.search(own, kinds) for own in _STARTS)), None)):
        raise FileFormatError(f"its first {LONGEST_PREAMBLE:,} lines hold no row of numbers")
    start = places[found.start(1)]
    # Names that look like numbers are told from them by quotes that the next row lacks.
    is_quoted = re.fullmatch(r'(?:"[^",]*"[,;\t]?)+', lines[start][:65536])
    below = "".join(lines[start + 1 : start + 2]).strip()
    return start + bool(is_quoted and below and '"' not in below)


def with_early_columns(layout: Layout, lines: Sequence[str]) -> Layout:
    """Finds the start, with the columns and the remarks that only the first rows have."""
    dialect = layout.dialect
    start = find_start(replace(layout, remarks=MOST_CHANNELS), lines)
    rows = [dialect.cells(line) for line in lines[start:][:SAMPLED_LINES] if not layout.skips(line)]
    above = [line for line in lines[:start] if not layout.skips(line)]
    named = len(dialect.cells(above[-1])) if above else 0
    columns, remarked = set(layout.columns), 0
    for column in set(range(min(max(map(len, rows), default=0), MOST_CHANNELS + 1))) - columns:
        values = [dialect.number(row[column]) for row in rows if column < len(row) and row[column]]
        if None in values:
            remarked = max(remarked, min(column + 1, named))
        elif values and (max(column + 1, layout.width) <= named or len(values) >= SURE_RUN):
            columns.add(column)
    width = max(layout.width, max(columns) + 1)
    layout = replace(layout, width=width, columns=sorted(columns), remarks=max(remarked - width, 0))
    return replace(layout, start=find_start(layout, lines))
