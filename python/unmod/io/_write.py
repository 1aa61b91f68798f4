"""Writes samples a block at a time. A format that cannot hold them is refused, never clipped."""

from __future__ import annotations

import contextlib
import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, as_samples, float_type
from .._atomic import atomic_output, spreadsheet_safe
from ._formats import _hdf5
from ._read import RAW_SUFFIXES
from ._source import LARGEST_IN_MEMORY, FileFormatError, channel_names

# Takes a block of rows, and their times if there are any.
Sink: TypeAlias = Callable[[Array, "Array | None"], None]

_AUDIO = {".wav": "WAV", ".rf64": "RF64", ".w64": "W64"}
_TEXT = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_CONTAINERS = (".npz", ".mat")
SUFFIXES = (*_TEXT, *_AUDIO, ".npy", *_CONTAINERS, *_hdf5.SUFFIXES, *sorted(RAW_SUFFIXES))
_LARGEST_WAV = (1 << 32) - (1 << 16)
_ROWS_PER_WRITE = 1 << 14


@dataclass(frozen=True)
class Plan:
    """What is going to be written. ``frames`` is None for a live stream."""

    names: Sequence[str]
    dtype: np.dtype[Any]
    frames: int | None
    flat: bool = False
    rate: float | None = None
    time_name: str | None = None
    variable: str | None = None  # the path of an HDF5 dataset

    def size(self) -> int:
        return (self.frames or 0) * len(self.names) * self.dtype.itemsize


