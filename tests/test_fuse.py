"""One signal through several converters."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import records
import unmod
from unmod.baselines import crt


def through(signal, thresholds, noise=0.0, offsets=0.0, seed=0):
    """Each converter's samples and true counts."""
    noise = np.random.default_rng(seed).normal(0, noise, (len(thresholds), *signal.shape))
    offsets = np.broadcast_to(offsets, len(thresholds))
    each = [
        records.folded_from(signal + n + o, t)
        for t, n, o in zip(thresholds, noise, offsets, strict=True)
    ]
    return np.array([own.folded for own in each]), np.array([own.folds for own in each])


def band(high, peak, length=1200, seed=0):
    signal = records.band(seed, length, high, peak, 0).signal
    return signal - signal.mean()


@pytest.mark.parametrize(
    ("thresholds", "high", "peak", "noise"),
    [
        ((1, 1.25), 1, 4.5, 0.015),
        ((1.25, 1, 1.75), 1, 30, 0.015),
        ((1, 2**0.5), 1, 15, 0.004),
        ((1, np.pi / 3), 1, 100, 0),
        ((1, 1.2371), 1, 4, 0.03),
        ((1, 1.25), 0.25, 300, 0.01),
        ((1, 1.25), 0.5, 20, 0.06),
        ((1, 1.2371), 0.25, 40, 0.12),
        ((1, 2), 0.25, 20, 0.02),
    ],
)
def test_counts_are_exact(thresholds, high, peak, noise, precision):
    signal = band(high, peak)
    folded, folds = through(signal, thresholds, noise)
    result = unmod.fuse(folded.astype(precision), thresholds)
    np.testing.assert_array_equal(result.folds[:, 16:-16], folds[:, 16:-16])
    assert (result.signal.dtype, result.threshold) == (precision, None)
    assert np.std((result.signal - signal)[16:-16]) <= 0.8 * noise + 1e-4


@pytest.mark.parametrize(("high", "peak", "noise"), [(1, 3, 0.01), (0.25, 20, 0.07)])
def test_offsets_and_noise_are_estimated(high, peak, noise):
    folded, folds = through(band(high, peak), (1, 1.25), noise, (0.04, -0.1))
    result = unmod.fuse(folded, (1, 1.25))
    np.testing.assert_array_equal(result.folds, folds)
    np.testing.assert_allclose(result.report.offsets, (0.07, -0.07), atol=0.01)
    assert result.report.noise == pytest.approx(noise, rel=0.1)


def test_the_converters_settle_a_level_that_is_not_zero():
    folded, folds = through(3 + band(0.1, 1.5), (1, 1.25), 0.01)
    np.testing.assert_array_equal(unmod.fuse(folded, (1, 1.25)).folds, folds)


def test_a_trend_is_not_called_anchored():
    assert not unmod.fuse(through(0.01 * np.arange(2000), (1, 1.25), 0.01)[0], (1, 1.25)).anchored


@pytest.mark.parametrize("fault", ["dead", "late", "beyond"])
def test_what_cannot_be_recovered_is_not_trusted(fault):
    signal = band(1 if fault == "beyond" else 0.25, 30, 400)
    folded, _ = through(signal, (1, 1.25), 0.01)
    folded[0] = {"dead": 0, "late": np.roll(folded[0], 1), "beyond": folded[0]}[fault]
    result = unmod.fuse(folded, (1, 1.25))
    assert not result.trusted.any()
    assert "a threshold, a gain or a delay" in result.report.reason
    assert result.report.risk >= 0.5


def test_missing_and_spoiled_samples_spoil_only_themselves():
    signal = band(0.2, 20)
    folded, _ = through(signal, (1.25, 1), 0.01)
    folded[1, 300:500] = folded[0, 700:703] = folded[:, 900] = np.nan
    folded[1, 1000] += 0.3
    result = unmod.fuse(folded, (1.25, 1))
    assert result.trusted.mean() > 0.97
    assert not result.trusted[[700, 900, 1000]].any()
    assert np.isnan(result.signal[900])
    assert abs(result.signal - signal)[result.trusted].max() < 0.06


@pytest.mark.parametrize("method", [unmod.fuse, crt])
def test_channels_complex_axis_and_empty_input(method):
    signal = np.array([band(0.1, 4, 400, seed) for seed in range(4)]).T
    folded, folds = through(signal, (1, 1.25), 0.01)
    result = method(folded[..., :2] + 1j * folded[..., 2:], (1, 1.25), axis=1)
    assert result.signal.shape == result.trusted.shape == (400, 2)
    np.testing.assert_array_equal(result.folds, folds[..., :2] + 1j * folds[..., 2:])
    assert method(np.zeros((2, 0)), (1, 1.25)).folds.shape == (2, 0)


@settings(max_examples=60)
@given(
    st.lists(st.integers(2, 30), min_size=2, max_size=4, unique=True),
    st.floats(0.01, 100),
    st.integers(0, 99),
)
def test_crt_is_exact_in_its_range_for_errors_under_a_quarter_unit(moduli, unit, seed):
    random, thresholds = np.random.default_rng(seed), unit * np.array(moduli) / 2
    common = unit * np.gcd.reduce(moduli)
    signal = (unit * np.lcm.reduce(moduli) - common) * random.uniform(-0.49, 0.49, 50)
    noisy = signal + common * random.uniform(-0.249, 0.249, (len(moduli), 50))
    folded = [records.folded_from(*pair).folded for pair in zip(noisy, thresholds, strict=True)]
    np.testing.assert_allclose(crt(folded, thresholds).signal, noisy.mean(axis=0), atol=1e-7 * unit)


@pytest.mark.parametrize(
    ("peak", "noise", "ok"), [(4.5, 0.015, True), (20, 0.015, False), (4, 0.08, False)]
)
def test_crt_checks_its_range_and_its_noise(peak, noise, ok):
    assert crt(through(band(0.5, peak), (1, 1.25), noise)[0], (1, 1.25)).ok == ok


@pytest.mark.parametrize("method", [unmod.fuse, crt])
@pytest.mark.parametrize(
    ("shape", "thresholds", "axis", "message"),
    [
        ((2, 9), (1, 1.001), -1, "too alike to help"),
        ((3, 9), (1, 1.25), -1, r"one row for each of the 2 thresholds.*\(3, 9\)"),
        ((2,), (1, 1.25), -1, "one row for each"),
        ((1, 9), (1,), -1, "from 2 to 8 thresholds"),
        ((2, 9), 1, -1, "must be a sequence"),
        ((2, 9), (1, -2), -1, "thresholds must be finite and above 0"),
        ((2, 9), (1, 1.25), 0, "must not be the first dimension"),
    ],
)
def test_errors_name_the_rule(method, shape, thresholds, axis, message):
    with pytest.raises(ValueError, match=message):
        method(np.zeros(shape), thresholds, axis=axis)


def test_crt_needs_a_whole_ratio():
    with pytest.raises(ValueError, match="ratio of whole numbers"):
        crt(np.zeros((2, 9)), (1, 2**0.5))
