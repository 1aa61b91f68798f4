"""`validation.sinad`, on tones whose noise and harmonics are known."""

import numpy as np
import pytest

from unmod.validation import sinad

TIME = np.arange(8192)


def tone(frequency, phase=0.3):
    return np.sin(2 * np.pi * frequency * TIME + phase)


@pytest.mark.parametrize("bits", [8, 12, 20])
@pytest.mark.parametrize("cycles", [3.37, 509, 1000.5, 4001.23])
def test_an_ideal_quantiser(bits, cycles):
    found = sinad(np.rint((2 ** (bits - 1) - 0.5) * tone(cycles / TIME.size) + 0.5))
    assert found.db == pytest.approx(6.02 * bits + 1.76, abs=0.3)
    assert found.enob == pytest.approx(bits, abs=0.05)
    assert found.frequency * TIME.size == pytest.approx(cycles, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_harmonics_alias_and_a_spur_is_no_harmonic(seed):
    random = np.random.default_rng(seed)
    frequency, spur = random.uniform(0.01, 0.49, 2)
    signal = 5 + tone(frequency) + 3e-4 * tone(2 * frequency) + 4e-4 * tone(7 * frequency, 2)
    assert sinad(signal).sfdr == pytest.approx(-20 * np.log10(4e-4), abs=0.3)
    found = sinad(signal + 1.2e-3 * tone(spur))
    expected = 20 * np.log10([1 / 1.3e-3, 5e-4, 1 / 1.2e-3])
    np.testing.assert_allclose([found.db, found.thd, found.sfdr], expected, atol=0.3)


def test_channels_gaps_and_a_full_scale():
    noise = np.random.default_rng(0).normal(size=(TIME.size, 2)) * [1e-2, 1e-4]
    signal = 1e-200 * (tone(0.0731)[:, None] + noise)
    signal[2000:2900, 0] = np.nan
    found = sinad(signal, axis=0, full_scale=8e-200)
    np.testing.assert_allclose(found.db, [37, 77], atol=0.2)
    np.testing.assert_allclose(found.enob, (found.db - 1.76) / 6.02 + 2, atol=0.01)
    np.testing.assert_allclose(found.amplitude, 1e-200, rtol=1e-3)


def test_harmonics_that_land_on_the_tone_or_on_each_other():
    found = sinad(tone(1 / 5) + 1e-3 * tone(2 / 5))
    np.testing.assert_allclose([found.db, found.thd, found.sfdr], [60, -60, 60], atol=0.05)


@pytest.mark.parametrize(
    ("signal", "error", "cause"),
    [
        (np.ones(99), ValueError, "constant"),
        (tone(0.1)[:9], ValueError, "16 finite"),
        (tone(0.3 / TIME.size), ValueError, "whole cycle"),
        (TIME * 1.0, ValueError, "whole cycle"),
        (tone(0.1) + 1j, TypeError, "real"),
    ],
)
def test_what_holds_no_tone(signal, error, cause):
    with pytest.raises(error, match=cause):
        sinad(signal)
