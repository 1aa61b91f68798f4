"""The sequence search on a whole record."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arrays import Array, Rows, as_floats
from .._recovery import Decoded, Outcome, Recovery, Report, from_rows, verdict, veto
from . import _knowledge, _marks, _threshold
from ._deferred import DeferredCounts
from ._threshold import Objection


def unfold(
    folded: ArrayLike,
    threshold: ArrayLike | None = None,
    *,
    oversampling: float | None = None,
    noise: float | None = None,
    paths: int = _core.DEFAULT_PATHS,
    fill: bool = False,
    axis: int = -1,
    workers: int = 1,
    anchor: str = "auto",
    joint: bool = False,
    marks: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    slope: _knowledge.Slope | None = None,
    time: ArrayLike | None = None,
) -> Recovery:
    """Recover a folded signal, working out whatever is not given.

    The signal need never be quiet, and its spectrum may have any shape and change as it goes.

    Parameters
    ----------
    folded : array_like
        Modulo samples, centred anywhere. NaN, infinities and masked values count as missing. The
        parts of complex values are recovered separately.
    threshold : float or array_like, optional
        λ, half the fold step: one for all channels, or one for each. If it is not given, one is
        estimated for all.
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
    joint : bool
        The channels are related, and neighbours in the array are neighbours in space. What each
        cannot settle alone is then settled from the others.
    marks : array_like, optional
        The converter's fold signal, shaped like ``folded``. Bools say that the count changed since
        the sample before, and -1, 0 and 1 give the sign of that change. A few may be wrong or late.
    weights : array_like, optional
        How precise each sample is beside the others, as an inverse variance, shaped like
        ``folded``. A sample of weight 0 counts as missing.
    slope : (low, high), optional
        The change from one sample to the next lies in this range, in the signal's units. ``None``
        leaves a side open. Where the data contradict it, they are not trusted.
    time : array_like, optional
        One rising stamp for each sample along ``axis``, as numbers or ``datetime64``. The signal's
        rate is then carried across each interval. ``slope`` is for each unit of time, and with
        dates for each second.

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
    given = None if threshold is None else _threshold.checked(threshold, rows)
    search = Search(
        options,
        _checks.workers(workers),
        _checks.anchor(anchor),
        _checks.flag("joint", joint),
        None if marks is None else _marks.checked(marks, rows),
        None if weights is None else _knowledge.weight_rows(weights, rows),
        *_knowledge.slope_and_time(slope, time, rows.data.shape[1]),
    )
    for name, value in (("marks", marks), ("slope", slope)):
        if joint and value is not None:
            raise ValueError(f"joint and {name} cannot be used together")
    if search.time is not None and (joint or marks is not None):
        raise ValueError(f"{'joint' if joint else 'marks'} needs samples at even times")
    result = search.run(rows, given)
    for doubt in result.report.warnings:
        warnings.warn(doubt, _threshold.ThresholdWarning, stacklevel=2)
    return result


