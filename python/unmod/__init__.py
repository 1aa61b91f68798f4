"""Recovers signals from modulo samples."""

from ._b2r2 import PGD, b2r2
from ._core import __version__
from ._modulo import fold, lowpass
from ._recovery import Recovery, Report

__all__ = ["PGD", "Recovery", "Report", "__version__", "b2r2", "fold", "lowpass"]
from ._unfold import unfold
from ._stream import Stream
