"""How a text table is laid out: its columns, and where its header ends and its rows begin."""

from __future__ import annotations

import itertools
import math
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


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    width: int
    columns: list[int]  # those that hold numbers
    start: int = 0  # the index of the first line of data
    wider_head: bool = False  # the first rows may have more cells than the rest
    remarks: int = 0  # columns of words after the last of numbers
    stamps: tuple[int, ...] = ()  # the columns that make up a date or a time
    unasked: frozenset[int] = frozenset()  # numeric ones in which text is no error

    def numbers_in(self, cells: list[str]) -> int:
        """How many numeric columns have a value in a row; 0 if any has text."""
        values = [self.dialect.number(cell) for cell in self.pick(cells)]
        if None in values or (len(cells) > self.width and not self.wider_head):
            return 0
        return sum(value is not None and not math.isnan(value) for value in values)

    def is_data(self, line: str) -> bool:
        return self.numbers_in(self.dialect.cells(line)) > 0

    def has_stamp(self, cells: list[str]) -> bool:
        stamp = " ".join(cells[column] for column in self.stamps if column < len(cells))
        return Stamps.match([stamp])

    def is_header(self, line: str) -> bool:
        cells = self.dialect.cells(line)
        if self.has_stamp(cells):
            return False
        # pandas numbers the columns that have no name, and leaves the index without one.
        numbered = [str(n) for n in range(self.width)]
        if (cells == ["", *numbered[:-1]] and self.width > 1) or (
            cells == numbered and self.width > 3
        ):
            return True
        names = self.pick(cells) if len(self.columns) > 1 else cells
        return len(names) > 1 and all(self.dialect.number(name) is None for name in names)

    def pick(self, cells: list[str]) -> list[str]:
        return [cells[column] if column < len(cells) else "" for column in self.columns]

    def texts(self, lines: Sequence[str], columns: Sequence[int]) -> list[str]:
        """For each line, its cells in some columns side by side, with a space between them."""
        first, stop, separator = columns[0], columns[-1] + 1, self.dialect.separator
        text = "".join(lines)
        if stop - first > 1 or any(mark in text for mark in '"#!'):
            return [" ".join(self.dialect.cells(line)[first:stop]) for line in lines]
        return ["".join(line.split(separator, stop)[first:stop]).strip() for line in lines]

    def skips(self, line: str) -> bool:
        """Whether a line is blank or a comment. An empty first cell can also leave a ``;``."""
        if is_comment(line):
            return not (self.dialect.separator == ";" == line.lstrip()[0] and self.is_data(line))
        return not line.strip(" \t\xa0,;|\ufeff") or (
            self.width > 1 and not self.dialect.cells(line)
        )


def find_start(layout: Layout, lines: Sequence[str]) -> int:
    """The first line of data. A stray row of numbers above a full header is still preamble."""
    start: int | None = None
    run = 0
    for index, line in enumerate(lines[:LONGEST_PREAMBLE]):
        if layout.skips(line):
            continue
        cells = layout.dialect.cells(line)
        found = layout.numbers_in(cells)
        separators = line.count(layout.dialect.separator or "\n")
        whole = len(cells) >= layout.width or (found > 1 and separators >= layout.width - 1)
        if layout.is_header(line) and (start is None or not found):
            if start is not None and index < len(lines) // 2 and _is_preamble(layout, lines, start):
                start, run = None, 0
        elif found and (whole or start is not None):
            start = index if start is None else start
            run += 1
            if run == SURE_RUN:
                break
    if start is not None:
        start = _reach_up(layout, lines, start)
        return start + _is_quoted_header(lines[start : start + 2])
    # Every row is damaged. Begin at one, and let the parser name the cell.
    for index, line in enumerate(lines[:LONGEST_PREAMBLE]):
        if _is_damaged_row(layout, line, surely=True):
            return index
    raise FileFormatError(f"its first {LONGEST_PREAMBLE:,} lines hold no row of numbers")


def _is_quoted_header(lines: Sequence[str]) -> bool:
    """Names that look like numbers are told from them by quotes that the next row lacks."""
    quoted = re.fullmatch(r'(?:"[^"]*"[,;\t]?)+', lines[0][:65536])
    return bool(
        quoted
        and len(lines) > 1
        and lines[1].strip()
        and '"' not in lines[1]
        and "," not in "".join(lines[0].split('"')[1::2])
    )


