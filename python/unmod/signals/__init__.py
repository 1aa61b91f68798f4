"""Seeded test signals, and models of the converters that sample them.

Every generator returns float64 samples of peak 1, whose band is ``1 / oversampling`` of the
Nyquist frequency wide. ``seed`` is anything that `numpy.random.default_rng` takes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array
from ._converters import ClippingADC, ModuloADC, Samples, sample_together

__all__ = [
    "ClippingADC",
    "ModuloADC",
    "Samples",
    "bandlimited_noise",
    "bandpass_noise",
    "chirp",
    "multitone",
    "sample_together",
    "sensor_array",
    "sum_of_sincs",
]


def _times(length: int, oversampling: float) -> Array:
    """Sample times in Nyquist intervals, centred on the record."""
    length = _checks.integer("length", length, 1)
    times: Array = (np.arange(length) - length // 2) / _checks.oversampling(oversampling)
    return times


def _normalised(signal: Array) -> Array:
    scaled: Array = signal / (np.abs(signal).max() or 1)
    return scaled


def sum_of_sincs(
    length: int, oversampling: float, *, count: int = 10, spacing: float = 1, seed: Any = None
) -> Array:
    """A burst of ``count`` sincs with uniform weights, ``spacing`` Nyquist intervals apart.

    Examples
    --------
    >>> burst = unmod.signals.sum_of_sincs(1024, 6, seed=0)
    >>> float(abs(burst).max()), bool(abs(burst[:64]).max() < 0.05)
    (1.0, True)
    """
    count = _checks.integer("count", count, 1)
    centres = _checks.real("spacing", spacing, above=0) * (np.arange(count) - (count - 1) / 2)
    weights = np.random.default_rng(seed).uniform(-1, 1, count)
    times = _times(length, oversampling)
    pulses = (w * np.sinc(times - centre) for w, centre in zip(weights, centres, strict=True))
    return _normalised(sum(pulses, np.zeros(length)))


def multitone(length: int, oversampling: float, *, count: int = 5, seed: Any = None) -> Array:
    """``count`` tones of equal amplitude, with random phases and frequencies in the band."""
    draws = np.random.default_rng(seed).uniform(size=(_checks.integer("count", count, 1), 2))
    times = _times(length, oversampling)
    tones = (np.cos(np.pi * (frequency * times + 2 * phase)) for frequency, phase in draws)
    return _normalised(sum(tones, np.zeros(length)))


def chirp(length: int, oversampling: float, *, seed: Any = None) -> Array:
    """A linear sweep from zero frequency to the band's edge, with a random phase."""
    times = _times(length, oversampling)
    times -= times[0]
    phase = np.random.default_rng(seed).uniform(0, 2 * np.pi)
    return _normalised(np.cos(np.pi * times**2 / (2 * times[-1] or 1) + phase))


def bandlimited_noise(length: int, oversampling: float, *, seed: Any = None) -> Array:
    """Stationary Gaussian noise, flat in the band: never quiet, and not periodic in the record."""
    period = 1 << (2 * len(_times(length, oversampling)) - 1).bit_length()
    bins = int(period / 2 / oversampling) + 1
    parts = np.random.default_rng(seed).standard_normal((2, bins))
    return _normalised(np.fft.irfft(parts[0] + 1j * parts[1], period)[:length])


def bandpass_noise(
    length: int, oversampling: float, *, centre: float = 0.5, seed: Any = None
) -> Array:
    """As `bandlimited_noise`, but about ``centre``, a share of the Nyquist frequency."""
    period = 1 << (2 * len(_times(length, oversampling)) - 1).bit_length()
    low = _checks.real("centre", centre) - 0.5 / oversampling
    if not 0 <= low <= 1 - 1 / oversampling:
        raise ValueError(f"centre must leave the band between 0 and 1, but is {centre:g}")
    parts = np.random.default_rng(seed).standard_normal((2, int(period / 2 / oversampling) + 1))
    spectrum = np.pad(parts[0] + 1j * parts[1], (int(low * period / 2), 0))
    return _normalised(np.fft.irfft(spectrum, period)[:length])


def sensor_array(
    length: int,
    oversampling: float,
    *,
    channels: int = 8,
    sources: int = 2,
    delay: float = 0,
    seed: Any = None,
) -> Array:
    """Related channels, one in each row: a few noise sources, as a line of sensors receives them.

    ``oversampling`` may be 1. Each source has a gain that varies smoothly along the line, and
    reaches each sensor up to ``delay`` samples before or after the one beside it.

    Examples
    --------
    >>> signal = 30 * unmod.signals.sensor_array(2000, 1, seed=0)
    >>> folded = unmod.signals.ModuloADC(1, noise=0.002).sample(signal, seed=0).folded
    >>> unmod.unfold(folded, 1, joint=True).ok
    True
    """
    length, channels = (
        _checks.integer("length", length, 1),
        _checks.integer("channels", channels, 1),
    )
    reach = _checks.real("delay", delay, least=0)
    period = 1 << (2 * length + int(2 * reach * channels)).bit_length()
    bins = np.arange(int(period / 2 / _checks.real("oversampling", oversampling, least=1)) + 1)
    random, places = np.random.default_rng(seed), np.arange(channels)[:, None]
    spectra = np.zeros((channels, len(bins)), complex)
    for _ in range(_checks.integer("sources", sources, 1)):
        gains = np.cos(random.uniform(0.2, 1) * places + random.uniform(0, 2 * np.pi))
        turns = np.exp(-2j * np.pi * random.uniform(-reach, reach) * places * bins / period)
        spectra += gains * turns * (random.standard_normal((len(bins), 2)) @ [1, 1j])
    return _normalised(np.fft.irfft(spectra, period)[:, :length])
