"""Recovers signals from modulo samples.

A modulo ADC folds its input into ``[-λ, λ)`` where an ordinary one would clip. `unfold` finds the
integer fold count of every sample, so that ``signal = folded + 2 λ folds``.
"""

from __future__ import annotations

import importlib as _importlib
import os as _os
import typing as _typing

from . import _core
from ._calibration.api import Calibration, calibrate
from ._core import __version__
from ._plan import Plan, plan
from ._recover._assess import assess
from ._recover._b2r2 import PGD, b2r2
from ._recover._fuse import fuse
from ._recover._integer_stream import IntegerStream
from ._recover._modulo import fold, lowpass
from ._recover._stream import Stream
from ._recover._threshold import ThresholdWarning
from ._recover._unfold import unfold
from ._recover._unwrap import unwrap
from ._recovery import Recovery, Report

if _typing.TYPE_CHECKING:
    from . import baselines, io, lazy, plot, signals, validation

__all__ = [
    "PGD",
    "Calibration",
    "IntegerStream",
    "Plan",
    "Recovery",
    "Report",
    "Stream",
    "ThresholdWarning",
    "__version__",
    "assess",
    "b2r2",
    "baselines",
    "calibrate",
    "fold",
    "fuse",
    "instruction_set",
    "io",
    "lazy",
    "lowpass",
    "plan",
    "plot",
    "signals",
    "unfold",
    "unwrap",
    "validation",
]


def instruction_set() -> str:
    """The vector path in use: ``avx512``, ``avx2``, ``sse2``, ``neon`` or ``portable``.

    It is the widest that the CPU runs, unless the environment variable ``UNMOD_ISA`` names another
    when the package is imported.
    """
    return _core.selected_isa()


def __getattr__(name: str) -> _typing.Any:
    """Import a submodule on first use, so that ``import unmod`` stays quick."""
    if name in __all__:
        return _importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


if _wanted := _os.environ.get("UNMOD_ISA"):
    if _wanted not in _core.available_isas():
        raise ImportError(f"UNMOD_ISA is {_wanted!r}; this machine runs {_core.available_isas()}")
    _core.select_isa(_wanted)