def result_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type that unfolding gives to samples of ``dtype``."""
    return np.result_type(float_type(dtype), np.complex64 if dtype.kind == "c" else np.float32)


def is_text(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in _TEXT


def check_suffix(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix in (".flac", ".ogg", ".mp3"):
        raise FileFormatError(f"{path}: {suffix} cannot hold samples past full scale; use .wav")
    if suffix not in SUFFIXES:
        raise FileFormatError(f"{path}: the output's suffix must be one of {' '.join(SUFFIXES)}")
    return suffix


def _held_exactly(block: Array, dtype: np.dtype[Any]) -> Array:
    with np.errstate(all="ignore"):
        fits = dtype.kind == "c" or block.dtype.kind != "c"
        cast = np.ascontiguousarray(block, dtype) if fits else block
    if cast.dtype != block.dtype and dtype.kind in "iu":
        fits = np.array_equal(cast, block)
    elif cast.dtype != block.dtype:
        fits = np.array_equal(np.isfinite(cast), np.isfinite(block))
    if not fits:
        raise FileFormatError(f"{dtype} cannot hold the result; choose a wider type")
    return cast


def raw_sink(file: IO[bytes], plan: Plan) -> Sink:
    def write(block: Array, _time: Array | None) -> None:
        file.write(_held_exactly(block, plan.dtype).reshape(-1).view(np.uint8).data)
        file.flush()

    return write


def text_sink(file: IO[bytes], plan: Plan, separator: str = ",") -> Sink:
    parts = (" I", " Q") if plan.dtype.kind == "c" else ("",)
    names = [name + part for name in plan.names for part in parts]
    header = [plan.time_name, *names] if plan.time_name else names
    file.write((separator.join(map(spreadsheet_safe, header)) + "\n").encode())

    def write(block: Array, time: Array | None) -> None:
        block = _held_exactly(block, plan.dtype)
        block = block.view(block.real.dtype)
        for start in range(0, len(block), _ROWS_PER_WRITE):
            rows = slice(start, start + _ROWS_PER_WRITE)
            columns = [*([] if time is None else [time[rows]]), *block[rows].T]
            # The shortest digits that read back exactly, and whole numbers without a point.
            cells = ([repr(value).removesuffix(".0") for value in c.tolist()] for c in columns)
            file.write(
                "".join(separator.join(row) + "\n" for row in zip(*cells, strict=True)).encode()
            )
        file.flush()

    return write


@contextlib.contextmanager
def _audio_sink(path: Path, suffix: str, plan: Plan) -> Iterator[Sink]:
    import soundfile

    if plan.rate is None:
        raise FileFormatError("audio needs a sample rate, and the input has none; give the rate")
    if not 1 <= plan.rate < 2**31 or abs(plan.rate / round(plan.rate) - 1) > 1e-4:
        raise FileFormatError(f"audio cannot hold a rate of {plan.rate:g} Hz; use .npz or .csv")
    if plan.dtype.kind != "f":
        raise FileFormatError(f"audio is written as real floats, not {plan.dtype}; use .npy")
    subtype = "FLOAT" if plan.dtype.itemsize <= 4 else "DOUBLE"
    kind = _AUDIO[suffix]
    if kind == "WAV" and (plan.frames is None or plan.size() > _LARGEST_WAV):
        kind = "RF64"
    try:
        with soundfile.SoundFile(
            path, "w", round(plan.rate), len(plan.names), subtype, format=kind
        ) as file:
            yield lambda block, _time: file.write(_held_exactly(block, float_type(plan.dtype)))
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
        raise OSError("the audio could not be written; the disk may be full") from error


@contextlib.contextmanager
def _npy_sink(file: IO[bytes], plan: Plan) -> Iterator[Sink]:
    def write_header(frames: int) -> None:
        shape = (frames,) if plan.flat else (frames, len(plan.names))
        header = {"descr": plan.dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)

    # numpy pads a header so that the length can be filled in afterwards.
    write_header(0)
    file.flush()
    start = file.tell()
    yield raw_sink(file, plan)
    size = file.tell() - start
    file.seek(0)
    write_header(size // (len(plan.names) * plan.dtype.itemsize))


@contextlib.contextmanager
def _container_sink(path: Path, suffix: str, plan: Plan) -> Iterator[Sink]:
    if plan.frames is None or plan.size() > LARGEST_IN_MEMORY:
        raise FileFormatError(
            f"{suffix} is written whole, and this may be too long for it; use .npy"
        )
    blocks: list[tuple[Array, Array | None]] = []
    yield lambda block, time: blocks.append((_held_exactly(block, plan.dtype), time))
    signal = np.concatenate([block for block, _ in blocks])
    variables: dict[str, Any] = {"signal": signal[:, 0] if plan.flat else signal}
    if plan.time_name:
        variables["time"] = np.concatenate([time for _, time in blocks if time is not None])
    if plan.rate:
        variables["rate"] = plan.rate
    if suffix == ".npz":
        # numpy.savez before 2.0 leaves the archive open on an error, to fail again at exit.
        with zipfile.ZipFile(path, "w") as archive:
            for name, value in variables.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    np.lib.format.write_array(entry, np.asarray(value))
    else:
        import scipy.io

        scipy.io.savemat(path, variables, oned_as="column")


@contextlib.contextmanager
def open_sink(path: str | os.PathLike[str], plan: Plan) -> Iterator[Sink]:
    """The file appears, whole, only when the block ends without an error."""
    suffix = check_suffix(path)
    if plan.variable is not None and suffix not in _hdf5.SUFFIXES:
        raise FileFormatError(f"{path}: only an HDF5 file takes the path of a dataset")
    with atomic_output(path) as temporary, contextlib.ExitStack() as stack:
        if suffix in _hdf5.SUFFIXES:
            row = () if plan.flat else (len(plan.names),)
            append = stack.enter_context(
                _hdf5.writer(
                    temporary, Path(path), plan.variable or "signal", row, plan.dtype, plan.rate
                )
            )
            yield lambda block, time: append(_held_exactly(block, plan.dtype), time)
            return
        if suffix in _AUDIO:
            yield stack.enter_context(_audio_sink(temporary, suffix, plan))
            return
        if suffix in _CONTAINERS:
            yield stack.enter_context(_container_sink(temporary, suffix, plan))
            return
        file = stack.enter_context(temporary.open("wb"))
        if suffix in _TEXT:
            yield text_sink(file, plan, _TEXT[suffix])
        elif suffix == ".npy":
            yield stack.enter_context(_npy_sink(file, plan))
        else:
            yield raw_sink(file, plan)


def write(
    path: str | os.PathLike[str],
    samples: ArrayLike,
    *,
    rate: float | None = None,
    time: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    variable: str | None = None,
) -> None:
    """Write samples atomically, in the format that the suffix names.

    Parameters
    ----------
    path : path-like
        Text (.csv, .tsv, .txt), float audio (.wav, .rf64, .w64), .npy, .npz, .mat, HDF5 or raw.
    samples : array_like
        Rows are samples and columns are channels.
    rate : float, optional
        In hertz. Audio needs it; .npz, .mat and HDF5 store it.
    time : array_like, optional
        A time column, for text, .npz, .mat and HDF5.
    names : sequence of str, optional
        The header of a text file.
    variable : str, optional
        The path of the dataset in an HDF5 file, "signal" by default. The file's other contents are
        kept.
    """
    array = as_samples("samples", samples)
    if array.ndim not in (1, 2):
        raise ValueError(f"samples must have 1 or 2 dimensions, not {array.ndim}")
    table = array[:, None] if array.ndim == 1 else array
    times = None if time is None else as_samples("time", time)
    if times is not None and times.shape != (len(table),):
        raise ValueError(f"time must have shape {(len(table),)}, not {times.shape}")
    if names is not None and len(names) != table.shape[1]:
        raise ValueError(f"names must have {table.shape[1]} entries, not {len(names)}")
    plan = Plan(
        names or channel_names(table.shape[1]),
        result_type(array.dtype) if Path(path).suffix.lower() in _AUDIO else array.dtype,
        len(table),
        array.ndim == 1,
        None if rate is None else _checks.real("rate", rate, above=0),
        None if times is None else "time",
        variable,
    )
    with open_sink(path, plan) as sink:
        sink(table, times)
