"""Seeded test signals, and models of the converters that sample them.

Every generator returns float64 samples of peak 1, whose band ends at ``1 / oversampling`` of the
Nyquist frequency. ``seed`` is anything that `numpy.random.default_rng` takes.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._arrays import Array, as_samples, require_finite
from ._modulo import fold

__all__ = [
    "ClippingADC",
    "ModuloADC",
    "Samples",
    "bandlimited_noise",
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


@dataclass(frozen=True, eq=False)
class Samples:
    """What a `ModuloADC` puts out, with the truth beside it.

    Attributes
    ----------
    folded : ndarray
        The converter's output.
    folds : ndarray
        The true counts: ``folded + 2 * threshold * folds`` is the signal plus offset and noise.
    spoiled : ndarray of bool
        The samples caught in mid-fold, for which that does not hold.
    threshold : float
        The true threshold, step error included.
    noise : float
        The standard deviation of the noise added.
    """

    folded: Array
    folds: Array
    spoiled: Array
    threshold: float
    noise: float

    def marks(
        self, *, signed: bool = True, wrong: float = 0, late: float = 0, seed: Any = None
    ) -> Array:
        """The fold signal of a self-reset converter, as `unmod.unfold` takes it.

        Parameters
        ----------
        signed : bool
            Give the sign of each change of count, and not just a bool.
        wrong, late : float
            The share of all marks that are wrong, and of folds that are marked a sample late.
        """
        random, shape = np.random.default_rng(seed), self.folds.shape
        signs = np.sign(np.diff(self.folds, prepend=self.folds[..., :1])).astype(np.int8)
        held = np.where(random.random(shape) < _share("late", late), signs, 0)
        signs -= held
        signs[..., 1:] = np.where(held[..., :-1] != 0, held[..., :-1], signs[..., 1:])
        spoiled = random.random(shape) < _share("wrong", wrong)
        if not signed:
            bits: Array = (signs != 0) ^ spoiled
            return bits
        others = (signs + 1 + random.integers(1, 3, shape)) % 3 - 1
        return np.where(spoiled, others, signs).astype(np.int8)


def _share(name: str, value: float) -> float:
    if _checks.real(name, value, least=0) > 1:
        raise ValueError(f"{name} must be a share from 0 to 1, not {value}")
    return value


@dataclass(frozen=True)
class _Converter:
    threshold: float
    _: KW_ONLY
    snr_db: float | None = None
    noise: float | None = None
    bits: int | None = None

    def __post_init__(self) -> None:
        _checks.threshold(self.threshold)
        _checks.optional_noise(self.noise)
        if self.snr_db is not None:
            _checks.real("snr_db", self.snr_db, least=-300)
            if self.noise is not None:
                raise ValueError("snr_db and noise both set the noise; give only one")
        if self.bits is not None:
            _checks.integer("bits", self.bits, 1, 52)

    @staticmethod
    def _input(signal: ArrayLike) -> Array:
        samples = as_samples("signal", signal)
        if samples.dtype.kind == "c" or samples.ndim == 0:
            raise ValueError("signal must be a real array, with time along its last axis")
        require_finite("signal", samples)
        return samples.astype(np.float64)

    def _deviation(self, clean: Array) -> float:
        """The paper's SNR is the power of the converter's clean output over the noise's."""
        if self.snr_db is None or clean.size == 0:
            return float(self.noise or 0)
        return float(np.sqrt(np.mean(clean**2)) * 10 ** (-self.snr_db / 20))

    def _quantised(self, samples: Array) -> Array:
        if self.bits is None:
            return samples
        size = 2 * self.threshold / 2**self.bits
        levels: Array = (np.floor(samples / size) + 0.5) * size
        return levels


