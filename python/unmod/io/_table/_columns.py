"""Picks the samples and the clock from among a table's columns."""

from __future__ import annotations

import calendar
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._recover._threshold import span
from .. import _clock, _time_units
from .._source import Choice, FileFormatError, Reader, Source, check_layout, find_column, listing
from .._stamps import Stamps
from ._cells import mostly

# Columns that one converter folded have about the same range.
_LIKE_RANGES = 1.5


class Dates(NamedTuple):
    """Times as seconds from the first, which is given as the file has it."""

    seconds: Array
    origin: str

    @classmethod
    def of_text(cls, cells: Sequence[str]) -> Dates | None:
        if not Stamps.match(list(itertools.islice(filter(None, cells), 64))):
            return None
        (stamps := Stamps()).add(cells)
        return cls(stamps.seconds(), stamps.origin)


def check_turns(tags: Sequence[str], choice: Choice) -> list[str]:
    """Rows whose words come round in turn may be several channels. Returns a note, if any."""
    tags = [re.sub(r"(?<!\w)[+-]?[\d.]+", "", tag) for tag in tags]
    kinds = [tag for tag, count in Counter(tags).items() if count > 3]
    if len(kinds) < 2 or kinds[0][:3].title() in (*calendar.day_abbr, *calendar.month_abbr[1:]):
        return []
    turns = zip(tags, tags[1:], tags[len(kinds) :], strict=False)
    if not mostly([tag == later != following for tag, following, later in turns]):
        return []
    doubt = f"rows of {kinds[0]!r} and {kinds[1]!r} take turns, and may be two channels"
    if not choice.columns:
        raise FileFormatError(f"{doubt}; split them, or name a column to read them as one")
    return [f"{doubt}, but were read as one"]


def choose_columns(
    columns: Sequence[Array], names: list[str], choice: Choice
) -> tuple[int | None, list[int]]:
    """The time column, if there is one, and the columns of samples."""
    chosen = [find_column(wanted, names) for wanted in choice.columns]
    aside = [find_column(own, names) for own in choice.asides.values()]
    others = [i for i in range(len(names)) if i not in chosen + aside]
    clocks = [i for i in others if _clock.is_time(names[i], columns[i], i == 0 < len(names) - 1)]
    # Of an index and a time, the time says more.
    clock = max(clocks, key=lambda i: bool(np.any(columns[i][:4096] % 1 > 0)), default=None)
    if not chosen:
        chosen = [i for i in others if i not in clocks]
        spans = [span(columns[i]) for i in chosen] if len(chosen) > 1 else [0]
        if not chosen or (max(spans) > _LIKE_RANGES * min(spans) and not choice.fuse):
            raise FileFormatError(
                f"it is not clear which columns are folded; choose from {listing(names)}"
            )
    return clock, chosen


def table_source(
    names: list[str],
    columns: Sequence[Array],
    choice: Choice,
    dates: Dates | None,
    notes: list[str],
    printed: Sequence[Sequence[str]] = (),
) -> Source:
    """``printed`` are some rows as text, which show the precision of the times."""
    frames = len(columns[0])
    if frames > 1:
        check_layout((frames, len(columns)), np.dtype(float), choice.time_axis)

    def reader(kept: list[int]) -> Reader:
        if len(kept) == 1:
            return lambda start, stop: columns[kept[0]][start:stop, None]
        return lambda start, stop: np.array([columns[i][start:stop] for i in kept]).T

    source = Source(
        frames, names, reader(list(range(len(names)))), flat=len(names) == 1, notes=notes
    )
    with np.errstate(all="ignore"):
        clock, chosen = choose_columns(columns, names, choice)
        source.narrow(chosen, choice, reader)
        if clock is not None:
            name, time = names[clock], columns[clock]
            if (spelled := _time_units.spelled_seconds(name, time)) is not None:
                clock, dates = None, Dates(spelled, f"{time[0]:.15g}")
        seconds = dates.seconds if dates and _clock.is_time("time", dates.seconds, True) else None
        if clock is not None:
            _clock.attach_time(source, name, time, [row[clock] for row in printed])
            if source.rate is None and seconds is not None:
                source.rate = _clock.rate_of_index(time, seconds)
        elif seconds is not None:
            _clock.attach_time(source, "time (s)", seconds)
    if dates:
        source.set_origin(dates.origin)
    return source
