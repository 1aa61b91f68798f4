"""Moves a recovery onto the level that the user asks for."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array
from ._recovery import set_anchored

ANCHORS = ("auto", "first", "mean")


def checked(anchor: Any) -> str:
    if not (isinstance(anchor, str) and anchor in ANCHORS):
        raise ValueError(f"anchor must be one of {', '.join(ANCHORS)}, not {anchor!r}")
    return anchor


def shifts(anchor: str, blocks: Iterable[tuple[Array, _core.Result]], step: float) -> Array:
    """What to add to each row's counts, from the samples and results of a record's blocks."""
    first, sums = np.array(np.nan), np.zeros((2, 2, 1))
    for folded, (signal, folds, trusted, _) in blocks:
        known = np.isfinite(folded)
        if anchor == "first":
            own = np.take_along_axis(folds, known.argmax(axis=1)[:, None], 1)[:, 0]
            first = np.where(np.isnan(first) & known.any(axis=1), own, first)
            if not np.isnan(first).any():
                break
        else:
            parts = [(signal.sum(1, float, where=m), m.sum(1)) for m in (trusted & known, known)]
            sums = sums + np.array(parts)
    if anchor == "first":
        return np.asarray(-np.nan_to_num(first), np.int64)
    total, count = np.where(sums[0, 1] > 0, sums[0], sums[1])
    return np.asarray(-np.rint(total / np.maximum(count, 1) / step), np.int64)


def restored(samples: Array, folds: Array, step: float, dtype: np.dtype[Any]) -> Array:
    signal: Array = samples.astype(dtype, copy=False) + dtype.type(step) * folds.astype(dtype)
    return signal


def move(samples: Array, signal: Array, folds: Array, shift: int, step: float) -> None:
    """Add a constant to some counts, and move their signal with them, in place."""
    if shift == 0 or folds.size == 0:
        return
    if max(abs(int(folds.min()) + shift), abs(int(folds.max()) + shift)) >= 2**31:
        raise ValueError("on this level, the fold counts do not fit in 32 bits")
    filled = signal != restored(samples, folds, step, signal.dtype)
    folds += shift
    moved = restored(samples, folds, step, signal.dtype)
    signal[:] = np.where(filled, signal + signal.dtype.type(step) * shift, moved)


def apply(anchor: str, folded: Array, result: _core.Result, step: float) -> None:
    """Move each row of a result, in place."""
    if anchor == "auto" or folded.size == 0:
        return
    signal, folds, trusted, _ = result
    for row, shift in enumerate(shifts(anchor, [(folded, result)], step).tolist()):
        move(folded[row], signal[row], folds[row], shift, step)
        # The user's word settles one constant, so it anchors a row that is one run.
        set_anchored(result, row, bool(trusted[row].all()))
