"""The figure of one channel of any length, gathered a block at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._arrays import Array
from ._figures import BLUE, ORANGE, RED, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
        """Take in rows from ``start`` on. The real part of the first column is shown."""
        folded, signal, trusted = folded[:, 0], signal[:, 0], trusted[:, 0]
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

    def draw(self, rate: float | None, title: str) -> Figure:
        return _draw(self, rate, title)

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


def _shade(axes: Axes, left: Array, width: float, untrusted: Array) -> None:
    edges = np.flatnonzero(np.diff(untrusted, prepend=False, append=False))
    spans = [(left[a], left[b - 1] + width - left[a]) for a, b in edges.reshape(-1, 2)]
    if spans:
        axes.broken_barh(
            spans,
            (0, 1),
            transform=axes.get_xaxis_transform(),
            color=RED,
            alpha=0.25,
            linewidth=0.6,
            label="untrusted",
        )


def _draw(overview: Overview, rate: float | None, title: str) -> Figure:
    figure = new_figure(11, 7.5)
    grid = figure.add_gridspec(3, 2, height_ratios=[1, 1.7, 1.7])
    folded = figure.add_subplot(grid[0, :])
    recovered = figure.add_subplot(grid[1, :], sharex=folded)
    detail, spectra = figure.add_subplot(grid[2, 0]), figure.add_subplot(grid[2, 1])
    figure.suptitle(title, parse_math=False)
    tick, unit = (1 / rate, "time (s)") if rate else (1.0, "sample")
    names, colours = ("folded", "recovered"), (ORANGE, BLUE)

    time = np.arange(len(overview.untrusted)) * overview.width * tick
    for axes, low, high, name, colour in zip(
        (folded, recovered), overview.low, overview.high, names, colours, strict=True
    ):
        axes.plot(time.repeat(2), np.column_stack([low, high]).ravel(), color=colour, linewidth=0.8)
        _shade(axes, time, overview.width * tick, overview.untrusted)
        tidy(axes, ylabel=name, xlim=(0, overview.length * tick))
    recovered.set_xlabel(unit)
    if overview.untrusted.any():
        recovered.legend(loc="upper right")

    time = (overview.detail_start + np.arange(overview.detail.shape[1])) * tick
    for values, name, colour in zip(overview.detail[:2], names, colours, strict=True):
        detail.plot(time, values, ".-", color=colour, linewidth=0.7, markersize=2.5, label=name)
    _shade(detail, time - tick / 2, tick, overview.detail[2] == 0)
    tidy(detail, xlabel=unit, title="close-up at the largest fold count")
    detail.locator_params(axis="x", nbins=5)
    detail.legend(loc="upper right", fontsize="small")

    frequency = np.fft.rfftfreq(overview.segment, tick)
    for power, name, colour in zip(overview.power, names, colours, strict=True):
        if power.max() > 0:
            decibels = 10 * np.log10(np.maximum(power, 1e-16 * power.max()) / overview.segments)
            spectra.plot(frequency, decibels, color=colour, linewidth=0.9, label=name)
    tidy(
        spectra,
        xlabel="frequency (Hz)" if rate else "cycles a sample",
        ylabel="dB",
        title="spectra",
    )
    if spectra.lines:
        spectra.legend(loc="upper right", fontsize="small")
    return figure
