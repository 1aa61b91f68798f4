"""Works out how a text file is laid out: its dialect, its columns, and where the numbers begin."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ._cells import Dialect, is_comment
from ._source import MOST_CHANNELS, FileFormatError

_SAMPLED_LINES = 400
_LONGEST_PREAMBLE = 10_000
# This many rows of numbers in a row are the data, whatever came before.
_SURE_RUN = 8
_UNIT = re.compile(
    r"[(\[]?(?:[pnuµμmk]?(?:s|v|a|w|hz|pa|g)|secs?|seconds?|volts?|amps?|amperes?|sequence|samples?"
    r"|counts?|codes?|lsb|adu|db\w*|deg|rad|°c?|a\.?u\.?|-|1|%)?[)\]]?|[(\[].*[)\]]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    width: int
    columns: list[int]  # those that hold numbers
    start: int = 0  # the index of the first line of data

    def is_data(self, line: str) -> bool:
        cells = self.dialect.cells(line)
        values = [self.dialect.number(cell) for cell in self.pick(cells)]
        found = sum(value is not None and not math.isnan(value) for value in values)
        return None not in values and found > 0 and len(cells) <= self.width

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
    return f"line {next((n for n, line in enumerate(lines, 1) if text in line), 1)}"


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
    for index, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        if layout.skips(line):
            continue
        whole = len(layout.dialect.cells(line)) == layout.width
        if layout.is_data(line) and (whole or start is not None):
            start = index if start is None else start
            run += 1
            if run == _SURE_RUN:
                break
        elif _is_header(layout, line) and index < len(lines) // 2:
            above = [text for text in lines[: start or 0] if not layout.skips(text)][-1:]
            if not any(_is_header(layout, text) for text in above):
                start, run = None, 0
    if start is not None:
        return _reach_up(layout, lines, start)
    # Every row is damaged. Begin at one, and let the parser name the cell.
    for index, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        if _is_damaged_row(layout, line, surely=True):
            return index
    raise FileFormatError(f"its first {_LONGEST_PREAMBLE:,} lines hold no row of numbers")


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


def _is_header(layout: Layout, line: str) -> bool:
    cells = layout.pick(layout.dialect.cells(line))
    return len(cells) > 1 and all(layout.dialect.number(cell) is None for cell in cells)


def find_layout(lines: Sequence[str], decimal: str | None) -> Layout:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    layout = _choose_layout(lines, decimal)
    return Layout(layout.dialect, layout.width, layout.columns, _find_start(layout, lines))


def column_names(layout: Layout, lines: Sequence[str]) -> list[str]:
    """Names from the header, with units from a row under it. A comment can be the header too."""
    above = [line for line in lines[: layout.start] if line.strip(" \t,;")]
    plain = [line for line in above if not is_comment(line)]
    candidates = plain[-2:] or [line.lstrip().lstrip("#;%/ ") for line in above[-1:]]
    rows = [
        [line.strip(' "')]
        if layout.width == 1 and layout.dialect.separator is None
        else layout.dialect.cells(line)
        for line in candidates
    ]
    names = units = [""] * len(layout.columns)
    if rows and (len(rows[-1]) == layout.width or (plain and len(rows[-1]) > layout.columns[0])):
        names = layout.pick(rows[-1])
        if len(rows) == 2 and len(rows[0]) >= layout.width and all(map(_UNIT.fullmatch, names)):
            names, units = layout.pick(rows[0]), [unit.strip("()[]") for unit in names]
    return [
        (name or f"column{column + 1}") + (f" ({unit})" if unit else "")
        for name, unit, column in zip(names, units, layout.columns, strict=True)
    ]
