"""The modulo operator, and the lowpass that follows unfolding."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arrays import Array, Rows, as_floats, as_samples, float_type, require_finite


def fold(signal: ArrayLike, threshold: float) -> Array:
    """Fold a signal into ``[-threshold, threshold)``, as an ideal modulo ADC does.

    Values in that range come back exactly as they are. NaN and infinities give NaN.

    Parameters
    ----------
    signal : array_like
        Any shape. The parts of complex values are folded separately.
    threshold : float
        λ, above 0.

    Examples
    --------
    >>> unmod.fold([0.25, 1.5, -3.25], 1)
    array([ 0.25, -0.5 ,  0.75])
    """
    samples = as_samples("signal", signal)
    rows = Rows("signal", samples.reshape(-1), -1)
    folded = _core.fold(as_floats(rows.data).reshape(-1), _checks.threshold(threshold))
    return rows.restore(folded.reshape(rows.data.shape)).reshape(samples.shape)


def lowpass(signal: ArrayLike, oversampling: float, *, axis: int = -1) -> Array:
    """Remove out-of-band noise from an unfolded signal.

    This is the Wiener filter of the finite record. Unlike a mask on the FFT, it does not ring at
    the record's ends.

    Parameters
    ----------
    signal : array_like
        Finite samples.
    oversampling : float
        The sample rate over twice the bandwidth, above 1.
    axis : int
        The time axis.

    Examples
    --------
    >>> tone = np.sin(0.1 * np.arange(1000))
    >>> noisy = tone + 0.01 * np.random.default_rng(0).standard_normal(1000)
    >>> bool(np.std(unmod.lowpass(noisy, 16) - tone) < 0.003)
    True
    """
    rows = Rows("signal", signal, axis)
    oversampling = _checks.oversampling(oversampling)
    require_finite("signal", rows.array)
    filtered = _core.lowpass(as_floats(rows.data.astype(np.float64, copy=False)), oversampling)
    return rows.restore(filtered.astype(float_type(rows.data.dtype), copy=False))
