"""Scales audio to its full scale. The gain needs the peak, so the blocks wait in a scratch file."""

from __future__ import annotations

import contextlib
import dataclasses
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._arrays import Array
from .._sink import OpenSink, Plan, Sink

# The largest value that 16 bits hold.
_FULL_SCALE = 1 - 2.0**-15


def peak_of(block: Array) -> float:
    return float(np.max(abs(block), where=np.isfinite(block), initial=0))


@contextlib.contextmanager
def normalising(open_output: OpenSink, plan: Plan, facts: dict[str, Any]) -> Iterator[Sink]:
    """Leaves the ``gain`` in ``facts``."""
    peaks: list[float] = []
    output = open_output(dataclasses.replace(plan, normalised=True))
    with output as sink, tempfile.TemporaryFile() as scratch:

        def hold(rows: dict[str, Array]) -> None:
            peaks.append(peak_of(rows["signal"]))
            np.save(scratch, rows["signal"])

        yield hold
        facts["gain"] = gain = _FULL_SCALE / (max(peaks, default=0) or _FULL_SCALE)
        scratch.seek(0)
        for _ in peaks:
            sink({"signal": gain * np.load(scratch).astype(float)})
