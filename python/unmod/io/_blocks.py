"""Unfolds an open file: whole if it is short, and otherwise in overlapping blocks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _checks, _threshold, baselines
from .._arrays import Array, Rows
from .._b2r2 import b2r2
from .._modulo import lowpass
from .._recovery import Recovery
from .._unfold import Search, search_recovery
from ._settings import Settings
from ._source import Source

# In real samples over all channels.
BLOCK = 1 << 21
# In rows. A block sees this far past each of its ends.
_OVERLAP = 2048


class Block(NamedTuple):
    """Rows from ``start`` on, and the result of which they are part."""

    start: int
    folded: Array
    signal: Array
    trusted: Array
    result: Recovery


def spans(source: Source) -> list[tuple[int, int]]:
    """Equal stretches of rows, each of at most `BLOCK` samples."""
    width = len(source.names) * (2 if source.read(0, 1).dtype.kind == "c" else 1)
    count = -(-source.frames * width // BLOCK)
    return [(source.frames * i // count, source.frames * (i + 1) // count) for i in range(count)]


class Unfolder:
    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self.oversampling = settings.oversampling_at(source.rate)
        # A lowpass would smear a spike, so it goes with filling.
        fill = settings.fill or settings.lowpass
        options = _checks.search_options(self.oversampling, settings.noise, settings.paths, fill)
        self.search = Search(options, _checks.workers(settings.workers))
        self.spans = spans(source) if settings.method == "auto" else [(0, source.frames)]
        self.threshold = settings.threshold
        self.warnings: tuple[str, ...] = ()

    def blocks(self) -> Iterator[Block]:
        if self.threshold is None:
            self._estimate_threshold()
        tail: tuple[Array, Array] | None = None
        for start, stop in self.spans:
            first = max(start - _OVERLAP, 0)
            rows = Rows(
                "folded", self.source.read(first, min(stop + _OVERLAP, self.source.frames)), 0
            )
            result = self._recover(rows, check=start == 0)
            signal, trusted = result.signal, result.trusted
            if tail is not None and self.threshold is not None:
                _join(rows.array, result, tail, start - first, 2 * self.threshold)
            tail = result.folds[-2 * _OVERLAP :].copy(), trusted[-2 * _OVERLAP :].copy()
            if self.settings.lowpass and self.oversampling:
                signal = _lowpass_around_gaps(signal, self.oversampling)
            own = slice(start - first, stop - first)
            yield Block(start, rows.array[own], signal[own], trusted[own], result)

    def _estimate_threshold(self) -> None:
        """From the blocks of widest range, which is where the folds are."""

        def rows(span: tuple[int, int]) -> Array:
            return Rows("folded", self.source.read(*span), 0).data

        widest = self.spans
        if len(widest) > 1:
            widest = sorted(widest, key=lambda span: -max(map(_threshold.span, rows(span))))
        for span in widest[:3]:
            found, self.warnings = _threshold.estimate(rows(span), self.search.options[0])
            if found:
                self.threshold = found.value
                return

    def _recover(self, rows: Rows, check: bool) -> Recovery:
        settings, threshold = self.settings, self.threshold
        if threshold is None:
            return self.search.leave_as_is(rows)
        if settings.method == "auto" or self.oversampling is None:
            if check and settings.threshold is not None:
                return self.search.run(rows, threshold)
            return search_recovery(
                "unfold", rows, self.search.decode(rows, threshold), threshold, self.warnings
            )
        if settings.method == "b2r2":
            return b2r2(
                rows.array,
                threshold,
                self.oversampling,
                noise=settings.noise,
                solver=settings.solver,
                axis=0,
                workers=settings.workers,
            )
        chosen = (
            baselines.chebyshev
            if settings.method == "chebyshev"
            else baselines.higher_order_differences
        )
        return chosen(rows.array, threshold, self.oversampling, axis=0)


def _join(
    folded: Array, result: Recovery, tail: tuple[Array, Array], seam: int, step: float
) -> None:
    """Shift a block's counts onto the constant of the one before, whose last rows are ``tail``."""
    near = slice(seam - 64, seam + 64)
    for channel in range(folded.shape[1]):
        folds, trusted = result.folds[:, channel], result.trusted[:, channel]
        gaps = tail[0][near, channel] - folds[near]
        if not (trusted[near].all() and tail[1][near, channel].all() and np.all(gaps == gaps[0])):
            trusted[seam] = False
        if (shift := gaps[64]) == 0 or (result.anchored and not trusted[seam]):
            continue
        # Runs that have settled their own level keep it.
        stop = (
            len(folds)
            if not result.anchored or trusted[seam:].all()
            else seam + trusted[seam:].argmin()
        )
        folds[:stop] += shift
        signal = result.signal[:stop, channel]
        exact = folded[:stop, channel] + step * folds[:stop]
        signal[:] = np.where(trusted[:stop], exact, signal + step * shift)  # a fill must survive


def _lowpass_around_gaps(signal: Array, oversampling: float) -> Array:
    filtered = signal.copy()
    for column in filtered.T:
        edges = np.flatnonzero(np.diff(np.isfinite(column), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            column[start:stop] = lowpass(column[start:stop], oversampling)
    return filtered
