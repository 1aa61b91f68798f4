"""What real boards and loggers do."""

import numpy as np
import pytest

import records
import unmod
from records import silent_slips, wrong


def board(seed, length=6000, **faults):
    adc = unmod.signals.ModuloADC(
        1000, noise=15, offset=1600, step_error=0.06, hysteresis=0.05, **faults
    )
    return adc.sample(1000 * records.tones(length, 8), seed=seed)


@pytest.mark.parametrize("faults", [{}, {"mid_fold": 0.01}, {"mid_fold": 0.01, "bits": 5}])
def test_the_step_is_found_and_spoiled_samples_derail_nothing(faults):
    for seed in range(3):
        samples = board(seed, **faults)
        result = unmod.unfold(samples.folded)
        good = ~samples.spoiled
        assert result.threshold == pytest.approx(1060, rel=0.003)
        assert wrong(result.folds[good], samples.folds[good]) == 0
        assert result.trusted[good].mean() > 0.95
        assert result.trusted[samples.spoiled].sum() <= 0.35 * samples.spoiled.sum()


@pytest.mark.parametrize("given", [1000, 1400, 10_000])
def test_a_threshold_that_the_data_contradict_is_used_with_a_warning(given):
    with pytest.warns(unmod.ThresholdWarning, match=r"point to 10(59|60)") as caught:
        result = unmod.unfold(board(0, 30_000).folded, given, paths=16)
    assert result.threshold == given
    assert result.report.warnings == (str(caught[0].message),)


def test_channels_with_different_steps_are_pointed_out():
    signal = records.tones(3000)
    with pytest.warns(unmod.ThresholdWarning, match="different thresholds"):
        unmod.unfold([unmod.fold(signal, 1), unmod.fold(signal, 1.04)], paths=16)


@pytest.mark.parametrize(
    "signal",
    [
        records.tones(3000),
        records.band(0, 3000, 0.9, 5).signal,
        np.sin(2.9 * np.arange(3000)),
        np.sign(np.sin(np.arange(3000) / 20 + 0.1)),
        records.tones(3000) + 40 * (np.arange(3000) % 700 == 99),
        np.full(3000, 1e9),
    ],
    ids=["tones", "wideband", "fast tone", "square", "spikes", "constant"],
)
def test_no_threshold_is_invented(signal):
    result = unmod.unfold(signal, paths=16)
    assert result.threshold is None
    assert not result.folds.any()
    np.testing.assert_array_equal(result.signal, signal)


@pytest.mark.parametrize(
    ("dtype", "bits"), [("i1", 8), ("u1", 8), ("i2", 16), ("u2", 16), ("i4", 24)]
)
@pytest.mark.parametrize("overflow", [1.2, 9])
def test_integer_wraparound_is_restored_exactly(dtype, bits, overflow):
    half = 2 ** (bits - 1)
    centre = half if dtype[0] == "u" else 0
    codes = np.rint(records.band(0, 5000, 0.08, overflow, 1e-3).signal * half).astype(int) + centre
    wrapped = ((codes - centre + half) % (2 * half) - half + centre).astype(dtype)
    result = unmod.unfold(wrapped)
    assert result.threshold == half
    np.testing.assert_array_equal(result.signal, codes)


def test_missing_samples_are_flagged_and_can_be_filled(precision):
    record = records.band(0, 6000, 1 / 6, 15, 0.02)
    folded = record.folded.astype(precision)
    lost = [700, 1500, 1501, 2300, 3000, 4000]
    folded[lost] = np.nan, np.nan, np.nan, np.inf, 1e30, folded[4000] + 0.9
    plain, filled = (unmod.unfold(folded, 1, fill=fill) for fill in (False, True))
    for result in (plain, filled):
        assert np.flatnonzero(~result.trusted).tolist() == lost
        assert (result.report.missing, result.report.status) == (6, "missing_samples")
        np.testing.assert_array_equal(result.folds[result.trusted], record.folds[result.trusted])
    assert np.isnan(plain.signal[700])
    np.testing.assert_allclose(filled.signal, record.signal, atol=0.1)


