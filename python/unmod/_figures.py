"""What all figures share."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._atomic import atomic_output
from ._extras import require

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
