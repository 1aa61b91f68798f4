"""The length that an audio file's header claims. libsndfile quietly reads whatever is there."""

from __future__ import annotations

import io
import struct
from typing import Any, BinaryIO

from .._source import FileFormatError, Input

# Within this of 2 GiB or 4 GiB, a length is what a writer leaves when it cannot seek back.
_NEARLY = 1 << 25
# Where a container's chunks begin, their tag and size for struct, their alignment, and the tag of
# the samples.
_CONTAINERS = {
    b"RIFF": (12, "<4sI", 2, b"data"),
    b"RF64": (12, "<4sI", 2, b"data"),
    b"RIFX": (12, ">4sI", 2, b"data"),
    b"FORM": (12, ">4sI", 2, b"SSND"),
    b"riff": (40, "<4s12xQ", 8, b"data"),
    b"caff": (8, ">4sQ", 1, b"data"),
}
_AU = {b".snd": ">4xII", b"dns.": "<4xII"}
_MOST_CHUNKS = 1000


class _Patched(io.FileIO):
    """A file as it would be with ``patch`` at ``place``."""

    place, patch = 0, b""

    def readinto(self, buffer: Any) -> int:
        at, count = self.place - self.tell(), super().readinto(buffer) or 0
        for index in range(max(at, 0), min(at + len(self.patch), count)):
            memoryview(buffer)[index] = self.patch[index - at]
        return count


def _claim(file: BinaryIO, head: bytes) -> tuple[int, int]:
    """Where the samples begin, and how many bytes they are said to take; zeros if unsaid."""
    if head[:4] in _AU:
        return struct.unpack_from(_AU[head[:4]], head)
    if head[:4] not in _CONTAINERS:
        return 0, 0
    at, form, alignment, samples = _CONTAINERS[head[:4]]
    width = struct.calcsize(form)
    for _ in range(_MOST_CHUNKS):
        file.seek(min(at, 2**62))
        if len(header := file.read(width)) < width:
            break
        tag, length = struct.unpack(form, header)
        # Wave64 counts a chunk's header in its size, and RF64 has the samples' size in front.
        at, length = at + width, max(length - width * (head[:4] == b"riff"), 0)
        if tag == samples:
            return at, struct.unpack_from("<Q", head, 28)[0] if head[12:16] == b"ds64" else length
        at += length + -length % alignment
    return 0, 0


def with_true_length(given: Input) -> _Patched | None:
    """Refuses a file that is cut short. Gives a WAV or RF64 whose length is open, filled in."""
    head, size = given.file.read(36), given.path.stat().st_size
    start, claimed = _claim(given.file, head)
    held, is_long = max(size - start, 0), head[12:16] == b"ds64"
    is_open = min(abs(claimed - 2**31), abs(claimed - 2**32)) <= _NEARLY or claimed >= 2**62
    if held < claimed and not is_open:
        raise FileFormatError(f"its header claims {claimed:,} bytes, but it holds {held:,}")
    if head[:4] not in (b"RIFF", b"RF64") or not start or not (is_open or claimed == 0 < held):
        return None
    # A true length near 2 GiB is followed by other chunks at most, which the outer length counts.
    if int.from_bytes(head[20:28] if is_long else head[4:8], "little") + 8 == size:
        return None
    if held >= 2**32 and not is_long:
        raise FileFormatError("it holds over 4 GiB, which WAV cannot; read it raw with the dtype")
    file = given.stack.enter_context(_Patched(given.path))
    file.place = 20 if is_long else start - 4
    file.patch = struct.pack("<QQ", size - 8, held) if is_long else struct.pack("<I", held)
    return file
