"""Phases that people give numpy.unwrap. Each function draws a true one, in radians."""

import numpy as np
import scipy.signal

from .parts import log_uniform

TURN = 2 * np.pi
TIME = np.arange(2000)


def wrapped(phase):
    return phase - TURN * np.rint(phase / TURN)


def turns_lost(answer, truth):
    """Whole turns that were added or lost, summed along a record."""
    return int(abs(np.rint(np.diff((answer - truth)[np.isfinite(truth)]) / TURN)).sum())


def by_numpy(phase):
    """numpy.unwrap, stepping over NaN."""
    answer = phase.copy()
    answer[np.isfinite(phase)] = np.unwrap(phase[np.isfinite(phase)])
    return answer


def received(random, phase, strength, deviation):
    """A carrier in complex noise: its noisy phase, on the carrier's turn, and its samples."""
    noise = random.normal(0, deviation / np.sqrt(2), (len(phase), 2)) @ [1, 1j]
    baseband = strength + noise
    return phase + np.angle(baseband), baseband * np.exp(1j * phase)


def weak_carrier(random, length=TIME.size):
    time = np.arange(length)
    phase = random.uniform(-2.5, 2.5) * time + random.uniform(0, 8) * np.sin(time / 200)
    return received(random, phase, 1, random.uniform(0.45, 0.75))[0]


def fading(random):
    """The true phase where the carrier is strong, and the complex samples."""
    strength = abs(np.cos(TIME / random.uniform(25, 70))) ** 3 + 0.04
    phase = random.uniform(-1.5, 1.5) * TIME + 2 * np.cos(TIME / 110)
    noisy, samples = received(random, phase, strength, 0.1)
    return np.where(strength > 0.5, noisy, np.nan), samples


def band_phase(random, length=TIME.size):
    """Of narrowband noise, as of a band of an EEG. It is followed at 12 times the rate."""
    centre = log_uniform(random, 0.03, 0.2)
    shape = np.exp(-(((np.arange(length // 2) / length - centre) / (0.3 * centre)) ** 2))
    spectrum = shape * (random.normal(size=(length // 2, 2)) @ [1, 1j])
    return np.unwrap(np.angle(np.fft.ifft(spectrum, 12 * length)))[::12]


def heading(random):
    """With a sudden turn now and then."""
    return np.cumsum(
        (log_uniform(random, 0.02, 0.3) * random.standard_t(1.2, TIME.size)).clip(-3, 3)
    )


def phase_noise(random):
    return np.cumsum(random.normal(random.uniform(-1.2, 1.2), random.uniform(0.1, 0.7), TIME.size))


def doppler_ray(random):
    """A weather radar's winds along one ray: shear, noise, clutter and ranges with no echo."""
    knots = np.sort(random.uniform(0, 600, 8))
    wind = np.interp(TIME[:600], knots, np.cumsum(random.normal(0, 2, 8)))
    wind += np.cumsum(random.normal(0, 0.04, 600)) + random.normal(
        0, random.uniform(0.05, 0.3), 600
    )
    wind[random.integers(600, size=3)] += random.uniform(-3, 3, 3)
    for start in random.integers(600, size=4):
        wind[start : start + random.integers(1, 40)] = np.nan
    return wind


def detector(random):
    """Pulses of up to 1.2 turns, which rise within four samples."""
    hits = np.bincount(random.integers(TIME.size, size=15), random.uniform(0.5, 7.5, 15), TIME.size)
    pulses = scipy.signal.lfilter(np.full(4, 0.25), [1, -0.98], hits)
    return pulses + random.normal(0, log_uniform(random, 0.01, 0.15), TIME.size)


def vibration(random):
    """An interferometer's, of up to 10 radians a sample."""
    pace = random.uniform(0.03, 0.25)
    phase = random.uniform(4, 10) / pace * np.sin(pace * TIME + random.uniform(0, 7))
    return phase + random.normal(0, 0.02, TIME.size)


KINDS = [band_phase, heading, phase_noise, doppler_ray, detector, weak_carrier, vibration]
