"""The end of a text table: a footer, a row of totals, or a line that was cut short."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from ._layout import Layout

_LONGEST_FOOTER = 8
SUMMARY = re.compile(
    r"(?i)(grand |sub)?totals?|sum(me)?|mean|average|avg|median|m(in|ax)(imum)?|count|st\.? ?d(ev)?"
)


def is_cut_short(layout: Layout, last: str, before: Sequence[str], terminated: bool) -> bool:
    """Whether a logger stopped within the last line, as far as that can be seen."""
    separator, cells = layout.dialect.separator, layout.dialect.cells(last)
    rows = [layout.dialect.cells(line) for line in before[-200:] if layout.is_data(line)]
    width = min(layout.columns[-1] + 1, max(map(len, rows[-8:]), default=layout.width))
    if len(cells) < width:
        return not terminated or separator is None or last.count(separator) < width - 1
    if terminated:
        return False
    forms = (re.sub(r"\d", "0", row[-1]) for row in [cells, *rows])
    own, *others = (form.lstrip("+-0").replace("+", "-") for form in forms)
    usual = others[0] if len(set(others)) == 1 and len(before) > 8 else ""
    return not layout.is_data(last) or (usual.startswith(own) and usual != own)


def _is_footer(layout: Layout, cells: list[str], rows: list[list[str]]) -> bool:
    """``rows`` are some from just above the end, which show what a footer is not."""
    number, is_numbered = layout.dialect.number, re.search(r"\d", cells[0])
    firsts = [number(row[0]) or 0 for row in rows]
    climbs = layout.stamps[:1] == (0,) or all(a < b for a, b in itertools.pairwise(firsts))
    if len(rows) >= _LONGEST_FOOTER and layout.width > 1 and climbs and not is_numbered:
        return True
    seen, filled = {layout.label, *itertools.chain(*rows)}, [cell for cell in cells if cell]
    text = [cell for cell in filled if number(cell) is None]
    words = [cell for cell in text if re.search(r"[^\W\d]{3}", cell) and cell not in seen]
    if not words or text == filled or any(SUMMARY.fullmatch(word.strip(":")) for word in words):
        return bool(words)
    if filled[0] not in words or re.search(r"\d", filled[0]):
        return not layout.has_room_for(cells)
    # A word stands first, where the rows have digits.
    is_counted = "0" in (layout.label or "")
    return is_counted or cells.index(filled[0]) in (*layout.columns, *layout.stamps)


def trim_end(layout: Layout, text: str, first_number: int, notes: list[str]) -> str:
    """The last lines, without a footer or a last line that was cut short."""
    lines, split = text.split("\n"), layout.dialect.cells
    end, footer = len(lines), 0
    rows = [split(line) for line in lines[-200 : -2 * _LONGEST_FOOTER] if layout.is_data(line)]
    while end > 1:
        if not layout.skips(line := lines[end - 1]):
            if footer == _LONGEST_FOOTER or not _is_footer(layout, split(line) or [""], rows):
                break
            footer += 1
            notes.append(f"line {first_number + end - 1} is not samples, and was taken as a footer")
        end -= 1
    if end > 1 and is_cut_short(layout, lines[end - 1], lines[: end - 1], end < len(lines)):
        end -= 1
        notes.append(f"line {first_number + end}, the last, is cut short and was left out")
    return "\n".join([*lines[:end], ""])
