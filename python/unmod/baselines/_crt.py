"""Several thresholds in closed form (Gan and Liu)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, require_finite
from .._recover._fuse import Converters
from .._recovery import Outcome, Recovery, Report, verdict

# Of the ratios' whole numbers. Beyond it, the noise that they bear is under 2^-14 of a step.
_LARGEST_MODULUS = 4096
# As shares of the unit and of the range. A sample this near to either edge is not trusted.
_CLOSE_CALL, _EDGE = 0.4, 0.49


def crt(folded: ArrayLike, thresholds: Sequence[float] | Array, *, axis: int = -1) -> Recovery:
    """Unfold several converters sample by sample, by the robust Chinese remainder theorem.

    With steps ``ε t`` for whole numbers t, it is exact within ``±ε lcm(t) / 2`` while each
    converter errs by under ε / 4. It takes no account of time, or of offsets.

    A signal beyond that range comes back folded into it. That is flagged only by the samples that
    come near its edge: if there is one, nothing in its channel is trusted. The same holds if a
    converter's error comes near the limit.

    Parameters
    ----------
    folded, thresholds, axis
        As for `unmod.fuse`. The thresholds must be in a ratio of whole numbers up to 4,096.

    Examples
    --------
    >>> signal = np.array([-4.5, 3.2, 0.1, 2.6])
    >>> folded = [unmod.fold(signal, 1), unmod.fold(signal, 1.25)]
    >>> np.allclose(unmod.baselines.crt(folded, [1, 1.25]).signal, signal)
    True
    """
    converters = Converters(folded, thresholds, axis)
    require_finite("folded", converters.all.array, "; fuse accepts missing samples")
    moduli = _moduli(converters.thresholds)
    steps = 2 * np.array(converters.thresholds)[:, None]
    unit, period = steps[0, 0] / moduli[0], math.lcm(*moduli)
    data = converters.data.astype(np.float64)
    if data.size and np.abs(data).max() > 2.0**20 * steps.min():
        raise ValueError("folded must lie within 2^21 thresholds of zero")

    # Each converter less the first is a whole number of units, but for their errors.
    gaps = (data - data[:, :1]) / unit
    whole, solved = _solve(np.rint(gaps).astype(np.int64), moduli)
    signal = data[:, 0] + unit * (whole + (gaps - np.rint(gaps)).mean(axis=1))
    signal -= unit * period * np.rint(signal / (unit * period))
    folds = np.rint((signal[:, None] - data) / steps).astype(np.int32)

    sound = solved & (np.abs(gaps - np.rint(gaps)).max(axis=1) < _CLOSE_CALL)
    sound = (sound & (np.abs(signal) < _EDGE * unit * period)).all(axis=1)
    outcomes = [Outcome.RECOVERED if own else Outcome.TOO_NOISY for own in sound]
    status, reason = verdict(outcomes)
    if not sound.all():
        reason = (
            f"the signal may pass the range of ±{unit * period / 2:g}, or a converter may err by "
            f"over {unit / 4:g}; fuse bears more of both"
        )
    summaries = [_core.Summary(each, each == Outcome.RECOVERED, 0, 0, 0, 0, 0) for each in outcomes]
    trusted = sound[:, None].repeat(signal.shape[1], axis=1)
    return converters.recovery(
        _core.Result(signal.astype(converters.data.dtype), folds, trusted, summaries),
        Report(method="crt", status=status, reason=reason),
    )


def _moduli(thresholds: tuple[float, ...]) -> list[int]:
    """The least whole numbers in the ratio of the thresholds."""
    ratios = [each / thresholds[0] for each in thresholds]
    fractions = [Fraction(ratio).limit_denominator(_LARGEST_MODULUS) for ratio in ratios]
    common = math.lcm(*(fraction.denominator for fraction in fractions))
    moduli = [int(fraction * common) for fraction in fractions]
    exact = all(math.isclose(f, r, rel_tol=1e-9) for f, r in zip(fractions, ratios, strict=True))
    if not exact or max(moduli) > _LARGEST_MODULUS or math.lcm(*moduli) >= 2**30:
        raise ValueError(
            f"crt needs thresholds in a ratio of whole numbers up to {_LARGEST_MODULUS:,}, with a "
            "least common multiple under 2^30; fuse takes any ratio"
        )
    return moduli


def _solve(remainders: Array, moduli: list[int]) -> tuple[Array, Array]:
    """The number with each remainder along axis 1, by Garner's method, and where there is one."""
    number, period = remainders[:, 0], moduli[0]
    solved = np.ones(number.shape, bool)
    for index, modulus in enumerate(moduli[1:], 1):
        shared = math.gcd(period, modulus)
        rest, left = modulus // shared, remainders[:, index] - number
        solved &= left % shared == 0
        number = number + period * (left // shared * pow(period // shared, -1, rest) % rest)
        period *= rest
    return number, solved
