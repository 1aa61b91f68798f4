"""Looks into the stretches that the search doubted.

A faulty fold on a clean signal surprises the search, so it is just there that trust is lost, and
a run may be set down a whole step from its neighbour. The signal is smooth across such a stretch,
which it is not across a splice or where decoding failed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array

# Medians over this many increments, and this many samples, pass over what one fold spoils.
_SLOPE_WINDOW, _LEVEL_WINDOW = 9, 5
# In steps: the mean deviation of a smooth stretch's increments (noise has 0.25), the least jump,
# and how near a whole number that of a slip is.
_ROUGHEST, _JUMP, _WHOLE = 0.1, 0.4, 0.15
# A splice can look like a slip by chance, so none is closed unless this share of all jumps do.
_MOSTLY_SLIPS = 0.75


class Seams(NamedTuple):
    """What to add to the counts, and the doubted samples that are then fit for use."""

    shifts: Array
    smooth: Array


def inspect_seams(signal: Array, doubted: Array) -> Seams:
    """``signal`` is in steps."""
    from scipy import ndimage  # which is slow to load

    shifts = np.zeros(len(signal), np.int64)
    if not doubted.any():
        return Seams(shifts, doubted)
    increments = np.diff(signal, prepend=signal[:1])
    known = np.nan_to_num(increments)
    surprise = known - ndimage.median_filter(known, _SLOPE_WINDOW)
    stretches = ndimage.label(doubted)[0]
    roughness = np.where(np.isnan(increments), np.inf, np.minimum(abs(surprise), 0.5))
    is_smooth = np.bincount(stretches, roughness) < _ROUGHEST * np.bincount(stretches)
    is_smooth[0] = False

    reach = _LEVEL_WINDOW // 2 + 1
    level = np.pad(ndimage.median_filter(np.cumsum(surprise), _LEVEL_WINDOW), reach, "edge")
    jumps = (level[2 * reach :] - level[: -2 * reach]) * is_smooth[stretches]
    spans = [span for (span,) in ndimage.find_objects(ndimage.label(abs(jumps) > _JUMP)[0])]
    sizes = np.array([np.median(jumps[span]) for span in spans])
    whole = abs(sizes - np.rint(sizes)) < _WHOLE
    whole &= whole.sum() >= _MOSTLY_SLIPS * len(spans)
    for span, size, is_slip in zip(spans, sizes, whole, strict=True):
        place = span.start + int(np.argmax(size * surprise[span]))
        shifts[place] -= is_slip * round(size)
        is_smooth[stretches[place]] &= is_slip
    shifts = np.cumsum(shifts)
    return Seams(shifts - int(np.median(shifts)), is_smooth[stretches])
