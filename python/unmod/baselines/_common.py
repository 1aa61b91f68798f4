"""The two methods that the paper compares B²R² with.

Both are touchy about their order under noise. Unless one is given, each tries its orders in turn
and keeps the first that passes its checks, or else the one that leaves least beyond the band. The
truth is never consulted. Like B²R², each works only on the support that it finds between the
record's quiet ends, so that noise outside it cannot derail them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arrays import Array, Rows, as_floats, require_finite
from .._recovery import Outcome, Recovery, Report, from_rows, verdict

__all__ = ["chebyshev", "higher_order_differences"]

_MOST_DIFFERENCES = 12
_MOST_CHEBYSHEV = 16
_LARGEST_COUNT = 2**30 - 1
_SHORTEST = 16


def higher_order_differences(
    folded: ArrayLike,
    threshold: float,
    oversampling: float,
    *,
    peak: float | None = None,
    order: int | None = None,
    axis: int = -1,
) -> Recovery:
    """Unfold by higher-order differences (Bhandari, Krahmer and Raskar).

    If the signal's N-th difference stays within the threshold, it equals the folded N-th
    difference of the samples. Summing back N times leaves N constants, each fixed by boundedness.

    Parameters
    ----------
    folded, threshold, oversampling, axis
        As for `unmod.b2r2`.
    peak : float, optional
        A bound on the signal. A result beyond it is rejected.
    order : int, optional
        N, from 1 to 12. Order 1 is Itoh's method, as in `numpy.unwrap`.

    Examples
    --------
    >>> signal = unmod.signals.sum_of_sincs(2048, 18, seed=0)
    >>> result = unmod.baselines.higher_order_differences(unmod.fold(signal, 0.05), 0.05, 18)
    >>> result.report.order, np.allclose(result.signal, signal)
    (2, True)
    """
    method = _Method("differences", _MOST_DIFFERENCES, _difference_filter, _sum_back)
    return _recover(method, Rows("folded", folded, axis), threshold, oversampling, peak, order)


def chebyshev(
    folded: ArrayLike,
    threshold: float,
    oversampling: float,
    *,
    peak: float | None = None,
    order: int | None = None,
    axis: int = -1,
) -> Recovery:
    """Unfold by Chebyshev prediction (Romanov and Ordentlich).

    Each sample is predicted from the 2K before it. The first 2K must not be folded.

    Parameters
    ----------
    folded, threshold, oversampling, axis
        As for `unmod.b2r2`.
    peak : float, optional
        A bound on the signal. A result beyond it is rejected.
    order : int, optional
        K, from 1 to 16.

    Examples
    --------
    >>> signal = unmod.signals.sum_of_sincs(1024, 3, seed=0)
    >>> result = unmod.baselines.chebyshev(unmod.fold(signal, 0.1), 0.1, 3)
    >>> result.ok, np.allclose(result.signal, signal)
    (True, True)
    """
    method = _Method("chebyshev", _MOST_CHEBYSHEV, _chebyshev_filter, _predict)
    return _recover(method, Rows("folded", folded, axis), threshold, oversampling, peak, order)


class _Method(NamedTuple):
    name: str
    most_orders: int
    error_filter: Callable[[int, float], Array]
    counts: Callable[[Array, float, Array], Array]


def _difference_filter(order: int, _oversampling: float) -> Array:
    return np.polynomial.polynomial.polypow([1, -1], order)


def _chebyshev_filter(order: int, oversampling: float) -> Array:
    """The product of ``1 - r z + z²``, with each r a Chebyshev node of ``2 cos ω`` in the band."""
    edge = 2 * np.cos(np.pi / oversampling)
    nodes = np.cos((np.arange(order) + 0.5) * np.pi / order)
    taps: Array = np.ones(1)
    for root in (2 + edge) / 2 + (2 - edge) / 2 * nodes:
        taps = np.convolve(taps, [1, -root, 1])
    return taps


def _sum_back(row: Array, threshold: float, error_filter: Array) -> Array:
    order = len(error_filter) - 1
    counts = -np.rint(np.diff(row.astype(np.float64), order) / (2 * threshold))
    for level in reversed(range(order)):
        counts = np.concatenate([[0], np.cumsum(counts)])
        if level:  # a bounded signal's differences average to nothing
            counts -= np.rint(counts.mean())
    clipped: Array = np.clip(counts, -_LARGEST_COUNT, _LARGEST_COUNT)
    return clipped.astype(np.int32)


def _predict(row: Array, threshold: float, error_filter: Array) -> Array:
    return _core.predict_folds(row, threshold, -error_filter[1:])


class _Trial(NamedTuple):
    failed: bool
    unbounded: bool
    beyond_band: float
    order: int
    margin: float
    folds: Array


def _beyond_band(signal: Array, oversampling: float) -> Array:
    """The highpassed signal, with its ends faded so that they do not leak."""
    length = len(signal)
    ramp = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    fade = np.sin(np.pi / 2 * np.minimum(ramp / min(length / 8, 16 * oversampling), 1)) ** 2
    spectrum = np.fft.rfft(fade * (signal - np.linspace(signal[0], signal[-1], length)))
    band = 1 / oversampling
    spectrum[: int(len(spectrum) * min(1.2 * band, (1 + band) / 2))] = 0
    return np.fft.irfft(spectrum, length)


def _within_support(
    method: _Method, row: Array, threshold: float, error_filter: Array, support: tuple[int, int]
) -> tuple[Array, slice]:
    """The counts, and the part of the record that the method had to decode for them."""
    margin = len(error_filter) + _SHORTEST
    folds = np.zeros(len(row), np.int32)
    part = slice(max(min(support[0], len(row) - margin) - margin, 0), support[1] + margin)
    folds[part] = method.counts(row[part], threshold, error_filter)
    if part.stop < len(row) and folds[support[1] : part.stop].any():
        # The end only seemed quiet, or the method has derailed.
        part = slice(part.start, len(row))
        folds[part] = method.counts(row[part], threshold, error_filter)
    return folds, part


def _try_order(
    method: _Method,
    row: Array,
    threshold: float,
    oversampling: float,
    peak: float,
    order: int,
    support: tuple[int, int],
) -> _Trial:
    error_filter = method.error_filter(order, oversampling)
    folds, part = _within_support(method, row, threshold, error_filter, support)
    signal = row / threshold + 2.0 * folds
    errors = np.convolve(signal[part], error_filter, "valid")
    rest = np.abs(_beyond_band(signal, oversampling))
    # A slip leaves a polynomial that peaks at an end, where a bounded signal seldom does by far.
    middle = signal[len(row) // 8 : -len(row) // 8]
    runs_away = order > 1 and np.ptp(signal) > 1.2 * np.ptp(middle) + 1000
    unbounded = runs_away or np.abs(signal).max() > peak / threshold + 2
    # A slip needs an error past the threshold, and leaves a spike beyond the band.
    failed = unbounded or np.abs(errors).max() > 0.9 or rest.max() > 7 * np.median(rest) + 0.1
    margin = 1 / max(float(np.sqrt(np.mean(errors**2))), 1e-12)
    return _Trial(bool(failed), bool(unbounded), float(np.mean(rest**2)), order, margin, folds)


def _best_trial(
    method: _Method, row: Array, threshold: float, oversampling: float, peak: float, orders: range
) -> _Trial:
    trials = []
    support = _core.find_support(row, threshold, oversampling)
    for order in orders:
        if len(row) < _SHORTEST + 2 * order:
            break
        trials.append(_try_order(method, row, threshold, oversampling, peak, order, support))
        if not trials[-1].failed:
            break
    too_short = _Trial(True, True, np.inf, 0, np.nan, np.zeros(len(row), np.int32))
    return min(trials, key=lambda trial: trial[:3], default=too_short)


def _recover(
    method: _Method,
    rows: Rows,
    threshold: float,
    oversampling: float,
    peak: float | None,
    order: int | None,
) -> Recovery:
    threshold, oversampling = _checks.threshold(threshold), _checks.oversampling(oversampling)
    peak = np.inf if peak is None else _checks.real("peak", peak, above=0)
    orders = range(1, method.most_orders + 1)
    if order is not None:
        order = _checks.integer("order", order, 1, method.most_orders)
        orders = range(order, order + 1)
    require_finite("folded", rows.array, "; unfold accepts missing samples")
    data = as_floats(rows.data)
    if data.size and np.abs(data).max() > 2.0**21 * threshold:
        raise ValueError("folded must lie within 2^21 thresholds of zero")

    trials = [_best_trial(method, row, threshold, oversampling, peak, orders) for row in data]
    folds = np.array([trial.folds for trial in trials], np.int32).reshape(data.shape)
    trusted = np.array([not trial.failed for trial in trials], bool)[:, None].repeat(
        data.shape[1], 1
    )
    status, reason = verdict(
        Outcome.TOO_NOISY if trial.order else Outcome.TOO_SHORT
        for trial in trials
        if trial.failed and data.size
    )
    report = Report(
        method=method.name,
        status=status,
        reason=reason,
        margin=rows.per_channel([trial.margin for trial in trials], np.minimum),
        oversampling=oversampling,
        order=rows.per_channel([trial.order for trial in trials]),
    )
    signal = (data + 2 * threshold * folds).astype(data.dtype)
    anchored = bool(trusted.all()) and not (folds[:, :32].any() or folds[:, -32:].any())
    return from_rows(rows, (signal, folds, trusted), threshold, anchored, report)
