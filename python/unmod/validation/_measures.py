"""Measures of a recovery against the truth."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, as_samples
from ._trial import commonest


def _matched(name: str, estimate: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
    first, second = as_samples(name, estimate), as_samples("truth", truth)
    if first.shape != second.shape:
        raise ValueError(f"{name} has shape {first.shape}, but truth has {second.shape}")
    wide = np.result_type(first, second, np.float64)
    return first.astype(wide), second.astype(wide)


def normalised_mse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The paper's error, ``‖truth - estimate‖² / ‖truth‖²``, as a ratio.

    Examples
    --------
    >>> unmod.validation.normalised_mse([3, 3], [3, 4])
    0.04
    """
    estimate, truth = _matched("estimate", estimate, truth)
    energy = np.sum(np.abs(truth) ** 2)
    if energy == 0:
        raise ValueError("truth must not be all zero")
    return float(np.sum(np.abs(estimate - truth) ** 2) / energy)


def fold_errors(folds: ArrayLike, truth: ArrayLike, *, up_to_constant: bool = False) -> int:
    """How many counts are wrong, if need be after forgiving one constant common to all.

    Examples
    --------
    >>> unmod.validation.fold_errors([2, 3, 3, 9], [1, 2, 2, 1], up_to_constant=True)
    1
    """
    folds, truth = _matched("folds", folds, truth)
    errors = folds - truth
    return int(np.sum(errors != (commonest(errors) if up_to_constant else 0)))


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% confidence interval for a success rate."""
    trials = _checks.integer("trials", trials, 1)
    rate = _checks.integer("successes", successes, 0, trials) / trials
    pull = 1.959964**2 / trials
    centre, reach = rate + pull / 2, math.sqrt(pull * rate * (1 - rate) + pull**2 / 4)
    low, high = (centre - reach) / (1 + pull), (centre + reach) / (1 + pull)
    return min(max(low, 0.0), rate), max(min(high, 1.0), rate)