class Search(NamedTuple):
    """The search with its checked options, as `unfold` and the file commands use it."""

    options: _checks.Options
    workers: int
    anchor: int = 0
    joint: bool = False
    marks: _marks.Marks | None = None
    weights: Array | None = None  # a row for each row of samples
    slope: tuple[float, float] = _knowledge.ANY_SLOPE
    time: Array | None = None

    @property
    def informed(self) -> bool:
        return not (
            self.weights is None and self.time is None and self.slope == _knowledge.ANY_SLOPE
        )

    def witnesses(self, rows: Rows) -> Array:
        """The samples that speak of the threshold, with NaN for those of little weight."""
        if self.weights is None or not self.weights.size:
            return rows.data
        least = _core.WEAK_SHARE * self.weights.mean(axis=1, keepdims=True)
        return np.where(self.weights > least, rows.data, np.nan)

    def objections(self, rows: Rows, result: Decoded | _core.Result, threshold: float) -> Objection:
        """What the data say against the threshold with which they were decoded."""
        return _threshold.check(
            self.witnesses(rows),
            result.signal,
            result.trusted,
            threshold,
            self.options.oversampling,
        )

    def run(self, rows: Rows, threshold: float | tuple[float, ...] | None) -> Recovery:
        if isinstance(threshold, tuple):
            return self.run_each(rows, threshold)
        if threshold is not None:
            result = self.decode(rows, threshold)
            against = self.objections(rows, result, threshold)
            return self.recovery(rows, result, threshold, against)
        found, doubts = _threshold.estimate(self.witnesses(rows), self.options.oversampling)
        if found is None:
            return self.leave_as_is(rows)
        return self.recovery(rows, self.decode(rows, found), found, Objection(doubts))

    def run_each(self, rows: Rows, thresholds: tuple[float, ...]) -> Recovery:
        """With a threshold for each channel. The data's objection to one falls on it alone."""
        width = 2 if rows.is_complex else 1
        together = self._decode_rescaled(rows, np.repeat(thresholds, width)) if self.joint else None
        results, doubts = [], []
        for channel, threshold in enumerate(thresholds):
            part = slice(width * channel, width * (channel + 1))
            own, search = Rows("folded", rows.data[part], -1), self._of_rows(part)
            if together:
                result = _core.Result._make(field[part] for field in together)
            else:
                result = search.decode_at_once(own, threshold)
            against = search.objections(own, result, threshold)
            results.append(result._replace(summaries=_heeding(result, against)))
            doubts += [f"channel {channel + 1}: {warning}" for warning in against.warnings]
        found = self.recovery(rows, _stacked(results), None, Objection(tuple(doubts)))
        report = dataclasses.replace(found.report, thresholds=thresholds)
        return dataclasses.replace(found, report=report)

    def _of_rows(self, part: slice) -> Search:
        return self._replace(
            marks=self.marks and self.marks._replace(rows=self.marks.rows[part]),
            weights=None if self.weights is None else self.weights[part],
        )

    def _decode_rescaled(self, rows: Rows, thresholds: Array) -> _core.Result:
        """Brings the rows to one threshold, which changes only their gains."""
        data, common = as_floats(rows.data), float(thresholds.mean())
        gains = (thresholds / common).astype(data.dtype)[:, None]
        signal, folds, trusted, found = self.decode_at_once(
            Rows("folded", data / gains, -1), common
        )
        exact = data + (2 * thresholds[:, None] * folds).astype(data.dtype)
        summaries = [
            each._replace(noise=each.noise * float(gain))
            for each, gain in zip(found, gains[:, 0], strict=True)
        ]
        signal = np.where(trusted | (not self.options.fill), exact, signal * gains)
        return _core.Result(signal, folds, trusted, summaries)

    def settings(self, threshold: float) -> _core.UnfoldSettings:
        return _core.UnfoldSettings(threshold, *self.options, self.anchor)

    def decode(self, rows: Rows, threshold: float) -> Decoded | _core.Result:
        """The counts are left unsummed, unless the channels are decoded together, or informed."""
        if self.joint or self.informed:
            return self.decode_at_once(rows, threshold)
        signal, increments, trusted, summaries = _core.unfold(
            rows.data, self.settings(threshold), self.workers, *self.marks or (), deferred=True
        )
        return Decoded(signal, DeferredCounts(*increments, rows.layout), trusted, summaries)

    def decode_at_once(self, rows: Rows, threshold: float) -> _core.Result:
        settings = self.settings(threshold)
        if self.joint:
            return _core.unfold_jointly(as_floats(rows.data), settings, self.workers, self.weights)
        if self.informed:
            marks, signs = self.marks or (None, False)
            return _core.unfold_informed(
                as_floats(rows.data),
                settings,
                self.workers,
                self.weights,
                self.slope,
                self.time,
                marks,
                signs,
            )
        return _core.unfold(rows.data, settings, self.workers, *self.marks or ())

    def recovery(
        self,
        rows: Rows,
        result: Decoded | _core.Result,
        threshold: float | None,
        against: Objection,
    ) -> Recovery:
        found = search_recovery("unfold", rows, result, threshold, against)
        status, advice = found.report.status, ""
        if self.marks is not None and status in ("doubtful", "too_noisy"):
            advice += self.marks.advice()
        if self.slope != _knowledge.ANY_SLOPE and status in ("doubtful", "too_noisy"):
            advice += "; or the data may contradict the slope"
        if not advice:
            return found
        report = dataclasses.replace(found.report, reason=found.report.reason + advice)
        return dataclasses.replace(found, report=report)

    def leave_as_is(self, rows: Rows) -> Recovery:
        """Return data that show no fold step unchanged.

        Folds too fast to decode show no step either. So the data are trusted only where a search
        follows them without folding, at the least threshold that holds them all.
        """
        # For constant data, any threshold will do that their level does not dwarf.
        spread = _threshold.span(rows.data) or _threshold.span(np.append(rows.data[:, :1], 0)) or 1
        probe = self.decode_at_once(rows, min(max(0.505 * spread, 1e-30), 1e30))
        signal, folds, _, _ = probe
        for row in range(len(folds)):
            moved = folds[row, 1:] != folds[row, :-1]
            if moved.any():
                veto(probe, row, np.flatnonzero(moved) + 1)
            np.copyto(signal[row], rows.data[row], where=folds[row] != 0)
        folds[...] = 0
        result = search_recovery("unfold", rows, probe, None, Objection())
        reason = "no fold step was found, so the data are unchanged"
        if not result.ok:
            reason += f"; if they are folded, {result.report.reason}"
        report = dataclasses.replace(result.report, reason=reason, margin=None)
        return dataclasses.replace(result, report=report, anchored=result.ok)


