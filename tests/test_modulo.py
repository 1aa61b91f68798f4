"""`fold` and `lowpass`."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import records
import unmod


@given(st.floats(-1e300, 1e300), st.floats(1e-6, 1e6))
def test_fold_is_exact(value, threshold):
    step = 2 * Fraction(threshold)
    expected = (Fraction(value) + step / 2) % step - step / 2
    assert Fraction(float(unmod.fold(value, threshold))) == expected


def test_fold_keeps_shape_and_type():
    assert unmod.fold([-1, 1, 3], 1).tolist() == [-1, -1, -1]
    assert unmod.fold(np.float32([[1.5]]), 1).dtype == np.float32
    assert unmod.fold(np.int16([[200, -200]]), 128).tolist() == [[-56, 56]]
    assert unmod.fold([1.5 - 2.25j], 1).tolist() == [-0.5 - 0.25j]
    assert unmod.fold(np.empty((0, 3)), 1).shape == (0, 3)
    assert np.isnan(unmod.fold([np.inf, np.nan], 1)).all()


def test_lowpass_is_the_dense_wiener_filter(isa):
    time = np.arange(300)
    clean = np.sin(0.2 * time) + np.cos(0.41 * time)
    noisy = clean + np.random.default_rng(0).normal(0, 0.03, 300)
    kernel = scipy.linalg.toeplitz(np.sinc(time / 6) / 6)
    dense = kernel @ np.linalg.solve(kernel + 0.03**2 / 6 * np.eye(300), noisy)
    assert np.std(unmod.lowpass(noisy, 6) - dense) < 0.05 * np.std(dense - clean)


@pytest.mark.parametrize("length", [1021, 30_011])
def test_lowpass_removes_the_noise_beyond_the_band_and_spares_the_ends(length):
    clean = records.band(0, length, 0.099, 50, noise=0).signal
    noise = np.random.default_rng(1).normal(0, 0.01, length)
    error = unmod.lowpass(clean + noise, 10) - clean
    assert np.var(error) < 0.135 * np.var(noise)
    assert abs(error).max() < 0.03


def test_lowpass_takes_any_array():
    rows = np.random.default_rng(0).standard_normal((3, 200))
    expected = unmod.lowpass(rows, 4)
    np.testing.assert_array_equal(unmod.lowpass(rows.T, 4, axis=0), expected.T)
    np.testing.assert_array_equal(
        unmod.lowpass(rows[0] + 1j * rows[1], 4), expected[0] + 1j * expected[1]
    )
    assert unmod.lowpass(rows.astype("f4"), 4).dtype == np.float32
    assert unmod.lowpass([], 4).size == 0
    assert not unmod.lowpass(np.zeros(9), 4).any()
    with pytest.raises(ValueError, match="signal must be finite, but holds nan at 1"):
        unmod.lowpass([0, np.nan], 4)
