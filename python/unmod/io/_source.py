"""What every reader yields, and the limits that they share."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array, as_samples

MOST_CHANNELS = 65_536
# An array with more channels than this, and no more samples, is likelier to lie on its side.
_SIDEWAYS = 256
# Text, .npz, .mat and the like are read whole.
LARGEST_IN_MEMORY = 1 << 30
# What may go with the samples. `Choice` and `Source` have a field for each.
ASIDES = ("reference", "marks", "weights")

# Gives the rows from ``start`` to ``stop``.
Reader: TypeAlias = Callable[[int, int], Array]


class FileFormatError(ValueError):
    """A file cannot be read or written as asked. The message names the cause."""


@dataclass(frozen=True, kw_only=True)
class Choice:
    """Which part of a file to read, and what the file cannot say itself."""

    column: str | int | Sequence[str | int] | None = None
    variable: str | None = None
    reference: str | int | None = None
    dtype: Any = None
    channels: int = 1
    decimal: str | None = None
    marks: str | int | None = None
    time_axis: int | None = None
    # The columns are converters of different ranges, that watch one signal.
    fuse: bool = False
    weights: str | int | None = None

    @property
    def columns(self) -> Sequence[str | int]:
        if isinstance(self.column, (str, int, np.integer)):
            return [self.column]
        return [] if self.column is None else list(self.column)

    @property
    def asides(self) -> dict[str, str | int]:
        """The columns or variables that were asked for beside the samples, by role."""
        return {role: getattr(self, role) for role in ASIDES if getattr(self, role) is not None}


class Input(NamedTuple):
    """What a format's reader is given. It puts whatever it opens on the stack."""

    path: Path
    file: BinaryIO
    choice: Choice
    stack: contextlib.ExitStack


@dataclass
class Source:
    """An open file. ``read(start, stop)`` gives those rows, with one column for each name."""

    frames: int
    names: list[str]
    read: Reader
    rate: float | None = None
    flat: bool = False  # the file's array has one dimension
    time: Reader | None = None
    origin: str | None = None  # the date from which the times count
    time_name: str = "time"
    uneven: bool = False  # the times jitter or skip, by more than their rounding
    is_audio: bool = False  # its full scale is 1
    dropped: Reader | None = None  # rows that the time column shows to be absent
    reference: Reader | None = None
    marks: Reader | None = None
    weights: Reader | None = None
    notes: list[str] = field(default_factory=list)

    def set_origin(self, date: str) -> None:
        self.origin = date
        self.notes.append(f"its time starts from {date}")

    def narrow(
        self, kept: list[int], choice: Choice, reader: Callable[[list[int]], Reader]
    ) -> None:
        """Keep some columns, and set those of other roles aside. ``reader`` reads any of them."""
        asked = (role for role in choice.asides if getattr(self, role) is None)
        aside = {role: find_column(choice.asides[role], self.names) for role in asked}
        kept = [index for index in kept if index not in aside.values()]
        for role, index in aside.items():
            if len(kept) != 1 and not (choice.fuse and kept):
                advice = f"choose it from {listing(self.names)}"
                raise FileFormatError(f"a {role} column goes with one other; {advice}")
            setattr(self, role, reader([index]))
        if kept != list(range(len(self.names))):
            self.read, self.names = reader(kept), [self.names[index] for index in kept]
            self.flat = len(kept) == 1

    def wrap_readers(self, wrap: Callable[[Reader], Any]) -> None:
        """Put ``wrap(reader)`` in place of the samples' reader, and of each one beside it."""
        for name in ("read", *ASIDES):
            if reader := getattr(self, name):
                setattr(self, name, wrap(reader))


def check_layout(
    shape: tuple[int, ...], dtype: np.dtype[Any], time_axis: int | None = 0
) -> tuple[int, int]:
    """The samples and channels of an array. With no ``time_axis``, a single row is one channel."""
    if dtype.kind not in "fiuc":
        raise FileFormatError(f"it holds values of type {dtype}, not numbers")
    if len(shape) not in (1, 2) or min(shape) < 0:
        raise FileFormatError(f"its array has shape {shape}; it must have 1 or 2 dimensions")
    if 0 in shape:
        raise FileFormatError("it holds no samples")
    frames, channels = (shape[0], 1) if len(shape) == 1 else shape
    if len(shape) == 2 and (time_axis == 1 or (time_axis is None and frames == 1)):
        frames, channels = channels, frames
    if time_axis is None and frames <= _SIDEWAYS < channels:
        raise FileFormatError(
            f"it has {frames} rows of {channels} columns, but rows must be samples, and columns "
            "channels; if each row is a channel, give a time axis of 1, and otherwise of 0"
        )
    if channels > MOST_CHANNELS:
        raise FileFormatError(f"it has {channels:,} channels and the limit is {MOST_CHANNELS:,}")
    return frames, channels


def check_fits_in_memory(size: int, what: str) -> None:
    if size > LARGEST_IN_MEMORY:
        raise FileFormatError(
            f"{what} takes {size:,} bytes or more, and this format is limited to "
            f"{LARGEST_IN_MEMORY:,}; audio, .npy, HDF5 and raw files can be any length"
        )


def channel_names(channels: int, stem: str = "signal") -> list[str]:
    return [stem] if channels == 1 else [f"{stem}{i + 1}" for i in range(channels)]


def from_array(array: Any, stem: str = "signal", time_axis: int | None = None) -> Source:
    """``array`` may be anything that gives arrays when sliced."""
    frames, channels = check_layout(array.shape, array.dtype, time_axis)
    sideways = len(array.shape) == 2 and (time_axis == 1 or frames != array.shape[0])

    def read(start: int, stop: int) -> Array:
        part = array[:, start:stop].T if sideways else array[start:stop]
        return as_samples("samples", part).reshape(-1, channels)

    return Source(frames, channel_names(channels, stem), read, flat=len(array.shape) == 1)


def listing(names: Sequence[str]) -> str:
    shown = ", ".join(f"{i + 1} {name[:40]!r}" for i, name in enumerate(names[:_SIDEWAYS]))
    return shown + (", ..." if len(names) > _SIDEWAYS else "")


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
    read, names = source.read, source.names
    kept = [find_column(wanted, names) for wanted in choice.columns] or list(range(len(names)))
    source.narrow(kept, choice, lambda own: lambda start, stop: read(start, stop)[:, own])
    return source
