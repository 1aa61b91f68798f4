"""Picks the reader for a file, and turns whatever goes wrong in it into one kind of error."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array
from . import _binary, _containers
from ._formats import _audio, _hdf5, _sigmf, _text
from ._source import Choice, FileFormatError, Source, check_fits_in_memory, select_columns

RAW_SUFFIXES = {".raw", ".bin", ".pcm", ".iq"}


@dataclass(frozen=True, eq=False)
class Capture:
    """The contents of a file.

    Attributes
    ----------
    samples : ndarray
        Rows are samples and columns are channels; a single channel has one dimension. Unfold it
        with ``axis=0``. Empty cells and dropped samples are NaN.
    rate : float or None
        In hertz, if the file gives it.
    names : tuple of str
        One for each channel.
    time : ndarray or None
        The time or index column, in its own unit.
    reference : ndarray or None
        The ground truth, if one was asked for.
    notes : tuple of str
        Whatever was left out or put in, such as a last line cut short.
    """

    samples: Array
    rate: float | None
    names: tuple[str, ...]
    time: Array | None
    reference: Array | None
    notes: tuple[str, ...]


@contextlib.contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Name the file in any error. On a damaged file, a library may raise almost anything."""
    try:
        yield
    except (ImportError, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except FileFormatError as error:
        raise FileFormatError(f"{path}: {error}") from None
    except Exception as error:
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise FileFormatError(f"{path}: it cannot be read: {cause}") from error


def _open(path: Path, choice: Choice, stack: contextlib.ExitStack) -> Source:
    suffix = path.suffix.lower()
    if path.exists() and not path.is_file():
        raise FileFormatError("it is not a regular file; a pipe can be read from standard input")
    file = stack.enter_context(path.open("rb"))
    if path.stat().st_size == 0:
        raise FileFormatError("it is empty")
    if suffix == ".npz":
        return _containers.open_npz(path, choice, stack)
    if suffix == ".mat":
        return _containers.open_matlab(path, choice, stack)
    if suffix in _hdf5.SUFFIXES and choice.dtype is None:
        return _containers.open_hdf5(path, choice, stack)
    if choice.variable is not None:
        raise FileFormatError(
            "only .npz, .mat and HDF5 files have variables; choose a column instead"
        )
    if choice.time_axis == 1 and suffix != ".npy":
        raise FileFormatError("only .npy, .npz, .mat and HDF5 files can have a time axis of 1")
    described = suffix == ".npy" or suffix in _audio.SUFFIXES | _sigmf.SUFFIXES
    if choice.dtype is not None and described and not _sigmf.is_bare_data(path):
        raise FileFormatError("it states its own type; a dtype is only for raw files")
    if choice.dtype is not None:
        source = _binary.open_raw(file, choice)
    elif suffix in RAW_SUFFIXES:
        raise FileFormatError("raw samples need a dtype, such as int16 or float32")
    elif suffix == ".npy":
        source = _binary.open_npy(file, choice.time_axis)
    elif suffix in _audio.SUFFIXES:
        source = _audio.open_audio(path, file, stack)
    elif suffix in _sigmf.SUFFIXES:
        source = _sigmf.open_sigmf(path, stack)
    else:
        check_fits_in_memory(path.stat().st_size, "it")
        return _text.open_text(file, choice)
    return select_columns(source, choice)


@contextlib.contextmanager
def open_source(path: str | os.PathLike[str], choice: Choice) -> Iterator[Source]:
    def guarded(read: Callable[[int, int], Array]) -> Callable[[int, int], Array]:
        def call(start: int, stop: int) -> Array:
            with blaming(path):
                return read(start, stop)

        return call

    if choice.time_axis is not None:
        _checks.integer("time_axis", choice.time_axis, 0, 1)
    if choice.dtype is not None:
        _binary.raw_format(choice)
    with contextlib.ExitStack() as stack:
        with blaming(path):
            source = _open(Path(path), choice, stack)
        source.wrap_readers(guarded)
        yield source


def files_of(path: str | os.PathLike[str]) -> list[Path]:
    """An input, and every file that it refers to."""
    return [Path(path), *_sigmf.parts(Path(path))]


def as_columns(column: str | int | Sequence[str | int] | None) -> Sequence[str | int]:
    if column is None:
        return ()
    return (column,) if isinstance(column, (str, int, np.integer)) else column


def read(
    path: str | os.PathLike[str],
    *,
    column: str | int | Sequence[str | int] | None = None,
    variable: str | None = None,
    reference: str | int | None = None,
    dtype: Any = None,
    channels: int = 1,
    decimal: str | None = None,
    time_axis: int | None = None,
) -> Capture:
    """Read a whole file. Its suffix gives the format, and any that is not known is text.

    Parameters
    ----------
    path : path-like
        Audio, .npy, .npz, .mat, HDF5, SigMF, text or raw. PCM is read with a full scale of 1.
    column : str, int or sequence of them, optional
        The columns to read, by name or by number from 1.
    variable : str, optional
        The variable to read from a .npz or .mat file, or the path of an HDF5 dataset.
    reference : str or int, optional
        A column or variable that holds the ground truth.
    dtype : data-type, optional
        Read the file as raw samples of this type, with ``channels`` interleaved.
    decimal : {".", ","}, optional
        The decimal mark, where text leaves it unclear.
    time_axis : {0, 1}, optional
        1 if each row of a stored array is a channel. The result still has them in columns.

    Raises
    ------
    FileFormatError
        If the file is damaged, over a limit, or leaves a choice open. The message says which.
    """
    choice = Choice(
        as_columns(column), variable, reference, dtype, channels, decimal, time_axis=time_axis
    )
    with open_source(path, choice) as source:

        def whole(part: Callable[[int, int], Array]) -> Array:
            table = part(0, source.frames)
            return table[:, 0] if table.shape[1] == 1 else table

        truth = source.reference and whole(source.reference)
        return Capture(
            whole(source.read),
            source.rate,
            tuple(source.names),
            source.time,
            truth,
            tuple(source.notes),
        )
