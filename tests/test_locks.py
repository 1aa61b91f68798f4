"""Acquiring a lock, telling a true one from a false one, and carrying it on."""

import numpy as np
import pytest

import records
import unmod
from records import silent_slips, wrong

TIME = np.arange(3000)
INNER = slice(16, -16)


def noisy(signal, noise=0.01, seed=0):
    return records.folded_from(signal + np.random.default_rng(seed).normal(0, noise, len(signal)))


def test_five_kilohertz_at_forty_eight(isa, precision):
    record = noisy(14 * np.sin(2 * np.pi * 5000 / 48000 * TIME + 0.3))
    result = unmod.unfold(record.folded.astype(precision), 1)
    np.testing.assert_array_equal(result.folds, record.folds)
    assert (result.ok, result.anchored) == (True, True)


@pytest.mark.parametrize("period", [5, 7, 8, 9, 10, 12, 12.5, 16, 20, 24, 30, 48])
@pytest.mark.parametrize("peak", [2.3, 7, 19])
def test_a_tone_locked_to_the_clock(period, peak):
    record = noisy(peak * np.sin(2 * np.pi * TIME / period + 1))
    for result in (unmod.unfold(record.folded, 1), records.streamed(record.folded)):
        assert wrong(result.folds, record.folds) == 0
        assert result.ok


@pytest.mark.parametrize("period", [3, 4, 6])
def test_a_tone_with_no_one_amplitude_is_not_trusted(period):
    """A whole-number pattern of these periods is itself a pure tone."""
    record = noisy(9.3 * np.sin(2 * np.pi * TIME / period + 1))
    assert not unmod.unfold(record.folded, 1).trusted.any()


@pytest.mark.parametrize("cycles_off", [-2.3, 0.7, 1.5])
def test_a_tone_just_off_such_a_period(cycles_off):
    record = noisy(9.3 * np.sin(2 * np.pi * (1 / 6 + cycles_off / 3000) * TIME + 1))
    result = unmod.unfold(record.folded, 1)
    assert wrong(result.folds, record.folds) == 0
    assert result.ok


@pytest.mark.parametrize(
    ("oversampling", "peak", "noise", "given"),
    [(4, 1000, 0.01, True), (3, 100, 0.012, True), (1.5, 10, 0.001, True), (4, 200, 0.015, False)],
)
def test_a_loud_start(oversampling, peak, noise, given):
    record = records.band(0, 8192, 1 / oversampling, peak, noise)
    result = unmod.unfold(record.folded, 1, oversampling=oversampling if given else None)
    assert wrong(result.folds[INNER], record.folds[INNER]) == 0


def test_a_signal_so_loud_and_slow_that_a_window_cannot_show_its_slope():
    record = noisy(3000 * np.sin(np.arange(20_000) / 400))
    assert wrong(unmod.unfold(record.folded, 1).folds, record.folds) == 0


@pytest.mark.parametrize("last_slope", [0.7, 1.2, 2, 2.4])
def test_a_phase_that_accelerates_past_half_a_step_keeps_its_first_slope(last_slope):
    record = noisy(last_slope * TIME**2 / 3000)
    assert wrong(unmod.unfold(record.folded, 1).folds, record.folds) == 0


def test_a_phase_that_accelerates_too_fast_to_tell_is_flagged():
    record = noisy(4 * TIME**2 / 3000)
    assert silent_slips(unmod.unfold(record.folded, 1), record.folds) == 0


@pytest.mark.parametrize("carrier", [0.07, 0.13, 0.19])
def test_a_burst_in_a_new_band(carrier):
    cycles = carrier * (TIME - 1700.3)
    record = noisy(25 * np.exp(-((cycles / 2) ** 2)) * np.sin(2 * np.pi * cycles), 0.005)
    np.testing.assert_array_equal(unmod.unfold(record.folded, 1).folds, record.folds)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_lock_carries_across_seams(backwards):
    """With few paths, the half without the quiet end is too loud to find a start of its own."""
    length = 530_000
    fade = np.tanh(np.arange(length) / 10_000) ** 3
    signal = records.band(0, length, 0.5, 170, 0).signal * fade
    record = noisy(signal[::-1] if backwards else signal, 3e-4)
    loud = record.folded[:100_000] if backwards else record.folded[-100_000:]
    assert not unmod.unfold(loud, 1, paths=16).trusted.any()
    one, two = (unmod.unfold(record.folded, 1, paths=16, workers=count) for count in (1, 2))
    assert wrong(one.folds[INNER], record.folds[INNER]) == 0
    assert silent_slips(one, record.folds) == 0
    assert one.trusted[50_000:-50_000].mean() > 0.99
    np.testing.assert_array_equal(one.folds, two.folds)
    np.testing.assert_array_equal(one.trusted, two.trusted)


