"""Headerless samples, read a block at a time without mapping them into memory."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ... import _checks
from ..._arrays import Array, as_samples
from .._sink import Plan, Sink, held_exactly
from .._source import (
    MOST_CHANNELS,
    Choice,
    FileFormatError,
    Input,
    Source,
    channel_names,
    check_layout,
    select_columns,
)


def raw_format(choice: Choice) -> tuple[np.dtype[Any], int]:
    """The type and the number of channels of headerless samples."""
    channels = _checks.integer("channels", choice.channels, 1, MOST_CHANNELS)
    return numeric_dtype("dtype", choice.dtype), channels


def numeric_dtype(name: str, value: Any) -> np.dtype[Any]:
    try:
        dtype: np.dtype[Any] = np.dtype(value)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "fiuc":
        raise ValueError(f"{name} must be a numeric type such as int16 or '>f4', not {value!r}")
    return dtype


def open_samples(
    file: IO[bytes], shape: tuple[int, ...], dtype: Any, by_columns: bool, time_axis: int | None
) -> Source:
    frames, channels = check_layout(shape, dtype, time_axis)
    base = file.tell()

    def values(first: int, count: int) -> Array:
        file.seek(base + first * dtype.itemsize)
        if len(found := np.fromfile(file, dtype, count)) < count:
            raise FileFormatError("it became shorter while it was read")
        return as_samples("samples", found)

    def read(start: int, stop: int) -> Array:
        if by_columns:
            return np.array([values(n * frames + start, stop - start) for n in range(channels)]).T
        return values(start * channels, (stop - start) * channels).reshape(-1, channels)

    return Source(frames, channel_names(channels), read, flat=len(shape) == 1)


def spare_bytes(count: int) -> list[str]:
    return [f"its last {count} bytes are not a whole sample, and were left out"] if count else []


def open_source(given: Input) -> Source:
    if given.choice.dtype is None:
        raise FileFormatError("raw samples need a dtype, such as int16 or float32")
    dtype, channels = raw_format(given.choice)
    frames, spare = divmod(given.path.stat().st_size, channels * dtype.itemsize)
    shape = (frames,) if channels == 1 else (frames, channels)
    source = open_samples(given.file, shape, dtype, False, 0)
    source.notes += spare_bytes(spare)
    return select_columns(source, given.choice)


def raw_sink(file: IO[bytes], plan: Plan) -> Sink:
    def write(rows: dict[str, Array]) -> None:
        file.write(held_exactly(rows["signal"], plan.dtype).reshape(-1).view(np.uint8).data)
        file.flush()

    return write


@contextlib.contextmanager
def open_sink(path: Path, plan: Plan) -> Iterator[Sink]:
    with path.open("wb") as file:
        yield raw_sink(file, plan)
