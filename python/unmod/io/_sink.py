"""What every writer is given, and what it yields."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array, float_type
from ._source import LARGEST_IN_MEMORY, FileFormatError

# Takes a block of rows, and their times if there are any.
Sink: TypeAlias = Callable[[Array, "Array | None"], None]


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
    target: Path = Path()  # the name that the file will have

    def size(self) -> int:
        return (self.frames or 0) * len(self.names) * self.dtype.itemsize


def result_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type that unfolding gives to samples of ``dtype``."""
    return np.result_type(float_type(dtype), np.complex64 if dtype.kind == "c" else np.float32)


def held_exactly(block: Array, dtype: np.dtype[Any]) -> Array:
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


@contextlib.contextmanager
def gathering(plan: Plan, save: Callable[[dict[str, Any]], None]) -> Iterator[Sink]:
    """For a format of named variables that is written whole."""
    if plan.frames is None or plan.size() > LARGEST_IN_MEMORY:
        raise FileFormatError(
            f"{plan.target.suffix} is written whole, and this may be too long for it; use .npy"
        )
    blocks: list[tuple[Array, Array | None]] = []
    yield lambda block, time: blocks.append((held_exactly(block, plan.dtype), time))
    signal = np.concatenate([block for block, _ in blocks])
    variables: dict[str, Any] = {"signal": signal[:, 0] if plan.flat else signal}
    if plan.time_name:
        variables["time"] = np.concatenate([time for _, time in blocks if time is not None])
    if plan.rate:
        variables["rate"] = plan.rate
    save(variables)
