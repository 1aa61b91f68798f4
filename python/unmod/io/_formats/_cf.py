"""The CF conventions of netCDF: packed values, missing ones, coordinates and units of time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._arrays import Array, float_type
from .._variables import Variable

_MISSING = ("_FillValue", "missing_value")
_PACKING = (
    *_MISSING,
    "scale_factor",
    "add_offset",
    "valid_range",
    "valid_min",
    "valid_max",
    "_Unsigned",
)
_COMPANIONS = ("coordinates", "bounds", "ancillary_variables")
ATTRIBUTES = (*_PACKING, *_COMPANIONS, "units", "CLASS", "NAME")


def _text(value: Any) -> str:
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def is_bare_dimension(attributes: Mapping[str, Any]) -> bool:
    """netCDF-4 stores one that has no coordinates as a dataset of zeros."""
    return _text(attributes.get("NAME", "")).startswith("This is a netCDF dimension")


class _Unpacked:
    """Gives parts of a stored array when sliced, with NaN for what is missing."""

    def __init__(self, stored: Any, attributes: Mapping[str, Any]) -> None:
        self.stored, self.shape = stored, stored.shape
        self.held = stored.dtype.newbyteorder("=")
        self.unsigned = self.held.kind == "i" and _text(attributes.get("_Unsigned")) == "true"
        self.numbers = {
            key: values.ravel()
            for key, value in attributes.items()
            if key in _PACKING and (values := np.asarray(value)).dtype.kind in "fiu" and values.size
        }
        scaled = "scale_factor" in self.numbers or "add_offset" in self.numbers
        self.dtype = np.dtype(float) if scaled else np.result_type(float_type(self.held), self.held)

    def _as_meant(self, values: Array) -> Array:
        """Markers and limits are in the stored type, and so are signed as it is."""
        if self.unsigned and values.dtype.kind == "i":
            return values.astype(self.held).view(f"u{self.held.itemsize}")
        return values.astype(self.held) if self.held.kind == "f" else values

    def __getitem__(self, index: Any) -> Array:
        codes = self._as_meant(np.asarray(self.stored[index]))
        known = {key: self._as_meant(values) for key, values in self.numbers.items()}
        missing = np.zeros(codes.shape, bool)
        for key in known.keys() & _MISSING:
            missing |= np.isin(codes, known[key])
        for key in known.keys() & ("valid_range", "valid_min"):
            missing |= codes < known[key][0]
        for key in known.keys() & ("valid_range", "valid_max"):
            missing |= codes > known[key][-1]
        scale, offset = (
            float(self.numbers.get(key, [unit])[0])
            for key, unit in (("scale_factor", 1), ("add_offset", 0))
        )
        return np.where(missing, np.nan, codes.astype(self.dtype) * scale + offset)


class _Squeezed:
    """Leaves out the axes of length 1, as of a station at one latitude, longitude and depth."""

    def __init__(self, stored: Any) -> None:
        self.stored, self.dtype = stored, stored.dtype
        self.axes = [axis for axis, length in enumerate(stored.shape) if length != 1] or [0]
        self.shape = tuple(stored.shape[axis] for axis in self.axes)

    def __getitem__(self, index: Any) -> Array:
        parts = () if index is ... else np.index_exp[index]
        chosen = dict(zip(self.axes, [*parts, *[slice(None)] * len(self.axes)], strict=False))
        return np.asarray(
            self.stored[tuple(chosen.get(n, 0) for n in range(len(self.stored.shape)))]
        )


def variable(stored: Any, attributes: Mapping[str, Any], dimensions: Sequence[str]) -> Variable:
    """``stored`` has a shape and a dtype, and gives arrays when sliced."""
    units = _text(attributes.get("units", ""))
    is_coordinate = _text(attributes.get("CLASS")) == "DIMENSION_SCALE"
    # A coordinate has no missing values, and nanoseconds would not survive as floats.
    packing = {"scale_factor", "add_offset"} if is_coordinate else set(_PACKING)
    values = _Unpacked(stored, attributes) if packing & attributes.keys() else stored
    if len(stored.shape) > 2:
        values = _Squeezed(values)
        dimensions = [dimensions[axis] for axis in values.axes] if dimensions else ()
    return Variable(
        values.shape,
        lambda: np.asarray(values[...]),
        values.dtype,
        lazy=values,
        units=units,
        dimensions=tuple(dimensions),
        is_coordinate=is_coordinate,
        companions=tuple(" ".join(_text(attributes.get(key, "")) for key in _COMPANIONS).split()),
    )
