"""Reads audio through soundfile."""

from __future__ import annotations

import contextlib
import functools
import re
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._arrays import Array
from .._source import FileFormatError, Source, channel_names, check_layout

SUFFIXES = {".wav", ".rf64", ".w64", ".flac", ".aif", ".aiff", ".au", ".caf", ".ogg", ".mp3"}

# Once unfolded, samples of these types need more bits than a float32 has.
_WIDE = {"PCM_24", "PCM_32", "DOUBLE"}
# Within this of 2 GiB or 4 GiB, a length is what a writer leaves when it cannot seek back.
_NEARLY = 1 << 25


def _is_placeholder(length: int) -> bool:
    return min(abs(length - 2**31), abs(length - 2**32)) <= _NEARLY or length >= 2**62


class _Patched:
    """A file as it would be with some bytes replaced."""

    def __init__(self, file: BinaryIO, offset: int, data: bytes) -> None:
        self.file, self.offset, self.data = file, offset, data
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int = -1) -> bytes:
        at = self.offset - self.file.tell()
        block = self.file.read(size)
        if at >= len(block) or at + len(self.data) <= 0:
            return block
        patch = self.data[max(-at, 0) : len(block) - at]
        return block[: max(at, 0)] + patch + block[max(at, 0) + len(patch) :]


def _with_length_filled_in(file: BinaryIO) -> _Patched | None:
    """A WAV or RF64 file whose writer left the length open. Its samples run to its end."""
    size, _ = file.seek(0, 2), file.seek(0)
    head = file.read(1 << 16)
    if head[:4] not in (b"RIFF", b"RF64") or head[8:12] != b"WAVE":
        return None
    at, frame = 12, 1
    while at + 8 <= len(head) and head[at : at + 4] != b"data":
        (length,) = struct.unpack_from("<I", head, at + 4)
        if head[at : at + 4] == b"fmt ":
            frame = struct.unpack_from("<H", head, at + 20)[0] or 1
        at += 8 + length + length % 2
    if at + 8 > len(head):
        return None
    held = size - at - 8
    file.seek(0)
    if head[12:16] == b"ds64":
        whole, claimed = struct.unpack_from("<QQ", head, 20)
        patched = _Patched(file, 20, struct.pack("<QQQ", size - 8, held, held // frame))
    else:
        (whole,), (claimed,) = (
            struct.unpack_from("<I", head, 4),
            struct.unpack_from("<I", head, at + 4),
        )
        patched = _Patched(file, at + 4, struct.pack("<I", min(held, 2**32 - 1)))
    # A true length near 2 GiB is followed by other chunks at most, which the outer length counts.
    if whole + 8 == size or not (claimed == 0 < held or _is_placeholder(claimed)):
        return None
    if held >= 2**32 and head[12:16] != b"ds64":
        raise FileFormatError("it holds over 4 GiB, which WAV cannot; read it raw with the dtype")
    return patched


def _check_complete(log: str) -> None:
    """libsndfile quietly reads what there is of a truncated file, and says so only in its log."""
    for claimed, held in re.findall(
        r"(?:data|SSND|riff|Data Size) *: (\d+) \(should be (\d+)\)", log
    ):
        if int(held) < int(claimed) and not _is_placeholder(int(claimed)):
            raise FileFormatError(
                f"its header claims {int(claimed):,} bytes, but it holds {int(held):,}"
            )
    short = re.search(r"frame count (\d+) does not match value from 'ds64' chunk of (\d+)", log)
    if short and int(short[1]) < int(short[2]):
        raise FileFormatError(f"its header claims {short[2]} samples, but it holds {short[1]}")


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


def open_audio(path: Path, raw: BinaryIO, stack: contextlib.ExitStack) -> Source:
    import soundfile

    patched = _with_length_filled_in(raw)
    file = stack.enter_context(soundfile.SoundFile(patched or path))
    _check_complete(file.extra_info)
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
    return Source(file.frames, names, read, float(file.samplerate), file.channels == 1, notes=notes)
