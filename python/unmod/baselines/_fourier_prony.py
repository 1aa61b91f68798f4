"""The Fourier-Prony method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._recovery import Recovery
from ._sparse import Guard, recover_sparse

# Its time goes as the cube of the length.
GUARD = Guard(1.25, 0)
_LONGEST = 4096


def fourier_prony(
    folded: ArrayLike, threshold: float, oversampling: float, *, axis: int = -1
) -> Recovery:
    """Unfold by the Fourier-Prony method (Bhandari, Krahmer and Poskitt).

    Beyond the band, the spectrum of the differences is a sum of exponentials, one for each fold. A
    matrix pencil gives their times, and least squares their heights. The number of folds is read
    from the singular values, and higher numbers are tried too. Times are rounded to samples and
    heights to whole steps, which gives up the folds of unequal height that the method allows. The
    guard band is a quarter of the bandwidth. The record should be periodic, or quiet at its ends.

    Parameters
    ----------
    folded, threshold, oversampling, axis
        As for `unmod.b2r2`, with up to 4,096 samples.

    Examples
    --------
    >>> signal = 4 * np.sin(2 * np.pi * 3 * np.arange(256) / 256)
    >>> result = unmod.baselines.fourier_prony(unmod.fold(signal, 1), 1, 32)
    >>> result.report.order, np.allclose(result.signal, signal)
    (24, True)
    """
    return recover_sparse(
        "fourier_prony", _LONGEST, _propose, folded, threshold, oversampling, axis
    )


def _propose(samples: Array, oversampling: float) -> Iterator[Array]:
    length = len(samples)
    first = GUARD.first_bin_beyond(length, oversampling)
    mask = np.arange(length // 2 + 1) >= first
    jumps = samples - np.roll(samples, 1)
    taps = np.fft.irfft(mask.astype(float), length)
    spikes = -np.fft.irfft(mask * np.fft.rfft(jumps), length)
    if np.abs(spikes).max() < taps[0] / 4:
        yield np.zeros(length - 1)

    strengths, vectors = _subspace(np.fft.fft(jumps)[first : length - first + 1])
    for order in _orders(strengths):
        signal = vectors[:, :order]
        # A shift by one bin multiplies each exponential by its pole.
        shift = np.linalg.solve(
            signal[:-1].conj().T @ signal[:-1] + 1e-12 * np.eye(order),
            signal[:-1].conj().T @ signal[1:],
        )
        turns = -np.angle(np.linalg.eigvals(shift)) / (2 * np.pi)
        # Time 0 takes up the jump from the record's end to its start.
        times = np.unique(np.r_[0, np.rint(turns * length).astype(int) % length])
        gram = taps[times[:, None] - times] + 1e-9 * np.eye(len(times))
        changes = np.zeros(length)
        changes[times] = np.rint(np.linalg.solve(gram, spikes[times]))
        yield changes[1:]


def _subspace(spectrum: Array) -> tuple[Array, Array]:
    """The squared singular values of the Hankel matrix, largest first, and its vectors."""
    # A third to a half of the data is the pencil that errs least under noise.
    hankel = np.lib.stride_tricks.sliding_window_view(spectrum, max(2 * len(spectrum) // 5, 2)).T
    strengths, vectors = np.linalg.eigh(hankel @ hankel.conj().T)
    return strengths[::-1], vectors[:, ::-1]


def _orders(strengths: Array) -> list[int]:
    """At the widest gap, and then higher, since a spare pole only gets a height of 0."""
    floored = np.maximum(strengths, 1e-12 * strengths[0] + 1e-300)
    most = max(len(strengths) * 9 // 10, 1)
    gap = int(np.argmax(floored[:most] / floored[1 : most + 1])) + 1
    return sorted({gap, min(gap + gap // 4 + 4, most), min(2 * gap + 8, most), most})
