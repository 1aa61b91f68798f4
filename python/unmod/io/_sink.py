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

# What may be written beside the samples, in arrays of their shape.
EXTRAS = ("trusted", "folds")
# Takes a block of rows by role: the "signal", the plan's extras, and the "time" if there is one.
Sink: TypeAlias = Callable[[dict[str, Array]], object]
OpenSink: TypeAlias = Callable[["Plan"], contextlib.AbstractContextManager[Sink]]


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
    extras: Sequence[str] = ()
    target: Path = Path()  # the name that the file will have
    normalised: bool = False  # the values lie within ±1, so integer audio can hold them

    def size(self) -> int:
        return (self.frames or 0) * len(self.names) * self.dtype.itemsize

    def stored(self, rows: dict[str, Array]) -> dict[str, Array]:
        """A block in the type and the shape that were planned."""
        rows = rows | {"signal": held_exactly(rows["signal"], self.dtype)}
        return {role: own.reshape(-1) if self.flat else own for role, own in rows.items()}


def result_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type that unfolding gives to samples of ``dtype``."""
    return np.result_type(float_type(dtype), np.complex64 if dtype.kind == "c" else np.float32)


def held_exactly(block: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind == "c" or block.dtype.kind != "c":
        with np.errstate(all="ignore"):
            cast = np.ascontiguousarray(block, dtype)
        kept = np.asarray if dtype.kind in "iu" else np.isfinite
        if dtype == block.dtype or np.array_equal(kept(cast), kept(block)):
            return cast
    raise FileFormatError(f"{dtype} cannot hold the result; choose a wider type")


@contextlib.contextmanager
def gathering(plan: Plan, save: Callable[[dict[str, Any]], None]) -> Iterator[Sink]:
    """For a format of named variables that is written whole."""
    if plan.frames is None or plan.size() > LARGEST_IN_MEMORY:
        raise FileFormatError(
            f"{plan.target.suffix} is written whole, and this may be too long for it; use .npy"
        )
    blocks: list[dict[str, Array]] = []
    yield lambda rows: blocks.append(plan.stored(rows))
    variables = {role: np.concatenate([rows[role] for rows in blocks]) for role in blocks[0]}
    save(variables | ({"rate": plan.rate} if plan.rate else {}))
