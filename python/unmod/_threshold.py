"""Estimates the threshold, and checks a given one against the data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from . import _core, _plain_steps
from ._arrays import Array, as_floats
from ._deferred import DeferredCounts

# Long rows are searched a block at a time, and only the blocks of widest range.
_BLOCK = 1 << 19
_BLOCKS_TRIED = 3
_ROWS_COMPARED = 4
# A decoding is checked on this many samples.
EXCERPT = 2048


class ThresholdWarning(UserWarning):
    """The data clearly point to another threshold than the one in use."""


class Estimate(NamedTuple):
    value: float
    error: float

    def contradicts(self, threshold: float) -> bool:
        return abs(self.value - threshold) > max(0.01 * threshold, 6 * self.error)

    def is_far_from(self, threshold: float) -> bool:
        return abs(self.value / threshold - 1) >= 0.3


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


def _widest_first(parts: Iterable[Array]) -> list[Array]:
    """Sorted by range. That costs a pass over the samples, which a lone part is spared."""
    listed = list(parts)
    return sorted(listed, key=span, reverse=True) if len(listed) > 1 else listed


def _estimate_row(row: Array, oversampling: float, ramps: bool) -> Estimate | None:
    for block in _widest_first(_blocks(row))[:_BLOCKS_TRIED]:
        if step := _plain_steps.overflow_step(block, oversampling):
            return Estimate(step / 2, 0)
        if ramps and (ramp := _plain_steps.ramp_step(block)):
            return Estimate(ramp[0] / 2, ramp[1] / 2)
        if found := _core.estimate_threshold(as_floats(block), oversampling):
            return Estimate(*found)
    return None


def estimate(
    rows: Iterable[Array], oversampling: float, ramps: bool = True
) -> tuple[Estimate | None, tuple[str, ...]]:
    """One threshold for all rows, from those of widest range, and any warning about it."""
    found: list[Estimate] = []
    for tried, row in enumerate(_widest_first(rows)):
        if tried >= (_ROWS_COMPARED if found else 4 * _ROWS_COMPARED):
            break
        if own := _estimate_row(row, oversampling, ramps):
            found.append(own)
    if not found:
        return None, ()
    best = min(found, key=lambda own: own.error)
    rivals = ", ".join(f"{own.value:.6g}" for own in found if own.contradicts(best.value))
    advice = f"the channels point to different thresholds, {best.value:.6g} (used) and {rivals}"
    return best, (f"{advice}; unfold them separately",) if rivals else ()


class Objection(NamedTuple):
    """What the data say against the threshold in use."""

    warnings: tuple[str, ...] = ()
    # The threshold is so far off that the counts mean nothing, and not just their size.
    voids_counts: bool = False
    # The data had something to say, for or against.
    tested: bool = False


def check(
    rows: Array,
    folds: Array | DeferredCounts,
    trusted: Array,
    threshold: float,
    oversampling: float,
) -> Objection:
    """Whether the data contradict the threshold with which they were decoded."""
    if rows.size == 0:
        return Objection()
    fitted = _refit(rows, folds, trusted, threshold)
    # A decoding cannot succeed with a threshold far off, so a fit far off is only a poor fit.
    if fitted and (not fitted.contradicts(threshold) or fitted.is_far_from(threshold)):
        return Objection(tested=not fitted.contradicts(threshold))
    # Nothing folded, little was decoded, or it fits badly: look again with an open mind.
    # A ramp is no witness here, since it may be a sawtooth that the given threshold holds.
    found = estimate(rows[:_ROWS_COMPARED, : 4 * _BLOCK], oversampling, ramps=False)[0]
    if found is None or not found.contradicts(threshold):
        return Objection(tested=found is not None)
    if found.error > 0.01 * found.value and abs(found.value / threshold - 1) < 0.5:
        return Objection()  # on few folds, a rough estimate understates its own error
    warning = f"threshold is {threshold:.6g}, but the data point to {found.value:.6g}"
    return Objection((warning,), found.is_far_from(threshold), tested=True)


def _refit(
    rows: Array, folds: Array | DeferredCounts, trusted: Array, threshold: float
) -> Estimate | None:
    """Fit the threshold to the first of a few excerpts that folds and is mostly trusted."""
    length = rows.shape[1]
    for row in range(min(len(rows), _ROWS_COMPARED)):
        for start in range(0, length, max(EXCERPT, length // 16)):
            part = row, slice(start, start + EXCERPT)
            if 2 * np.count_nonzero(trusted[part]) < trusted[part].size:
                continue
            samples = as_floats(rows[part])
            found = _core.refit_threshold(samples, folds[part], trusted[part], threshold)
            if found and found[1] < 0.02 * threshold:
                return Estimate(*found)
    return None
