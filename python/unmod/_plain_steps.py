"""Fold steps that the data give exactly: an integer's overflow, and a ramp's two slopes."""

from __future__ import annotations

import numpy as np

from . import _checks, _core
from ._arrays import Array

# Samples on either side of the largest jump, that are decoded to confirm an overflow.
_REACH = 2048
# Fewer levels than this are a logic signal, not a converter's or a counter's.
_SMALLEST_RANGE = 16


def overflow_step(samples: Array, oversampling: float) -> float | None:
    """The power of two at which integers wrap: the least that covers them, or their type's range.

    It is known beforehand, so one overflow that the search foresees is evidence enough.
    """
    if samples.dtype.kind not in "iu" or len(samples) < 2:
        return None
    values = (samples - samples.min()).view(f"u{samples.itemsize}").astype(np.float64)
    jumps = np.abs(np.diff(values))
    at = int(jumps.argmax())
    part = values[max(at - _REACH, 0) : at + _REACH]
    covering = 2.0 ** int(values.max()).bit_length()
    if covering < _SMALLEST_RANGE or len(np.unique(part)) < 3:
        return None
    options = _checks.Options(oversampling, paths=32)
    for step in sorted({covering, 2.0 ** (8 * samples.itemsize)}):
        if jumps[at] <= step / 2:
            break
        centred = part - values.max() / 2
        _, folds, trusted, _ = _core.unfold(
            centred[None], _core.UnfoldSettings(step / 2, *options), 1
        )
        folded = np.diff(folds[0]) != 0
        sure = trusted[0, 1:] & trusted[0, :-1]
        if not folded.any() or sure[folded].mean() < 0.9:
            continue
        # A step a little off the power of two decodes as well, but fits worse.
        fit = _core.refit_threshold(centred, folds[0], trusted[0], step / 2)
        if fit is None or abs(fit[0] - step / 2) < max(6 * fit[1], 1e-3 * step):
            return step
    return None


def ramp_step(samples: Array) -> tuple[float, float] | None:
    """The step of a straight line that wraps, and its standard error.

    The samples' changes take two values, a step apart. A fit to the whole line is the sharper.
    """
    known = np.flatnonzero(np.isfinite(samples))
    if len(known) < 8 or known[-1] - known[0] >= len(known):
        return None
    values = samples[known].astype(np.float64)
    changes = np.diff(values)
    low, high = changes.min(), changes.max()
    # A ramp rises one way and wraps the other, by nearly its whole range.
    if not (np.isfinite(high - low) and high - low > 0.9 * np.ptp(values) > 0):
        return None
    upper = changes > low / 2 + high / 2
    scale = high - low
    rough = max(np.ptp(changes[upper] / scale), np.ptp(changes[~upper] / scale))
    if rough > 0.2:
        return None
    wraps = upper if 2 * upper.sum() < upper.size else ~upper
    counts = np.concatenate([[0], np.cumsum(wraps)])
    model = np.column_stack([np.arange(len(values)), counts])
    model = model - model.mean(axis=0)
    centred = (values - values[0]) / scale
    centred -= centred.mean()
    (slope, drop), *_ = np.linalg.lstsq(model, centred, rcond=None)
    misfit = np.std(centred - model @ [slope, drop])
    noise = np.std(changes[~wraps] / scale)
    if slope * drop >= 0 or abs(slope) * len(values) < 0.25 or misfit > noise + 1e-6:
        return None  # a single edge, or a line that bends
    error = misfit * np.sqrt(np.linalg.pinv(model.T @ model)[1, 1]) * scale
    step = abs(drop) * scale
    if samples.dtype.kind in "iu" and abs(step - round(step)) < 3 * error + 1e-6:
        step = round(step)
    return float(step), float(error)
