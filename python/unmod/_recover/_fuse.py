"""One signal from several converters."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arrays import Array, Rows, as_floats, as_samples
from .._recovery import Recovery, Report
from ._unfold import search_report


def fuse(
    folded: ArrayLike,
    thresholds: Sequence[float] | Array,
    *,
    oversampling: float | None = None,
    noise: float | None = None,
    axis: int = -1,
    workers: int = 1,
) -> Recovery:
    """Recover one signal from converters with different thresholds.

    The thresholds may have any ratio, and the signal need not be oversampled. The converters must
    sample at the same instants, with the same gain. Their offsets may differ a little.

    Parameters
    ----------
    folded : array_like
        Its first dimension runs over the 2 to 8 converters. NaN counts as missing.
    thresholds : sequence of float
        One for each converter.
    oversampling : float, optional
        As for `unfold`, and 1 at the Nyquist rate.
    noise : float, optional
        The standard deviation of each converter's own noise.
    axis : int
        The time axis of ``folded``.
    workers : int
        Threads, shared among channels; -1 for every core.

    Returns
    -------
    Recovery
        ``signal`` is the mean of the unfolded converters. It and ``trusted`` lack their dimension,
        and ``folds`` keeps it. ``threshold`` is None; ``report`` has ``thresholds`` and
        ``offsets``.

    Examples
    --------
    >>> signal = np.random.default_rng(0).normal(0, 4, 2000)  # white, so of no use to `unfold`
    >>> result = unmod.fuse([unmod.fold(signal, 1), unmod.fold(signal, 1.05)], [1, 1.05])
    >>> result.ok, np.allclose(result.signal, signal)
    (True, True)
    """
    converters = Converters(folded, thresholds, axis)
    if oversampling is not None and _checks.real("oversampling", oversampling, least=1) == 1:
        oversampling = None
    options = _checks.search_options(oversampling, noise, _core.DEFAULT_PATHS, False)
    return converters.fuse(options, _checks.workers(workers))


class Converters:
    """Samples and thresholds, checked. ``data`` runs over real channels, converters and time."""

    def __init__(self, folded: ArrayLike, thresholds: Sequence[float] | Array, axis: int) -> None:
        array = as_samples("folded", folded)
        if np.ndim(thresholds) != 1:
            raise ValueError("thresholds must be a sequence, with one for each converter")
        self.thresholds = tuple(_checks.real("thresholds", each, above=0) for each in thresholds)
        count = len(self.thresholds)
        if not 2 <= count <= _core.MOST_CONVERTERS:
            raise ValueError(
                f"there must be from 2 to {_core.MOST_CONVERTERS} thresholds, not {count}"
            )
        if array.ndim < 2 or len(array) != count:
            raise ValueError(
                f"folded must have one row for each of the {count} thresholds along its first "
                f"dimension, and time along another, but has shape {array.shape}"
            )
        self.all = Rows("folded", array, axis)
        if self.all.axis == 0:
            raise ValueError("axis must not be the first dimension, which runs over the converters")
        _core.check_thresholds(self.thresholds)
        self.one = Rows("folded", array[0], self.all.axis - 1)
        self.data = as_floats(self.all.data.reshape(count, *self.one.data.shape).swapaxes(0, 1))

    def fuse(self, options: _checks.Options, workers: int) -> Recovery:
        settings = _core.UnfoldSettings(1, *options)
        result, offsets = _core.fuse(self.data, self.thresholds, settings, workers)
        report = search_report("fuse", self.one, result.summaries)
        if report.status in ("doubtful", "too_noisy"):
            reason = f"{report.reason}; or a threshold, a gain or a delay may be off"
            report = dataclasses.replace(report, reason=reason)
        return self.recovery(result, report, np.reshape(offsets, self.data.shape[:2]))

    def recovery(
        self, result: _core.Result, report: Report, offsets: Array | None = None
    ) -> Recovery:
        """Wrap a result whose counts run as ``data`` does."""
        signal, folds, trusted, summaries = result
        by_converter = folds.reshape(self.data.shape).swapaxes(0, 1).reshape(self.all.data.shape)
        if offsets is not None:
            offsets = self.all.per_channel(offsets.T.ravel(), lambda i, q: i + 1j * q)
        return Recovery(
            signal=self.one.restore(signal),
            folds=self.all.restore(by_converter),
            trusted=self.one.restore(trusted),
            ok=report.status == "recovered",
            anchored=all(summary.anchored for summary in summaries),
            threshold=None,
            report=dataclasses.replace(report, thresholds=self.thresholds, offsets=offsets),
        )
