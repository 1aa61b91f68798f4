"""The parts of a file's report that speak of the waveform: a tone's figures, a board's faults."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._calibration.capture import sound_samples
from ...validation._sinad import sinad
from ._blocks import Block

# These bound the time that a report takes.
_MOST_SAMPLES, _MOST_CHANNELS = 1 << 16, 8
# A tone has this share of the power in its line, which Hann's window makes this many bins wide on
# each side. One of fewer cycles than that may be any slow drift.
_LEAST_SHARE, _LINE = 0.95, 3


def waveform_report(block: Block, names: Sequence[str]) -> dict[str, Any]:
    """From the first block of a file."""
    found, before = block.calibration, block.result.signal
    tones = []
    for column, name in enumerate(names[:_MOST_CHANNELS] if before.dtype.kind == "f" else ()):
        final = (found or block.result).signal[:, column]
        spans = (slice(_MOST_SAMPLES), _longest_run(block.result.trusted[:, column]))
        rows = next((rows for rows in spans if _is_tone(final[rows])), None)
        if rows and (figures := _figures(before[rows, column])):
            after = _figures(final[rows]) if found else None
            tones.append({"column": name, "unfolded": figures, "calibrated": after})
    faults = found and {
        "findings": list(found.findings),
        "terms": json.loads(json.dumps(dict(found.terms))),  # which has no tuples or number keys
        "mended": int(found.mended.sum()),
    }
    return {"tones": tones, "calibration": faults}


def _longest_run(trusted: Array) -> slice:
    edges = np.flatnonzero(np.diff(sound_samples(trusted), prepend=False, append=False))
    runs = edges.reshape(-1, 2)
    start, stop = runs[np.diff(runs).argmax()] if runs.size else (0, 0)
    return slice(start, min(stop, start + _MOST_SAMPLES))


def _is_tone(samples: Array) -> bool:
    finite = np.isfinite(samples)
    if finite.sum() < 16 * _LINE or not (size := float(abs(samples[finite]).max())):
        return False
    scaled = np.where(finite, samples / size, 0)
    power = (
        abs(np.fft.rfft(np.hanning(len(scaled)) * finite * (scaled - scaled[finite].mean()))) ** 2
    )
    peak = int(power.argmax())
    return bool(
        peak > _LINE and power[peak - _LINE : peak + _LINE + 1].sum() > _LEAST_SHARE * power.sum()
    )


def _figures(samples: Array) -> dict[str, float | None] | None:
    try:
        found = vars(sinad(samples))
    except ValueError:  # it lies at the Nyquist frequency
        return None
    names = {"db": "sinad_db", "thd": "thd_db", "sfdr": "sfdr_db"}
    return {
        names.get(key, key): each if math.isfinite(each) else None for key, each in found.items()
    }
