"""The kinds of signal that people fold, each drawn at random. The benchmarks use them too.

``draw(kind, seed)`` gives a loud, noisy record, and ``draw_gentle(kind, seed)`` one on which
``numpy.unwrap`` is right.
"""

import zlib

import numpy as np
import scipy.signal

import records

LENGTH = 3000
TIME = np.arange(LENGTH)


def _log_uniform(random, low, high):
    return low * (high / low) ** random.random()


def _wave(random, low, high=None):
    """A sinusoid of between `low` and `high` cycles a sample."""
    frequency = _log_uniform(random, low, high or low)
    return np.cos(2 * np.pi * frequency * TIME + random.uniform(0, 2 * np.pi))


def _filtered(random, design, drive=None):
    drive = random.normal(size=2 * LENGTH) if drive is None else drive
    return scipy.signal.sosfilt(design, drive)[-LENGTH:]


def _events(random, count, shape):
    """`count` copies of `shape(age)`, at random times and heights."""
    starts = random.uniform(0.04, 0.93, count) * LENGTH
    return sum(random.uniform(0.15, 1) * shape(TIME - start) for start in starts)


def tone(random):
    return _wave(random, 0.004, 0.22)


def locked_tone(random):
    """A round frequency at a round sample rate. Periods of 3, 4 and 6 have no one answer."""
    return _wave(random, 1 / random.choice([5, 7, 8, 9.6, 10, 12, 15, 16, 24, 30, 40, 44.1, 96]))


def tones(random):
    return sum(random.uniform(0.1, 1) * _wave(random, 0.003, 0.14) for _ in range(3))


def am(random):
    return (1 + random.uniform(0.2, 1) * _wave(random, 0.0007, 0.008)) * _wave(random, 0.03, 0.2)


def fm(random):
    carrier = _log_uniform(random, 0.02, 0.16)
    frequency = carrier * (1 + random.uniform(0.02, 0.3) * _wave(random, 0.0004, 0.004))
    return np.sin(2 * np.pi * np.cumsum(frequency))


def sweep(random):
    ends = random.permutation([_log_uniform(random, 0.002, 0.02), random.uniform(0.06, 0.25)])
    method = random.choice(["linear", "logarithmic"])
    return scipy.signal.chirp(TIME, ends[0], LENGTH, ends[1], method)


def square(random):
    """Through an anti-alias filter, at a duty cycle of its own."""
    phase = np.arange(2 * LENGTH) / random.uniform(9, 70)
    design = scipy.signal.bessel(5, _log_uniform(random, 0.06, 0.3), output="sos")
    return _filtered(random, design, scipy.signal.square(phase, random.uniform(0.3, 0.7)))


