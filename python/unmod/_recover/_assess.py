"""The judge's opinion of an answer that came from elsewhere."""

from __future__ import annotations

import dataclasses

from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arrays import Rows, as_floats
from .._recovery import Recovery
from ._threshold import Objection
from ._unfold import search_recovery


def assess(signal: ArrayLike, threshold: float, *, axis: int = -1) -> Recovery:
    """Judge an unfolded signal from anywhere, such as ``numpy.unwrap``. No sample is changed.

    It sees the signal alone, so it knows less than `unfold` does of its own answers.

    Parameters
    ----------
    signal : array_like
        The answer. NaN, infinities and masked values count as missing.
    threshold : float
        λ, half the fold step; π for a phase in radians.
    axis : int
        The time axis.

    Returns
    -------
    Recovery
        With ``trusted``, ``ok`` and ``report.risk``. ``folds`` has the counts that bring the signal
        into ``[-λ, λ)``. It is never ``anchored``.

    Examples
    --------
    >>> time = np.arange(1000)
    >>> slow, fast = (unmod.fold(9 * np.sin(rate * time), 1) for rate in (0.05, 0.13))
    >>> [unmod.assess(np.unwrap(folded, period=2), 1).ok for folded in (slow, fast)]
    [True, False]
    """
    rows = Rows("signal", signal, axis)
    threshold = _checks.threshold(threshold)
    result = _core.assess(as_floats(rows.data), threshold)
    found = search_recovery("assess", rows, result, threshold, Objection())
    report = dataclasses.replace(found.report, margin=None, noise=None, oversampling=None)
    return dataclasses.replace(found, report=report)
