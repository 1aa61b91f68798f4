"""Reads .npy and raw files a block at a time, without mapping them into memory."""

from __future__ import annotations

import math
import os
from typing import IO, Any, BinaryIO

import numpy as np

from .. import _checks
from .._arrays import Array, as_samples
from ._source import MOST_CHANNELS, Choice, FileFormatError, Source, channel_names, check_layout


def raw_format(choice: Choice) -> tuple[np.dtype[Any], int]:
    """The type and the number of channels of headerless samples."""
    return numeric_dtype("dtype", choice.dtype), _checks.integer(
        "channels", choice.channels, 1, MOST_CHANNELS
    )


def numeric_dtype(name: str, value: Any) -> np.dtype[Any]:
    try:
        dtype: np.dtype[Any] = np.dtype(value)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "fiuc":
        raise ValueError(f"{name} must be a numeric type such as int16 or '>f4', not {value!r}")
    return dtype


def read_npy_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is stored by columns, and the type, checked against the size."""
    version = np.lib.format.read_magic(file)
    if version == (1, 0):
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, by_columns, dtype = np.lib.format.read_array_header_2_0(file)
    claimed, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if claimed > held and not dtype.hasobject:
        raise FileFormatError(
            f"its header claims {claimed:,} bytes of samples, but it holds {held:,}"
        )
    return shape, by_columns, dtype


def _read(file: BinaryIO, offset: int, count: int, dtype: np.dtype[Any]) -> Array:
    file.seek(offset)
    values = np.fromfile(file, dtype, count)
    if len(values) < count:
        raise FileFormatError("it became shorter while it was read")
    return as_samples("samples", values)


def _open(
    file: BinaryIO,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    by_columns: bool,
    time_axis: int | None,
) -> Source:
    frames, channels = check_layout(shape, dtype, time_axis)
    base, size = file.tell(), dtype.itemsize

    def read(start: int, stop: int) -> Array:
        if by_columns:
            offsets = (base + (channel * frames + start) * size for channel in range(channels))
            return np.array([_read(file, offset, stop - start, dtype) for offset in offsets]).T
        block = _read(file, base + start * channels * size, (stop - start) * channels, dtype)
        return block.reshape(-1, channels)

    return Source(frames, channel_names(channels), read, flat=len(shape) == 1)


def open_npy(file: BinaryIO, time_axis: int | None) -> Source:
    shape, by_columns, dtype = read_npy_header(file, os.fstat(file.fileno()).st_size)
    if dtype.hasobject:
        raise FileFormatError("it holds pickled objects, which are never loaded")
    return _open(file, shape, dtype, by_columns != (time_axis == 1), time_axis)


def open_raw(file: BinaryIO, choice: Choice) -> Source:
    dtype, channels = raw_format(choice)
    frames, spare = divmod(os.fstat(file.fileno()).st_size, channels * dtype.itemsize)
    source = _open(file, (frames,) if channels == 1 else (frames, channels), dtype, False, 0)
    if spare:
        source.notes.append(f"its last {spare} bytes are not a whole sample, and were left out")
    return source