def symbols(random):
    """Two or four levels, in raised-cosine pulses."""
    each = int(random.integers(4, 13))
    train = np.zeros(2 * LENGTH)
    train[::each] = random.choice(np.linspace(-1, 1, random.choice([2, 4])), train[::each].size)
    pulse = scipy.signal.firwin(12 * each + 1, 1 / each, window="blackman")
    return np.convolve(train, pulse)[LENGTH // 2 :][:LENGTH]


def bandpass(random):
    low = random.uniform(0.08, 0.72)
    edges = [low, low + random.uniform(0.03, 0.2)]
    return _filtered(random, scipy.signal.cheby1(5, 1, edges, "bandpass", output="sos"))


def lowpass(random):
    order, edge = random.integers(2, 10), _log_uniform(random, 0.015, 0.4)
    return _filtered(random, scipy.signal.butter(order, edge, output="sos"))


def echoes(random):
    """Short bursts of one carrier, with silence between."""
    carrier, cycles = random.uniform(0.03, 0.22), random.uniform(1.2, 4)

    def burst(age):
        return np.exp(-((carrier * age / cycles) ** 2)) * np.cos(2 * np.pi * carrier * age)

    return _events(random, 5, burst)


def pulses(random):
    """A detector's, with a sharp onset."""
    rise, fall = _log_uniform(random, 3, 25), _log_uniform(random, 40, 250)

    def pulse(age):
        return -np.expm1(-age.clip(0) / rise) * np.exp(-age.clip(0) / fall)

    return _events(random, 6, pulse)


def ring_downs(random):
    """A structure that is struck now and then."""
    frequency, fall = _log_uniform(random, 0.01, 0.1), _log_uniform(random, 60, 400)

    def ring(age):
        age = age.clip(0)
        return -np.expm1(-age / 15) * np.exp(-age / fall) * np.sin(2 * np.pi * frequency * age)

    return _events(random, 4, ring)


def drift(random):
    """A smooth random walk."""
    design = scipy.signal.butter(1, _log_uniform(random, 0.004, 0.2), output="sos")
    return np.cumsum(_filtered(random, design))


def heartbeat(random):
    """P, Q, R, S and T waves on a wandering baseline."""
    scale = random.uniform(0.8, 2.5)
    waves = [(-50, 8, 0.15), (-9, 3, -0.12), (0, 3.5, 1), (9, 3, -0.2), (75, 16, 0.3)]
    beats = np.cumsum(random.uniform(220, 300, 20)) * scale - 200
    ages = (TIME - beats[:, None]) / scale
    beat = sum(height * np.exp(-(((ages - at) / width) ** 2) / 2) for at, width, height in waves)
    return beat.sum(0) + 0.1 * _wave(random, 0.0003, 0.001)


def vowel(random):
    """Glottal pulses through two formants, swelling and fading."""
    pitch = (1 + 0.05 * _wave(random, 0.0005, 0.002)) / random.uniform(90, 260)
    voice = np.diff(np.cumsum(pitch) // 1, prepend=0)
    for formant in (random.uniform(0.02, 0.05), random.uniform(0.06, 0.12)):
        voice = scipy.signal.lfilter(*scipy.signal.iirpeak(formant, 5), voice)
    design = scipy.signal.butter(6, 0.25, output="sos")
    return _filtered(random, design, voice) * (1.1 + _wave(random, 0.0003, 0.0008))


def brass(random):
    """A note with many harmonics, and vibrato."""
    phase = np.cumsum(1 + 0.004 * _wave(random, 0.001)) * 2 * np.pi / random.uniform(60, 160)
    return sum(k * np.exp(-k / 2.5) * np.cos(k * phase + 0.1 * k * k) for k in range(1, 16))


LOUD = [
    *(tone, locked_tone, tones, am, fm, sweep, square, symbols, bandpass, lowpass),
    *(echoes, pulses, ring_downs, drift, heartbeat, vowel, brass),
]


def _random(kind, seed):
    return np.random.default_rng([seed, zlib.crc32(kind.__name__.encode())])


def draw(kind, seed):
    """At threshold 1, with a peak of 1.5 to 40 and noise from -50 to -22 dB."""
    random = _random(kind, seed)
    shape = kind(random)
    shape *= _log_uniform(random, 1.5, 40) / abs(shape).max()
    noise = 10 ** random.uniform(-2.5, -1.1)
    return records.folded_from(shape + random.normal(0, noise, LENGTH))


def is_predictable(record, taps=16):
    """Whether one predictor, fitted to the true signal, always errs by under half the threshold."""
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(record.signal), taps + 1)
    weights = np.linalg.lstsq(windows[:, :taps], windows[:, taps], rcond=None)[0]
    return abs(windows[:, taps] - windows[:, :taps] @ weights).max() < record.threshold / 2


def _held(random, values):
    return np.repeat(values, random.integers(2, 80))[:LENGTH]


# Each of these gives the changes from sample to sample.


def fsk(random):
    return _held(random, random.choice([-1, 1], LENGTH))


def triangle(random):
    """Of any period and skew, so its corners fall between samples."""
    phase = np.arange(LENGTH + 1) / random.uniform(3, 40) + random.uniform(0, 7)
    return np.diff(scipy.signal.sawtooth(phase, random.uniform(0.3, 0.7)))


def stop_and_go(random):
    return _held(random, random.uniform(-1, 1, LENGTH) * (random.random(LENGTH) < 0.6))


def ramp(random):
    return np.full(LENGTH, random.choice([-1, 1]))


def walk(random):
    return random.normal(size=LENGTH) if random.random() < 0.5 else random.uniform(-1, 1, LENGTH)


def stairs(random):
    return random.uniform(-1, 1, LENGTH) * (random.random(LENGTH) < _log_uniform(random, 0.01, 0.3))


def swing(random):
    return np.gradient(random.choice([tone, sweep, lowpass])(random))


GENTLE = [fsk, triangle, stop_and_go, ramp, walk, stairs, swing]


def draw_gentle(kind, seed):
    """At threshold 1, of any length, with no change between samples over 0.9 but for noise."""
    random = _random(kind, seed)
    changes = kind(random)[: round(_log_uniform(random, 4, LENGTH))]
    changes = changes * random.uniform(0.05, 0.9) / (abs(changes).max() or 1)
    noise = random.choice([0, 0.002, 0.01]) * random.normal(size=changes.size)
    return records.folded_from(random.uniform(-1, 1) + np.cumsum(changes) + noise)
