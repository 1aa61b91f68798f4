"""Works out how a text file is laid out: its dialect, its columns, and where the numbers begin."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._source import MOST_CHANNELS, FileFormatError
from ._cells import Dialect, is_comment

_SAMPLED_LINES = 100
LONGEST_PREAMBLE = 10_000
# This many rows of numbers in a row are the data, whatever came before.
_SURE_RUN = 8


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    width: int
    columns: list[int]  # those that hold numbers
    start: int = 0  # the index of the first line of data
    wider_head: bool = False  # the first rows may have more cells than the rest
    remarks: int = 0  # columns of words after the last of numbers

    def numbers_in(self, cells: list[str]) -> int:
        """How many numeric columns have a value in a row; 0 if any has text."""
        values = [self.dialect.number(cell) for cell in self.pick(cells)]
        if None in values or (len(cells) > self.width and not self.wider_head):
            return 0
        return sum(value is not None and not math.isnan(value) for value in values)

    def is_data(self, line: str) -> bool:
        return self.numbers_in(self.dialect.cells(line)) > 0

    def is_header(self, line: str) -> bool:
        cells = self.dialect.cells(line)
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

    def skips(self, line: str) -> bool:
        """Whether a line is blank or a comment. An empty first cell can also leave a ``;``."""
        if is_comment(line):
            return not (self.dialect.separator == ";" == line.lstrip()[0] and self.is_data(line))
        return not line.strip(" \t\xa0,;|\ufeff") or (
            self.width > 1 and not self.dialect.cells(line)
        )


def _is_torn(cell: str) -> bool:
    """Whether text is most likely several numbers, split wrongly."""
    return bool(re.fullmatch(r"[\d\s.,;|eE+-]+", cell) and re.search(r"[\s,;|]", cell))


def _fit(dialect: Dialect, sample: Sequence[str]) -> tuple[tuple[int, int], Layout]:
    """How well a dialect reads the sample: the rows that it can read, and its numeric columns."""
    rows = [cells for cells in map(dialect.cells, sample) if cells]
    values = [[dialect.number(cell) for cell in cells[: 4 * MOST_CHANNELS]] for cells in rows]
    numeric = [row for row in values if any(v is not None and not math.isnan(v) for v in row)]
    widths = Counter(map(len, numeric))
    width = max((w for w, count in widths.items() if 5 * count > len(numeric)), default=0)
    columns = []
    for column in range(width):
        own = [row[column] for row in numeric if column < len(row)]
        found = sum(value is not None and not math.isnan(value) for value in own)
        if 5 * found > len(numeric):
            columns.append(column)
    layout = Layout(dialect, width, columns)
    torn = sum(
        dialect.number(cell) is None and _is_torn(cell) for cells in rows for cell in cells[:4]
    )
    return (
        sum(map(layout.is_data, sample)) - torn if columns else -len(sample) * 8,
        len(columns),
    ), layout


def _choose_layout(lines: Sequence[str], decimal: str | None) -> Layout:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    content = [
        line for line in lines[-2 * _SAMPLED_LINES :] if line.strip() and not is_comment(line)
    ]
    # The end of a file is surely past its preamble. The middle guards against a quiet ending.
    middle = lines[len(lines) // 2 : -2 * _SAMPLED_LINES]
    spread = middle[:: max(1, len(middle) // _SAMPLED_LINES)]
    sample = [*(line for line in spread if not is_comment(line)), *content[len(content) // 3 :]]
    while len(sample) > 4 and sum(map(len, sample)) > 200_000:
        sample = sample[::2]
    separators = [mark for mark in ";\t|," if any(mark in line for line in sample)]
    explicit = any(2 * sum(mark in line.strip() for line in sample) > len(sample) for mark in ";\t")
    dialects = [
        Dialect(separator, mark)
        for separator in ([*separators] if explicit else [*separators, None])
        for mark in decimal or ".,"
        if separator != mark or any('"' in line for line in sample)
    ]
    fits = [_fit(dialect, sample) for dialect in dialects]
    best = max(score for score, _ in fits)
    layout = next(layout for score, layout in fits if score == best)
    if not layout.columns:
        raise FileFormatError("it holds no columns of numbers")
    if decimal is None:
        return _settle_commas(layout, lines, sample)
    return layout


def _place(lines: Sequence[str], text: str) -> str:
    numbered = enumerate(lines[:LONGEST_PREAMBLE], 1)
    return next((f"line {n}" for n, line in numbered if text in line), "a late line")


def _settle_commas(layout: Layout, lines: Sequence[str], sample: Sequence[str]) -> Layout:
    """``1,5`` may be one number or two, and ``1,234`` a fraction or a thousand."""
    rows = [line.strip() for line in sample if layout.is_data(line)]
    example = next((row for row in rows if "," in row), "")
    advice = "say which with the decimal option, '.' or ','"
    if layout.dialect.separator == "," and layout.width <= 2 and example:
        if not all(re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", row) for row in rows):
            return layout
        one_column = Layout(Dialect(None, ","), 1, [0])
        if any(re.search(r"^-0,|,0\d|,\d+[eE]", row) for row in rows):
            return one_column
        start = _find_start(layout, lines)
        first_rows = filter(layout.is_data, lines[start : start + _SAMPLED_LINES])
        firsts = [layout.dialect.number(layout.dialect.cells(row)[0]) or 0 for row in first_rows]
        header = next((line for line in reversed(lines[:start]) if line.strip()), None)
        if (
            all(a < b for a, b in itertools.pairwise(firsts))
            or len(layout.dialect.cells(header or "")) == 2
        ):
            return layout
        if header is not None and not is_comment(header):
            return one_column
        where = _place(lines, example)
        raise FileFormatError(f"{where}: {example!r} may be one number or two; {advice}")
    cells = [cell for row in rows for cell in layout.pick(layout.dialect.cells(row))]
    mark = "[.,]" if layout.dialect.separator == ";" else ","
    grouped = [cell for cell in cells if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}{mark}\d{{3}}", cell)]
    if grouped and all("," not in cell and "." not in cell for cell in set(cells) - set(grouped)):
        where = _place(lines, grouped[0])
        raise FileFormatError(f"{where}: {grouped[0]!r} may be a fraction or thousands; {advice}")
    return layout


def _find_start(layout: Layout, lines: Sequence[str]) -> int:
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
            if run == _SURE_RUN:
                break
    if start is not None:
        return _reach_up(layout, lines, start)
    # Every row is damaged. Begin at one, and let the parser name the cell.
    for index, line in enumerate(lines[:LONGEST_PREAMBLE]):
        if _is_damaged_row(layout, line, surely=True):
            return index
    raise FileFormatError(f"its first {LONGEST_PREAMBLE:,} lines hold no row of numbers")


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
        if None in values or not separated or "-" in cells or len(cells) > layout.width:
            break
        if layout.is_header(lines[index]):
            break
        start = index
    above = next((i for i in reversed(range(start)) if not layout.skips(lines[i])), None)
    return above if above is not None and _is_damaged_row(layout, lines[above]) else start


def _is_damaged_row(layout: Layout, line: str, surely: bool = False) -> bool:
    """Whether a line that is not all numbers is more like data than like a header."""
    cells = layout.dialect.cells(line)
    text = [cell for cell in layout.pick(cells) if layout.dialect.number(cell) is None]
    if len(cells) != layout.width or not text:
        return False
    if len(text) < len(layout.columns):
        return surely or all(re.search(r"(?<![\w(])\d+(?![\w)])", cell) for cell in text)
    return all(re.fullmatch(r"[+-]?\d+[.,]\d+\S{1,2}", cell) for cell in text)


def _with_early_columns(layout: Layout, lines: Sequence[str]) -> Layout:
    """Adds the columns, and allows the remarks, that only the first rows have."""
    dialect = layout.dialect
    start = _find_start(replace(layout, wider_head=True), lines)
    rows = [
        dialect.cells(line) for line in lines[start:][:_SAMPLED_LINES] if not layout.skips(line)
    ]
    above = [line for line in lines[:start] if not layout.skips(line)]
    named = len(dialect.cells(above[-1])) if above else 0
    columns = set(layout.columns)
    for column in set(range(min(max(map(len, rows), default=0), MOST_CHANNELS + 1))) - columns:
        values = [dialect.number(row[column]) for row in rows if column < len(row) and row[column]]
        if values and None not in values and (column < named or len(values) >= _SURE_RUN):
            columns.add(column)
    width = max(layout.width, max(columns) + 1)
    spare = [cell for row in rows[:1] for cell in row[width:] if cell]
    remarks = dialect.separator is not None or named > width
    if spare and not (remarks and all(dialect.number(cell) is None for cell in spare)):
        return replace(layout, start=_find_start(layout, lines))  # that row is a preamble's
    words = [len(row) for row in rows if row and dialect.number(row[-1]) is None]
    return Layout(dialect, width, sorted(columns), start, True, max([width, *words]) - width)


def find_dialect(lines: Sequence[str], decimal: str | None) -> Dialect:
    return _choose_layout(lines, decimal).dialect


def find_layout(lines: Sequence[str], decimal: str | None) -> Layout:
    """From a file's lines, or from its first `LONGEST_PREAMBLE` and some of the rest."""
    return _with_early_columns(_choose_layout(lines, decimal), lines)
