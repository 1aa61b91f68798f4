"""What the kinds of signal are built from. Each takes a numpy ``Generator`` first."""

import numpy as np
import scipy.signal

LENGTH = 3000
TIME = np.arange(LENGTH)


def log_uniform(random, low, high):
    return low * (high / low) ** random.random()


def wave(random, low, high=None):
    """A sinusoid of between `low` and `high` cycles a sample."""
    frequency = log_uniform(random, low, high or low)
    return np.cos(2 * np.pi * frequency * TIME + random.uniform(0, 2 * np.pi))


def filtered(random, design, drive=None):
    drive = random.normal(size=2 * LENGTH) if drive is None else drive
    return scipy.signal.sosfilt(design, drive)[-LENGTH:]


def events(random, count, shape):
    """`count` copies of `shape(age)`, at random times and heights."""
    starts = random.uniform(0.04, 0.93, count) * LENGTH
    return sum(random.uniform(0.15, 1) * shape(TIME - start) for start in starts)


def anti_aliased(random, signal, low=0.04, high=0.4):
    """Through a lowpass filter of any usual family, with its edge between `low` and `high`."""
    family = random.choice(["butter", "bessel", "cheby1"])
    order, edge = random.integers(2, 9), log_uniform(random, low, high)
    design = scipy.signal.iirfilter(order, edge, 0.5, btype="lowpass", ftype=family, output="sos")
    return filtered(random, design, np.r_[np.full(LENGTH // 3, signal[0]), signal])


def dwell(random, values, shortest, longest):
    """Each of `values` in turn, for a time of its own."""
    usual = log_uniform(random, shortest, longest)
    ends = np.cumsum(usual * random.uniform(0.6, 1.4, LENGTH)) - usual * random.random()
    return np.asarray(values)[np.searchsorted(ends, TIME) % len(values)]


def cycles(random, low, high):
    """The phase, in cycles, of a steady oscillation."""
    return log_uniform(random, low, high) * TIME + random.random()


def resonance(random, drive, low, high):
    """`drive` through one resonator of between `low` and `high` cycles a sample."""
    pole = np.exp(
        2 * np.pi * log_uniform(random, low, high) * (1j - log_uniform(random, 0.01, 0.3))
    )
    return scipy.signal.lfilter([1], np.poly([pole, pole.conjugate()]).real, drive)


def unit(signal):
    return signal / (abs(signal).max() or 1)
