"""Settles a text table's separator and decimal mark, from its header and a sample of its rows."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from .._source import MOST_CHANNELS, FileFormatError
from .._stamps import Stamps
from ._cells import Dialect, content, is_comment, mostly
from ._layout import LONGEST_PREAMBLE, SAMPLED_LINES, Layout, find_start, shape

# Text that is most likely several numbers, split wrongly.
_TORN = re.compile(r"(?=.*[\s,;|])[\d\s.,;|eE+-]+")


def _stamp_columns(rows: list[list[str]], width: int, numeric: list[int]) -> tuple[int, ...]:
    """The first column of dates or times, or a date and a time side by side."""
    words, some = set(range(min(width, 64))) - set(numeric), rows[:: len(rows) // 16 + 1]
    for first, count in itertools.product(sorted(words), (3, 2, 1)):
        group = tuple(range(first, first + count))
        if words >= set(group) and Stamps.match([" ".join(row[first:][:count]) for row in some]):
            return group
    return ()


def _above(layout: Layout, lines: Sequence[str]) -> tuple[int, list[str]]:
    """Where the data start, and the lines before them that are not blank."""
    try:
        start = find_start(layout, lines)
    except FileFormatError:
        return 0, []
    return start, [line for line in lines[:start] if line.strip()]


def _has_header(layout: Layout, lines: Sequence[str]) -> bool:
    """Whether the line above the data has a name for each of their cells."""
    above = content(_above(layout, lines[: 2 * SAMPLED_LINES])[1])
    named = len(layout.dialect.cells(above[-1])) if above else 0
    return 1 < layout.width <= named and (named == layout.width or bool(layout.dialect.separator))


def _fit(dialect: Dialect, sample: Sequence[str]) -> tuple[int, Layout]:
    """A dialect's layout of the sample, and how many of the rows it can read."""
    rows = [cells[: 4 * MOST_CHANNELS] for cells in map(dialect.cells, sample) if cells]
    found = [list(map(dialect.is_value, row)) for row in rows]
    numeric = list(filter(any, found))
    widths = Counter(map(len, numeric))
    width = max((w for w, count in widths.items() if 5 * count > len(numeric)), default=0)
    counts = list(map(sum, itertools.zip_longest(*numeric, fillvalue=0)))[:width]
    if not (columns := [n for n, count in enumerate(counts) if 5 * count > len(numeric)]):
        return -len(sample) * 8, Layout(dialect, width, columns)
    whole = [row for row, own in zip(rows, found, strict=True) if any(own[columns[-1] :])]
    shapes = [shape(row[0]) for row in whole]
    usual = Counter(shapes).most_common(1)[0][0]
    label = usual if 0 not in columns and mostly(own == usual for own in shapes) else None
    layout = Layout(dialect, width, columns, 0, 0, _stamp_columns(whole, width, columns), label)
    torn = [cell for row in rows for cell in row[:4] if dialect.number(cell) is None]
    return sum(map(layout.is_data, sample)) - len(list(filter(_TORN.fullmatch, torn))), layout


