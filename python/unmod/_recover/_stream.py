"""The sequence search on an endless stream."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arrays import Array, Rows, as_floats, float_type
from .._recovery import Recovery
from . import _threshold
from ._unfold import search_recovery


class Stream:
    """Unfolds a signal as it arrives, in fixed memory.

    The result does not depend on how the input is cut into chunks. The first chunk that holds
    samples fixes the channels and the type, until `flush` or `reset`.

    Parameters
    ----------
    threshold : float
        λ, above 0.
    oversampling, noise, paths, fill, axis, workers
        As for `unfold`. Threads are shared among the channels.

    Examples
    --------
    >>> signal = 9 * np.sin(0.2 * np.arange(5000))
    >>> stream = unmod.Stream(1)
    >>> parts = [stream.process(chunk) for chunk in np.array_split(unmod.fold(signal, 1), 7)]
    >>> np.allclose(np.concatenate([part.signal for part in [*parts, stream.flush()]]), signal)
    True
    """

    def __init__(
        self,
        threshold: float,
        *,
        oversampling: float | None = None,
        noise: float | None = None,
        paths: int = _core.DEFAULT_PATHS,
        fill: bool = False,
        axis: int = -1,
        workers: int = 1,
    ) -> None:
        self._threshold = _checks.threshold(threshold)
        options = _checks.search_options(oversampling, noise, paths, fill)
        self._settings = _core.UnfoldSettings(self._threshold, *options)
        self._oversampling = options.oversampling
        self._excerpt: list[Array] | None = []
        self._objection = _threshold.Objection()
        self._axis = _checks.integer("axis", axis)
        self._workers = _checks.workers(workers)
        self._lock = threading.Lock()
        self._bank: _core.Streams32 | _core.Streams64 | None = None
        self._layout = Rows("chunk", np.empty(0), -1)
        self._undelivered: _core.Result | None = None
        self._interrupted = False

    @property
    def latency(self) -> int:
        """The most samples that are ever held back."""
        return _core.STREAM_LATENCY

    def process(self, chunk: ArrayLike) -> Recovery:
        """Take in samples, and return those that are now settled, which may be none."""
        rows = Rows("chunk", chunk, self._axis)
        with self._lock:
            if self._bank is None:
                self._layout = Rows("chunk", np.take(rows.array, [], self._axis), self._axis)
            elif rows.array.size == 0:
                rows = self._layout
            elif _describe(rows) != _describe(self._layout):
                raise ValueError(
                    f"chunk must be like those before it, {_describe(self._layout)}, "
                    f"but is {_describe(rows)}"
                )
            bank = self._bank or self._new_bank()
            if rows.array.size:
                self._bank = bank
            return self._call(lambda: bank.process(as_floats(rows.data), self._workers))

    def flush(self) -> Recovery:
        """Return the samples held back, and start afresh."""
        with self._lock:
            bank = self._bank or self._new_bank()
            result = self._call(lambda: bank.flush(self._workers), last=True)
            self._start_afresh()
            return result

    def reset(self) -> None:
        """Start afresh, dropping the samples held back."""
        with self._lock:
            self._start_afresh()

    def _start_afresh(self) -> None:
        self._bank = self._undelivered = None
        self._interrupted = False
        self._excerpt, self._objection = [], _threshold.Objection()

    def _new_bank(self) -> _core.Streams32 | _core.Streams64:
        single = float_type(self._layout.data.dtype) == np.float32
        kind = _core.Streams32 if single else _core.Streams64
        return kind(self._settings, len(self._layout.data))

    def _call(self, work: Callable[[], _core.Result], last: bool = False) -> Recovery:
        if self._interrupted:
            raise RuntimeError("a call was interrupted and its samples are lost; call reset()")
        self._interrupted = True
        result = work()
        self._interrupted = False
        if self._undelivered is not None:
            result, self._undelivered = _in_turn(self._undelivered, result), None
        if self._excerpt is not None and result.signal.size:
            self._check_threshold(result, last)
            # A filter may turn the warning into an exception. The next call then has these samples.
            self._undelivered = result
            for doubt in self._objection.warnings:
                warnings.warn(doubt, _threshold.ThresholdWarning, stacklevel=3)
            self._undelivered = None
        return search_recovery("stream", self._layout, result, self._threshold, self._objection)

    def _check_threshold(self, result: _core.Result, last: bool) -> None:
        """Check the threshold once, on the first samples out."""
        parts = [part[:, : _core.THRESHOLD_EXCERPT].copy() for part in result[:3]]
        if self._excerpt:
            parts = [np.hstack(pair) for pair in zip(self._excerpt, parts, strict=True)]
        if parts[0].shape[1] < _core.THRESHOLD_EXCERPT and not last:
            self._excerpt = parts
            return
        self._excerpt = None
        signal, folds, trusted = (part[:, : _core.THRESHOLD_EXCERPT] for part in parts)
        folded = signal - (2 * self._threshold * folds).astype(signal.dtype)
        self._objection = _threshold.check(
            folded, signal, trusted, self._threshold, self._oversampling
        )


def _in_turn(first: _core.Result, second: _core.Result) -> _core.Result:
    summaries = [
        late._replace(
            outcome=max(early.outcome, late.outcome),
            anchored=early.anchored and late.anchored,
            missing=early.missing + late.missing,
            risk=early.risk + late.risk * (1 - early.risk),
        )
        for early, late in zip(first.summaries, second.summaries, strict=True)
    ]
    signal, folds, trusted = map(np.hstack, zip(first[:3], second[:3], strict=True))
    return _core.Result(signal, folds, trusted, summaries)


def _describe(rows: Rows) -> str:
    kind = f"{'complex ' if rows.is_complex else ''}{float_type(rows.data.dtype)}"
    return f"{kind} with channels {rows.channels}"
