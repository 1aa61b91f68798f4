"""Turns any array that a user passes into real rows for the core, and results back again."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks

Array: TypeAlias = NDArray[Any]

_NATIVE = frozenset(map(np.dtype, ("f4", "f8", "c8", "c16")))


def as_samples(name: str, value: ArrayLike) -> Array:
    """A numeric array in native byte order. Masked samples become NaN."""
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "fiuc":
        value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype in _NATIVE:
        return array
    if array.dtype.kind in "iu":
        return array.astype(array.dtype.newbyteorder("="), copy=False)
    if array.dtype.kind == "f":
        return array.astype(float_type(array.dtype))
    if array.dtype.kind == "c":
        return array.astype(np.result_type(float_type(array.dtype), np.complex64))
    raise TypeError(f"{name} must hold real or complex numbers, not {array.dtype}")


def float_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The real type in which samples of ``dtype`` are processed."""
    single = (dtype.kind == "f" and dtype.itemsize <= 4) or (dtype.kind, dtype.itemsize) == ("c", 8)
    return np.dtype(np.float32 if single else np.float64)


def as_floats(array: Array) -> Array:
    """Real samples as the contiguous floats that the core reads."""
    floats = np.ascontiguousarray(array, float_type(array.dtype))
    return floats if floats.flags.aligned else floats.copy()


def require_finite(name: str, array: Array, advice: str = "") -> None:
    bad = ~np.isfinite(array)
    if bad.any():
        where = tuple(int(i) for i in np.unravel_index(bad.argmax(), array.shape))
        index = where[0] if array.ndim == 1 else where
        raise ValueError(f"{name} must be finite, but holds {array[where]} at {index}{advice}")


class Layout(NamedTuple):
    """How an array's rows lie in it. It does not keep the array alive."""

    channels: tuple[int, ...]
    axis: int
    is_complex: bool

    def restore(self, rows: Array) -> Array:
        """Results for the rows, in the input's shape. I and Q are trusted only together."""
        if self.is_complex and rows.dtype == bool:
            rows = rows[0::2] & rows[1::2]
        elif self.is_complex:
            joined = np.empty(rows[0::2].shape, np.result_type(rows.dtype, np.complex64))
            joined.real, joined.imag = rows[0::2], rows[1::2]
            rows = joined
        shaped = rows.reshape(*self.channels, rows.shape[-1])
        return shaped if self.axis == len(self.channels) else np.moveaxis(shaped, -1, self.axis)


class Rows:
    """An array seen as one real row for each channel; I and Q are neighbouring rows."""

    __slots__ = ("array", "axis", "channels", "data", "is_complex")

    def __init__(self, name: str, value: ArrayLike, axis: int) -> None:
        self.array = array = as_samples(name, value)
        if array.ndim == 0:
            raise ValueError(f"{name} must have at least one dimension")
        if type(axis) is not int or axis != -1:
            axis = _checks.integer("axis", axis, -array.ndim, array.ndim - 1)
        self.axis = axis % array.ndim
        if self.axis != array.ndim - 1:
            array = np.moveaxis(array, axis, -1)
        self.channels: tuple[int, ...] = array.shape[:-1]
        self.is_complex = array.dtype.kind == "c"
        data = array.reshape(math.prod(self.channels), array.shape[-1])
        if self.is_complex:
            parts = np.moveaxis(data[..., None].view(data.real.dtype), -1, 1)
            data = parts.reshape(2 * len(data), array.shape[-1])
        self.data: Array = data

    @property
    def layout(self) -> Layout:
        return Layout(self.channels, self.axis, self.is_complex)

    def restore(self, rows: Array) -> Array:
        return self.layout.restore(rows)

    def per_channel(self, values: Any, join: Any = np.maximum) -> Any:
        """One value for each row as a scalar, or as an array over the channels.

        ``join`` merges the values of I and Q.
        """
        if not self.channels and not self.is_complex:
            return values[0]
        array = np.asarray(values)
        if self.is_complex:
            array = join(array[0::2], array[1::2])
        return array.reshape(self.channels) if self.channels else array.item()
