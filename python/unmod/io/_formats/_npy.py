"""NumPy's file of one array."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .._sink import Plan, Sink
from .._source import FileFormatError, Input, Source, select_columns
from ._raw import open_samples, raw_sink


def read_npy_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is stored by columns, and the type, checked against the size."""
    is_first = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
    shape, by_columns, dtype = read(file)
    claimed, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if claimed > held and not dtype.hasobject:
        raise FileFormatError(
            f"its header claims {claimed:,} bytes of samples, but it holds {held:,}"
        )
    return shape, by_columns, dtype


def open_source(given: Input) -> Source:
    file, time_axis = given.file, given.choice.time_axis
    shape, by_columns, dtype = read_npy_header(file, given.path.stat().st_size)
    if dtype.hasobject:
        raise FileFormatError("it holds pickled objects, which are never loaded")
    source = open_samples(file, shape, dtype, by_columns != (time_axis == 1), time_axis)
    return select_columns(source, given.choice)


@contextlib.contextmanager
def open_sink(path: Path, plan: Plan) -> Iterator[Sink]:
    def write_header(frames: int) -> None:
        shape = (frames,) if plan.flat else (frames, len(plan.names))
        header = {"descr": plan.dtype.str, "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(file, header)

    with path.open("wb") as file:
        # numpy pads a header so that the length can be filled in afterwards.
        write_header(0)
        file.flush()
        start = file.tell()
        yield raw_sink(file, plan)
        size = file.tell() - start
        file.seek(0)
        write_header(size // (len(plan.names) * plan.dtype.itemsize))
