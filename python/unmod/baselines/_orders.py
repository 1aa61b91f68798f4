"""The choice of order, for the methods that predict each sample with a fixed filter.

They are touchy about it under noise, so each order is tried in turn. Like B²R², they work only on
the support between the record's quiet ends, so that noise outside it cannot derail them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import _checks, _core
from .._arrays import Array, Rows
from .._recovery import Recovery
from ._common import SHORTEST, Trial, beyond_band, has_spike, recover


class Method(NamedTuple):
    name: str
    most_orders: int
    error_filter: Callable[[int, float], Array]
    counts: Callable[[Array, float, Array], Array]


def _within_support(
    method: Method, row: Array, threshold: float, error_filter: Array, support: tuple[int, int]
) -> tuple[Array, slice]:
    """The counts, and the part of the record that the method had to decode for them."""
    margin = len(error_filter) + SHORTEST
    folds = np.zeros(len(row), np.int32)
    part = slice(max(min(support[0], len(row) - margin) - margin, 0), support[1] + margin)
    folds[part] = method.counts(row[part], threshold, error_filter)
    if part.stop < len(row) and folds[support[1] : part.stop].any():
        # The end only seemed quiet, or the method has derailed.
        part = slice(part.start, len(row))
        folds[part] = method.counts(row[part], threshold, error_filter)
    return folds, part


def _try_order(
    method: Method,
    row: Array,
    threshold: float,
    oversampling: float,
    peak: float,
    order: int,
    support: tuple[int, int],
) -> Trial:
    error_filter = method.error_filter(order, oversampling)
    folds, part = _within_support(method, row, threshold, error_filter, support)
    signal = row / threshold + 2.0 * folds
    errors = np.convolve(signal[part], error_filter, "valid")
    rest = np.abs(beyond_band(signal, oversampling))
    # A slip leaves a polynomial that peaks at an end, where a bounded signal seldom does by far.
    middle = signal[len(row) // 8 : -len(row) // 8]
    runs_away = order > 1 and np.ptp(signal) > 1.2 * np.ptp(middle) + 1000
    unbounded = runs_away or np.abs(signal).max() > peak / threshold + 2
    # A slip needs an error past the threshold, and leaves a spike beyond the band.
    failed = unbounded or np.abs(errors).max() > 0.9 or has_spike(rest)
    margin = 1 / max(float(np.sqrt(np.mean(errors**2))), 1e-12)
    return Trial(bool(failed), bool(unbounded), float(np.mean(rest**2)), order, margin, folds)


def recover_by_order(
    method: Method,
    rows: Rows,
    threshold: float,
    oversampling: float,
    peak: float | None,
    order: int | None,
) -> Recovery:
    bound = np.inf if peak is None else _checks.real("peak", peak, above=0)
    orders = range(1, method.most_orders + 1)
    if order is not None:
        order = _checks.integer("order", order, 1, method.most_orders)
        orders = range(order, order + 1)

    def trials(row: Array, threshold: float, oversampling: float) -> Iterator[Trial]:
        support = _core.find_support(row, threshold, oversampling)
        for each in orders:
            if len(row) >= SHORTEST + 2 * each:
                yield _try_order(method, row, threshold, oversampling, bound, each, support)

    return recover(method.name, rows, threshold, oversampling, trials)
