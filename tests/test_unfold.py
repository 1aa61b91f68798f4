"""What the sequence search recovers."""

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import records
import unmod
from records import silent_slips, wrong

INNER = slice(16, -16)


def test_blind_on_every_path(isa, precision):
    record = records.band(0, 60_000, 0.25, 20)
    result = unmod.unfold(record.folded.astype(precision), 1)
    np.testing.assert_array_equal(result.folds, record.folds)
    assert result.ok
    assert result.anchored
    assert result.report.noise == pytest.approx(0.01, rel=0.25)
    assert 3 < result.report.oversampling <= 4
    lags = np.var(record.signal) * np.sinc(np.arange(32) / 4) + 0.01**2 * (np.arange(32) == 0)
    error = np.sqrt(lags[0] - lags[1:] @ scipy.linalg.solve_toeplitz(lags[:-1], lags[1:]))
    assert result.report.margin == pytest.approx(1 / error, rel=0.1)
    if precision == "float64":
        np.testing.assert_array_equal(result.signal, record.folded + 2 * result.folds)


@pytest.mark.parametrize(
    ("oversampling", "peak", "noise"),
    [(8, 40, 0.14), (4, 20, 0.085), (2, 10, 0.02), (8, 1000, 0.03)],
)
def test_cold_start_near_the_limit(oversampling, peak, noise):
    for seed in range(3):
        record = records.band(seed, 4096, 1 / oversampling, peak, noise)
        result = unmod.unfold(record.folded, 1, oversampling=oversampling)
        assert wrong(result.folds[INNER], record.folds[INNER]) == 0


def test_the_beam_recovers_what_one_path_cannot(isa):
    record = records.band(0, 3000, 0.25, 20, 0.11)
    narrow, wide = (unmod.unfold(record.folded, 1, oversampling=4, paths=n) for n in (1, 256))
    assert wrong(narrow.folds[INNER], record.folds[INNER]) > 0
    assert wrong(wide.folds[INNER], record.folds[INNER]) == 0


def test_bursts_too_noisy_for_b2r2():
    bursts = [records.burst(seed, 4, 0.05, 10) for seed in range(12)]
    searched = sum(
        np.array_equal(unmod.unfold(b.folded, 0.05, oversampling=4).folds, b.folds) for b in bursts
    )
    solved = sum(np.array_equal(unmod.b2r2(b.folded, 0.05, 4).folds, b.folds) for b in bursts)
    assert searched >= 11 > solved


@pytest.mark.parametrize(("low", "high"), [(0.2, 0.3), (0.4, 0.6), (0.85, 1.0)])
def test_bandpass(low, high):
    record = records.band(0, 8000, high, 12, low=low)
    np.testing.assert_array_equal(unmod.unfold(record.folded, 1).folds, record.folds)


def test_coloured_and_changing_signals():
    noise = np.random.default_rng(0).normal(0, 0.01, 20_000)
    time = np.arange(20_000)
    for signal in (
        scipy.signal.lfilter([1], [1, -1.8, 0.85], 18 * noise),
        10 * scipy.signal.chirp(time, 0.001, 20_000, 0.2) + noise,
        records.band(1, 20_000, 0.2, 60, 0).signal * np.sin(time / 1500) ** 4
        + noise * (1 + time / 8000),
    ):
        record = records.folded_from(signal)
        assert wrong(unmod.unfold(record.folded, 1).folds, record.folds) == 0


def test_a_bad_stretch_spoils_nothing_else():
    record = records.band(0, 20_000, 0.25, 20, 0.03)
    folded = record.folded.copy()
    folded[8000:11_000] = np.random.default_rng(1).uniform(-1, 1, 3000)
    result = unmod.unfold(folded, 1, paths=32)
    for good in (slice(0, 7950), slice(11_050, None)):
        np.testing.assert_array_equal(result.folds[good], record.folds[good])
        assert result.trusted[good].all()
    assert not result.trusted[8000:11_000].any()
    assert abs(result.signal).max() < 40
    assert all(cure in result.report.reason for cure in ("rate", "threshold", "noise"))


def test_a_corner_rounded_the_wrong_way_yields_to_unwrap():
    signal = 0.5 * np.sin(np.arange(4000) / 25) + np.random.default_rng(0).normal(0, 0.02, 4000)
    dip = np.cumsum([-0.2, -0.9, -0.9, -0.9, -0.9, 0.7, 0.9, 0.7, *[0.1] * 15])
    signal[2000 : 2000 + len(dip)] += dip
    record = records.folded_from(signal)
    assert wrong(unmod.unfold(record.folded, 1).folds, record.folds) == 0


@pytest.mark.parametrize("length", [524_289, 2_200_003])
def test_pieces_join_and_workers_change_nothing(length):
    record = records.band(0, length, 0.25, 20)
    folded = record.folded.copy()
    folded[length // 2 + 9000 : length // 2 + 9100] = np.nan
    one, three = (unmod.unfold(folded, 1, workers=count) for count in (1, 3))
    np.testing.assert_array_equal(one.folds[np.isfinite(folded)], record.folds[np.isfinite(folded)])
    np.testing.assert_array_equal(one.trusted, np.isfinite(folded))
    for field in ("signal", "folds", "trusted"):
        np.testing.assert_array_equal(getattr(one, field), getattr(three, field))
    assert repr(one.report) == repr(three.report)


def test_a_bad_stretch_across_a_seam():
    record = records.band(0, 300_000, 0.25, 20)
    folded = record.folded.copy()
    folded[149_000:150_700] = np.random.default_rng(0).uniform(-1, 1, 1700)
    result = unmod.unfold(folded, 1, paths=16)
    assert silent_slips(result, record.folds) == 0
    np.testing.assert_array_equal(result.folds[result.trusted], record.folds[result.trusted])
    assert result.trusted.mean() > 0.99
