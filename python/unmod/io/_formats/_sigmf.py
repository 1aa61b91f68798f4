"""Reads SigMF recordings. The samples are read as raw ones are, so any length opens at once."""

from __future__ import annotations

import contextlib
import itertools
import json
import re
import tarfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._extras import require
from .._gaps import open_gaps
from .._source import FileFormatError, Input, Source, channel_names, check_layout, select_columns
from .._stamps import Stamps
from ._raw import spare_bytes

_META, _DATA, _ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
# A capture's date may be off by this share of the time since the one before, as two clocks drift.
_DRIFT = 1e-4
_WITNESS = "its captures' time"


def is_bare_data(path: Path) -> bool:
    return path.suffix.lower() == _DATA and not path.with_suffix(_META).exists()


def _data_path(path: Path, meta: dict[str, Any]) -> Path:
    if named := meta["global"].get("core:dataset"):
        return path.parent / str(named)
    return _sibling(path, _DATA)


def _sibling(path: Path, suffix: str) -> Path:
    return path if path.suffix.lower() == suffix else path.with_suffix(suffix)


def parts(path: Path) -> list[Path]:
    """The other files of the recording that ``path`` belongs to, as far as they can be told."""
    if path.suffix.lower() not in (_META, _DATA):
        return []
    found = [_sibling(path, _META), _sibling(path, _DATA)]
    if found[0].is_file():
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            found.append(_data_path(path, json.loads(found[0].read_bytes())))
    return found


def _open_archive(path: Path, stack: contextlib.ExitStack) -> tuple[Any, Any]:
    archive: Any = stack.enter_context(tarfile.open(path))  # noqa: SIM115
    # macOS stores a file's attributes beside it, under its name with ._ in front.
    files = {Path(m.name): m for m in archive if m.isfile() and Path(m.name).name[:2] != "._"}
    names = [name for name in files if name.suffix == _META]
    if len(names) != 1:
        raise FileFormatError(
            f"it holds {len(names)} recordings ({', '.join(map(str, names))[:200]}); "
            "unpack it with tar, and give one .sigmf-meta file"
        )
    meta = json.load(archive.extractfile(files[names[0]]))
    if (data := _data_path(names[0], meta)) not in files:
        raise FileFormatError(f"it lacks {data}")
    return meta, archive.extractfile(files[data])


def _open_pair(path: Path, stack: contextlib.ExitStack) -> tuple[Any, Any]:
    if is_bare_data(path):
        raise FileFormatError("its .sigmf-meta file is missing; give the dtype to read it raw")
    meta = json.loads(_sibling(path, _META).read_bytes())
    if not (data := _data_path(path, meta)).is_file():
        raise FileFormatError(f"its data file, {data.name}, is missing")
    return meta, stack.enter_context(data.open("rb"))


def _scaled(parts: Array) -> Array:
    """Fixed point gets a full scale of 1, as audio has."""
    values = parts.astype(np.result_type(parts.dtype, np.float32).newbyteorder("="))
    if parts.dtype.kind != "f":
        values *= 2.0 ** (1 - 8 * parts.itemsize)
        values -= parts.dtype.kind == "u"
    return values


def open_source(given: Input) -> Source:
    sigmf = require("sigmf", "sigmf", "reading SigMF")
    path, _, choice, stack = given
    meta, file = (_open_archive if path.suffix.lower() == _ARCHIVE else _open_pair)(path, stack)
    head, captures = meta["global"], meta.get("captures") or [{}]
    kind = sigmf.sigmffile.dtype_info(head["core:datatype"])
    part, channels = np.dtype(kind["component_dtype"]), int(head.get("core:num_channels", 1))
    check_layout((2, channels), part)
    width = channels * kind["sample_size"]

    starts = np.array([int(capture.get("core:sample_start", 0)) for capture in captures])
    if (offset := int(head.get("core:offset", 0))) <= starts[0]:
        starts -= offset  # indices count from the start of a recording that was split
    headers = np.array([int(capture.get("core:header_bytes", 0)) for capture in captures])
    size = file.seek(0, 2) - int(headers.sum()) - int(head.get("core:trailing_bytes", 0))
    frames, spare = divmod(size, width)
    check_layout((frames,), part)
    if np.any(np.diff(starts, prepend=0) < 0) or headers.min() < 0:
        raise FileFormatError("its captures are out of order")
    if starts[-1] > frames:
        raise FileFormatError(f"a capture starts at sample {starts[-1]:,}, but it holds {frames:,}")
    breaks = starts[headers > 0]
    skipped = np.append(0, np.cumsum(headers[headers > 0]))

    def read(start: int, stop: int) -> Array:
        cuts = [start, *breaks[(start < breaks) & (breaks < stop)], stop]
        data = []
        for first, last in itertools.pairwise(cuts):
            file.seek(int(first * width + skipped[np.searchsorted(breaks, first, "right")]))
            data.append(file.read(int(last - first) * width))
        values = _scaled(np.frombuffer(b"".join(data), part))
        if kind["is_complex"]:
            values = values.view(np.result_type(values.dtype, np.complex64))
        return values.reshape(stop - start, channels)

    rate = head.get("core:sample_rate")
    source = Source(frames, channel_names(channels), read, rate and float(rate), channels == 1)
    source.notes += spare_bytes(spare)
    _open_breaks(source, captures, starts)
    return select_columns(source, choice)


def _lost_between(pair: tuple[Any, Any], held: int, rate: float | None) -> float | None:
    """The samples that two captures' global indices, or else their dates, show to be missing.

    The file has ``held`` samples between them. None if the dates cannot say.
    """
    if "core:global_index" in pair[1] or not all("core:datetime" in each for each in pair):
        places = [each.get("core:global_index", each.get("core:sample_start", 0)) for each in pair]
        return int(places[1]) - int(places[0]) - held
    stamps = [str(each["core:datetime"]) for each in pair]
    (clock := Stamps()).add(stamps)
    if not rate or not np.isfinite(elapsed := clock.seconds()[1] * rate):
        return None
    digits = max(len(re.findall(r"(?<=\.)\d+|$", stamp)[0]) for stamp in stamps)
    slack = max(10.0**-digits * rate, 1.5, _DRIFT * held)
    return round(elapsed - held) if abs(elapsed - held) >= slack else 0


def _open_breaks(source: Source, captures: list[dict[str, Any]], starts: Array) -> None:
    gaps: Counter[int] = Counter()
    for index, pair in enumerate(itertools.pairwise(captures)):
        before, row = starts[index : index + 2].tolist()
        if (lost := _lost_between(pair, row - before, source.rate)) is None or lost < 0:
            cause = "cannot be checked" if lost is None else "runs backwards"
            source.notes.append(f"{_WITNESS} {cause} after row {row}, which may be a splice")
        elif lost and 0 < row < source.frames:
            gaps[row] += int(lost)
    if gaps:
        rows, lengths = np.array(list(gaps)), np.array(list(gaps.values()), np.float64)
        open_gaps(source, rows, lengths, _WITNESS)
