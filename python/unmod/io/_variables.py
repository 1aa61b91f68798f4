"""Picks the signal, its time and its rate from among a file's named variables."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _clock, _time_units
from ._source import LARGEST_IN_MEMORY, Choice, FileFormatError, Source, from_array, select_columns

RATE_NAME = re.compile(r"(?i)f_?s|sr|s?rate|sfreq|sampl(?:e|ing)_?(?:rate|freq(?:uency)?)")


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    # Gives its values: an array, or something that reads them only when it is sliced.
    load: Callable[[], Any]
    units: str = ""
    # The variables that are its coordinates, by axis, and whether it is one itself.
    dimensions: tuple[str, ...] = ()
    is_coordinate: bool = False
    # Those that only describe it: other coordinates, bounds and quality flags.
    companions: tuple[str, ...] = ()
    # If the file says which variable is its time: that name, or an empty one for none.
    own_time: str | None = None
    # The bytes that its shape claims, and that the file has no values for.
    unwritten: int = 0

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def scalar(name: str, stored: Any) -> dict[str, Variable]:
    """An attribute as a variable, if it is one number."""
    value = np.asarray(stored)
    is_number = value.dtype.kind in "fiu" and value.size == 1
    return {name: Variable((), value.dtype, value.copy)} if is_number else {}


def _path(name: str) -> list[str]:
    """A name within structs or groups, in its parts."""
    return re.split(r"[./]", name)


class _Variables(dict[str, Variable]):
    def listing(self) -> str:
        shown = (f"{name[:80]!r} {variable.shape}" for name, variable in self.items())
        return ", ".join(shown) or "no arrays of numbers"

    def values_of(self, name: str) -> Any:
        if name not in self:
            raise FileFormatError(f"no variable is {name!r}; it holds {self.listing()}")
        if (own := self[name]).unwritten > LARGEST_IN_MEMORY:
            raise FileFormatError(
                f"{name} has the shape {own.shape}, but {own.unwritten:,} bytes of it were never "
                "written; resize it to the rows that it holds"
            )
        return own.load()[...].astype(np.uint8) if own.dtype == bool else own.load()

    def vector(self, name: str) -> Any:
        values = self.values_of(name)
        return values if values.shape[0] == self[name].size else np.ravel(values[...])

    def names_a_time(self, name: str) -> bool:
        is_dated = name in self and " since " in self[name].units
        return is_dated or _time_units.is_clock_name(_path(name)[-1])

    def is_clock(self, name: str) -> bool:
        label = "time" if self.names_a_time(name) else _path(name)[-1]
        is_named_vector = self[name].size in self[name].shape and _time_units.is_time_name(label)
        return is_named_vector and _clock.is_time(label, self.vector(name), False)

    def open(self, name: str, time_axis: int | None) -> Source:
        values = self.values_of(name)
        timed = [axis for axis, own in enumerate(self[name].dimensions) if self.names_a_time(own)]
        time_axis = timed[0] if time_axis is None and len(timed) == 1 else time_axis
        return from_array(values, name.rpartition("/")[2], time_axis)

    def only_signal(self, arrays: list[str]) -> str:
        described = {each for own in self.values() for each in own.companions}
        left = [own for own in arrays if not self[own].is_coordinate]
        left = [own for own in left if not (_path(own)[-1] in described or self.is_clock(own))]
        if len(left) != 1:
            raise FileFormatError(f"choose the variable that is folded; it holds {self.listing()}")
        return left[0]

    def attach_time(self, source: Source, name: str, arrays: list[str]) -> None:
        """A time that is its coordinate, lies beside it, or is named for it, goes first."""
        signal, (*group, stem) = self[name], _path(name)

        def distance(clock: str) -> tuple[bool, bool, bool]:
            is_apart = _path(clock)[:-1] != group
            return clock not in signal.dimensions, is_apart, not clock.endswith(f"_{stem}")

        fitting = [own for own in arrays if own != name and self[own].size == source.frames]
        fitting = sorted((own for own in fitting if signal.own_time in (None, own)), key=distance)
        if clock := next(filter(self.is_clock, fitting), None):
            units, _, origin = self[clock].units.partition(" since ")
            _clock.attach_time(source, clock, self.vector(clock), units=units)
            if origin:
                source.set_origin(origin)

    def attach_rate(self, source: Source, name: str) -> None:
        """Of several, the rate that lies nearest to it among structs or groups is its own."""
        stated = {
            key: rate
            for key, variable in self.items()
            if variable.size == 1
            and RATE_NAME.fullmatch(_path(key)[-1])
            and 0 < (rate := float(variable.load()[...].real.item())) < math.inf
        }
        groups = (_path(name)[:depth] for depth in range(len(_path(name)), -1, -1))
        near = ([key for key in stated if _path(key)[:-1] == group] for group in groups)
        keys = next(filter(None, near), list(stated))
        if len(rates := {stated[key] for key in keys}) == 1:
            source.rate = rates.pop()
        elif rates:
            source.notes.append(f"{' and '.join(keys)} disagree, so neither is taken as the rate")


def open_variables(found: Mapping[str, Variable], choice: Choice) -> Source:
    """A name may begin with a slash, as the path of an HDF5 dataset does."""
    name = (choice.variable or "").lstrip("/")
    asides = {role: own.lstrip("/") for role, own in choice.asides.items() if isinstance(own, str)}
    variables = _Variables(
        (key, own)
        for key, own in found.items()
        if own.dtype.kind in "fiuc"
        or key in (asides.get("marks"), asides.get("weights"))
        or (key == name and own.dtype != bool)
    )
    arrays = [key for key, own in variables.items() if own.size > 1 and key not in asides.values()]
    name = name or variables.only_signal(arrays)
    source = variables.open(name, choice.time_axis)
    for role, wanted in asides.items():
        if not wanted.isdigit():
            other = variables.open(wanted, choice.time_axis)
            if other.frames != source.frames:
                raise FileFormatError(f"the {role} has {other.frames} samples, not {source.frames}")
            setattr(source, role, other.read)
    variables.attach_time(select_columns(source, choice), name, arrays)
    if not variables[name].own_time or f"{name}/rate" in variables:
        variables.attach_rate(source, name)
    return source
