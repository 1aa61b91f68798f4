"""Reads SigMF recordings through the sigmf package."""

from __future__ import annotations

import json
import warnings
from pathlib import Path

import numpy as np

from .._arrays import Array
from .._extras import require
from ._source import FileFormatError, Source, channel_names, check_layout

SUFFIXES = {".sigmf", ".sigmf-meta", ".sigmf-data"}


def open_sigmf(path: Path) -> Source:
    """Fixed-point samples are scaled to a full scale of 1, as audio is."""
    sigmf = require("sigmf", "sigmf", "reading SigMF")
    if path.suffix.lower() == ".sigmf-meta":
        json.loads(path.read_bytes())  # the package would leave the file open on an error
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        recording = sigmf.sigmffile.fromfile(str(path))
    frames, channels = recording.sample_count, recording.get_global_field("core:num_channels", 1)
    if recording.data_file is None and recording.data_buffer is None:
        raise FileFormatError("its .sigmf-data file is missing")
    check_layout((frames and max(frames, 2), channels), np.dtype(float))
    if any(capture.get("core:header_bytes") for capture in recording.get_captures()[1:]):
        raise FileFormatError("it has headers between its captures, which cannot be read")

    def read(start: int, stop: int) -> Array:
        block: Array = recording.read_samples(start, stop - start)
        return block.reshape(stop - start, channels)

    rate = recording.get_global_field("core:sample_rate")
    notes = [str(warning.message) for warning in caught if warning.category is UserWarning]
    if "64" in (datatype := recording.get_global_field("core:datatype")) or "i32" in datatype:
        notes.append(f"the sigmf package reads {datatype} samples in single precision")
    return Source(
        frames, channel_names(channels), read, rate and float(rate), channels == 1, notes=notes
    )
