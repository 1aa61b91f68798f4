"""What all figures share, and the drawing of an `Overview`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Array
from ._atomic import atomic_output
from ._extras import require
from ._overview import Overview

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which survive colour blindness.
BLUE, ORANGE, GREEN, RED, PINK, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#555555",
)
_SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no display, and that pyplot does not keep."""
    module = require("matplotlib.figure", "plot", "plotting")
    figure: Figure = module.Figure(figsize=(width, height), dpi=110, layout="constrained")
    return figure


def check_target(path: str | os.PathLike[str]) -> None:
    """Fail before any long work if a figure could not be saved."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: a plot's suffix must be one of {' '.join(_SUFFIXES)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"{path}: its folder does not exist")
    require("matplotlib", "plot", "plotting")


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    with atomic_output(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix.lower()[1:])


def tidy(axes: Axes, **labels: Any) -> None:
    axes.set(**labels)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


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


def draw_overview(overview: Overview, rate: float | None, title: str) -> Figure:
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