def search_report(
    method: str, rows: Rows, summaries: list[_core.Summary], doubts: tuple[str, ...] = ()
) -> Report:
    """With ``doubts`` about the threshold, the status is doubtful at best."""
    outcomes, _, margins, noises, oversamplings, missing, risks = (
        zip(*summaries, strict=True) if summaries else [()] * len(_core.Summary._fields)
    )
    status, reason = verdict(outcomes)
    if doubts and max(outcomes, default=0) <= Outcome.DOUBTFUL:
        status, reason = verdict([Outcome.DOUBTFUL])[0], "; ".join(doubts)
    figure = rows.per_channel
    return Report(
        method=method,
        status=status,
        reason=reason,
        margin=figure(margins, np.minimum),
        noise=figure(noises),
        oversampling=figure(oversamplings, np.minimum),
        missing=figure(missing, np.add),
        warnings=doubts,
        risk=figure(risks, lambda i, q: i + q - i * q),
    )


def _stacked(results: Sequence[_core.Result]) -> _core.Result:
    signal, folds, trusted = (
        np.concatenate([getattr(each, name) for each in results])
        for name in ("signal", "folds", "trusted")
    )
    summaries = [summary for each in results for summary in each.summaries]
    return _core.Result(signal, folds, trusted, summaries)


def _heeding(result: Decoded | _core.Result, against: Objection) -> list[_core.Summary]:
    """Takes all trust from counts that mean nothing, in place, and returns their summaries."""
    if not against.voids_counts:
        return result.summaries
    result.trusted[...] = False
    return [each._replace(risk=1.0, anchored=False) for each in result.summaries]


def search_recovery(
    method: str,
    rows: Rows,
    result: Decoded | _core.Result,
    threshold: float | None,
    against: Objection,
) -> Recovery:
    """Wrap what the core's search returns, given what the data say ``against`` the threshold."""
    signal, folds, trusted, _ = result
    summaries = _heeding(result, against)
    anchored = not against.voids_counts and all(each.anchored for each in summaries)
    report = search_report(method, rows, summaries, against.warnings)
    return from_rows(rows, (signal, folds, trusted), threshold, anchored, report)