def test_masked_samples_are_missing():
    folded = np.ma.masked_array(unmod.fold(records.tones(1000), 1), np.arange(1000) == 400)
    assert np.flatnonzero(~unmod.unfold(folded, 1).trusted).tolist() == [400]


def test_decoding_starts_again_after_long_gaps():
    record = records.band(0, 9000, 1 / 6, 15, 0.02)
    folded = record.folded.copy()
    folded[:40] = folded[4000:4200] = folded[-25:] = np.nan
    result = unmod.unfold(folded, 1, fill=True)
    assert silent_slips(result, record.folds) == 0
    np.testing.assert_array_equal(np.isnan(result.signal), np.isnan(folded))
    assert result.trusted[np.isfinite(folded)].mean() > 0.998
    assert not unmod.unfold(np.full(500, np.nan), 1).trusted.any()


def spliced_bands(every, count):
    """Each result, and its true counts."""
    kept = np.flatnonzero(np.arange(14_000) % (every + 57) < every)
    for seed in range(count):
        record = records.band(seed, 14_000, 0.17, 15, 0.01)
        yield unmod.unfold(record.folded[kept], 1, paths=64), record.folds[kept]


@pytest.mark.parametrize("every", [3000, 222])
def test_splices_end_a_trusted_run(every):
    """A splice whose two sides match to within the noise, modulo the step, cannot be seen."""
    slips = splices = 0
    for result, folds in spliced_bands(every, 3):
        slips += silent_slips(result, folds)
        splices += len(folds) // every
        assert np.median(abs(result.signal)) < 15  # the level does not wander off
    assert slips <= 0.03 * splices


def test_rare_splices_cost_little_trust():
    assert all(result.trusted.mean() > 0.97 for result, _ in spliced_bands(3000, 3))


def test_a_splice_every_222_samples_costs_about_a_fifth_of_the_trust():
    """Doubt takes whole cells, mostly three. The mean is 78.5%, and a record's deviation 3."""
    assert np.mean([result.trusted.mean() for result, _ in spliced_bands(222, 20)]) > 0.765


def test_splices_that_keep_the_trend_seldom_add_up():
    """Where two in a row match on both sides, the output can be twice as tall as the tone."""
    heights = []
    for seed in range(200):
        random = np.random.default_rng(seed)
        starts = np.r_[0, random.uniform(0.05, 0.15, 6), random.random(5)]
        signal = 7 * np.cos(2 * np.pi * (np.arange(222) / 810 + starts[:, None]).ravel())
        folded = unmod.fold(signal + random.normal(0, 0.02, signal.size), 1)
        heights.append(np.ptp(unmod.unfold(folded, 1).signal))
    assert np.mean(np.array(heights) > 2 * 14) < 0.09


@pytest.mark.parametrize("period", [21.7, 36.1, 130, 700])
def test_a_spliced_tone_does_not_run_away(period):
    """A logger loses time after every block, and its board spoils samples near a fold."""
    random = np.random.default_rng(1)
    adc = unmod.signals.ModuloADC(1, noise=0.02, mid_fold=0.005)
    for _ in range(8):
        phases = np.arange(222) / period + random.random((12, 1))
        result = unmod.unfold(
            adc.sample(7 * np.sin(2 * np.pi * phases.ravel()), seed=random).folded, 1
        )
        assert np.ptp(result.signal) < 3 * 14
        assert result.trusted.mean() > 0.6


@pytest.mark.filterwarnings("ignore::unmod.ThresholdWarning")
@pytest.mark.parametrize("step_error", [-0.035, 0.05])
def test_a_clean_slow_tone_is_unfolded_although_every_fold_leaves_a_jump(step_error):
    board = unmod.signals.ModuloADC(1, noise=0.001, step_error=step_error)
    samples = board.sample(13 * np.sin(np.arange(6000) / 90), seed=0)
    assert np.ptp(unmod.unfold(samples.folded, 1).folds - samples.folds) == 0
