"""Models of converters, which `unmod.signals` exports."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, as_samples, require_finite
from .._recover._modulo import fold

# Uneven levels repeat after this many.
_LEVELS = 1024
# A slow fold spoils a sample that it moves by this share of a step.
_SPOILING = 0.05


@dataclass(frozen=True, eq=False)
class Samples:
    """What a `ModuloADC` puts out, with the truth beside it.

    Attributes
    ----------
    folded : ndarray
        The converter's output.
    folds : ndarray
        The true counts: ``folded + 2 * threshold * folds`` is the signal plus offset and noise,
        and whatever the board's other faults add.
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
    mismatch : float
        How much larger a fold down is than a fold up, as a share of the step.
    uneven : float
        The deviation of each level from its place, as a share of the step.
    serial : int
        Seeds the uneven levels, which belong to the board and are the same in every capture.
    drift : float
        How much the step grows over the record, as a share of it.
    settling : float
        A fold's time constant in samples, counted from where the signal crossed the threshold.
    bend : float
        The quantiser adds ``bend * (u**2 + u**3)`` to ``u``, its input in thresholds.
    rail : float, optional
        The output is cut off at this share of the nominal threshold.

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
    mismatch: float = 0
    uneven: float = 0
    serial: int = 0
    drift: float = 0
    settling: float = 0
    bend: float = 0
    rail: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.real("offset", self.offset)
        _checks.real("step_error", self.step_error, above=-1)
        _checks.real("hysteresis", self.hysteresis, least=0)
        _share("mid_fold", self.mid_fold)
        _checks.real("mismatch", self.mismatch, above=-1)
        _checks.real("uneven", self.uneven, least=0)
        _checks.integer("serial", self.serial, 0)
        _checks.real("drift", self.drift, above=-2)
        _checks.real("settling", self.settling, least=0)
        _checks.real("bend", self.bend)
        if self.rail is not None:
            _checks.real("rail", self.rail, above=0)

    def sample(self, signal: ArrayLike, *, seed: Any = None) -> Samples:
        """Convert a real signal, with time along its last axis."""
        signal = self._input(signal)
        random = np.random.default_rng(seed)
        threshold = self.threshold * (1 + self.step_error)
        deviation = self._deviation(fold(signal, threshold))
        noise = deviation * random.standard_normal(signal.shape)
        folds = self._counts(signal + noise if self.noise_before_fold else signal, threshold)
        levels = self._levels(folds)
        lag = self._lag(signal / (2 * threshold), folds, levels)
        folded = self._bent(signal + noise - 2 * threshold * (levels - lag))

        at_fold = np.diff(folds, prepend=folds[..., :1]) != 0
        chance = self.mid_fold * at_fold.size / max(at_fold.sum(), 1)
        spoiled = at_fold & (random.random(signal.shape) < chance)
        folded[spoiled] = random.uniform(-threshold, threshold, spoiled.sum())
        spoiled |= abs(lag) > _SPOILING
        if self.rail is not None:
            folded = np.clip(folded, -self.rail * self.threshold, self.rail * self.threshold)
        return Samples(self._quantised(folded) + self.offset, folds, spoiled, threshold, deviation)

    def _counts(self, signal: Array, threshold: float) -> Array:
        if signal.size and np.abs(signal).max() > 2.0**31 * threshold:
            raise ValueError("threshold is too small: the fold counts would not fit in 32 bits")
        if not (self.hysteresis or self.mismatch) or signal.size == 0:
            nearest: Array = np.rint((signal - fold(signal, threshold)) / (2 * threshold))
            return nearest.astype(np.int32)
        reach = self._reach

        def follow(state: tuple[int, float], phase: float) -> tuple[int, float]:
            count, level = state
            change = 0 if abs(phase - level) <= reach else round(phase - level)
            return count + change, level + change + self.mismatch * min(change, 0)

        rows = (signal / (2 * threshold)).reshape(-1, signal.shape[-1]).tolist()
        counts = [
            [count for count, _ in itertools.accumulate(row, follow, initial=(0, 0.0))][1:]
            for row in rows
        ]
        return np.array(counts, np.int32).reshape(signal.shape)

    @property
    def _reach(self) -> float:
        """How far from its level the signal folds, in steps. A fold must not undo the last one."""
        return (1 + self.hysteresis + abs(self.mismatch)) / 2

    def _levels(self, folds: Array) -> Array:
        """What is taken from the signal, in steps."""
        downs = np.cumsum(np.minimum(np.diff(folds, prepend=0), 0), axis=-1)
        table = self.uneven * np.random.default_rng(self.serial).standard_normal(_LEVELS)
        growth = 1 + self.drift * np.linspace(-0.5, 0.5, folds.shape[-1])
        levels: Array = (folds + self.mismatch * downs + table[folds % _LEVELS]) * growth
        return levels

    def _lag(self, phase: Array, folds: Array, levels: Array) -> Array:
        """How much of its folds the board has yet to make at each sample, in steps."""
        if not self.settling or folds.size == 0:
            return np.zeros(folds.shape)
        from scipy.signal import lfilter  # which is slow to load

        changes, slopes = (np.diff(each, prepend=each[..., :1]) for each in (folds, phase))
        # The signal is taken to be straight between samples. Its folds lie a step apart on it.
        speed = np.maximum(abs(slopes), 1e-9)
        age = np.clip((np.sign(changes) * (phase - levels) + 1 - self._reach) / speed, 0, 1)
        spacing = 1 / (speed * self.settling)
        each = np.expm1(-abs(changes) * spacing) / np.expm1(-spacing)
        fresh = np.sign(changes) * each * np.exp(-age / self.settling)
        return np.asarray(lfilter([1], [1, -math.exp(-1 / self.settling)], fresh))

    def _bent(self, folded: Array) -> Array:
        share = folded / self.threshold
        return folded + self.bend * folded * (share + share**2) if self.bend else folded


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
