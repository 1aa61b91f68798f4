"""The unfolding stage of USLSE."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._recovery import Recovery
from ._sparse import Guard, Highpass, recover_sparse

GUARD = Guard(1, 0.02)
_LONGEST = 1 << 15
# Diagonals kept on each side. The trellis has 3 to this power states.
_DIAGONALS = 4
_MOST_ROUNDS = 6
_WINDOWS = np.array(list(itertools.product((-1, 0, 1), repeat=_DIAGONALS + 1)))


def uslse(folded: ArrayLike, threshold: float, oversampling: float, *, axis: int = -1) -> Recovery:
    """Unfold by the first stage of USLSE (Zhang, Zhu, Qu and Soh).

    It minimises ``‖V (Δy + d)‖²`` over whole d. Each of up to 6 rounds cuts ``VᴴV`` to 4
    diagonals, shrunk where the cut would make them indefinite. It finds the best correction from -1
    to 1 by dynamic programming, and refines that greedily. No line spectral estimation follows.

    The guard band is its authors' 0.02 of the sample rate, and a result that fails its checks is
    refined once more with none. A few free samples join the record's end to its start. The parts
    of a complex signal are recovered apart, where its authors use a one-sided band.

    Parameters
    ----------
    folded, threshold, oversampling, axis
        As for `unmod.b2r2`, with up to 32,768 samples.

    Examples
    --------
    >>> signal = unmod.signals.sum_of_sincs(1024, 10, seed=0)
    >>> result = unmod.baselines.uslse(unmod.fold(signal, 0.2), 0.2, 10)
    >>> result.ok, np.allclose(result.signal, signal)
    (True, True)
    """
    return recover_sparse("uslse", _LONGEST, _propose, folded, threshold, oversampling, axis)


def _propose(samples: Array, oversampling: float) -> Iterator[Array]:
    jumps = np.diff(samples)
    highpass = Highpass(len(jumps), oversampling, GUARD)
    band = _banded(highpass.taps)
    changes, least = np.zeros(len(jumps)), np.inf
    for _ in range(_MOST_ROUNDS):
        changes = changes + _viterbi(band, highpass(jumps + changes))
        changes = _refine(highpass, jumps, changes)
        cost = float((jumps + changes) @ highpass(jumps + changes))
        if not cost < least - 1e-9:
            break
        least = cost
        yield changes
    # A guard leaves the samples at the ends loosely held, so the last try refines without it.
    yield _refine(Highpass(len(jumps), oversampling, Guard(1, 0)), jumps, changes)


def _banded(taps: Array) -> Array:
    """The first diagonals. Where the cut would reward a long run of one sign, they are shrunk."""
    band: Array = taps[: _DIAGONALS + 1].copy()
    angles = np.outer(np.linspace(0, np.pi, 64), np.arange(1, _DIAGONALS + 1))
    deepest = -2 * (np.cos(angles) @ band[1:]).min()
    band[1:] *= min(1, band[0] / deepest)
    return band


def _viterbi(band: Array, gradient: Array) -> Array:
    """The e of -1, 0 and 1 that minimises ``e'Be + 2 gradient'e``, for the banded B.

    A window is a state followed by the next value, and also an oldest value followed by the next
    state.
    """
    states = len(_WINDOWS) // 3
    newest = _WINDOWS[:, -1]
    own = newest * (band[0] * newest + 2 * _WINDOWS[:, :-1] @ band[:0:-1])
    costs = np.full(states, np.inf)
    costs[states // 2] = 0
    choices = np.empty((len(gradient), states), np.int8)
    for n, slope in enumerate(2 * gradient):
        paths = (costs.repeat(3) + own + slope * newest).reshape(3, states)
        choices[n], costs = paths.argmin(axis=0), paths.min(axis=0)
    state = int(costs.argmin())
    found = np.empty(len(gradient))
    for n in reversed(range(len(gradient))):
        found[n] = state % 3 - 1
        state = (int(choices[n, state]) * states + state) // 3
    return found


def _refine(highpass: Highpass, jumps: Array, changes: Array) -> Array:
    """Change one value at a time, by whichever whole step lowers the true cost most."""
    changes, diagonal = changes.copy(), highpass.taps[0]
    for _ in range(len(jumps) // 4):
        gradient = highpass(jumps + changes)
        at = np.abs(gradient).argmax()
        if (step := np.rint(gradient[at] / diagonal)) == 0:
            break
        changes[at] -= step
    return changes
