"""Recognises a time or index column, and reads the rate and any dropped samples off it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._arrays import Array
from ._gaps import open_gaps
from ._source import FileFormatError, Source
from ._time_units import find_unit, is_clock_name, is_time_name

# A block of times stays in the cache.
_BLOCK = 1 << 16
# A longer column is left in its file, and read a block at a time.
_MOST_LOADED = 1 << 23


def _excerpts(values: Any) -> list[Array]:
    """A hundred runs from all over a long column, which are enough for its quantiles."""
    length = values.shape[0]
    if length < 200_000:
        return [np.ravel(values[:])]
    starts = np.linspace(0, length - 1000, 100).astype(int).tolist()
    return [np.ravel(values[start : start + 1000]) for start in starts]


def _exact_origin(times: Array) -> int:
    """The first of some whole numbers that floats cannot hold, and otherwise 0."""
    return int(times[0]) if times.dtype.kind in "iu" and abs(int(times[0])) >= 2**52 else 0


def _since(times: Array, origin: int) -> Array:
    exact = (times - times.dtype.type(origin)).view(np.int64) if origin else times
    return exact.astype(np.float64, copy=False)


def is_time(name: str, values: Any, first: bool) -> bool:
    """Whether a column counts time. It must be named so, or come first, and it must climb."""
    if values.dtype.kind == "c" or not (first or is_time_name(name)):
        return False
    values = _since(some := np.concatenate(_excerpts(values)), _exact_origin(some))
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) == 0 or not steps.max() > 0:
        return False
    if is_time_name(name):
        return bool(np.mean(steps >= 0) > 0.98)
    even = np.abs(steps - np.median(steps)) < 0.25 * np.median(steps)
    return bool(steps.min() >= 0) and bool(np.mean(even) > 0.8)


def rate_from(interval: float | None) -> float | None:
    """The rate for a sample interval, without the noise of its last bits."""
    return float(f"{1 / interval:.9g}") if interval and 1e-300 < interval < 1e300 else None


def rate_of_index(index: Array, seconds: Array) -> float | None:
    """For a table that has both a count of its samples and their dates."""
    known = np.isfinite(index) & np.isfinite(seconds)
    counts = index[known] - index[known][:1]
    if len(counts) < 2 or not np.median(steps := np.diff(counts)) > 0 or steps.min() < 0:
        return None
    # Dates that leap where the index does not would give a rate that no part of the file has.
    slope, offset = np.polyfit(counts, seconds[known], 1)
    interval = float(slope * np.median(steps))
    tick = np.diff(np.unique(seconds[known])).min()
    is_steady = abs(slope * counts + offset - seconds[known]).max() < 2 * max(tick, 8 * interval)
    return rate_from(interval) if is_steady else None


class _Precision:
    """How finely times were kept: to so many decimals, or so many digits, or by their type."""

    def __init__(self, dtype: np.dtype[Any], time: Array, printed: Sequence[str]) -> None:
        self.epsilon = float(np.finfo(dtype if dtype.kind == "f" else float).eps)
        # Neighbours, since every thousandth time may well be a round one.
        some = [*time[:32], *time[len(time) // 2 :][:32], *time[-32:]]
        self.decimals, self.digits = 0, 1
        for text in printed or [f"{float(value):.15g}" for value in some]:
            if parts := re.fullmatch(r"[+-]?(\d*)[.,]?(\d*)(?:e([+-]?\d{1,3}))?", text.lower()):
                self.decimals = max(self.decimals, len(parts[2]) - int(parts[3] or 0))
                self.digits = max(self.digits, len((parts[1] + parts[2]).lstrip("0")))

    def at(self, times: Array) -> Array:
        size = np.maximum(np.abs(times), 1e-300)
        place = np.maximum(np.floor(np.log10(size)) + 1 - self.digits, -self.decimals)
        quantum: Array = np.maximum(10.0**place, self.epsilon * size)
        return quantum


def _evenly_spread(rows: Array, length: int) -> bool:
    """Whether rows come at the steady pace at which a rounding error builds up."""
    if len(rows) < 3:
        return False
    apart = np.diff(rows)
    usual = np.median(apart)
    return bool(np.mean(np.abs(apart - usual) <= 1) >= 0.8 and len(rows) * usual > length / 2)


class _Column:
    """A time column of any length, as floats. Numbers too large for those count from the first."""

    def __init__(self, stored: Any) -> None:
        self.dtype, self.length = stored.dtype, stored.shape[0]
        if isinstance(stored, np.ndarray) or self.length <= _MOST_LOADED:
            stored = np.ravel(stored[:])
            stored = (
                without_holes(stored.astype(float, copy=False))
                if stored.dtype.kind == "f"
                else stored
            )
        self.stored, self.origin = stored, _exact_origin(np.ravel(stored[:1]))
        runs = [_since(run, self.origin) for run in _excerpts(stored)]
        self.some, self.some_steps = np.concatenate(runs), np.concatenate(list(map(np.diff, runs)))

    def read(self, start: int, stop: int) -> Array:
        """As it is given out."""
        times = np.ravel(self.stored[start:stop])
        return times if self.origin else times.astype(np.float64, copy=False)

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """Each ends with the first time of the next."""
        for start in range(0, self.length - 1, _BLOCK):
            yield start, _since(self.read(start, start + _BLOCK + 1), self.origin)


def _longest_usual_step(column: _Column, precision: _Precision | None) -> float:
    some = column.some_steps
    low, usual, high = np.quantile(some, [0.02, 0.5, 0.98]).tolist()
    quantum = float(precision.at(column.some[[0, -1]]).max()) if precision else 0.0
    if usual > 0 and np.mean(np.abs(some - usual) < 0.25 * usual) > 0.8 and some.min() > 0:
        return float(1.501 * usual)
    if high - low < 1.01 * quantum:
        return float(high + quantum / 2)
    # Times that jitter cannot show a single dropped sample.
    return 4 * float(np.quantile(some[some > 0], 0.9)) if (some > 0).any() else np.inf


def _long_steps(column: _Column, precision: _Precision | None) -> tuple[Array, Array, Array]:
    """The steps that neither jitter nor rounding explains: their rows, starts and ends."""
    longest, parts = _longest_usual_step(column, precision), []
    for start, times in column.blocks():
        own = np.flatnonzero(np.diff(times) > longest)
        parts.append((start + own, times[own], times[own + 1]))
    rows, before, after = map(np.concatenate, zip(*parts, strict=True))
    if precision is None:
        return rows, before, after
    usual = np.median(column.some_steps)
    quanta = precision.at(np.minimum(np.abs(before), np.abs(after)))
    rounded = after - before < usual + 1.01 * quanta
    # Where the last digit is worth one sample, a lone drop looks like a carry.
    either = rounded & (quanta < 1.5 * usual)
    if not _evenly_spread(rows[either], column.length - 1):
        rounded &= ~either
    return rows[~rounded], before[~rounded], after[~rounded]


def without_holes(time: Array) -> Array:
    """Fills empty cells in, at the ends as well."""
    if (known := np.isfinite(time)).all() or known.sum() < 2:
        return time if known.all() else np.zeros(len(time))
    rows = np.arange(len(time))
    trend = rows * np.median(np.diff(time[known]) / np.diff(rows[known]))
    return np.where(known, time, trend + np.interp(rows, rows[known], (time - trend)[known]))


def _fitted_interval(column: _Column, gaps: Array, lengths: Array) -> float:
    """By least squares, which averages the rounding of the times away."""
    rows = np.unique(np.linspace(0, column.length - 1, 4099).astype(np.int64))
    times = np.empty(len(rows))
    for start, block in column.blocks():
        own = (start <= rows) & (rows < start + len(block))
        times[own] = block[rows[own] - start]
    places = rows + np.append(0, np.cumsum(lengths))[np.searchsorted(gaps, rows)]
    places = places - places.mean()
    return float(places @ (times - times[0]) / (places @ places))


def _disorder(column: _Column) -> str | None:
    for start, times in column.blocks():
        if not (steps := np.diff(times)).min() >= 0:
            row = int(np.argmin(steps >= 0))
            return (
                f"{'runs backwards' if steps[row] < 0 else 'is missing'} at row {start + row + 2}"
            )
    return None


def attach_time(
    source: Source, name: str, time: Any, printed: Sequence[str] = (), units: str = ""
) -> None:
    """Give a source its time column and rate, and NaN rows where the column skips.

    ``time`` gives arrays when sliced. ``printed`` are some of the times as text, which shows their
    precision. ``units`` are those that the file states beside the name.
    """
    column = _Column(time)
    source.time, source.time_name = column.read, name
    if disorder := _disorder(column):
        source.notes.append(f"{name} {disorder}, so it gives no rate")
        return
    if not np.isfinite(span := column.some[-1] - column.some[0]):
        raise FileFormatError(f"{name} spans too much to be a time")
    precision, described = (
        _Precision(column.dtype, column.some, printed),
        f"{name} ({units})" if units else name,
    )
    counts = find_unit(described, column.some, column.origin, 0) is None and precision.decimals == 0
    is_index = counts and not is_clock_name(name)
    rows, before, after = _long_steps(column, None if is_index else precision)
    usual = (span - np.sum(after - before)) / max(column.length - 1 - len(rows), 1)
    lengths = np.clip(np.rint((after - before) / (usual or np.inf)) - 1, 0, 1e15)
    rows, before, after, lengths = (each[lengths > 0] for each in (rows, before, after, lengths))
    interval = _fitted_interval(column, rows, lengths)
    if unit := find_unit(described, column.some, column.origin, interval):
        source.rate = rate_from(interval * unit.seconds)
        if unit.guess:
            source.notes.append(f"{name} was taken to count {unit.guess}")
    elif not is_index:
        source.notes.append(f"{name} has no known unit of time, so it gives no rate")
    low, high = np.quantile(column.some_steps, [0.01, 0.99]).tolist()
    quantum = float(precision.at(column.some[[0, -1]]).max())
    source.uneven = bool(rows.size) or high - low > max(2.01 * quantum, 0.02 * high)
    if not rows.size:
        return

    def between(gap: Array, share: Array) -> Array:
        times: Array = before[gap] + (after[gap] - before[gap]) * share
        return (
            np.rint(times).astype(column.dtype) + column.dtype.type(column.origin)
            if column.origin
            else times
        )

    gaps = open_gaps(source, rows + 1, lengths, name)
    source.time = gaps.padded(column.read, between)
    source.dropped = lambda start, stop: gaps.locate(start, stop)[1] > 0
