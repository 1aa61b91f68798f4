"""Searches a record that is too long for memory, with the levels that the whole would get.

A level can hang on samples far away, such as a rest at the very end. So a first pass decodes
overlapping blocks into a temporary file, and a second gives them out on their levels.
"""

from __future__ import annotations

import bisect
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ..._arrays import Array, Rows
from ..._recover._threshold import Objection
from ..._recover._unfold import Search
from ..._recovery import set_anchored, veto

# Samples on each side of a seam, on which two blocks must agree.
_COMPARED = 64
# A block's counts and trust around its last seam.
Tail: TypeAlias = tuple[Array, Array]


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


def _compare_at_seam(tail: Tail, result: _core.Result, row: int, span: Span) -> tuple[int, bool]:
    """How far the counts of the block before lie above these, and whether the two agree on that."""
    _, folds, trusted, _ = result
    near, seam = span.around(span.start), span.own.start
    gaps = tail[0][row] - folds[row, near]
    gap = int(gaps[_COMPARED])
    firm = bool(np.all(gaps[tail[1][row] & trusted[row, near]] == gap))
    if not firm and trusted[row, seam]:
        veto(result, row, seam)
    return gap, firm


@dataclass
class LongRecord:
    read: Callable[[Span], Rows]
    spans: Sequence[Span]
    search: Search
    threshold: float
    scratch: IO[bytes]

    def __post_init__(self) -> None:
        self.step, self.objection, self.unbroken = 2 * self.threshold, Objection(), np.array(True)

    def decode(self, check: bool, advance: Callable[[int], object]) -> None:
        """The first pass. With ``check``, the threshold is put to the data until they answer."""
        channels: list[_core.Runs] = []
        tail = None
        for span in self.spans:
            tail = self._decode_block(span, channels, tail, check and not self.objection.tested)
            advance(span.stop - span.start)
        self.levels = [channel.settle(self.search.anchor) for channel in channels]

    def _decode_block(
        self, span: Span, channels: list[_core.Runs], tail: Tail | None, check: bool
    ) -> Tail:
        rows, settings = self.read(span), self.search.settings(self.threshold)
        result, runs = _core.unfold_block(rows.data, settings, self.search.workers)
        signal, folds, trusted, summaries = result
        if check:
            self.objection = self.search.objections(rows, result, self.threshold)
        channels += [_core.Runs() for _ in runs[len(channels) :]]
        for row, channel in enumerate(channels):
            gap, firm = (0, True) if tail is None else _compare_at_seam(tail, result, row, span)
            channel.extend(runs[row], span.first, span.start, span.stop, gap, firm)
        self.unbroken = self.unbroken & trusted[:, span.own].all(axis=1)
        filled = np.zeros(0, np.int64)
        if self.search.options.fill:
            plain = _restored(rows.data, folds, self.step, signal.dtype)
            filled = np.flatnonzero(~trusted & (signal != plain))
        # A filled sample is kept folded, so that it moves with its count.
        fills = _restored(signal.flat[filled], -folds.flat[filled], self.step, signal.dtype)
        small = folds.astype(np.min_scalar_type(-max(-int(folds.min()), int(folds.max())) - 1))
        pickle.dump((small, np.packbits(trusted, axis=1), filled, fills, summaries), self.scratch)
        return folds[:, span.around(span.stop)].copy(), trusted[:, span.around(span.stop)].copy()

    def blocks(self) -> Iterator[tuple[Span, Rows, _core.Result]]:
        """The second pass."""
        self.scratch.seek(0)
        return ((span, *self._levelled(span)) for span in self.spans)

    def _levelled(self, span: Span) -> tuple[Rows, _core.Result]:
        folds, bits, filled, fills, summaries = pickle.load(self.scratch)
        rows, folds = self.read(span), folds.astype(np.int32)
        for counts, (shifts, _) in zip(folds, self.levels, strict=True):
            low, high = (bisect.bisect_left(shifts, (edge,)) for edge in (span.start, span.stop))
            # The overlaps go with their neighbours, since a lowpass looks into them.
            outer = {span.start: span.first, span.stop: span.last}
            for *edges, shift in shifts[low:high]:
                run = counts[slice(*(outer.get(edge, edge) - span.first for edge in edges))]
                if max(-int(run.min(initial=0)) - shift, int(run.max(initial=0)) + shift) >= 2**31:
                    raise ValueError("on this level, the fold counts do not fit in 32 bits")
                run += shift
        signal = _restored(rows.data, folds, self.step, fills.dtype)
        signal.flat[filled] = _restored(fills, folds.flat[filled], self.step, fills.dtype)
        trusted = np.unpackbits(bits, axis=1, count=folds.shape[1]).view(bool)
        result = _core.Result(signal, folds, trusted, summaries)
        for row, (_, settled) in enumerate(self.levels):
            set_anchored(result, row, bool(self.unbroken[row]) if self.search.anchor else settled)
        return rows, result
