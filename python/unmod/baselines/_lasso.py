"""LASSO-B²R²."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._recovery import Recovery
from ._sparse import Guard, Highpass, recover_sparse

GUARD = Guard(1, 0)
_LONGEST = 1 << 17
# The values of γ, in steps. A large one bears more noise, and a small one denser folds.
_PENALTIES = (0.2, 0.06, 0.02, 0.005)
_MOST_STEPS = 150
# In steps. A change this small for each sample cannot move a count.
_TOLERANCE = 2e-4


def lasso_b2r2(
    folded: ArrayLike, threshold: float, oversampling: float, *, axis: int = -1
) -> Recovery:
    """Unfold by LASSO-B²R² (Shah, Mulleti and Eldar).

    It minimises ``½ ‖V (Δy + d)‖² + γ ‖d‖₁`` by FISTA, in place of plain soft thresholding, rounds
    d and sums it. γ falls until the result passes its checks. The folds must be sparse. It uses no
    guard band. A few free samples join the record's end to its start, so it need not be periodic.

    Parameters
    ----------
    folded, threshold, oversampling, axis
        As for `unmod.b2r2`, with up to 131,072 samples.

    Examples
    --------
    >>> signal = unmod.signals.sum_of_sincs(1024, 6, seed=0)
    >>> result = unmod.baselines.lasso_b2r2(unmod.fold(signal, 0.25), 0.25, 6)
    >>> result.ok, np.allclose(result.signal, signal)
    (True, True)
    """
    return recover_sparse("lasso_b2r2", _LONGEST, _propose, folded, threshold, oversampling, axis)


def _propose(samples: Array, oversampling: float) -> Iterator[Array]:
    jumps = np.diff(samples)
    highpass = Highpass(len(jumps), oversampling, GUARD)
    changes = np.zeros(len(jumps))
    for penalty in _PENALTIES:
        changes = _minimise(highpass, jumps, changes, penalty)
        yield np.rint(changes)


def _minimise(highpass: Highpass, jumps: Array, changes: Array, penalty: float) -> Array:
    """FISTA. The highpass has a norm of 1, which is then the step."""
    ahead, momentum = changes, 1.0
    for _ in range(_MOST_STEPS):
        moved = ahead - highpass(jumps + ahead)
        before, changes = changes, moved - np.clip(moved, -penalty, penalty)
        if np.abs(changes - before).max() < _TOLERANCE:
            break
        earlier, momentum = momentum, (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        ahead = changes + (earlier - 1) / momentum * (changes - before)
    return changes