def _is_preamble(layout: Layout, lines: Sequence[str], index: int) -> bool:
    """Whether a row of numbers with a header below is a setting: it has a label, or no header."""
    if 0 not in layout.columns and lines[index][:1].isalpha():
        return True
    above = [line for line in lines[:index] if not layout.skips(line)]
    return not (above and layout.is_header(above[-1]))


def _reach_up(layout: Layout, lines: Sequence[str], start: int) -> int:
    """Rows just above the first whole one are data too, if their cells are empty or damaged."""
    for index in reversed(range(start)):
        if layout.skips(lines[index]):
            continue
        cells = layout.dialect.cells(lines[index])
        values = [layout.dialect.number(cell) for cell in cells]
        separated = layout.width == 1 or (layout.dialect.separator or " ") in lines[index]
        plain = None not in values and "-" not in cells and len(cells) <= layout.width
        if (
            not separated
            or layout.is_header(lines[index])
            or not (plain or _is_a_row(layout, lines, index))
        ):
            break
        start = index
    above = next((i for i in reversed(range(start)) if not layout.skips(lines[i])), None)
    return above if above is not None and _is_damaged_row(layout, lines[above]) else start


def _is_a_row(layout: Layout, lines: Sequence[str], index: int) -> bool:
    """Whether a line with words in it starts as a row does, and has a header to belong to."""
    cells = layout.dialect.cells(lines[index])
    if layout.stamps:
        return layout.has_stamp(cells)
    numbers = [layout.dialect.number(cell) is not None for cell in layout.pick(cells)]
    above = [
        line for line in lines[max(index - SAMPLED_LINES, 0) : index] if not layout.skips(line)
    ]
    alike = itertools.dropwhile(
        lambda line: not layout.is_header(line) and len(layout.dialect.cells(line)) == layout.width,
        reversed(above),
    )
    header = next(alike, "")
    return (
        (numbers[0] or 2 * sum(numbers) > len(numbers))
        and len(cells) == layout.width == len(layout.dialect.cells(header))
        and "-" not in cells
    )


def _is_damaged_row(layout: Layout, line: str, surely: bool = False) -> bool:
    """Whether a line that is not all numbers is more like data than like a header."""
    cells = layout.dialect.cells(line)
    text = [cell for cell in layout.pick(cells) if layout.dialect.number(cell) is None]
    if len(cells) != layout.width or not text:
        return False
    if len(text) < len(layout.columns):
        return surely or all(re.search(r"(?<![\w(])\d+(?![\w)])", cell) for cell in text)
    return all(re.fullmatch(r"[+-]?\d+[.,]\d+\S{1,2}", cell) for cell in text)


def with_early_columns(layout: Layout, lines: Sequence[str]) -> Layout:
    """Adds the columns, and allows the remarks, that only the first rows have."""
    dialect = layout.dialect
    start = find_start(replace(layout, wider_head=True), lines)
    rows = [dialect.cells(line) for line in lines[start:][:SAMPLED_LINES] if not layout.skips(line)]
    above = [line for line in lines[:start] if not layout.skips(line)]
    named = len(dialect.cells(above[-1])) if above else 0
    columns = set(layout.columns)
    for column in set(range(min(max(map(len, rows), default=0), MOST_CHANNELS + 1))) - columns:
        values = [dialect.number(row[column]) for row in rows if column < len(row) and row[column]]
        if values and None not in values and (column < named or len(values) >= SURE_RUN):
            columns.add(column)
    width = max(layout.width, max(columns) + 1)
    spare = [cell for row in rows[:1] for cell in row[width:] if cell]
    remarks = dialect.separator is not None or named > width
    if spare and not (remarks and all(dialect.number(cell) is None for cell in spare)):
        return replace(layout, start=find_start(layout, lines))  # that row is a preamble's
    words = [len(row) for row in rows if row and dialect.number(row[-1]) is None]
    remarked = max([width, *words]) - width
    return Layout(dialect, width, sorted(columns), start, True, remarked, layout.stamps)
