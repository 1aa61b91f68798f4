"""Reduces a record of any length, a block at a time, to what a plot of it can show."""

from __future__ import annotations

import numpy as np

from ._arrays import Array

_COLUMNS = 1500
_DETAIL = 240
_SEGMENT = 1024
_SEGMENTS_PER_BLOCK = 64


class Overview:
    """Envelopes, spectra and one close-up of a channel, folded (index 0) and recovered (1)."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.width = -(-length // _COLUMNS) or 1
        columns = -(-length // self.width)
        self.low = np.full((2, columns), np.nan)
        self.high = np.full((2, columns), np.nan)
        self.untrusted = np.zeros(columns, bool)
        self.segment = min(_SEGMENT, length)
        self.power = np.zeros((2, self.segment // 2 + 1))
        self.segments = 0
        self.detail_start = 0
        self.detail: Array = np.empty((3, 0))
        self._detail_peak = -1.0

    def add(self, start: int, folded: Array, signal: Array, trusted: Array) -> None:
        """Take in samples from ``start`` on. Of complex ones, the real part is shown."""
        pair = np.array([folded.real, signal.real], np.float64)
        pair[~np.isfinite(pair)] = np.nan
        first = start // self.width
        cuts = np.maximum(np.arange(first * self.width, start + len(folded), self.width) - start, 0)
        columns = slice(first, first + len(cuts))
        self.low[:, columns] = np.fmin(self.low[:, columns], np.fmin.reduceat(pair, cuts, axis=1))
        self.high[:, columns] = np.fmax(self.high[:, columns], np.fmax.reduceat(pair, cuts, axis=1))
        self.untrusted[columns] |= np.logical_or.reduceat(~trusted, cuts)
        self._add_spectra(pair)
        self._keep_loudest(start, pair, trusted)

    def _add_spectra(self, pair: Array) -> None:
        count = min(_SEGMENTS_PER_BLOCK, 2 * pair.shape[1] // self.segment - 1)
        starts = np.linspace(0, pair.shape[1] - self.segment, max(count, 0)).astype(int)
        window = np.kaiser(self.segment, 14)  # deep enough to show a floor 100 dB down
        for start in starts:
            part = pair[:, start : start + self.segment]
            if np.isfinite(part).all():
                centred = part - part.mean(axis=1, keepdims=True)
                self.power += np.abs(np.fft.rfft(window * centred)) ** 2 / np.sum(window**2)
                self.segments += 1

    def _keep_loudest(self, start: int, pair: Array, trusted: Array) -> None:
        lift = np.where(trusted, np.nan_to_num(np.abs(pair[1] - pair[0])), 0)
        if lift.max() > self._detail_peak:
            self._detail_peak = lift.max()
            first = max(0, min(int(lift.argmax()) - _DETAIL // 2, len(lift) - _DETAIL))
            part = slice(first, first + _DETAIL)
            self.detail_start, self.detail = (
                start + first,
                np.vstack([pair[:, part], trusted[part]]),
            )