def _sample(lines: Sequence[str]) -> list[str]:
    # Empty rows may outnumber the rest.
    last = len(lines) - next((n for n, line in enumerate(lines[::-1]) if line.strip(" \t,;")), 0)
    # The end of a file is surely past its preamble. The middle guards against a quiet ending.
    edge = max(last - 2 * SAMPLED_LINES, 0)
    middle, end = lines[last // 2 : edge], content(lines[edge:last])
    sample = content(middle[:: max(1, len(middle) // SAMPLED_LINES) | 1]) + end[len(end) // 3 :]
    while len(sample) > 4 and sum(map(len, sample)) > 200_000:
        sample = sample[::2]
    return sample


def _dialects(sample: Sequence[str], first: Sequence[str], decimal: str | None) -> list[Dialect]:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample]
    # Only the first rows may show the separator, before a remark.
    remarked = [line for line in first if re.match(r"[+-]?[\d.,]+[,;\t|] ?[^\W\d]", line)]
    separators = [mark for mark in ";\t|," if any(mark in line for line in bare + remarked)]
    explicit = any(2 * sum(mark in line.strip() for line in bare) > len(bare) for mark in ";\t")
    quoted, tried = bare != sample, separators if explicit else [*separators, None]
    pairs = itertools.product(tried, decimal or ".,")
    dialects = [Dialect(own, mark) for own, mark in pairs if own != mark or quoted]

    def has_comma(dialect: Dialect) -> bool:
        return any("," in cell for line in sample for cell in dialect.cells(line))

    return [own for own in dialects if decimal or own.decimal == "." or has_comma(own)]


def choose_layout(
    lines: Sequence[str], decimal: str | None, known: Dialect | None = None
) -> Layout:
    """From a file's lines, or from its first `LONGEST_PREAMBLE` and some of the rest."""
    sample = _sample(lines)
    dialects = [known] if known else _dialects(sample, lines[:SAMPLED_LINES], decimal)
    fits = [_fit(dialect, sample) for dialect in dialects]
    best = max(rows for rows, _ in fits)
    fair = [(rows, own) for rows, own in fits if rows == best or 2 * rows > best > 0]

    # Spaces find numbers in any date or label. So among those that read most rows, the header
    # decides, then a separator that shows, and only then the count.
    def rank(fit: tuple[int, Layout]) -> tuple[bool, bool, int, int]:
        is_named = len(fair) > 1 and best > 0 and _has_header(fit[1], lines)
        return is_named, fit[1].dialect.separator is not None, fit[0], len(fit[1].columns)

    if not (layout := max(fair, key=rank)[1]).columns:
        raise FileFormatError("it holds no columns of numbers")
    is_open = decimal is None and not known and layout.dialect.separator == "," and layout.width < 3
    if is_open and _has_decimal_commas(layout, lines, sample):
        return Layout(next(own for own in dialects if own.decimal == "," != own.separator), 1, [0])
    return layout


def _unclear(lines: Sequence[str], text: str, readings: str) -> FileFormatError:
    numbered = enumerate(lines[:LONGEST_PREAMBLE], 1)
    place = next((f"line {n}" for n, line in numbered if text in line), "a late line")
    advice = "say which with the decimal option, '.' or ','"
    return FileFormatError(f"{place}: {text!r} may be {readings}; {advice}")


def _has_decimal_commas(layout: Layout, lines: Sequence[str], sample: Sequence[str]) -> bool:
    """``1,5`` may be one number or two."""
    rows, split = [line.strip() for line in sample if layout.is_data(line)], layout.dialect.cells
    example = next((row for row in rows if "," in row), "")
    if not (example and all(re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", row) for row in rows)):
        return False
    if any(re.search(r"^-0,|,0\d|,\d+[eE]", row) for row in rows):
        return True
    start, above = _above(layout, lines)
    first_rows = filter(layout.is_data, lines[start : start + SAMPLED_LINES])
    firsts = [layout.dialect.number(split(row)[0]) or 0 for row in first_rows]
    if all(a < b for a, b in itertools.pairwise(firsts)) or (above and len(split(above[-1])) > 1):
        return False
    if above and not is_comment(above[-1]):
        return True
    raise _unclear(lines, example, "one number or two")


def check_grouping(layout: Layout, lines: Sequence[str]) -> None:
    """``1,234`` may be a fraction or a thousand. Any column can settle that for those in use."""
    mark = "[.,]" if layout.dialect.separator == ";" else ","
    unclear, asked = re.compile(rf"[+-]?[1-9]\d{{0,2}}{mark}\d{{3}}"), []
    for line in filter(layout.is_data, _sample(lines[layout.start :])):
        cells = layout.pick(layout.dialect.cells(line))
        for cell, column in zip(cells, layout.columns, strict=True):
            if unclear.fullmatch(cell):
                asked += [cell] * (column not in layout.unasked)
            elif "," in cell or "." in cell:
                return
    if asked:
        raise _unclear(lines, asked[0], "a fraction or thousands")
