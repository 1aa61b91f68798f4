"""The FFT, the highpass and the predictor, on every instruction set."""

import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg

import unmod
from unmod import _core


@pytest.mark.parametrize("power", range(1, 17))
def test_fft_equals_numpys(isa, precision, power):
    signal = np.random.default_rng(power).standard_normal(2**power).astype(precision)
    plan = (_core.Fft32 if precision == "float32" else _core.Fft64)(2**power)
    spectrum, expected = plan.forward(signal), np.fft.rfft(signal.astype(float))
    tolerance = 10 * np.finfo(precision).eps
    assert np.linalg.norm(spectrum - expected) <= tolerance * np.linalg.norm(expected)
    assert np.linalg.norm(plan.inverse(spectrum) - signal) <= tolerance * np.linalg.norm(signal)


@pytest.mark.parametrize("length", [1, 2, 3, 17, 64, 65, 509, 1021])
def test_highpass_equals_the_dense_matrix(isa, precision, length):
    signal = np.random.default_rng(length).standard_normal(length).astype(precision)
    dense = np.eye(length) - scipy.linalg.toeplitz(0.3 * np.sinc(0.3 * np.arange(length)))
    tolerance = 1e-5 if precision == "float32" else 1e-12
    np.testing.assert_allclose(_core.highpass(signal, 0.3), dense @ signal, atol=tolerance)


def test_highpass_is_the_gradient_of_the_energy_beyond_the_band(isa):
    def cost(z):  # the paper's, by Gauss-Legendre quadrature of the DTFT
        nodes, weights = np.polynomial.legendre.leggauss(200)
        omega = np.pi * (0.25 + 0.75 * (nodes + 1) / 2)
        transform = np.exp(-1j * np.outer(omega, np.arange(len(z)))) @ z
        return 0.75 / 4 * weights @ abs(transform) ** 2

    z = np.random.default_rng(0).standard_normal(23)
    slopes = [(cost(z + step) - cost(z - step)) / 2e-5 for step in 1e-5 * np.eye(len(z))]
    np.testing.assert_allclose(_core.highpass(z, 0.25), slopes, atol=1e-8)


@pytest.mark.parametrize("order", [1, 2, 7, 8, 9, 33, 64])
def test_predictor_equals_a_plain_loop(isa, order):
    random = np.random.default_rng(order)
    taps, folded = (
        random.uniform(-1, 1, order) * 1.6 / np.sqrt(order),
        random.uniform(-1, 1, order + 141),
    )
    taps *= min(1, 1.01 / abs(np.roots([1, *-taps])).max()) ** np.arange(1, order + 1)
    signal = folded.copy()
    for n in range(order, len(signal)):
        signal[n] += 2 * np.rint((taps @ signal[n - order : n][::-1] - folded[n]) / 2)
    np.testing.assert_array_equal(
        _core.predict_folds(folded, 1, taps), np.rint((signal - folded) / 2)
    )


def _run(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_the_environment_chooses_the_instruction_set():
    code = "import unmod; print(unmod.instruction_set())"
    assert _run(code, UNMOD_ISA="portable").stdout.strip() == "portable"
    assert _run(code, UNMOD_ISA="").stdout.strip() == _core.available_isas()[-1]
    assert "UNMOD_ISA is 'mmx'" in _run(code, UNMOD_ISA="mmx").stderr


def test_import_is_light_and_reaches_every_submodule():
    code = (
        "import sys, unmod; unmod.baselines, unmod.signals, unmod.validation, unmod.io, unmod.plot;"
        "print([m for m in ('scipy', 'matplotlib', 'soundfile', 'dask') if m in sys.modules])"
    )
    assert _run(code).stdout.strip() == "[]"
    assert all(hasattr(unmod, name) for name in unmod.__all__)
