"""The estimate of the step, and a threshold for each channel."""

import numpy as np
import pytest

import records
import unmod
from unmod.signals import ModuloADC


def test_noise_after_the_fold_does_not_bias_the_step():
    def found(seed):
        noise = np.random.default_rng(seed).normal(0, 0.1, 20_000)
        return unmod.unfold(records.band(seed, 20_000, 0.1, 20, 0).folded + noise).threshold

    assert np.mean([found(seed) for seed in range(6)]) == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("step", [60_000, 64_000, 65_000, 65_536])
def test_only_a_power_of_two_snaps_to_one(step):
    codes = np.floor(records.band(0, 8000, 0.05, 8, 0.05).folded * step / 2).astype(np.int16)
    assert 2 * unmod.unfold(codes).threshold == pytest.approx(step, rel=1e-3 * (step != 65_536))


@pytest.mark.parametrize("settling", [0.2, 0.3, 0.5])
def test_the_step_is_found_behind_slow_folds(settling):
    board = ModuloADC(1, noise=0.001, step_error=0.03, hysteresis=0.05, settling=settling)
    folded = board.sample(records.band(1, 8000, 0.04, 10, 0).signal, seed=0).folded
    assert unmod.unfold(folded).threshold == pytest.approx(1.03, rel=0.005)


@pytest.mark.parametrize("period", [14.3, 20.3, 61.7])
def test_the_step_is_found_with_many_samples_in_mid_fold(period):
    board = ModuloADC(1, noise=0.01, step_error=0.03, mid_fold=0.08)
    folded = board.sample(7 * np.sin(2 * np.pi * np.arange(4000) / period), seed=0).folded
    assert unmod.unfold(folded).threshold == pytest.approx(1.03, rel=0.015)


@pytest.mark.parametrize("seed", range(4))
def test_the_step_is_found_where_nearly_every_sample_folds(seed):
    board = ModuloADC(1, noise=0.01, step_error=-0.04, mid_fold=0.06)
    tone = (6.4 + seed / 2) * np.sin(2 * np.pi * np.arange(3000) / 16.7)
    assert unmod.unfold(board.sample(tone, seed=seed).folded).threshold == pytest.approx(
        0.96, rel=0.01
    )


THRESHOLDS = np.array([1, 30, 0.98, 1.04])
TRUTH = THRESHOLDS[:, None] * [records.band(seed, 3000, 0.08, 9).signal for seed in range(4)]
FOLDED = np.array([unmod.fold(row, own) for row, own in zip(TRUTH, THRESHOLDS, strict=True)])


@pytest.mark.parametrize("options", [{}, {"joint": True}, {"weights": np.ones(TRUTH.shape)}])
def test_a_threshold_for_each_channel(options):
    result = unmod.unfold(FOLDED, THRESHOLDS, **options)
    np.testing.assert_allclose(result.signal, TRUTH, atol=1e-9)
    np.testing.assert_allclose(result.report.noise, 0.01 * THRESHOLDS, rtol=0.3)
    assert (result.ok, result.threshold, result.report.thresholds) == (True, None, (*THRESHOLDS,))


def test_thresholds_follow_the_shape_of_the_channels():
    def arranged(rows):
        return (rows + 1j * rows[:, ::-1]).T.reshape(-1, 2, 2)

    result = unmod.unfold(arranged(FOLDED), THRESHOLDS.reshape(2, 2), axis=0)
    np.testing.assert_allclose(result.signal, arranged(TRUTH), atol=1e-9)
    with pytest.raises(ValueError, match="one for each channel"):
        unmod.unfold(FOLDED, THRESHOLDS[:3])
    with pytest.raises(ValueError, match="above 0"):
        unmod.unfold(FOLDED, -THRESHOLDS)


def test_a_wrong_threshold_costs_only_its_own_channel():
    with pytest.warns(unmod.ThresholdWarning, match="channel 2: threshold is 90"):
        result = unmod.unfold(FOLDED, THRESHOLDS * [1, 3, 1, 1])
    assert result.trusted.all(axis=1).tolist() == [True, False, True, True]


def test_the_command_takes_a_threshold_for_each_column(tmp_path, capsys):
    from unmod._cli import main

    np.save(source := tmp_path / "in.npy", FOLDED.T)
    words = ["unfold", str(source), "-o", str(tmp_path / "out.npy")]
    words += [f"--threshold={each}" for each in THRESHOLDS]
    assert main(words) == 0
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), TRUTH.T, atol=1e-9)
    assert main(words[:-1]) == 2
    assert "a threshold for each column, but has 3" in capsys.readouterr().err
