"""Audio, through soundfile."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._arrays import Array, float_type
from .._sink import Plan, Sink, held_exactly
from .._source import FileFormatError, Input, Source, channel_names, select_columns
from ._audio_headers import with_true_length
from ._raw import open_samples

# Once unfolded, samples of these types need more bits than a float32 has.
_WIDE = {"PCM_24", "PCM_32", "DOUBLE"}
_LARGEST_WAV = (1 << 32) - (1 << 16)
_BLOCK = 1 << 18
# What libsndfile gives as the length of a stream that does not state one.
_UNKNOWN_LENGTH = 2**63 - 1


def _reaches_its_last_row(file: Any) -> bool:
    import soundfile

    if file.format in ("MP3", "OGG") or not file.seekable() or file.frames == _UNKNOWN_LENGTH:
        return False
    try:
        file.seek(max(file.frames - 1, 0))
        return len(file.read(1)) == 1
    except soundfile.SoundFileError:
        return False


def _decoded(given: Input, patched: IO[bytes] | None, dtype: np.dtype[Any]) -> Source:
    """Into a scratch file: lossy decoders are exact only from the start, and some cannot seek."""
    import soundfile

    class InOrder(soundfile.SoundFile):  # type: ignore[misc]
        def seekable(self) -> bool:
            return False  # or it would seek after every read

    scratch, frames = given.stack.enter_context(tempfile.TemporaryFile()), 0  # noqa: SIM115
    if patched:
        patched.seek(0)
    with InOrder(patched or given.path) as file:
        while len(block := file.read(_BLOCK // file.channels + 1, dtype.name)):
            scratch.write(block.data)
            frames += len(block)
        if frames < file.frames < _UNKNOWN_LENGTH:
            claim = f"its header claims {file.frames:,} samples"
            raise FileFormatError(f"{claim}, but it holds {frames:,}")
        scratch.seek(0)
        return open_samples(scratch, (frames, file.channels), dtype, False, 0)


def open_source(given: Input) -> Source:
    import soundfile

    patched = with_true_length(given)
    file = given.stack.enter_context(soundfile.SoundFile(patched or given.path))
    dtype = np.dtype("f8" if file.subtype in _WIDE else "f4")

    def read(start: int, stop: int) -> Array:
        file.seek(start)
        block: Array = file.read(stop - start, dtype.name, always_2d=True)
        if len(block) < stop - start:
            raise FileFormatError(f"it is damaged after {start + len(block):,} samples")
        return block

    # Everything is sized from the length, so it is checked against the samples themselves.
    if _reaches_its_last_row(file):
        source = Source(file.frames, channel_names(file.channels), read)
    else:
        source = _decoded(given, patched, dtype)
    source.rate, source.flat, source.is_audio = float(file.samplerate), file.channels == 1, True
    if patched or file.frames == _UNKNOWN_LENGTH:
        source.notes.append("its header gives no length, so it was read to its end")
    return select_columns(source, given.choice)


def _subtype(plan: Plan, kind: str) -> str:
    if plan.dtype.kind == "f":
        return "PCM_24" if kind == "FLAC" else "FLOAT" if plan.dtype.itemsize <= 4 else "DOUBLE"
    widths = (2,) if kind == "FLAC" else (2, 4)
    if plan.normalised and plan.dtype.kind == "i" and plan.dtype.itemsize in widths:
        return f"PCM_{8 * plan.dtype.itemsize}"
    raise FileFormatError(
        f"audio is written as real floats, not {plan.dtype}; use .npy, or normalise it for int16"
    )


@contextlib.contextmanager
def open_sink(path: Path, plan: Plan) -> Iterator[Sink]:
    import soundfile

    if plan.rate is None:
        raise FileFormatError("audio needs a sample rate, and the input has none; give the rate")
    if not 1 <= plan.rate < 2**31 or abs(plan.rate / round(plan.rate) - 1) > 1e-4:
        raise FileFormatError(f"audio cannot hold a rate of {plan.rate:g} Hz; use .npz or .csv")
    kind = plan.target.suffix[1:].upper()
    subtype = _subtype(plan, kind)
    if kind == "WAV" and (plan.frames is None or plan.size() > _LARGEST_WAV):
        kind = "RF64"
    rate, channels = round(plan.rate), len(plan.names)

    def write(rows: dict[str, Array]) -> None:
        if not subtype.startswith("PCM"):
            file.write(held_exactly(rows["signal"], float_type(plan.dtype)))
        elif np.isfinite(rows["signal"]).all():
            file.write(rows["signal"])
        else:
            raise FileFormatError("integer audio cannot hold missing samples; use floats")

    try:
        with soundfile.SoundFile(path, "w", rate, channels, subtype, format=kind) as file:
            yield write
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
        raise OSError("the audio could not be written; the disk may be full") from error
