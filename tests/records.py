"""Folded records whose true counts are known, made without the package, and some measures."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

import unmod


class Record(NamedTuple):
    folded: np.ndarray
    folds: np.ndarray
    threshold: float

    @property
    def signal(self):
        return self.folded + 2 * self.threshold * self.folds

    @property
    def support(self):
        where = np.flatnonzero(self.folds)
        return int(where[0]), int(where[-1]) + 1


def folded_from(signal, threshold=1.0):
    folds = np.floor(signal / (2 * threshold) + 0.5).astype(int)
    return Record(signal - 2 * threshold * folds, folds, threshold)


def burst(seed, oversampling, threshold, snr_db, length=1024, pulses=8):
    """Sincs of peak 1 around the middle, with noise added after the fold."""
    random = np.random.default_rng(seed)
    time = (np.arange(length) - length // 2) / oversampling
    signal = sum(
        random.uniform(-1, 1) * np.sinc(time - 2.3 * (k - pulses / 2)) for k in range(pulses)
    )
    clean = folded_from(signal / abs(signal).max(), threshold)
    deviation = np.sqrt(np.mean(clean.folded**2)) * 10 ** (-snr_db / 20)
    return clean._replace(folded=clean.folded + random.normal(0, deviation, length))


def band(seed, length, high, peak, noise=0.01, low=0.0):
    """Gaussian noise between two fractions of the Nyquist frequency, folded at threshold 1."""
    random = np.random.default_rng(seed)
    size = 1 << (length + length // 4).bit_length()
    inside = np.linspace(0, 1, size // 2 + 1)
    spectrum = np.fft.rfft(random.standard_normal(size)) * ((low <= inside) & (inside < high))
    signal = np.fft.irfft(spectrum)[:length]
    return folded_from(signal * peak / abs(signal).max() + random.normal(0, noise, length))


def tones(length, peak=6.0):
    n = np.arange(length)
    return peak * (0.7 * np.sin(0.113 * n + 1) + 0.3 * np.sin(0.271 * n))


def wrong(folds, truth):
    """Wrong counts, forgiving one constant."""
    return int(truth.size - np.unique(folds - truth, return_counts=True)[1].max())


def silent_slips(result, truth):
    """Places where the error changes between two trusted neighbours."""
    return int(
        np.sum((np.diff(result.folds - truth) != 0) & result.trusted[1:] & result.trusted[:-1])
    )


def streamed(folded, threshold=1, chunks=5):
    """What a `Stream` gives out, joined into one result."""
    stream = unmod.Stream(threshold)
    parts = [*map(stream.process, np.array_split(folded, chunks)), stream.flush()]
    parts = [part for part in parts if part.folds.size]
    return SimpleNamespace(
        folds=np.concatenate([part.folds for part in parts]),
        trusted=np.concatenate([part.trusted for part in parts]),
        ok=all(part.ok for part in parts),
        anchored=all(part.anchored for part in parts),
    )
