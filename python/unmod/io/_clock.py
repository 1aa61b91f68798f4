"""Recognises a time or index column, and reads the rate and any dropped samples off it."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from ._gaps import open_gaps
from ._source import FileFormatError, Source

_SECOND = "(?:s|secs?|seconds?|sekunden?|secondes?)"
_UNITS = {
    _SECOND: 1.0,
    f"(?:m|milli){_SECOND}": 1e-3,
    f"(?:[uµμ]|mi[ck]ro){_SECOND}": 1e-6,
    f"(?:n|nano){_SECOND}": 1e-9,
    f"(?:p|pico){_SECOND}": 1e-12,
    "mins?|minutes?|minuten": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
}
_CLOCK = (
    rf"t|time\w*|\w*time|zeit|temps|elapsed|date\w*|minutes|hours"
    rf"|(?:[mµμun]|milli|micro|nano)?{_SECOND}"
)
_COUNTER = r"n|i|k|x|#|no|nr|idx|index|sample(?: ?(?:index|number|no))?|seq|sequence|count|row"


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|#", name.lower()) or [""]


def is_time_name(name: str) -> bool:
    return re.fullmatch(f"{_CLOCK}|{_COUNTER}", _words(name)[0]) is not None


def _excerpt(values: Array) -> Array:
    """A hundred runs from all over a long array, which are enough for its quantiles."""
    runs = len(values) // 1000
    return values if runs < 200 else values[: runs * 1000].reshape(runs, -1)[:: runs // 100].ravel()


def is_time(name: str, values: Array, first: bool) -> bool:
    """Whether a column counts time. It must be named so, or come first, and it must climb."""
    if values.dtype.kind == "c" or not (first or is_time_name(name)):
        return False
    values = _excerpt(values)
    steps = np.diff(values[np.isfinite(values)].astype(np.float64))
    if len(steps) == 0 or not steps.max() > 0:
        return False
    if is_time_name(name):
        return bool(np.mean(steps >= 0) > 0.98)
    even = np.abs(steps - np.median(steps)) < 0.25 * np.median(steps)
    return bool(steps.min() >= 0) and bool(np.mean(even) > 0.8)


def _unit_in_seconds(name: str, time: Array) -> float | None:
    """None for a column that counts samples or something else, or whose unit cannot be told."""
    for word in reversed(_words(name)):
        unit = re.sub(r"^time(?:stamp)?(?=..)", "", word)
        for pattern, seconds in _UNITS.items():
            if re.fullmatch(pattern, unit):
                return seconds
    if re.search(r"freq|hz\b|[(\[](?!utc|unix|epoch)", name.lower()):
        return None
    part = _excerpt(time)
    return None if np.all(part == np.rint(part)) else 1.0


def rate_from(interval: float | None) -> float | None:
    """The rate for a sample interval, without the noise of its last bits."""
    return float(f"{1 / interval:.9g}") if interval and 1e-300 < interval < 1e300 else None


class _Precision:
    """How finely times were kept: to so many decimals, or so many digits, or by their type."""

    def __init__(self, time: Array, printed: Sequence[str]) -> None:
        self.epsilon = float(np.finfo(time.dtype if time.dtype.kind == "f" else float).eps)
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


def _long_steps(time: Array, steps: Array, precision: _Precision | None) -> Array:
    """The steps that neither jitter nor rounding explains."""
    if steps.max() <= 1.5 * steps.min() or steps.max() == 0:
        return np.empty(0, np.int64)
    some = _excerpt(steps)
    low, usual, high = np.quantile(some, [0.02, 0.5, 0.98])
    quantum = float(precision.at(time[[0, -1]]).max()) if precision else 0.0
    if usual > 0 and np.mean(np.abs(some - usual) < 0.25 * usual) > 0.8 and some.min() > 0:
        longest = 1.501 * usual
    elif high - low < 1.01 * quantum:
        longest = high + quantum / 2
    else:  # times that jitter cannot show a single dropped sample
        longest = 4 * np.quantile(some[some > 0] if some.any() else steps.max(), 0.9)
    long = np.flatnonzero(steps > longest)
    if precision is None:
        return long
    quanta = precision.at(np.minimum(np.abs(time[long]), np.abs(time[long + 1])))
    rounded = steps[long] < usual + 1.01 * quanta
    # Where the last digit is worth one sample, a lone drop looks like a carry.
    either = rounded & (quanta < 1.5 * usual)
    if not _evenly_spread(long[either], len(steps)):
        rounded &= ~either
    found: Array = long[~rounded]
    return found


def _without_holes(time: Array) -> Array:
    """Fills empty cells in, at the ends as well."""
    if (known := np.isfinite(time)).all():
        return time
    rows = np.arange(len(time))
    trend = rows * np.median(np.diff(time[known]) / np.diff(rows[known]))
    return np.where(known, time, trend + np.interp(rows, rows[known], (time - trend)[known]))


def _fitted_interval(time: Array, gaps: Array, lengths: Array) -> float:
    """By least squares, which averages the rounding of the times away."""
    rows = np.unique(np.linspace(0, len(time) - 1, 4099).astype(np.int64))
    places = rows + np.append(0, np.cumsum(lengths))[np.searchsorted(gaps, rows)]
    places = places - places.mean()
    return float(places @ (time[rows] - time[0]) / (places @ places))


def attach_time(source: Source, name: str, time: Array, printed: Sequence[str] = ()) -> None:
    """Give a source its time column and rate, and NaN rows where the column skips.

    ``printed`` are some of the times as text, which shows their precision.
    """
    precision = _Precision(time, printed)
    time = _without_holes(time.astype(np.float64, copy=False))
    source.time, source.time_name = time, name
    steps = np.diff(time)
    if steps.min() < 0:
        source.notes.append(
            f"{name} runs backwards at row {steps.argmin() + 2}, so it gives no rate"
        )
        return
    if not np.isfinite(time[-1] - time[0]):
        raise FileFormatError(f"{name} spans too much to be a time")
    unit = _unit_in_seconds(name, time)
    is_index = (
        unit is None and precision.decimals == 0 and not re.fullmatch(_CLOCK, _words(name)[0])
    )
    gaps = _long_steps(time, steps, None if is_index else precision)
    jumps = steps[gaps]
    steps[gaps] = 0
    usual = steps.sum() / max(len(steps) - len(gaps), 1)
    del steps
    lengths = np.clip(np.rint(jumps / (usual or np.inf)) - 1, 0, 1e15)
    gaps, lengths = gaps[lengths > 0], lengths[lengths > 0]
    if unit:
        source.rate = rate_from(_fitted_interval(time, gaps, lengths) * unit)
    elif not is_index:
        source.notes.append(f"{name} has no known unit of time, so it gives no rate")
    if gaps.size:
        lengths = open_gaps(source, gaps + 1, lengths, name)
        at = np.repeat(gaps, lengths)
        nth = np.arange(1, len(at) + 1) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        between = time[at] + (time[at + 1] - time[at]) * nth / np.repeat(lengths + 1, lengths)
        source.time = np.insert(time, at + 1, between)
        source.dropped = np.insert(np.zeros(len(time), bool), at + 1, True)
