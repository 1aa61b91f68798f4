"""The sequence search on a whole record."""

from __future__ import annotations

import dataclasses
import warnings

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core, _threshold
from ._arrays import Array, Rows
from ._recovery import Outcome, Recovery, Report, verdict


def unfold(
    folded: ArrayLike,
    threshold: float | None = None,
    *,
    oversampling: float | None = None,
    noise: float | None = None,
    paths: int = _core.DEFAULT_PATHS,
    fill: bool = False,
    axis: int = -1,
    workers: int = 1,
) -> Recovery:
    """Recover a folded signal, working out whatever is not given.

    The signal need never be quiet, and its spectrum may have any shape and change as it goes.

    Parameters
    ----------
    folded : array_like
        Modulo samples, centred anywhere. NaN, infinities and masked values count as missing. The
        parts of complex values are recovered separately.
    threshold : float, optional
        λ, half the fold step, common to all channels. Estimated if not given.
    oversampling : float, optional
        The sample rate over twice the bandwidth. It helps near the noise limit.
    noise : float, optional
        The noise's standard deviation.
    paths : int
        The widest beam, from 1 to 4096. It bounds the effort spent on each sample.
    fill : bool
        Put the model's estimate in ``signal`` at missing samples. They stay untrusted, and gaps
        of more than 16 samples stay as they are.
    axis : int
        The time axis.
    workers : int
        Threads, shared among channels or the pieces of a long record; -1 for every core. The
        result does not depend on it.

    Returns
    -------
    Recovery
        What cannot be recovered comes back untrusted, with the reason in ``report``.

    Warns
    -----
    ThresholdWarning
        If the data clearly point to another threshold.

    Examples
    --------
    >>> signal = 30 * np.sin(0.3 * np.arange(2000))
    >>> result = unmod.unfold(unmod.fold(signal, 1))
    >>> result.threshold, result.ok, np.allclose(result.signal, signal)
    (1.0, True, True)
    """
    rows = Rows("folded", folded, axis)
    options = _checks.search_options(oversampling, noise, paths, fill)
    workers = _checks.workers(workers)

    def search(threshold: float) -> _core.Result:
        return _core.unfold(rows.data, _core.UnfoldSettings(threshold, *options), workers)

    if threshold is not None:
        threshold = _checks.threshold(threshold)
        result = search(threshold)
        doubts = _threshold.check(rows.data, result[1], result[2], threshold, options[0])
    else:
        found, doubts = _threshold.estimate(rows.data, options[0])
        if found is None:
            return as_unfolded(rows, search(probe_threshold(rows.data)))
        threshold = found.value
        result = search(threshold)
    for doubt in doubts:
        warnings.warn(doubt, _threshold.ThresholdWarning, stacklevel=2)
    return search_recovery("unfold", rows, result, threshold, doubts)


def probe_threshold(samples: Array) -> float:
    """The least threshold at which the samples need not have been folded."""
    spread = _threshold.span(samples)
    if spread == 0:  # any threshold will do that is not dwarfed by the level
        spread = _threshold.span(np.append(samples[:, :1], 0)) or 1.0
    return min(max(0.505 * spread, 1e-30), 1e30)


def as_unfolded(rows: Rows, probe: _core.Result) -> Recovery:
    """Return data that show no fold step as they are.

    Folds too fast to decode show no step either. So the data are trusted only where a search at
    `probe_threshold` followed them, and found no reason to fold.
    """
    signal, folds, trusted, summaries = probe
    for row in range(len(folds)):
        moved = folds[row, 1:] != folds[row, :-1]
        if moved.any():
            trusted[row, 1:] &= ~moved
            summaries[row] = (max(summaries[row][0], Outcome.DOUBTFUL), *summaries[row][1:])
        np.copyto(signal[row], rows.data[row], where=folds[row] != 0)
    folds[...] = 0
    result = search_recovery("unfold", rows, probe, None)
    reason = "no fold step was found"
    if not result.ok:
        reason += f", so the data are unchanged; if they are folded, {result.report.reason}"
    report = dataclasses.replace(result.report, reason=reason, margin=None)
    return dataclasses.replace(result, report=report, anchored=result.ok)


def search_recovery(
    method: str,
    rows: Rows,
    result: _core.Result,
    threshold: float | None,
    doubts: tuple[str, ...] = (),
) -> Recovery:
    """Wrap what the core's search returns."""
    signal, folds, trusted, summaries = result
    outcomes, anchored, margins, noises, oversamplings, missing = (
        zip(*summaries, strict=True) if summaries else [()] * 6
    )
    status, reason = verdict(outcomes)
    figure = rows.per_channel
    report = Report(
        method=method,
        status=status,
        reason=reason,
        margin=figure(margins, np.minimum),
        noise=figure(noises),
        oversampling=figure(oversamplings, np.minimum),
        missing=figure(missing, np.add),
        warnings=doubts,
    )
    return Recovery(
        signal=rows.restore(signal),
        folds=rows.restore(folds),
        trusted=rows.restore(trusted),
        ok=not any(outcomes),
        anchored=all(anchored),
        threshold=threshold,
        report=report,
    )
