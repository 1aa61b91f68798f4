"""Takes the numbers out of the array types that carry more: units, masks and missing entries."""

from __future__ import annotations

import decimal
import math
import numbers
import sys
from typing import Any

import numpy as np

from .._arrays import Array


class Units:
    """Those of an astropy or a pint quantity."""

    def __init__(self, quantity: Any) -> None:
        self.is_pint = _is(quantity, "pint", "Quantity")
        self.unit = quantity.units if self.is_pint else quantity.unit
        self.values = quantity.magnitude if self.is_pint else quantity.value
        self.turn: float | None
        try:
            one = self.attach(1.0)
            self.turn = math.tau / float(
                one.m_as("radian") if self.is_pint else one.to_value("rad")
            )
        except (TypeError, ValueError):
            self.turn = None
        if self.turn is not None and math.isclose(self.turn, round(self.turn), rel_tol=1e-12):
            self.turn = float(round(self.turn))

    @classmethod
    def of(cls, value: Any) -> Units | None:
        if _is(value, "xarray", "DataArray"):
            value = value.data
        if _is(value, "astropy.table", "Column") and value.unit is not None:
            value = value.quantity
        known = _is(value, "astropy.units", "Quantity") or _is(value, "pint", "Quantity")
        return cls(value) if known else None

    def attach(self, values: Any) -> Any:
        """A plain quantity, since a longitude would wrap again."""
        return (
            self.unit._REGISTRY.Quantity(values, self.unit) if self.is_pint else values << self.unit
        )

    def number(self, name: str, value: Any) -> Any:
        """An argument in these units. A bare number is taken to be in them already."""
        if Units.of(value) is None:
            return value
        try:
            return value.m_as(self.unit) if self.is_pint else value.to_value(self.unit)
        except (AttributeError, TypeError, ValueError) as error:
            raise TypeError(f"{name} cannot be put in {self.unit}: {error}") from error

    def angle(self, name: str, value: Any) -> Any:
        """As `number`, for one that numpy takes in radians, so that a bare number is unclear."""
        if name == "period" and type(value) is float and value == math.tau:
            if self.turn is None:
                raise TypeError(
                    f"p is not in an angle's units, so it needs a period: {self.unit!r}"
                )
            return self.turn
        bare = isinstance(value, numbers.Real) and value not in (0, math.inf, self.turn)
        if bare and self.turn not in (None, math.tau):
            raise TypeError(f"p is in {self.unit}, so {name} needs a unit too")
        return self.number(name, value)


def _is(value: Any, module: str, name: str) -> bool:
    """Whether it is of a class from a package, which is not imported for that."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def refuse_extras(name: str, value: Any) -> None:
    """Raise a TypeError if a plain array of it would lose units or a mask."""
    nested = isinstance(value, (list, tuple))
    if nested and (not value or isinstance(value[0], (int, float, np.generic))):
        return
    for each in value if nested else [value]:
        if isinstance(each, (list, tuple)):
            refuse_extras(name, each)
        owners = [getattr(each, "dtype", None)]
        if not type(each).__module__.startswith(
            ("pandas", "xarray")
        ):  # there, labels are attributes
            owners.append(each)
        if any(
            getattr(own, unit, None) is not None for own in owners for unit in ("unit", "units")
        ):
            raise TypeError(f"{name} has units that cannot be kept; pass its values, and a period")
        mask = getattr(owners[-1], "mask", None)
        if isinstance(mask, np.ndarray) and (nested or not np.ma.isMaskedArray(each)):
            raise TypeError(f"{name} has a mask that cannot be kept; pass one numpy masked array")


def from_objects(name: str, objects: Array) -> Array:
    """Floats if any is a float or is missing, as None and pandas' NA are. Otherwise whole numbers,
    which stay objects if they are too large."""
    entries = objects.ravel().tolist()
    if all(isinstance(entry, numbers.Integral) for entry in entries):
        whole = [int(entry) for entry in entries]
        fits = all(abs(entry) < 2**63 for entry in whole)
        return np.array(whole, np.int64 if fits else object).reshape(objects.shape)
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    floats = []
    for entry in entries:
        if entry is None or entry is missing:
            floats.append(math.nan)
        elif isinstance(entry, (numbers.Real, decimal.Decimal)):
            floats.append(float(entry))
        else:
            raise TypeError(f"{name} must hold real numbers, not {type(entry).__name__}")
    return np.array(floats).reshape(objects.shape)
