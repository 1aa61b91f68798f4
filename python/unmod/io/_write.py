"""Writes samples a block at a time. A format that cannot hold them is refused, never clipped."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import as_samples
from .._atomic import atomic_output
from . import _formats
from ._sink import Plan, Sink, result_type
from ._source import FileFormatError, channel_names


@contextlib.contextmanager
def open_sink(path: str | os.PathLike[str], plan: Plan) -> Iterator[Sink]:
    """The file appears, whole, only when the block ends without an error."""
    found = _formats.to_write(path, plan.normalised)
    if plan.extras and not (found is _formats.TEXT or "variable" in found.takes):
        raise FileFormatError(
            f"{path}: this format cannot hold {plan.extras[0]} beside the samples; "
            "use text, .npz, .mat or HDF5"
        )
    if plan.variable is not None and found is not _formats.HDF5:
        raise FileFormatError(f"{path}: only an HDF5 file takes the path of a dataset")
    plan = dataclasses.replace(plan, target=Path(path))
    with atomic_output(path) as temporary, found.module.open_sink(temporary, plan) as sink:
        yield sink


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
        result_type(array.dtype) if _formats.by_suffix(path) is _formats.AUDIO else array.dtype,
        len(table),
        array.ndim == 1,
        None if rate is None else _checks.real("rate", rate, above=0),
        None if times is None else "time",
        variable,
    )
    with open_sink(path, plan) as sink:
        sink({"signal": table} | ({} if times is None else {"time": times}))