@dataclass(frozen=True, kw_only=True)
class ModuloADC(_Converter):
    """A folding converter, ideal unless given faults.

    Attributes
    ----------
    threshold : float
        The nominal λ.
    snr_db, noise : float, optional
        White Gaussian noise, as the paper's SNR (the folded signal's power over the noise's) or
        as a standard deviation.
    noise_before_fold : bool
        Add the noise to the input, not to the output as the paper does.
    bits : int, optional
        Quantise to this many bits over the nominal range. Samples beyond it are not clipped.
    offset : float
        The centre of the output range.
    step_error : float
        The true step over the nominal one, less 1.
    hysteresis : float
        How far past the threshold, as a share of it, the signal must go before it folds.
    mid_fold : float
        The share of all samples that are caught in mid-fold, as far as there are folds enough.

    Examples
    --------
    >>> adc = unmod.signals.ModuloADC(0.1, snr_db=30, bits=10)
    >>> samples = adc.sample(unmod.signals.multitone(2000, 8, seed=1), seed=2)
    >>> np.array_equal(unmod.unfold(samples.folded, 0.1).folds, samples.folds)
    True
    """

    noise_before_fold: bool = False
    offset: float = 0
    step_error: float = 0
    hysteresis: float = 0
    mid_fold: float = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.real("offset", self.offset)
        _checks.real("step_error", self.step_error, above=-1)
        _checks.real("hysteresis", self.hysteresis, least=0)
        _share("mid_fold", self.mid_fold)

    def sample(self, signal: ArrayLike, *, seed: Any = None) -> Samples:
        """Convert a real signal, with time along its last axis."""
        signal = self._input(signal)
        random = np.random.default_rng(seed)
        threshold = self.threshold * (1 + self.step_error)
        deviation = self._deviation(fold(signal, threshold))
        noise = deviation * random.standard_normal(signal.shape)
        folds = self._counts(signal + noise if self.noise_before_fold else signal, threshold)
        folded = signal + noise - 2 * threshold * folds

        at_fold = np.diff(folds, prepend=folds[..., :1]) != 0
        chance = self.mid_fold * at_fold.size / max(at_fold.sum(), 1)
        spoiled = at_fold & (random.random(signal.shape) < chance)
        folded[spoiled] = random.uniform(-threshold, threshold, spoiled.sum())
        return Samples(self._quantised(folded) + self.offset, folds, spoiled, threshold, deviation)

    def _counts(self, signal: Array, threshold: float) -> Array:
        if signal.size and np.abs(signal).max() > 2.0**31 * threshold:
            raise ValueError("threshold is too small: the fold counts would not fit in 32 bits")
        if not self.hysteresis or signal.size == 0:
            nearest: Array = np.rint((signal - fold(signal, threshold)) / (2 * threshold))
            return nearest.astype(np.int32)
        reach = (1 + self.hysteresis) / 2

        def follow(count: int, phase: float) -> int:
            return count if abs(phase - count) <= reach else round(phase)

        rows = (signal / (2 * threshold)).reshape(-1, signal.shape[-1]).tolist()
        counts = [list(itertools.accumulate(row, follow, initial=0))[1:] for row in rows]
        return np.array(counts, np.int32).reshape(signal.shape)


def sample_together(
    converters: Sequence[ModuloADC], signal: ArrayLike, *, seed: Any = None
) -> Array:
    """What several converters put out for one signal, each with its own noise, for `unmod.fuse`."""
    random = np.random.default_rng(seed)
    return np.array([converter.sample(signal, seed=random).folded for converter in converters])


@dataclass(frozen=True, kw_only=True)
class ClippingADC(_Converter):
    """An ordinary converter of range ``±threshold``. Its settings are as for `ModuloADC`."""

    def sample(self, signal: ArrayLike, *, seed: Any = None) -> Array:
        """Add noise, clip and quantise."""
        signal = self._input(signal)
        limit = self.threshold
        deviation = self._deviation(np.clip(signal, -limit, limit))
        noisy = signal + deviation * np.random.default_rng(seed).standard_normal(signal.shape)
        top = limit if self.bits is None else limit * (1 - 2.0**-self.bits)
        return self._quantised(np.clip(noisy, -limit, top))
