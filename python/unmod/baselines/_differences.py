"""Higher-order differences."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Rows
from .._recovery import Recovery
from ._common import LARGEST_COUNT
from ._orders import Method, recover_by_order

_MOST_ORDERS = 12


def higher_order_differences(
    folded: ArrayLike,
    threshold: float,
    oversampling: float,
    *,
    peak: float | None = None,
    order: int | None = None,
    axis: int = -1,
) -> Recovery:
    """Unfold by higher-order differences (Bhandari, Krahmer and Raskar).

    If the signal's N-th difference stays within the threshold, it equals the folded N-th
    difference of the samples. Summing back N times leaves N constants, each fixed by boundedness.

    Parameters
    ----------
    folded, threshold, oversampling, axis
        As for `unmod.b2r2`.
    peak : float, optional
        A bound on the signal. A result beyond it is rejected.
    order : int, optional
        N, from 1 to 12. Order 1 is Itoh's method, as in `numpy.unwrap`.

    Examples
    --------
    >>> signal = unmod.signals.sum_of_sincs(2048, 18, seed=0)
    >>> result = unmod.baselines.higher_order_differences(unmod.fold(signal, 0.05), 0.05, 18)
    >>> result.report.order, np.allclose(result.signal, signal)
    (2, True)
    """
    method = Method("differences", _MOST_ORDERS, _difference_filter, _sum_back)
    return recover_by_order(
        method, Rows("folded", folded, axis), threshold, oversampling, peak, order
    )


def _difference_filter(order: int, _oversampling: float) -> Array:
    return np.polynomial.polynomial.polypow([1, -1], order)


def _sum_back(row: Array, threshold: float, error_filter: Array) -> Array:
    order = len(error_filter) - 1
    counts = -np.rint(np.diff(row.astype(np.float64), order) / (2 * threshold))
    for level in reversed(range(order)):
        counts = np.concatenate([[0], np.cumsum(counts)])
        if level:  # a bounded signal's differences average to nothing
            counts -= np.rint(counts.mean())
    clipped: Array = np.clip(counts, -LARGEST_COUNT, LARGEST_COUNT)
    return clipped.astype(np.int32)
