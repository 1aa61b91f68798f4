"""A picture of many channels against time, gathered a block at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array
from . import _figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With fewer channels than this, a picture of them says less than the first one's waveform.
MANY_CHANNELS = 8
_COLUMNS, _ROWS = 1250, 500


class ArrayOverview:
    """Each pixel has the sample of largest magnitude that it covers, and any doubt."""

    def __init__(self, length: int, channels: int) -> None:
        self.length, self.channels = length, channels
        self.width, self.height = -(-length // _COLUMNS), -(-channels // _ROWS)
        shape = -(-length // self.width), -(-channels // self.height)
        self.low, self.high = np.full((2, 2, *shape), np.nan)
        self.untrusted = np.zeros(shape, bool)

    def add(self, start: int, folded: Array, signal: Array, trusted: Array) -> None:
        """Take in rows from ``start`` on. Of complex values, the real part is shown."""
        first = start // self.width
        cuts = np.maximum(np.arange(first * self.width, start + len(folded), self.width) - start, 0)
        columns = slice(first, first + len(cuts))

        def reduced(join: np.ufunc, values: Array) -> Array:
            along_time = join.reduceat(values, cuts, axis=0)
            found: Array = join.reduceat(
                along_time, np.arange(0, self.channels, self.height), axis=1
            )
            return found

        for index, part in enumerate((folded.real, signal.real)):
            values = np.where(np.isfinite(part), part, np.nan)
            for kept, join in ((self.low, np.fmin), (self.high, np.fmax)):
                kept[index, columns] = join(kept[index, columns], reduced(join, values))
        self.untrusted[columns] |= reduced(np.logical_or, ~trusted)

    def draw(self, rate: float | None, title: str) -> Figure:
        from matplotlib.colors import ListedColormap, SymLogNorm
        from matplotlib.patches import Patch

        figure = _figures.new_figure(12, 8)
        figure.suptitle(title, parse_math=False)
        tick, unit = (1 / rate, "time (s)") if rate else (1.0, "sample")
        columns, rows = self.untrusted.shape
        extent = (0, columns * self.width * tick, rows * self.height + 0.5, 0.5)
        panels = figure.subplots(2, 1, sharex=True, sharey=True)
        half_range = 0.0
        for axes, low, high, name in zip(
            panels, self.low, self.high, ("folded", "recovered"), strict=True
        ):
            known = np.isfinite(low)
            sure = (
                known & ~self.untrusted if half_range and (known & ~self.untrusted).any() else known
            )
            ends = (low[sure].min(), high[sure].max()) if sure.any() else (-1, 1)
            centre = 0 if half_range else sum(ends) / 2
            reach = max(abs(end - centre) for end in ends) or 1
            scale: dict[str, object] = {"vmin": centre - reach, "vmax": centre + reach}
            ticks = None
            if reach > 4 * half_range > 0:  # so that what is quiet shows beside what is loud
                scale = {"norm": SymLogNorm(half_range, vmin=-reach, vmax=reach)}
                decades = 10.0 ** np.arange(np.round(np.log10(half_range)), np.log10(reach))
                ticks = [*-decades, 0, *decades]
            half_range = half_range or reach
            values = np.where(high - centre > centre - low, high, low)
            image = axes.imshow(
                values.T,
                cmap="RdBu_r",
                aspect="auto",
                interpolation="nearest",
                extent=extent,
                **scale,
            )
            figure.colorbar(image, ax=axes, label=name, pad=0.01, format="%g", ticks=ticks)
            axes.set(
                ylabel="channel", xlim=(0, self.length * tick), ylim=(self.channels + 0.5, 0.5)
            )
        panels[1].set_xlabel(unit)
        if self.untrusted.any():
            doubts = np.where(self.untrusted.T, 1, np.nan)
            shade = {"cmap": ListedColormap([_figures.GREEN]), "alpha": 0.55}
            panels[1].imshow(doubts, aspect="auto", interpolation="nearest", extent=extent, **shade)
            key = Patch(color=_figures.GREEN, alpha=0.55, label="untrusted")
            figure.legend(handles=[key], loc="outside lower center")
        return figure
