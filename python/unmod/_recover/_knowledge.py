"""Weights and a range of slopes, as the core takes them."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Rows, as_floats, as_samples, float_type

Slope: TypeAlias = "tuple[float | None, float | None]"

ANY_SLOPE = (-math.inf, math.inf)


def slope(value: Any) -> tuple[float, float]:
    """An infinity stands for an open side."""
    if value is None:
        return ANY_SLOPE
    try:
        low, high = (
            open_end if end is None else _checks.number("slope", end)
            for end, open_end in zip(value, ANY_SLOPE, strict=True)
        )
    except (TypeError, ValueError) as error:
        rule = "slope must be a pair (low, high), each a number or None"
        raise ValueError(f"{rule}, not {value!r}") from error
    if not low <= high or (low == high and math.isinf(low)):
        raise ValueError(f"slope must have low <= high, with a number between, not {value!r}")
    return low, high


def weights(value: ArrayLike, samples: Array) -> Array:
    """Floats of the samples' precision. A masked weight is 0, and so is a missing sample's."""
    given = np.ma.filled(value, 0) if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
    given = as_samples("weights", given.astype(np.int8) if given.dtype == bool else given)
    if given.dtype.kind == "c":
        raise ValueError("weights must be real; for a complex carrier, give abs(carrier) ** 2")
    if given.shape != samples.shape:
        raise ValueError(f"weights must have the input's shape, {samples.shape}, not {given.shape}")
    if given.size and not (given.min() >= 0 and given.max() < math.inf):
        given = np.where(np.isnan(given) & ~np.isfinite(samples), 0, given)
        if (bad := ~(given >= 0) | np.isinf(given)).any():
            raise ValueError(f"weights must be finite and not negative, but one is {given[bad][0]}")
    precision = float_type(samples.dtype)
    if given.dtype != precision and given.any():
        # Only their ratios count, and no weight may round to 0.
        scaled = np.maximum(given / given.max(), np.finfo(precision).tiny)
        given = np.where(given > 0, scaled, 0)
    return given.astype(precision, copy=False)


def weight_rows(value: ArrayLike, folded: Rows) -> Array:
    """A row for each of ``folded``'s. I and Q have the same."""
    rows = Rows("weights", weights(value, folded.array), folded.axis).data
    return as_floats(np.repeat(rows, 2, axis=0) if folded.is_complex else rows)
