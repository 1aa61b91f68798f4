"""Reads audio through soundfile."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

import numpy as np

from .._arrays import Array
from ._source import FileFormatError, Source, channel_names, check_layout

SUFFIXES = {".wav", ".rf64", ".w64", ".flac", ".aif", ".aiff", ".au", ".caf", ".ogg", ".mp3"}

# Once unfolded, samples of these types need more bits than a float32 has.
_WIDE = {"PCM_24", "PCM_32", "DOUBLE"}
# What a program that could not seek back leaves in place of the length.
_UNKNOWN_LENGTH = 0x7FFF0000


def open_audio(path: Path, stack: contextlib.ExitStack) -> Source:
    import soundfile

    file = stack.enter_context(soundfile.SoundFile(path))
    # libsndfile quietly reads what there is of a truncated file, and says so only in its log.
    for claimed, held in re.findall(r"(?:data|SSND) *: (\d+) \(should be (\d+)\)", file.extra_info):
        if int(held) < int(claimed) and not _is_placeholder(int(claimed)):
            raise FileFormatError(
                f"its header claims {int(claimed):,} bytes of samples, but it holds {int(held):,}"
            )
    if short := re.search(
        r"frame count (\d+) does not match value from 'ds64' chunk of (\d+)", file.extra_info
    ):
        raise FileFormatError(f"its header claims {short[2]} samples, but it holds {short[1]}")
    check_layout((file.frames and max(file.frames, 2), file.channels), np.dtype(float))
    dtype = "float64" if file.subtype in _WIDE else "float32"

    def read(start: int, stop: int) -> Array:
        file.seek(start)
        block: Array = file.read(stop - start, dtype, always_2d=True)
        if len(block) < stop - start:
            raise FileFormatError(
                f"its header claims {file.frames:,} samples, but it holds {start + len(block):,}"
            )
        return block

    names = channel_names(file.channels)
    return Source(file.frames, names, read, float(file.samplerate), flat=file.channels == 1)


def _is_placeholder(length: int) -> bool:
    return length & _UNKNOWN_LENGTH == _UNKNOWN_LENGTH
