"""Picks the reader for a file, and turns whatever goes wrong in it into one kind of error."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import _checks
from .._arrays import Array
from . import _formats
from ._formats import _raw, _sigmf
from ._source import Choice, FileFormatError, Input, Reader, Source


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
        The time or index column, in its own unit. Dates become seconds from the first, which a note
        gives. Whole numbers too large for a float stay whole.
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
    if path.exists() and not path.is_file():
        raise FileFormatError("it is not a regular file; a pipe can be read from standard input")
    file = stack.enter_context(path.open("rb"))
    if path.stat().st_size == 0:
        raise FileFormatError("it is empty")
    found = _formats.to_read(path, choice)
    source: Source = found.module.open_source(Input(path, file, choice, stack))
    return source


@contextlib.contextmanager
def open_source(path: str | os.PathLike[str], choice: Choice) -> Iterator[Source]:
    if choice.time_axis is not None:
        _checks.integer("time_axis", choice.time_axis, 0, 1)
    if choice.dtype is not None:
        _raw.raw_format(choice)
    with contextlib.ExitStack() as stack:
        with blaming(path):
            source = _open(Path(path), choice, stack)
        source.wrap_readers(blaming(path))
        source.time = source.time and blaming(path)(source.time)
        yield source


def files_of(path: str | os.PathLike[str]) -> list[Path]:
    """An input, and every file that it refers to."""
    return [Path(path), *_sigmf.parts(Path(path))]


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
        Audio, .npy, .npz, .mat, HDF5, netCDF, SigMF, Parquet, .xlsx, raw, or text, which may be
        compressed. PCM is read with a full scale of 1.
    column : str, int or sequence of them, optional
        The columns to read, by name or by number from 1.
    variable : str, optional
        The variable to read from a .npz or .mat file, the path of an HDF5 dataset, or a sheet.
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
    choice = Choice(column=column, variable=variable, reference=reference, time_axis=time_axis)
    choice = replace(choice, dtype=dtype, channels=channels, decimal=decimal)
    with open_source(path, choice) as source:

        def whole(part: Reader) -> Array:
            table = part(0, source.frames)
            return table[:, 0] if table.shape[1] == 1 else table

        time = source.time and source.time(0, source.frames)
        truth = source.reference and whole(source.reference)
        names, notes = tuple(source.names), tuple(source.notes)
        return Capture(whole(source.read), source.rate, names, time, truth, notes)
