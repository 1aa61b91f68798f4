"""The result that every method returns. Pickles name this module, so it must not move."""

from __future__ import annotations

import enum
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from . import _core
from ._arrays import Array, Rows
from ._recover._deferred import DeferredCounts


class Decoded(NamedTuple):
    """As the core's ``Result``, but the counts may be yet to be summed."""

    signal: Array
    folds: Array | DeferredCounts
    trusted: Array
    summaries: list[_core.Summary]


class Outcome(enum.IntEnum):
    """The core's outcomes, from best to worst."""

    RECOVERED = 0
    MISSING_SAMPLES = 1
    DOUBTFUL = 2
    TOO_SHORT = 3
    TOO_NOISY = 4
    NEVER_QUIET = 5
    NOT_CONVERGED = 6


def veto(result: _core.Result, row: int, where: int | Array) -> None:
    """Withdraws trust where two answers disagree. Either is as likely to be wrong."""
    result.trusted[row, where] = False
    summary = result.summaries[row]
    result.summaries[row] = summary._replace(
        outcome=max(summary.outcome, Outcome.DOUBTFUL), risk=max(summary.risk, 0.5)
    )


def set_anchored(result: _core.Result, row: int, anchored: bool) -> None:
    result.summaries[row] = result.summaries[row]._replace(anchored=anchored)


def verdict(outcomes: Iterable[int]) -> tuple[str, str]:
    """The name of the worst outcome, and its explanation."""
    return _VERDICTS[max(outcomes, default=0)]


_VERDICTS = [(outcome.name.lower(), _core.describe(outcome)) for outcome in Outcome]


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """What a method used or estimated, and how it ended.

    A figure is a scalar for one channel, and an array over the channels for several. It is
    ``None`` if the method has no such figure, and NaN if the data did not yield it.

    Attributes
    ----------
    method : str
        ``"b2r2"``, ``"unfold"``, ``"stream"``, ``"integer_stream"``, ``"fuse"``, ``"assess"``, or
        a baseline such as ``"chebyshev"``.
    status : str
        The worst outcome of any channel: ``"recovered"``, ``"missing_samples"``, ``"doubtful"``,
        ``"too_short"``, ``"too_noisy"``, ``"never_quiet"`` or ``"not_converged"``.
    reason : str
        The status in words, with what would help.
    margin : float
        The threshold over the deviation of the prediction error. Above 4.5 is comfortable; no
        method works below 2.07.
    noise : float
        Standard deviation, in the signal's units.
    oversampling : float
        The sample rate over twice the bandwidth.
    solver : str
        B²R²'s solver.
    support : tuple of int
        B²R²'s ``(start, stop)``.
    iterations : int
        PGD's gradient steps.
    stages_at_limit : int
        PGD's stages that ended at the step limit, not at the tolerance.
    order : int
        A baseline's order, or the number of folds that a sparse one found.
    missing : int
        Samples taken as missing: NaN, spikes, and those caught in mid-fold.
    warnings : tuple of str
        Doubts about the arguments, such as a threshold that the data contradict.
    thresholds : tuple of float
        Those of several converters, or of each channel.
    offsets : ndarray
        How far each of those reads above their mean, along its first dimension.
    risk : float
        The probability that the counts are not right up to one constant.
    """

    method: str
    status: str
    reason: str
    margin: Any = None
    noise: Any = None
    oversampling: Any = None
    solver: str | None = None
    support: tuple[Any, Any] | None = None
    iterations: Any = None
    stages_at_limit: Any = None
    order: Any = None
    missing: Any = None
    warnings: tuple[str, ...] = ()
    thresholds: tuple[float, ...] | None = None
    offsets: Any = None
    risk: Any = None

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        shown = (f"{name}={value!r}" for name, value in values if value is not None)
        return f"Report({', '.join(shown)})"


@dataclass(frozen=True, eq=False, kw_only=True)
class Recovery:
    """A recovered signal, and how far it can be trusted.

    Attributes
    ----------
    signal : ndarray
        ``folded + 2 * threshold * folds``.
    folds : ndarray
        The fold counts, as int32. For complex input they are complex, with whole parts.
        `unfold` builds this array when it is first read.
    trusted : ndarray of bool
        Within an unbroken run of trusted samples, the counts are right up to one common constant.
    ok : bool
        Every channel is one trusted run, and the data do not contradict the threshold.
    anchored : bool
        Every trusted run has its constant known too, from a quiet stretch or a mean of its own.
    threshold : float or None
        λ, given or estimated. ``None`` if it was to be estimated and the data show no folds,
        or if there were several.
    report : Report
        What was used or estimated, and the reason for any doubt.
    skipped : ndarray of bool or None
        From `IntegerStream`: the untrusted samples that were only passed over, so that the
        constant is the same on both sides. ``None`` from other methods.
    """

    signal: Array
    folds: Array
    trusted: Array
    ok: bool
    anchored: bool
    threshold: float | None
    report: Report
    skipped: Array | None = None

    if not TYPE_CHECKING:  # which would take any name for an attribute

        def __getattribute__(self, name: str) -> Any:
            if name in ("folds", "__dict__"):
                held = super().__getattribute__("__dict__")
                if isinstance(counts := held.get("folds"), DeferredCounts):
                    held["folds"] = counts.array()
            return super().__getattribute__(name)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __repr__(self) -> str:
        state = "ok" if self.ok else f"{self.report.status}, {np.mean(self.trusted):.1%} trusted"
        threshold = "None" if self.threshold is None else f"{self.threshold:g}"
        if self.report.thresholds:
            threshold = "/".join(f"{each:g}" for each in self.report.thresholds)
        return (
            f"Recovery({self.report.method}, shape={self.signal.shape}, threshold={threshold}, "
            f"{state}, {'anchored' if self.anchored else 'not anchored'})"
        )


def from_rows(
    rows: Rows,
    arrays: tuple[Array, Array | DeferredCounts, Array],
    threshold: float | None,
    anchored: bool,
    report: Report,
) -> Recovery:
    """Put the signal, counts and trust of each row back into the input's shape."""
    signal, folds, trusted = arrays
    return Recovery(
        signal=rows.restore(signal),
        folds=cast(Array, folds) if isinstance(folds, DeferredCounts) else rows.restore(folds),
        trusted=rows.restore(trusted),
        ok=report.status == "recovered",
        anchored=anchored,
        threshold=threshold,
        report=report,
    )
