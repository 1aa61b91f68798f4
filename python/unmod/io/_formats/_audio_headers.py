"""The length that an audio file's header claims. libsndfile quietly reads whatever is there."""

from __future__ import annotations

import struct
from typing import BinaryIO, NamedTuple

from .._source import FileFormatError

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


def with_length_filled_in(file: BinaryIO) -> _Patched | None:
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


class _Chunks(NamedTuple):
    """How a container lays out its chunks: each is a tag, a size and a body."""

    first: int
    header: str  # for struct
    alignment: int
    samples: bytes
    counts_header: bool = False


_CONTAINERS = {
    b"RIFF": _Chunks(12, "<4sI", 2, b"data"),
    b"RF64": _Chunks(12, "<4sI", 2, b"data"),
    b"RIFX": _Chunks(12, ">4sI", 2, b"data"),
    b"FORM": _Chunks(12, ">4sI", 2, b"SSND"),
    b"riff": _Chunks(40, "<4s12xQ", 8, b"data", True),
    b"caff": _Chunks(8, ">4sQ", 1, b"data"),
}
_AU = {b".snd": ">II", b"dns.": "<II"}
_MOST_CHUNKS = 1000


def _claim(file: BinaryIO) -> tuple[int, int]:
    """Where the samples begin, and how many bytes they are said to take; zeros if unsaid."""
    file.seek(0)
    head = file.read(36)
    if head[:4] in _AU:
        start, length = struct.unpack_from(_AU[head[:4]], head, 4)
        return start, length
    if (chunks := _CONTAINERS.get(head[:4])) is None:
        return 0, 0
    at, width = chunks.first, struct.calcsize(chunks.header)
    for _ in range(_MOST_CHUNKS):
        file.seek(min(at, 2**62))
        if len(header := file.read(width)) < width:
            break
        tag, length = struct.unpack(chunks.header, header)
        at, length = at + width, max(length - width * chunks.counts_header, 0)
        if tag == chunks.samples:
            return at, struct.unpack_from("<Q", head, 28)[0] if head[12:16] == b"ds64" else length
        at += length + -length % chunks.alignment
    return 0, 0


def check_complete(file: BinaryIO) -> None:
    start, claimed = _claim(file)
    held = max(file.seek(0, 2) - start, 0)
    if held < claimed and not _is_placeholder(claimed):
        raise FileFormatError(f"its header claims {claimed:,} bytes, but it holds {held:,}")
