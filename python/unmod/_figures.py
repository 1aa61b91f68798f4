"""What all figures share."""

from __future__ import annotations

import os
from collections.abc import Sequence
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


_STYLES = {
    "differences": (PINK, "v"),
    "chebyshev": (ORANGE, "s"),
    "b2r2": (BLUE, "o"),
    "b2r2-pgd": (RED, "x"),
    "unfold": (GREEN, "*"),
    "lasso_b2r2": ("#56B4E9", "^"),
    "fourier_prony": (GREY, "P"),
    "uslse": ("#8C6D1F", "D"),
}


def method_style(name: str, names: Sequence[str]) -> dict[str, Any]:
    """A built-in method looks the same in every figure. Others among ``names`` are black."""
    own = [other for other in names if other not in _STYLES]
    colour, marker = _STYLES.get(name) or ("black", "dh<>pX"[own.index(name) % 6])
    return {
        "color": colour,
        "marker": marker,
        "markersize": 7,
        "fillstyle": "none",
        "linewidth": 1.2,
        "markeredgewidth": 1.4,
    }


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
