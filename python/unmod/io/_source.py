"""What every reader yields, and the limits that they share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays import Array, as_samples

MOST_CHANNELS = 256
# Text, .npz, .mat and the like are read whole.
LARGEST_IN_MEMORY = 1 << 30


class FileFormatError(ValueError):
    """A file cannot be read or written as asked. The message names the cause."""


@dataclass(frozen=True)
class Choice:
    """Which part of a file to read, and what the file cannot say itself."""

    column: Sequence[str | int] = ()
    variable: str | None = None
    reference: str | int | None = None
    dtype: Any = None
    channels: int = 1
    decimal: str | None = None


@dataclass
class Source:
    """An open file. ``read(start, stop)`` gives those rows, with one column for each name."""

    frames: int
    names: list[str]
    read: Callable[[int, int], Array]
    rate: float | None = None
    flat: bool = False  # the file's array has one dimension
    time: Array | None = None
    time_name: str = "time"
    dropped: Array | None = None  # rows that the time column shows to be absent
    reference: Callable[[int, int], Array] | None = None
    notes: list[str] = field(default_factory=list)


def check_layout(shape: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[int, int]:
    """The samples and channels of an array. A single row is one channel."""
    if dtype.kind not in "fiuc":
        raise FileFormatError(f"it holds values of type {dtype}, not numbers")
    if len(shape) not in (1, 2) or min(shape) < 0:
        raise FileFormatError(f"its array has shape {shape}; it must have 1 or 2 dimensions")
    if 0 in shape:
        raise FileFormatError("it holds no samples")
    frames, channels = (shape[-1], 1) if len(shape) == 1 or shape[0] == 1 else shape
    if channels > MOST_CHANNELS:
        raise FileFormatError(
            f"it has {channels} channels and the limit is {MOST_CHANNELS}; "
            "rows must be samples, and columns channels"
        )
    return frames, channels


def check_fits_in_memory(size: int, what: str) -> None:
    if size > LARGEST_IN_MEMORY:
        raise FileFormatError(
            f"{what} takes {size:,} bytes, and this format is limited to {LARGEST_IN_MEMORY:,}; "
            "audio, .npy and raw files can be any length"
        )


def channel_names(channels: int, stem: str = "signal") -> list[str]:
    return [stem] if channels == 1 else [f"{stem}{i + 1}" for i in range(channels)]


def from_array(array: Array, stem: str = "signal") -> Source:
    frames, channels = check_layout(array.shape, array.dtype)
    table = as_samples("samples", array).reshape(frames, channels)
    names = channel_names(channels, stem)
    return Source(frames, names, lambda start, stop: table[start:stop], flat=array.ndim == 1)


def listing(names: Sequence[str]) -> str:
    return ", ".join(f"{i + 1} {name[:40]!r}" for i, name in enumerate(names))


def find_column(wanted: str | int, names: Sequence[str]) -> int:
    """The index of a column given by name, or by its number from 1."""
    text = str(wanted).strip().casefold()
    by_name = [
        [i for i, name in enumerate(names) if name == wanted],
        [i for i, name in enumerate(names) if name.casefold() == text],
        [i for i, name in enumerate(names) if name.casefold().startswith(f"{text} (")],
    ]
    by_number = [i for i in range(len(names)) if text == str(i + 1)]
    for matches in [*by_name, by_number] if isinstance(wanted, str) else [by_number, *by_name]:
        if len(matches) == 1:
            return matches[0]
    raise FileFormatError(f"no one column is {wanted!r}; it holds {listing(names)}")


def select_columns(source: Source, choice: Choice) -> Source:
    chosen = [find_column(wanted, source.names) for wanted in choice.column]
    return keep_columns(source, chosen or list(range(len(source.names))), choice.reference)


def keep_columns(source: Source, kept: list[int], reference: str | int | None) -> Source:
    """Narrow a source to the columns with these indices, and set a reference column aside."""
    read, names = source.read, source.names
    if reference is not None and source.reference is None:
        truth = find_column(reference, names)
        source.reference = lambda start, stop: read(start, stop)[:, [truth]]
        kept = [index for index in kept if index != truth]
        if len(kept) != 1:
            raise FileFormatError(
                f"a reference column goes with one other; choose it from {listing(names)}"
            )
    if kept != list(range(len(names))):
        source.read = lambda start, stop: read(start, stop)[:, kept]
        source.names = [names[index] for index in kept]
        source.flat = len(kept) == 1
    return source
