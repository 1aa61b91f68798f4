"""A self-reset converter's fold signal, as the core takes it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, Rows, as_samples


class Marks(NamedTuple):
    """One row of int8 for each row of samples. ``signs`` is false for a fold bit."""

    rows: Array
    signs: bool

    def advice(self) -> str:
        """What to look at if a search with these marks fails."""
        if self.signs and not (self.rows == -1).any():
            return "; no mark is -1, so if they are fold bits, pass them as bools"
        return "; or the marks may not belong to these samples"


def checked(marks: ArrayLike, folded: Rows) -> Marks:
    """NaN and masked values say nothing of their samples."""
    given = np.asanyarray(marks)
    signs = given.dtype != bool
    values = as_samples("marks", given if signs else given.astype(np.int8))
    if values.shape != folded.array.shape:
        raise ValueError(
            f"marks must have the shape of folded, {folded.array.shape}, not {values.shape}"
        )
    if (values.dtype.kind == "c") != folded.is_complex:
        raise ValueError("marks must be complex if folded is, with a sign for I and one for Q")
    rows = Rows("marks", values, folded.axis).data
    silent = np.isnan(rows)
    bad = ~(silent | (rows == 0) | (rows == 1) | (rows == -1))
    if bad.any():
        raise ValueError(f"marks must be bools, or -1, 0 and 1, but one is {rows[bad][0]}")
    return Marks(np.ascontiguousarray(np.where(silent, _core.NO_MARK, rows), np.int8), signs)
