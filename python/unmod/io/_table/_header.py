"""Reads what a text file says above its data: names, units and the sample interval."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from .._clock import rate_from
from .._time_units import is_clock_name, is_counter_name
from ._layout import HEADER, ROW, SETTING, SURE_RUN, Layout

_UNIT = re.compile(
    r"[(\[]?(?:[pnuµμmk]?(?:s|v|a|w|hz|pa|g)|secs?|seconds?|volts?|amps?|amperes?|sequence|samples?"
    r"|counts?|codes?|lsb|adu|db\w*|deg|rad|°c?|a\.?u\.?|-|1|%)?[)\]]?|[(\[].*[)\]]",
    re.IGNORECASE,
)

# Campbell Scientific's loggers: this title, then names, units and how each column was processed.
_TOA5 = re.compile(r'"?TOA5\b')


def column_names(layout: Layout, lines: Sequence[str], stamped: bool) -> list[str]:
    """Names from the header, with units from a row under it. A comment can be the header too.

    If the rows were ``stamped``, the header may have a name for that in front.
    """

    def split(line: str) -> list[str]:
        is_whole = layout.width == 1 and layout.dialect.separator is None
        cells = [line.strip(' "')] if is_whole else layout.dialect.cells(line)
        return cells[stamped and len(cells) == layout.width + 1 :]

    above = [line for line in lines[: layout.start] if line.strip(" \t,;")]
    plain = [line for line in above if not layout.skips(line)]
    rows = list(map(split, plain[-3:]))
    is_named = plain and (layout.width == 1 or layout.kind(plain[-1]) == HEADER)
    if above and layout.skips(above[-1]) and not is_named:
        remark = split(above[-1].lstrip().lstrip("#;%/ "))
        rows = [remark] if len(remark) == layout.width + layout.remarks else rows
    is_padded = "".join(plain[-1:]).rstrip(" ").endswith(layout.dialect.separator or "\n")
    if rows and len(rows[-1]) == layout.width - 1 > 0 and not is_padded:
        rows[-1] = _over_row_names(layout, rows[-1], lines[layout.start :][:SURE_RUN])
    if not rows or len(rows[-1]) <= layout.columns[0]:
        rows = []
    elif len(rows) == 3 and len(rows[0]) == layout.width and _TOA5.match(plain[-4:][0]):
        return _named([layout.pick(row) for row in rows[:2]], layout.columns, has_units=True)
    elif len(rows) > 1 and len(rows[-2]) < layout.width:
        rows = rows[-1:]
    return _named([layout.pick(row) for row in rows[-2:]], layout.columns)


def _named(rows: Sequence[list[str]], columns: Sequence[int], has_units: bool = False) -> list[str]:
    """From the last row or two of a header. The last may hold the units of the one above."""
    names, units = (rows[-1] if rows else []), [""] * len(columns)
    if len(rows) == 2 and (has_units or all(map(_UNIT.fullmatch, names))):
        names, units = rows[0], [unit.strip("()[]") for unit in names]
    return [
        (name or f"column{column + 1}") + (f" ({unit})" if unit else "")
        for name, unit, column in zip_longest(names, units, columns)
    ]


def _over_row_names(layout: Layout, header: list[str], rows: Sequence[str]) -> list[str]:
    """A header that is one cell short: R gives its row names none, and others their last column."""
    if 0 in layout.stamps or is_counter_name(header[0]):
        return header
    if 0 not in layout.columns or re.fullmatch(r'".*[^"]', rows[0].rstrip()):
        return ["row", *header]
    # Unquoted numbers that count up may be either, and the columns then go by their numbers.
    table = [[*layout.dialect.cells(row), ""][:2] for row in rows if layout.kind(row) == ROW]
    values = np.array([[*map(layout.dialect.number, cells)] for cells in table], float)
    with np.errstate(all="ignore"):
        steps, beside = np.diff(values.reshape(-1, 2), axis=0).T
        is_whole, is_even = (steps % 1 == 0).all(), np.allclose(steps, steps[:1], atol=0)
    # Under the name of a time they are the time, unless they step by one or the next column may be.
    is_index = is_whole and ((steps == 1).all() or (beside >= 0).all())
    is_unclear = is_index if is_clock_name(header[0]) else is_whole or is_even
    return [] if is_unclear and (steps > 0).all() else header


def stated_rate(layout: Layout, lines: Sequence[str]) -> float | None:
    """From the interval that oscilloscopes give under ``Increment``, and LabVIEW as ``Delta_X``."""
    above = [layout.dialect.cells(line.lower()) for line in lines[: layout.start][-16:]]
    if len(above) >= 2 and "increment" in above[-2][: len(above[-1])]:
        return rate_from(layout.dialect.number(above[-1][above[-2].index("increment")]))
    stated = {cells[0]: cells[1] for cells in above if len(cells) > 1}
    if "delta_x" in stated and stated.get("x_dimension", "time") == "time":
        return rate_from(layout.dialect.number(stated["delta_x"]))
    return None


def preamble_notes(layout: Layout, lines: Sequence[str]) -> list[str]:
    """Says so if numbers were passed over that may be samples, or read that may not be."""
    first, *later = map(layout.dialect.cells, lines[layout.start :][:8])
    is_counted = first == [str(n) for n in range(layout.width)]
    may_be_names = is_counted or all(re.fullmatch(r"[1-9]\d*", cell) for cell in first)
    is_like_the_rest = any("".join(row[:1]).lstrip("-").isdigit() for row in later[:3])
    if layout.start == 0 and later and may_be_names and not is_like_the_rest:
        return ["line 1 was read as samples, but may be the header, with numbers for names"]
    if layout.kind(lines[layout.start]) == SETTING and layout.width == 2 and not layout.stamps:
        return [f"line {layout.start + 1} was read as samples, but may be a setting above them"]
    plain = [n for n, line in enumerate(lines[: layout.start]) if not layout.skips(line)]
    if plain and layout.kind(lines[plain[-1]]) == HEADER:
        plain.pop()
    values = (layout.dialect.number(c) for n in plain for c in layout.dialect.cells(lines[n]) if c)
    if all(value is None for value in values):
        return []
    return [f"the data start at line {layout.start + 1}; the numbers above it were left out"]
