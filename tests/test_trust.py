"""`trusted`, `ok` and `anchored` mean what they say."""

import numpy as np
import pytest

import records
import unmod
from records import silent_slips, wrong


def test_no_silent_slips_across_the_limit():
    shares = []
    for seed, noise in enumerate(np.geomspace(0.06, 0.2, 16)):
        record = records.band(seed, 1500, 0.25, 20, noise)
        result = unmod.unfold(record.folded, 1, oversampling=4)
        assert silent_slips(result, record.folds) == 0
        assert result.ok == result.trusted.all()
        shares.append(result.trusted.mean())
    assert shares[0] > 0.99
    assert shares[-1] == 0


def test_white_noise_is_not_trusted_and_stays_as_it_is():
    noise = np.random.default_rng(0).uniform(-1, 1, 4000)
    for threshold in (1, None):
        result = unmod.unfold(noise, threshold, paths=32)
        assert not result.trusted.any()
        assert (result.anchored, result.report.status) == (False, "too_noisy")
        np.testing.assert_array_equal(result.signal, noise)


@pytest.mark.parametrize("length", [150, 400, 1200])
def test_invisible_patterns_are_removed_or_flagged(length):
    """At oversampling 2, adding 1, 1, 0, -1, -1, 0 to the counts predicts just as well."""
    for seed in range(6):
        record = records.band(seed, length, 0.5, 16, 0.004)
        result = unmod.unfold(record.folded, 1, oversampling=2)
        assert silent_slips(result, record.folds) == 0
        assert length < 1200 or wrong(result.folds, record.folds) == 0


def test_a_tone_on_a_patterns_frequency_is_doubted():
    signal = records.band(0, 4000, 0.1, 8).signal + 3.1 * np.sin(np.pi / 3 * np.arange(4000))
    assert not unmod.unfold(records.folded_from(signal).folded, 1).trusted.any()


def test_a_quiet_stretch_anchors_a_signal_whose_mean_is_far_from_zero():
    time = np.arange(3000)
    signal = 25 * np.exp(-(((time - 1800) / 400) ** 4)) * (1.3 + 0.3 * np.sin(0.2 * time))
    record = records.folded_from(signal + np.random.default_rng(0).normal(0, 0.01, 3000))
    result = unmod.unfold(record.folded, 1)
    np.testing.assert_array_equal(result.folds, record.folds)
    assert result.anchored


def test_a_level_that_nothing_settles_is_not_anchored():
    loud = unmod.unfold(records.band(0, 1000, 0.1, 300).folded, 1, oversampling=10)
    assert not loud.anchored
    ramp = unmod.unfold(unmod.fold(0.7 * np.arange(1000), 1), 1)
    assert (ramp.ok, ramp.anchored) == (True, False)
    np.testing.assert_allclose(ramp.signal, 0.7 * np.arange(1000))
