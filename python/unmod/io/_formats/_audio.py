"""Audio, through soundfile."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._arrays import Array, float_type
from .._sink import Plan, Sink, held_exactly
from .._source import FileFormatError, Input, Source, channel_names, check_layout, select_columns
from ._audio_headers import check_complete, with_length_filled_in

# Once unfolded, samples of these types need more bits than a float32 has.
_WIDE = {"PCM_24", "PCM_32", "DOUBLE"}
_LARGEST_WAV = (1 << 32) - (1 << 16)


class _InOrder:
    """Reads a lossy format, whose decoder is exact only from the start, without a seek."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        import soundfile

        class Unseekable(soundfile.SoundFile):  # type: ignore[misc]
            def seekable(self) -> bool:
                return False  # or it would seek after every read

        self.open = functools.partial(Unseekable, path)
        self.file = self.open()
        stack.callback(lambda: self.file.close())
        self.position = 0
        self.last = np.empty((0, self.file.channels), np.float32)  # the rows before `position`

    def read(self, start: int, stop: int) -> Array:
        if start < self.position - len(self.last):
            self.file.close()
            self.file, self.position, self.last = self.open(), 0, self.last[:0]
        while self.position < stop:
            wanted = (
                min(start - self.position, 1 << 18)
                if self.position < start
                else stop - self.position
            )
            more = self.file.read(wanted, "float32", always_2d=True)
            if len(more) == 0:
                break
            kept = self.last[max(start - self.position + len(self.last), 0) :]
            self.last, self.position = np.concatenate([kept, more]), self.position + len(more)
        return self.last[start - self.position + len(self.last) :][: stop - start].copy()


def open_source(given: Input) -> Source:
    import soundfile

    path, raw, choice, stack = given
    check_complete(raw)
    patched = with_length_filled_in(raw)
    file = stack.enter_context(soundfile.SoundFile(patched or path))
    check_layout((file.frames and max(file.frames, 2), file.channels), np.dtype(float))
    in_order = _InOrder(path, stack) if file.format in ("MP3", "OGG") else None

    def read(start: int, stop: int) -> Array:
        if in_order:
            block = in_order.read(start, stop)
        else:
            file.seek(start)
            block = file.read(
                stop - start, "float64" if file.subtype in _WIDE else "float32", always_2d=True
            )
        if len(block) < stop - start:
            raise FileFormatError(
                f"its header claims {file.frames:,} samples, but it holds {start + len(block):,}"
            )
        return block

    names = channel_names(file.channels)
    notes = ["its header gives no length, so it was read to its end"] if patched else []
    source = Source(
        file.frames, names, read, float(file.samplerate), file.channels == 1, notes=notes
    )
    return select_columns(source, choice)


@contextlib.contextmanager
def open_sink(path: Path, plan: Plan) -> Iterator[Sink]:
    import soundfile

    if plan.rate is None:
        raise FileFormatError("audio needs a sample rate, and the input has none; give the rate")
    if not 1 <= plan.rate < 2**31 or abs(plan.rate / round(plan.rate) - 1) > 1e-4:
        raise FileFormatError(f"audio cannot hold a rate of {plan.rate:g} Hz; use .npz or .csv")
    if plan.dtype.kind != "f":
        raise FileFormatError(f"audio is written as real floats, not {plan.dtype}; use .npy")
    subtype = "FLOAT" if plan.dtype.itemsize <= 4 else "DOUBLE"
    kind = plan.target.suffix[1:].upper()
    if kind == "WAV" and (plan.frames is None or plan.size() > _LARGEST_WAV):
        kind = "RF64"
    try:
        with soundfile.SoundFile(
            path, "w", round(plan.rate), len(plan.names), subtype, format=kind
        ) as file:
            yield lambda block, _time: file.write(held_exactly(block, float_type(plan.dtype)))
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
        raise OSError("the audio could not be written; the disk may be full") from error
