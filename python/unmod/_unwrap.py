"""A replacement for ``numpy.unwrap``."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._arrays import Array, Rows, as_floats

# In periods. Where every step is smaller, no other answer is as smooth, and none is sought.
_GENTLE = 0.2
# Spoiled samples leave shorter stretches untrusted than any doubt does.
_LONGEST_SPOILED = 3
# A doubt this near to where numpy is known to be wrong is left to the search.
_NEAR = 256


def unwrap(
    p: ArrayLike, discont: float | None = None, axis: int = -1, *, period: float = 2 * np.pi
) -> Array:
    """Unwrap a phase, an angle or a counter. It takes ``numpy.unwrap``'s place.

    The answer is numpy's unless the data clearly favour another, as they do when the signal moves
    by over half a period a sample, or when noise makes it seem to. Where the search is in doubt,
    numpy's answer stands, unless that is known to be wrong close by. Nothing says where that was:
    `unfold` flags each sample.

    Parameters
    ----------
    p : array_like
        Real values. NaN and infinities come back as they are, and spoil nothing else.
    discont : float, optional
        Jumps smaller than this are left alone. Over half the period, it is a rule of your own, and
        is followed with no search.
    axis : int
        The axis to unwrap along. Its first finite value is kept.
    period : float
        The size of the range in which the values wrap.

    Returns
    -------
    ndarray
        Of numpy's type. Whole numbers with a whole period are exact, and become int64 if their own
        type cannot hold the result.

    Examples
    --------
    >>> unmod.unwrap([350, 355, 0, 5, 10], period=360)
    array([350, 355, 360, 365, 370])
    >>> phase = 40 * np.sin(0.2 * np.arange(500))  # up to 8 radians a sample
    >>> np.allclose(unmod.unwrap(np.angle(np.exp(1j * phase))), phase)
    True
    """
    array = np.asanyarray(p)
    rows = Rows("p", array.astype(np.int64) if array.dtype == bool else array, axis)
    if rows.is_complex:
        raise TypeError("p must be real; take numpy.angle of complex values first")
    size = _checks.real("period", period, above=0)
    own_rule = discont is not None and _checks.real("discont", discont) > size / 2
    rule = discont if own_rule else None
    if rows.data.dtype.kind in "iu" and isinstance(period, (int, np.integer)):
        exact = _exact_type(rows.data, size)
        result: Array = np.empty(rows.data.shape, exact)
        for row, values in enumerate(rows.data):
            result[row] = _unwrapped(values, exact, int(period), rule)
    else:
        single = rows.data.dtype == np.float32 and np.result_type(array.dtype, period).itemsize <= 4
        floats = as_floats(rows.data if single else rows.data.astype(np.float64, copy=False))
        result, left = _core.unwrap_gentle(floats, size, _GENTLE)
        for row in range(len(result)) if own_rule else left:
            result[row] = _unwrapped(floats[row], np.float64, size, rule)
    restored = rows.restore(_as_numpy_has_it(result, array.dtype, period))
    return np.ma.array(restored, mask=p.mask) if isinstance(p, np.ma.MaskedArray) else restored


def _unwrapped(row: Array, dtype: type, period: float, discont: float | None) -> Array:
    values: Array = row.astype(dtype)
    known = np.flatnonzero(np.isfinite(row))
    if known.size > 1:
        values[known] += period * _turns(values[known], known, period, discont)
    return values


def _exact_type(values: Array, period: float) -> type:
    """int64, unless a sum on the way could overflow it. Python's integers are far slower."""
    largest = max(-int(values.min()), int(values.max())) if values.size else 0
    return np.int64 if 4 * (largest + period) * (values.shape[1] + 1) < 2**62 else object


def _turns(values: Array, places: Array, period: float, discont: float | None) -> Array:
    """The periods to add to each value. ``places`` are the values' indices, which may skip."""
    jumps = np.diff(values)
    # To the nearest whole period, with a tie going towards zero.
    changes = np.sign(jumps) * ((period - 2 * np.abs(jumps)) // (2 * period))
    if discont is not None:
        changes[np.abs(jumps) < discont] = 0
    else:
        steps = ((jumps + period * changes) / period).astype(np.float64)
        if np.abs(steps).max() > _GENTLE or places[-1] - places[0] >= len(places):
            first = float(values[0] % period / period)
            changes = changes + _corrections(first, steps, places - places[0]).astype(changes.dtype)
    return np.concatenate([np.zeros(1, changes.dtype), np.cumsum(changes)])


def _corrections(first: float, steps: Array, places: Array) -> Array:
    """The whole periods by which the search changes numpy's ``steps``, where it is believed."""
    by_numpy = first + np.concatenate([[0], np.cumsum(steps)])
    counts = np.rint(by_numpy)
    folded = np.full((1, places[-1] + 1), np.nan)
    folded[0, places] = by_numpy - counts
    settings = _core.UnfoldSettings(0.5, *_checks.Options())
    _, folds, trusted, _ = _core.unfold(folded, settings, 1)
    corrections: Array = np.diff(folds[0, places] - counts).astype(np.int64)
    sure = trusted[0, places[1:]] & trusted[0, places[:-1]]
    refuted = sure & (corrections != 0)
    for start, stop in np.flatnonzero(np.diff(~sure, prepend=False, append=False)).reshape(-1, 2):
        spoiled = stop - start <= _LONGEST_SPOILED + 1 and start > 0 and stop < len(sure)
        if not spoiled and not refuted[max(start - _NEAR, 0) : stop + _NEAR].any():
            corrections[start:stop] = 0
    return corrections


def _as_numpy_has_it(result: Array, given: np.dtype[Any], period: float) -> Array:
    if result.dtype.kind == "f":
        return result.astype(
            np.result_type(given, period) if given.kind == "f" else np.float64, copy=False
        )
    low, high = (int(result.min()), int(result.max())) if result.size else (0, 0)
    for dtype in (np.dtype(np.int64) if given.kind == "b" else given, np.int64, np.uint64):
        if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
            return result.astype(dtype)
    raise OverflowError("the unwrapped values do not fit in 64 bits")
