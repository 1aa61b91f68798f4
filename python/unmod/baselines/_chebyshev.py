"""Chebyshev prediction."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, Rows
from .._recovery import Recovery
from ._orders import Method, recover_by_order

_MOST_ORDERS = 16


def chebyshev(
    folded: ArrayLike,
    threshold: float,
    oversampling: float,
    *,
    peak: float | None = None,
    order: int | None = None,
    axis: int = -1,
) -> Recovery:
    """Unfold by Chebyshev prediction (Romanov and Ordentlich).

    Each sample is predicted from the 2K before it. The first 2K must not be folded.

    Parameters
    ----------
    folded, threshold, oversampling, axis
        As for `unmod.b2r2`.
    peak : float, optional
        A bound on the signal. A result beyond it is rejected.
    order : int, optional
        K, from 1 to 16.

    Examples
    --------
    >>> signal = unmod.signals.sum_of_sincs(1024, 3, seed=0)
    >>> result = unmod.baselines.chebyshev(unmod.fold(signal, 0.1), 0.1, 3)
    >>> result.ok, np.allclose(result.signal, signal)
    (True, True)
    """
    method = Method("chebyshev", _MOST_ORDERS, _chebyshev_filter, _predict)
    return recover_by_order(
        method, Rows("folded", folded, axis), threshold, oversampling, peak, order
    )


def _chebyshev_filter(order: int, oversampling: float) -> Array:
    """The product of ``1 - r z + z²``, with each r a Chebyshev node of ``2 cos ω`` in the band."""
    edge = 2 * np.cos(np.pi / oversampling)
    nodes = np.cos((np.arange(order) + 0.5) * np.pi / order)
    taps: Array = np.ones(1)
    for root in (2 + edge) / 2 + (2 - edge) / 2 * nodes:
        taps = np.convolve(taps, [1, -root, 1])
    return taps


def _predict(row: Array, threshold: float, error_filter: Array) -> Array:
    return _core.predict_folds(row, threshold, -error_filter[1:])
