"""What the baselines of one converter share: their checks, and the choice among their tries."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._arrays import Array, Rows, as_floats, require_finite
from .._recovery import Outcome, Recovery, Report, from_rows, verdict

LARGEST_COUNT = 2**30 - 1
SHORTEST = 16


class Trial(NamedTuple):
    """One try on one row. Of two, the better has the lesser first three fields."""

    failed: bool
    unbounded: bool
    beyond_band: float
    order: int
    margin: float
    folds: Array


def beyond_band(signal: Array, oversampling: float) -> Array:
    """The highpassed signal, with its ends faded so that they do not leak."""
    length = len(signal)
    ramp = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    fade = np.sin(np.pi / 2 * np.minimum(ramp / min(length / 8, 16 * oversampling), 1)) ** 2
    spectrum = np.fft.rfft(fade * (signal - np.linspace(signal[0], signal[-1], length)))
    band = 1 / oversampling
    spectrum[: int(len(spectrum) * min(1.2 * band, (1 + band) / 2))] = 0
    return np.fft.irfft(spectrum, length)


def has_spike(rest: Array) -> bool:
    """Whether magnitudes beyond the band, in thresholds, hold one that noise does not explain."""
    return bool(rest.max() > 7 * np.median(rest) + 0.1)


def _first_sound(trials: Iterable[Trial]) -> Trial | None:
    """The first that passes its checks, or else the one that leaves least beyond the band."""
    best = None
    for trial in trials:
        if not trial.failed:
            return trial
        best = trial if best is None or trial[:3] < best[:3] else best
    return best


def recover(
    name: str,
    rows: Rows,
    threshold: float,
    oversampling: float,
    trials: Callable[[Array, float, float], Iterable[Trial]],
) -> Recovery:
    """``trials`` takes a row, the threshold and the oversampling. It gives none for a short row."""
    threshold, oversampling = _checks.threshold(threshold), _checks.oversampling(oversampling)
    require_finite("folded", rows.array, "; unfold accepts missing samples")
    data = as_floats(rows.data)
    if data.size and np.abs(data).max() > 2.0**21 * threshold:
        raise ValueError("folded must lie within 2^21 thresholds of zero")

    found = [_first_sound(trials(row, threshold, oversampling)) for row in data]
    too_short = Trial(True, True, np.inf, 0, np.nan, np.zeros(data.shape[1], np.int32))
    kept = [trial or too_short for trial in found]
    folds = np.array([trial.folds for trial in kept], np.int32).reshape(data.shape)
    trusted = np.array([not trial.failed for trial in kept], bool)[:, None].repeat(data.shape[1], 1)
    status, reason = verdict(
        Outcome.TOO_SHORT if trial is too_short else Outcome.TOO_NOISY
        for trial in kept
        if trial.failed and data.size
    )
    report = Report(
        method=name,
        status=status,
        reason=reason,
        margin=rows.per_channel([trial.margin for trial in kept], np.minimum),
        oversampling=oversampling,
        order=rows.per_channel([trial.order for trial in kept]),
    )
    signal = (data + 2 * threshold * folds).astype(data.dtype)
    anchored = bool(trusted.all()) and not (folds[:, :32].any() or folds[:, -32:].any())
    return from_rows(rows, (signal, folds, trusted), threshold, anchored, report)
