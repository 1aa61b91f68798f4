"""Phases, angles and counters. Each function draws the changes from sample to sample."""

import numpy as np
import scipy.signal

from .parts import LENGTH, log_uniform
from .shapes import lowpass, sweep, tone


def _held(random, values):
    return np.repeat(values, random.integers(2, 80))[:LENGTH]


def fsk(random):
    return _held(random, random.choice([-1, 1], LENGTH))


def triangle(random):
    """Of any period and skew, so its corners fall between samples."""
    phase = np.arange(LENGTH + 1) / random.uniform(3, 40) + random.uniform(0, 7)
    return np.diff(scipy.signal.sawtooth(phase, random.uniform(0.3, 0.7)))


def scan(random):
    """To and fro, in a whole number of samples each way."""
    return np.resize(np.repeat([1, -1], round(log_uniform(random, 2, 80))), LENGTH)


def stop_and_go(random):
    return _held(random, random.uniform(-1, 1, LENGTH) * (random.random(LENGTH) < 0.6))


def ramp(random):
    return np.full(LENGTH, random.choice([-1, 1]))


def walk(random):
    return random.normal(size=LENGTH) if random.random() < 0.5 else random.uniform(-1, 1, LENGTH)


def stairs(random):
    return random.uniform(-1, 1, LENGTH) * (random.random(LENGTH) < log_uniform(random, 0.01, 0.3))


def swing(random):
    return np.gradient(random.choice([tone, sweep, lowpass])(random))


GENTLE = [fsk, triangle, scan, stop_and_go, ramp, walk, stairs, swing]
