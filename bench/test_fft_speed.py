"""Our real FFT against scipy's and FFTW's. Each call starts from Python, with a plan ready."""

import numpy as np
import pytest
import scipy.fft

from unmod import _core

TABLE = "Speed of the real FFT over `scipy.fft`"

pytestmark = [
    pytest.mark.parametrize("size", [256, 4096, 65_536]),
    pytest.mark.parametrize("precision", ["float64", "float32"]),
]


@pytest.fixture
def race(timed, size, precision):
    def run(name, make_call):
        signal = np.random.default_rng(0).standard_normal(size).astype(precision)
        spectrum = timed(
            TABLE, f"{size:,} points, {precision}", name, make_call(signal), 25, 1 + 200_000 // size
        )
        return np.allclose(spectrum, np.fft.rfft(signal), atol=1e-2)

    return run


def test_scipy(race):
    assert race("`scipy.fft`", lambda signal: lambda: scipy.fft.rfft(signal))


def test_ours(race, size, precision, isa):
    plan = (_core.Fft32 if precision == "float32" else _core.Fft64)(size)
    assert race(isa, lambda signal: lambda: plan.forward(signal))


def test_fftw(race):
    """FFTW writes into an array that it keeps, which spares it the allocation."""
    pyfftw = pytest.importorskip("pyfftw")

    def planned(signal):
        plan = pyfftw.builders.rfft(pyfftw.byte_align(signal.copy()), planner_effort="FFTW_MEASURE")
        plan.input_array[:] = signal
        return plan

    assert race("FFTW", planned)
