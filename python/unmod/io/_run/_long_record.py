"""Searches a record that is too long for memory, with the levels that the whole would get.

A level can hang on samples far away, such as a rest at the very end. So a first pass decodes
overlapping blocks into a temporary file, and a second gives them out on their levels.
"""

from __future__ import annotations

import bisect
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

from ... import _core
from ..._arrays import Array, Rows
from ..._recover import _threshold
from ..._recover._unfold import Search
from ..._recovery import set_anchored, veto

# Samples on each side of a seam, on which two blocks must agree.
_COMPARED = 64


class Span(NamedTuple):
    """A block is the rows from ``first`` to ``last``, and answers for ``start`` to ``stop``."""

    first: int
    start: int
    stop: int
    last: int

    @property
    def own(self) -> slice:
        return slice(self.start - self.first, self.stop - self.first)

    def around(self, row: int) -> slice:
        return slice(row - self.first - _COMPARED, row - self.first + _COMPARED)


def _restored(samples: Array, folds: Array, step: float, dtype: np.dtype[Any]) -> Array:
    signal: Array = samples.astype(dtype, copy=False) + dtype.type(step) * folds.astype(dtype)
    return signal


def _move(samples: Array, signal: Array, folds: Array, shift: int, step: float) -> None:
    """Add a constant to some counts, and move their signal with them, in place."""
    if shift == 0 or folds.size == 0:
        return
    if max(abs(int(folds.min()) + shift), abs(int(folds.max()) + shift)) >= 2**31:
        raise ValueError("on this level, the fold counts do not fit in 32 bits")
    filled = signal != _restored(samples, folds, step, signal.dtype)
    folds += shift
    moved = _restored(samples, folds, step, signal.dtype)
    signal[:] = np.where(filled, signal + signal.dtype.type(step) * shift, moved)


def _compare_at_seam(
    tail: tuple[Array, Array], result: _core.Result, row: int, span: Span
) -> tuple[int, bool]:
    """How far the counts of the block before lie above these, and whether the two agree on that.

    ``tail`` has its counts and trust around the seam. If they do not agree, the seam is doubted.
    """
    _, folds, trusted, _ = result
    near, seam = span.around(span.start), span.own.start
    gaps = tail[0][row] - folds[row, near]
    gap = int(gaps[_COMPARED])
    firm = bool(np.all(gaps[tail[1][row] & trusted[row, near]] == gap))
    if not firm and trusted[row, seam]:
        veto(result, row, seam)
    return gap, firm


class LongRecord:
    def __init__(
        self,
        read: Callable[[Span], Rows],
        spans: Sequence[Span],
        search: Search,
        threshold: float,
        scratch: IO[bytes],
    ) -> None:
        self.read, self.spans, self.search, self.scratch = read, spans, search, scratch
        self.threshold, self.step = threshold, 2 * threshold
        self.objection = _threshold.Objection()
        self.levels: list[tuple[list[tuple[int, int, int]], bool]] = []
        self.unbroken = np.array(True)

    def decode(self, check: bool, advance: Callable[[int], object]) -> None:
        """The first pass. With ``check``, the threshold is put to the data until they answer."""
        settings = self.search.settings(self.threshold)
        channels: list[_core.Runs] = []
        tail = None
        for span in self.spans:
            data = self.read(span).data
            result, runs = _core.unfold_block(data, settings, self.search.workers)
            signal, folds, trusted, _ = result
            if check and not self.objection.tested:
                oversampling = self.search.options.oversampling
                self.objection = _threshold.check(
                    data, signal, trusted, self.threshold, oversampling
                )
            channels = channels or [_core.Runs() for _ in runs]
            for row, channel in enumerate(channels):
                gap, firm = (0, True) if tail is None else _compare_at_seam(tail, result, row, span)
                channel.extend(runs[row], span.first, span.start, span.stop, gap, firm)
            tail = (
                folds[:, span.around(span.stop)].copy(),
                trusted[:, span.around(span.stop)].copy(),
            )
            self.unbroken = self.unbroken & trusted[:, span.own].all(axis=1)
            self._store(data, result)
            advance(span.stop - span.start)
            del (
                data,
                result,
                signal,
                folds,
                trusted,
                _,
            )  # so that the next block can take their memory
        self.levels = [channel.settle(self.search.anchor) for channel in channels]

    def _store(self, data: Array, result: _core.Result) -> None:
        signal, folds, trusted, summaries = result
        filled = np.zeros(0, np.int64)
        if self.search.options.fill:
            plain = _restored(data, folds, self.step, signal.dtype)
            filled = np.flatnonzero(~trusted & (signal != plain))
        small = np.min_scalar_type(-max(-int(folds.min()), int(folds.max())) - 1)
        packed = folds.astype(small), np.packbits(trusted, axis=1), filled, signal.flat[filled]
        pickle.dump((*packed, summaries), self.scratch)

    def blocks(self) -> Iterator[tuple[Span, Rows, _core.Result]]:
        """The second pass."""
        self.scratch.seek(0)
        for span in self.spans:
            rows = self.read(span)
            folds, bits, filled, fills, summaries = pickle.load(self.scratch)
            folds = folds.astype(np.int32)
            trusted = np.unpackbits(bits, axis=1, count=folds.shape[1]).view(bool)
            signal = _restored(rows.data, folds, self.step, fills.dtype)
            signal.flat[filled] = fills
            result = _core.Result(signal, folds, trusted, summaries)
            for row, (shifts, settled) in enumerate(self.levels):
                set_anchored(
                    result, row, bool(self.unbroken[row]) if self.search.anchor else settled
                )
                low, high = (
                    bisect.bisect_left(shifts, (edge,)) for edge in (span.start, span.stop)
                )
                for start, stop, shift in shifts[low:high]:
                    # The overlaps go with their neighbours, since a lowpass looks into them.
                    part = (
                        row,
                        slice(
                            0 if start == span.start else start - span.first,
                            None if stop == span.stop else stop - span.first,
                        ),
                    )
                    _move(rows.data[part], signal[part], folds[part], shift, self.step)
            yield span, rows, result
            del rows, result, signal, folds, trusted
