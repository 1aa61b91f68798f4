"""The sequence search on a whole record."""

from __future__ import annotations

import dataclasses
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _anchor, _checks, _core, _threshold
from ._arrays import Rows
from ._recovery import Outcome, Recovery, Report, from_rows, verdict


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
    anchor: str = "auto",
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
    anchor : {"auto", "first", "mean"}
        Sets the constant that the counts leave open. ``"auto"`` takes the signal to rest at zero,
        or to average to it. ``"first"`` keeps the first sample, and ``"mean"`` brings the mean
        nearest zero.

    Returns
    -------
    Recovery
        What cannot be recovered comes back untrusted, with the reason in ``report``.

    Warns
    -----
    ThresholdWarning
        If the data clearly point to another threshold. The result is then not ``ok``.

    Examples
    --------
    >>> signal = 30 * np.sin(0.3 * np.arange(2000))
    >>> result = unmod.unfold(unmod.fold(signal, 1))
    >>> result.threshold, result.ok, np.allclose(result.signal, signal)
    (1.0, True, True)
    """
    rows = Rows("folded", folded, axis)
    options = _checks.search_options(oversampling, noise, paths, fill)
    given = None if threshold is None else _checks.threshold(threshold)
    result = Search(options, _checks.workers(workers), _anchor.checked(anchor)).run(rows, given)
    for doubt in result.report.warnings:
        warnings.warn(doubt, _threshold.ThresholdWarning, stacklevel=2)
    return result


class Search(NamedTuple):
    """The search with its checked options, as `unfold` and the file commands use it."""

    options: tuple[float, float, int, bool]
    workers: int
    anchor: str = "auto"

    def run(self, rows: Rows, threshold: float | None) -> Recovery:
        if threshold is not None:
            result = self.decode(rows, threshold)
            against = _threshold.check(rows.data, result[1], result[2], threshold, self.options[0])
            return search_recovery(
                "unfold", rows, result, threshold, against.warnings, against.voids_counts
            )
        found, doubts = _threshold.estimate(rows.data, self.options[0])
        if found is None:
            return self.leave_as_is(rows)
        return search_recovery("unfold", rows, self.decode(rows, found.value), found.value, doubts)

    def decode(self, rows: Rows, threshold: float) -> _core.Result:
        settings = _core.UnfoldSettings(threshold, *self.options)
        result = _core.unfold(rows.data, settings, self.workers)
        _anchor.apply(self.anchor, rows.data, result, 2 * threshold)
        return result

    def leave_as_is(self, rows: Rows) -> Recovery:
        """Return data that show no fold step unchanged.

        Folds too fast to decode show no step either. So the data are trusted only where a search
        follows them without folding, at the least threshold that holds them all.
        """
        # For constant data, any threshold will do that their level does not dwarf.
        spread = _threshold.span(rows.data) or _threshold.span(np.append(rows.data[:, :1], 0)) or 1
        signal, folds, trusted, summaries = probe = self.decode(
            rows, min(max(0.505 * spread, 1e-30), 1e30)
        )
        for row in range(len(folds)):
            moved = folds[row, 1:] != folds[row, :-1]
            if moved.any():
                trusted[row, 1:] &= ~moved
                summaries[row] = (max(summaries[row][0], Outcome.DOUBTFUL), *summaries[row][1:])
            np.copyto(signal[row], rows.data[row], where=folds[row] != 0)
        folds[...] = 0
        result = search_recovery("unfold", rows, probe, None)
        reason = "no fold step was found, so the data are unchanged"
        if not result.ok:
            reason += f"; if they are folded, {result.report.reason}"
        report = dataclasses.replace(result.report, reason=reason, margin=None)
        return dataclasses.replace(result, report=report, anchored=result.ok)


def search_recovery(
    method: str,
    rows: Rows,
    result: _core.Result,
    threshold: float | None,
    doubts: tuple[str, ...] = (),
    void: bool = False,
) -> Recovery:
    """Wrap what the core's search returns.

    With ``doubts`` about the threshold it is not ok, and if they ``void`` it, nothing is trusted.
    """
    signal, folds, trusted, summaries = result
    if void:
        trusted[...] = False
    outcomes, anchored, margins, noises, oversamplings, missing = (
        zip(*summaries, strict=True) if summaries else [()] * 6
    )
    status, reason = verdict(outcomes)
    if doubts and max(outcomes, default=0) <= Outcome.DOUBTFUL:
        status, reason = verdict([Outcome.DOUBTFUL])[0], "; ".join(doubts)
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
    return from_rows(rows, (signal, folds, trusted), threshold, all(anchored) and not void, report)
