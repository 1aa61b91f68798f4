"""The signals that the benchmarks time, each with its true counts."""

import functools

import numpy as np

from unmod import signals


@functools.cache
def stationary(length):
    """Never quiet: oversampling 4, peak 20 thresholds, and noise 40 dB under the threshold."""
    adc = signals.ModuloADC(1, noise=0.01, noise_before_fold=True)
    return adc.sample(20 * signals.bandlimited_noise(length, 4, seed=0), seed=0)


@functools.cache
def music():
    """Five seconds of synthetic notes at 44.1 kHz, with attacks, vibrato and twelve harmonics."""
    random, time = np.random.default_rng(0), np.arange(11_025) / 44_100
    envelope = (
        np.minimum(time / 0.01, 1) * np.minimum((time[-1] - time) / 0.03, 1) * np.exp(-3 * time)
    )
    notes = []
    for pitch in 330 * 2 ** (random.integers(0, 13, 20) / 12):
        phase = 2 * np.pi * pitch * time + 0.6 * np.sin(2 * np.pi * 5.5 * time)
        partials = (np.sin(k * phase + random.uniform(0, 6)) / k**1.3 for k in range(1, 13))
        notes.append(random.uniform(0.3, 1) * envelope * sum(partials))
    tune = np.concatenate(notes)
    adc = signals.ModuloADC(1, noise=0.002, noise_before_fold=True, bits=12)
    return adc.sample(20 * tune / abs(tune).max(), seed=0)


@functools.cache
def burst():
    """1,024 samples at oversampling 6, threshold 0.05 and SNR 25 dB."""
    signal = signals.sum_of_sincs(1024, 6, spacing=2.5, seed=0)
    return signals.ModuloADC(0.05, snr_db=25).sample(signal, seed=0)


@functools.cache
def period():
    """A million 16-bit codes that join up end to start."""
    random = np.random.default_rng(0)
    signal = np.fft.irfft(random.standard_normal((125_000, 2)) @ [1, 1j], 1_000_000)
    codes = 32_768 * (20 * signal / abs(signal).max() + random.normal(0, 0.01, len(signal)))
    return np.rint(codes).astype(np.int64).astype(np.int16)


def scope_rows(first, count):
    """Times and volts, as an oscilloscope exports them."""
    volts = np.random.default_rng(first).uniform(-1, 1, count).tolist()
    return "".join(f"{n * 1e-8:.8e},{value:.5f}\n" for n, value in enumerate(volts, first))
