"""Estimates the threshold, and checks a given one against the data."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _core
from .._arrays import Array, Rows

_BLOCK = 1 << 19
_ROWS_COMPARED = 4


class ThresholdWarning(UserWarning):
    """The data clearly point to another threshold than the one in use."""


def checked(value: Any, rows: Rows) -> float | tuple[float, ...]:
    """One threshold, or one for each channel."""
    if type(value) in (float, int) or not (shape := np.shape(value)):
        return _checks.threshold(value)
    count = math.prod(rows.channels)
    if shape not in (rows.channels, (count,)) or not count:
        raise ValueError(
            f"threshold must be one number, or one for each channel, of shape {rows.channels}; "
            f"not of shape {shape}"
        )
    return tuple(map(_checks.threshold, np.ravel(value)))


def span(samples: Array) -> float:
    """The range of the finite samples; 0 if there are none."""
    low, high = np.inf, -np.inf
    for block in _blocks(samples):
        finite = block[np.isfinite(block)] if block.dtype.kind == "f" else block
        if finite.size:
            low, high = min(low, float(finite.min())), max(high, float(finite.max()))
    return max(high - low, 0.0)


def _blocks(rows: Array) -> Iterator[Array]:
    for row in np.atleast_2d(rows):
        for start in range(0, len(row), _BLOCK):
            yield row[start : start + _BLOCK]


def estimate(rows: Array, oversampling: float) -> tuple[float | None, tuple[str, ...]]:
    """One threshold for all rows, from those of widest range, and any warning about it."""
    order = list(range(len(rows)))
    if len(rows) > 1:  # a lone row is spared the pass over its samples
        order.sort(key=lambda row: span(rows[row]), reverse=True)
    found: list[_core.ThresholdEstimate] = []
    for tried, row in enumerate(order):
        if tried >= (_ROWS_COMPARED if found else 4 * _ROWS_COMPARED):
            break
        if (own := _core.estimate_threshold(rows, row, oversampling)).found:
            found.append(own)
    if not found:
        return None, ()
    best = min(found, key=lambda own: own.error).threshold
    rivals = ", ".join(f"{own.threshold:.6g}" for own in found if own.contradicts(best))
    advice = f"the channels point to different thresholds, {best:.6g} (used) and {rivals}"
    return best, (f"{advice}; give one for each",) if rivals else ()


class Objection(NamedTuple):
    """What the data say against the threshold in use."""

    warnings: tuple[str, ...] = ()
    # The threshold is so far off that the counts mean nothing, and not just their size.
    voids_counts: bool = False
    # The data had something to say, for or against.
    tested: bool = False


def check(
    rows: Array, signal: Array, trusted: Array, threshold: float, oversampling: float
) -> Objection:
    """Whether the data contradict the threshold with which they were decoded."""
    found = _core.check_threshold(rows, signal, trusted, threshold, oversampling)
    if not found.suggested:
        return Objection(tested=found.tested)
    warning = f"threshold is {threshold:.6g}, but the data point to {found.suggested:.6g}"
    if found.channel:
        warning += f" in channel {found.channel + 1} of {len(rows)}, where I and Q count as two"
    return Objection((warning,), found.voids_counts, tested=True)
