"""The paper's Algorithm 1 in plain numpy, with its three slips mended.

It is a peer for the benchmarks and an oracle for the tests, so it shares nothing with the package.
"""

import numpy as np


def highpass(signal, edge):
    """The ideal highpass above ``edge``, a fraction of the Nyquist frequency, as a convolution."""
    length = len(signal)
    lags = np.fft.fftfreq(2 * length, 1 / (2 * length))
    response = np.fft.rfft((lags == 0) - edge * np.sinc(edge * lags)).real
    return lambda x: np.fft.irfft(response * np.fft.rfft(x, 2 * length))[:length]


def b2r2(folded, threshold, oversampling, support, steps=100):
    """The fold counts. Each stage takes ``steps`` of plain projected gradient descent."""
    beyond_band = highpass(folded, 1.05 / oversampling)
    start, stop = support
    index = np.arange(len(folded))
    signal = np.array(folded, float)

    def cost(z):
        return (z - signal) @ beyond_band(z - signal) / 2

    z = np.where((start <= index) & (index < stop), beyond_band(signal), 0)
    while start < stop:  # the third slip: go on until the centre is settled too
        inside = (start <= index) & (index < stop)
        for _ in range(steps):
            gradient = np.where(inside, beyond_band(z - signal), 0)
            rate, now = 64.0, cost(z)
            while rate > 1 and cost(z - rate * gradient) > now - rate / 2 * (gradient @ gradient):
                rate /= 2
            z = z - rate * gradient
        rounded = 2 * threshold * np.ceil(np.floor(z / threshold) / 2)  # the first: times 2λ
        signal -= rounded
        start, stop = start + 1, stop - 1
        z = np.where((start <= index) & (index < stop), z - rounded, 0)  # the second: what is left
    return np.rint((signal - folded) / (2 * threshold)).astype(int)
