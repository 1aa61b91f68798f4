"""netCDF's conventions: coordinates here, and packed or missing values by the netCDF4 library."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Array, float_type
from ..._extras import require
from .._source import Input
from .._variables import Variable

_MISSING, _RANGES = ("_FillValue", "missing_value"), ("valid_range", "valid_min", "valid_max")
_SCALING = ("scale_factor", "add_offset")
PACKING = (*_MISSING, *_RANGES, *_SCALING, "_Unsigned")
_COMPANIONS = ("coordinates", "bounds", "ancillary_variables")
ATTRIBUTES = (*PACKING, *_COMPANIONS, "units", "CLASS", "NAME")


@dataclass
class Lazy:
    """An array that is read only when it is sliced."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Any], Any]

    def __getitem__(self, index: Any) -> Array:
        return np.asarray(self.read(index), self.dtype)


def open_dataset(given: Input, memory: bytes | None = None) -> Any:
    library = require("netCDF4", "netcdf", "reading netCDF, or values packed in its way,")
    # A path that looked like a URL would be fetched.
    return given.stack.enter_context(library.Dataset(given.path.resolve(), memory=memory))


def text(value: Any) -> str:
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def unpacked(stored: Any) -> Lazy:
    """The library's variable, with NaN for what is missing."""
    own = {key: np.asarray(value) for key, value in vars(stored).items() if key in PACKING}
    markers = [each for key in own.keys() & _MISSING for each in own[key].ravel()]
    scaled, ranges = own.keys() & _SCALING, [own[key] for key in own.keys() & _RANGES]
    held = stored.dtype.newbyteorder("=")
    dtype = np.result_type(float if scaled else float_type(held), held)
    # Nanoseconds would not survive as floats, and a coordinate has no missing values.
    if not scaled and (stored.dimensions == (stored.name,) or (not own and held.itemsize == 8)):
        dtype = held
    # The library would hold codes against a range that is in unpacked units, and would take a
    # byte's largest code for a missing one.
    is_foreign = scaled and held.kind != "f" and any(each.dtype.kind == "f" for each in ranges)
    masks = dtype.kind == "f" and not is_foreign and bool(held.itemsize > 1 or ranges)

    def read(index: Any) -> Array:
        stored.set_auto_scale(True)
        stored.set_auto_mask(masks)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of attributes that it cannot use
            found = stored[index].astype(dtype)
        values: Array = np.ma.filled(found, np.nan) if masks else np.asarray(found)
        if markers and not masks and dtype.kind == "f":
            stored.set_auto_scale(False)
            values[np.isin(stored[index], markers)] = np.nan
        return values

    return Lazy(stored.shape, dtype, read)


def variable(stored: Any, attributes: Mapping[str, Any], dimensions: Sequence[str]) -> Variable:
    """Of more than two axes, those of length 1 go, as of a station at one place and depth."""
    values, axes = stored, list(range(len(stored.shape)))

    def squeezed(index: Any) -> Any:
        chosen = iter(() if index is ... else np.index_exp[index])
        whole = range(len(stored.shape))
        return stored[tuple(next(chosen, slice(None)) if n in axes else 0 for n in whole)]

    if len(axes) > 2:
        axes = [axis for axis in axes if stored.shape[axis] != 1] or [0]
        values = Lazy(tuple(stored.shape[axis] for axis in axes), stored.dtype, squeezed)
    return Variable(
        values.shape,
        values.dtype,
        lambda: values,
        units=text(attributes.get("units", "")),
        dimensions=tuple(name for axis, name in enumerate(dimensions) if axis in axes),
        is_coordinate=text(attributes.get("CLASS")) == "DIMENSION_SCALE",
        companions=tuple(" ".join(text(attributes.get(key, "")) for key in _COMPANIONS).split()),
    )