def test_one_missing_sample_changes_nothing_far_from_it():
    slopes = np.repeat(np.random.default_rng(0).choice([-0.7, 0.7], 300), 20)
    record = noisy(np.cumsum(slopes), 0.002)
    whole = unmod.unfold(record.folded, 1)
    gapped = unmod.unfold(np.where(np.arange(6000) == 3010, np.nan, record.folded), 1)
    for result in (whole, gapped):
        assert wrong(np.delete(result.folds, 3010), np.delete(record.folds, 3010)) == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_short_burst_at_low_oversampling_is_not_given_up_for_numpys_answer(seed):
    time = (np.arange(1024) - 512) / 2
    pulses = np.random.default_rng(seed).uniform(-1, 1, 10) @ np.sinc(
        time - np.arange(-4.5, 5)[:, None]
    )
    record = noisy(10 * pulses / abs(pulses).max(), 0.008)
    np.testing.assert_array_equal(
        unmod.unfold(record.folded, 1, oversampling=2).folds, record.folds
    )


def test_lone_noisy_pulses_are_judged_by_the_band_that_is_given():
    time = (np.arange(1024) - 512) / 2
    exact = 0
    for seed in range(30):
        random = np.random.default_rng(seed)
        pulses = random.uniform(-1, 1, 9) @ np.sinc(time - 7.5 * np.arange(-4, 5)[:, None])
        record = noisy(5 * pulses / abs(pulses).max(), 0.06)
        exact += np.array_equal(unmod.unfold(record.folded, 1, oversampling=2).folds, record.folds)
    assert exact >= 29


@pytest.mark.parametrize("seed", range(6))
def test_a_steady_tone_is_followed_through_a_fade(seed):
    random = np.random.default_rng(seed)
    window = np.hanning(60) / np.hanning(60).sum()
    gain = np.convolve(np.repeat([0.1, 1, 0.1, 1], 800), window, "valid")[: len(TIME)]
    record = noisy(25 * gain * np.sin(random.uniform(0.25, 0.5) * TIME), 0.03, seed)
    assert wrong(unmod.unfold(record.folded, 1).folds, record.folds) == 0


def test_a_true_bandwidth_does_not_hide_a_bandpass_signal():
    for seed in range(6):
        record = records.band(seed, 3000, 0.63, 25, low=0.55)
        result = unmod.unfold(record.folded, 1, oversampling=1 / 0.63)
        assert wrong(result.folds[INNER], record.folds[INNER]) == 0


def test_an_onset_of_a_whole_step_a_sample_leaves_no_trusted_ramp(seed):
    """Its alias starts with no surprise, and ends on a slope of one step."""
    random, slipped = np.random.default_rng(seed), 0
    for _ in range(20):
        ages = np.maximum(np.arange(4000) - random.uniform(0, 1, (4, 1)) - 900 * np.c_[0.4:4], 0)
        pulses = random.uniform(2.1, 2.5) * (ages * np.exp(-ages / random.uniform(15, 30))).sum(0)
        record = records.folded_from(pulses + random.normal(0, 0.002, 4000))
        slipped += records.silent_slips(unmod.unfold(record.folded, 1), record.folds) > 20
    assert slipped <= 1


@pytest.mark.filterwarnings("ignore::unmod.ThresholdWarning")
def test_a_steep_triangle_keeps_its_corners(seed):
    """Its alias has slighter ones, but numpy.unwrap is right."""
    random, wrong = np.random.default_rng(seed), 0
    for _ in range(40):
        slopes = random.uniform(0.7, 0.9) * (-1) ** (np.arange(1000) // random.integers(8, 60))
        record = records.folded_from(np.cumsum(slopes) + random.normal(0, 0.005, 1000))
        wrong += records.wrong(unmod.unfold(record.folded, 1).folds, record.folds) > 0
    assert wrong <= 1


def test_a_tall_slow_tone_gets_no_slope(seed):
    random = np.random.default_rng(seed)
    for _ in range(8):
        phase = random.uniform(0.002, 0.004) * np.arange(40_000) + random.uniform(0, 7)
        record = records.folded_from(900 * np.sin(phase) + random.normal(0, 0.02, phase.size))
        assert records.silent_slips(unmod.unfold(record.folded, 1), record.folds) == 0


def test_a_start_needs_no_long_stretch_without_a_missing_sample(seed):
    wrong = 0
    for own in range(6):
        record = records.band([seed, own], 3000, 0.15, 20)
        known = np.arange(3000) % 25 > 0
        folds = unmod.unfold(np.where(known, record.folded, np.nan), 1).folds
        wrong += records.wrong(folds[known][16:-16], record.folds[known][16:-16]) > 0
    assert wrong <= 1
