"""Recognises a time or index column, and reads the rate and any dropped samples off it."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from .._arrays import Array
from ._source import FileFormatError, Source

_CLOCK = r"t|time\w*|\w*time|zeit|temps|s|secs?|seconds?|[mµμun]s|millis|micros|date\w*"
_COUNTER = r"n|i|k|x|#|no|nr|idx|index|sample(?: ?(?:index|number|no))?|seq|sequence|count|row"
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3, "millis": 1e-3}
_SECONDS |= dict.fromkeys(("us", "µs", "μs", "micros"), 1e-6) | {"ns": 1e-9, "ps": 1e-12}

# Dropped rows are put back as NaN, up to this many for each row that the file has.
_MOST_PADDING = 4


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|#", name.lower()) or [""]


def is_time_name(name: str) -> bool:
    return re.fullmatch(f"{_CLOCK}|{_COUNTER}", _words(name)[0]) is not None


def is_time(name: str, values: Array, first: bool) -> bool:
    """Whether a column counts time. It must be named so, or come first, and it must climb."""
    if values.dtype.kind == "c" or len(values) < 2:
        return False
    steps = np.diff(values[np.isfinite(values)].astype(np.float64))
    if len(steps) == 0 or not steps.max() > 0:
        return False
    if is_time_name(name):
        return bool(np.mean(steps >= 0) > 0.98)
    even = np.abs(steps - np.median(steps)) < 0.25 * np.median(steps)
    return first and bool(steps.min() >= 0) and bool(np.mean(even) > 0.8)


def _unit_in_seconds(name: str, time: Array) -> float | None:
    """None for a column that counts samples, or whose unit cannot be told."""
    units = [_SECONDS[word] for word in _words(name) if word in _SECONDS]
    if units:
        return units[-1]
    whole = bool(np.all(time == np.rint(time)))
    return None if whole else 1.0


def rate_from(interval: float | None) -> float | None:
    """The rate for a sample interval, without the noise of its last bits."""
    return float(f"{1 / interval:.9g}") if interval and 1e-300 < interval < 1e300 else None


def attach_time(source: Source, name: str, time: Array) -> None:
    """Give a source its time column and rate, and NaN rows where the column skips."""
    time = time.astype(np.float64)
    rows, known = np.arange(len(time)), np.isfinite(time)
    if not known.all():  # fill empty cells in, at the ends as well
        trend = rows * np.median(np.diff(time[known]) / np.diff(rows[known]))
        time = np.where(known, time, trend + np.interp(rows, rows[known], (time - trend)[known]))
    source.time, source.time_name = time, name
    steps = np.diff(time)
    if steps.min() < 0:
        source.notes.append(
            f"{name} runs backwards at row {steps.argmin() + 2}, so it gives no rate"
        )
        return
    if not np.isfinite(time[-1] - time[0]):
        raise FileFormatError(f"{name} spans too much to be a time")
    places = _places(steps)
    if unit := _unit_in_seconds(name, time):
        source.rate = rate_from((time[-1] - time[0]) * unit / places[-1])
    absent = int(np.nan_to_num(places[-1], posinf=1e18)) + 1 - len(time)
    if absent == 0:
        return
    gaps = np.flatnonzero(np.diff(places) > 1)
    if absent > _MOST_PADDING * len(time):
        raise FileFormatError(
            f"{name} skips {absent:,} samples, first after row {gaps[0] + 1}, which is far more "
            "than the file holds; split the file at its pauses"
        )
    source.notes.append(
        f"{name} shows {absent} dropped samples in {len(gaps)} places, "
        f"first after row {gaps[0] + 1}"
    )
    _spread(source, places.astype(np.int64), time)


def _places(steps: Array) -> Array:
    """Each row's place on the sampling grid."""
    usual = np.median(steps)
    # Times that jitter, or are printed with too few digits, cannot show a single dropped sample.
    regular = usual > 0 and np.mean(np.abs(steps - usual) < 0.25 * usual) > 0.8 and steps.min() > 0
    longest_usual = 1.5 * usual if regular else 4 * np.quantile(steps[steps > 0], 0.9)
    ordinary = steps <= longest_usual
    counts = np.where(ordinary, 1, np.rint(steps / (steps[ordinary].mean() or np.inf)))
    return np.concatenate([[0], np.cumsum(np.maximum(counts, 1))])


def _spread(source: Source, places: Array, time: Array) -> None:
    frames = int(places[-1]) + 1

    def padded(read: Callable[[int, int], Array]) -> Callable[[int, int], Array]:
        rows = read(0, len(places))
        table = np.full((frames, rows.shape[1]), np.nan, np.result_type(rows.dtype, np.float64))
        table[places] = rows
        return lambda start, stop: table[start:stop]

    source.read = padded(source.read)
    source.reference = source.reference and padded(source.reference)
    source.time = np.interp(np.arange(frames), places, time)
    source.dropped = np.ones(frames, bool)
    source.dropped[places] = False
    source.frames = frames
