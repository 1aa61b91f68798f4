"""After a break, the signal goes on at the level where it was."""

import numpy as np
import pytest

import records
import unmod


def logged(seed, period, block, blocks, offset=0):
    random = np.random.default_rng(seed)
    phases = (np.arange(block) / period + random.random((blocks, 1))).ravel()
    return records.folded_from(
        offset + 8 * np.sin(2 * np.pi * phases) + random.normal(0, 0.02, phases.size)
    )


def on_one_level(folds, record):
    return 1 - records.wrong(folds, record.folds) / folds.size


@pytest.mark.parametrize(
    ("period", "block", "blocks", "share"),
    [
        (64, 20_000, 2, 0.99),
        (16, 9000, 3, 0.99),
        (41.7, 222, 16, 0.9),
        (333, 222, 16, 0.8),
    ],
)
@pytest.mark.parametrize("offset", [0, 4.7])
def test_a_spliced_tone_stays_on_one_level(period, block, blocks, share, offset):
    drawn = [logged(seed, period, block, blocks, offset) for seed in range(6)]
    assert np.mean([on_one_level(unmod.unfold(r.folded, 1).folds, r) for r in drawn]) > share


def test_a_stream_keeps_its_level_too():
    drawn = [logged(seed, 75.3, 1500, 6, 0.8) for seed in range(6)]
    assert np.mean([on_one_level(records.streamed(r.folded).folds, r) for r in drawn]) > 0.95


def test_less_than_a_period_after_a_gap_is_enough():
    time = np.arange(2400)
    record = records.folded_from(
        3 + 9 * np.sin(time / 70) + np.random.default_rng(0).normal(0, 0.01, time.size)
    )
    known = (time < 2000) | (time >= 2200)
    result = unmod.unfold(np.where(known, record.folded, np.nan), 1)
    assert records.wrong(result.folds[known], record.folds[known]) == 0


@pytest.mark.parametrize("seed", range(5))
def test_stairs_and_trends_are_not_pulled_to_one_level(seed):
    random, time = np.random.default_rng(seed), np.arange(4000)
    stairs = np.repeat(np.cumsum(random.uniform(0.3, 0.85, 20)), 200)
    trend = np.cumsum(np.repeat(random.uniform(-0.3, 0.8, 20), 200))
    for signal in (stairs, trend):
        record = records.folded_from(signal + random.normal(0, 0.005, time.size))
        assert records.wrong(unmod.unfold(record.folded, 1).folds, record.folds) == 0


def test_a_trend_outlasts_three_spoiled_samples_in_a_row(seed):
    random, time, kept = np.random.default_rng(seed), np.arange(4000), []
    for _ in range(40):
        trend = random.uniform(0.002, 0.02) * time + random.uniform(0, 3) * np.sin(time / 25)
        record = records.folded_from(trend + random.normal(0, 0.02, time.size))
        spoiled = np.isin(time // 3, random.integers(100, 1200, 2))
        folded = np.where(spoiled, random.uniform(-1, 1, time.size), record.folded)
        kept.append(records.wrong(unmod.unfold(folded, 1).folds[~spoiled], record.folds[~spoiled]))
    assert np.mean(np.less(kept, 20)) >= 0.8


def test_what_cannot_be_recovered_stays_within_the_swing(seed):
    """A second of noise as loud as the signal, in a record that is easy elsewhere."""
    random, peaks = np.random.default_rng(seed), []
    for _ in range(10):
        signal = records.band(random.integers(1 << 30), 12_000, 0.1, 8).signal
        signal[5000:7000] = random.normal(0, 2, 2000)
        peaks.append(abs(unmod.unfold(unmod.fold(signal, 1), 1).signal).max())
    assert np.sort(peaks)[-2] < 2 * 8


@pytest.mark.parametrize("added", [4, -2e8, "stairs"])
def test_whole_steps_added_to_the_input_change_nothing(added, seed):
    random, time = np.random.default_rng(seed), np.arange(3000)
    if added == "stairs":
        added = 2 * np.cumsum(random.random(time.size) < 0.01)
    folded = unmod.fold(4 * np.sin(time / 90) + random.normal(0, 0.005, time.size), 1)
    folded[random.random(time.size) < 0.05] = np.nan
    plain, other = unmod.unfold(folded, 1), unmod.unfold(folded + added, 1)
    assert np.ptp((other.signal - plain.signal)[np.isfinite(folded)]) < 1e-3
    assert np.mean(other.trusted == plain.trusted) > 0.99
    assert plain.trusted.mean() > 0.9


def test_a_spin_past_half_a_step_a_sample_keeps_its_slope(seed):
    """Its alias is gentler, and numpy.unwrap's answer, but only for a part of the record."""
    random, time = np.random.default_rng(seed), np.arange(1_200_000)
    spin = 0.27 * time.size * np.cos(2 * np.pi * time / time.size)
    record = records.folded_from(spin + random.normal(0, 0.01, time.size))
    assert records.wrong(unmod.unfold(record.folded, 1).folds, record.folds) == 0


def test_noise_that_never_folded_comes_back_as_it_is(seed):
    random = np.random.default_rng(seed)
    draws = [random.standard_normal, lambda size: random.laplace(size=size)]
    noises = [draw(2000) for draw in draws for _ in range(30)]
    results = [unmod.unfold(x * random.uniform(0.6, 0.99) / abs(x).max(), 1) for x in noises]
    assert sum(result.folds.any() for result in results) <= 2


def test_gaps_too_thick_to_list_do_not_spoil_the_levels():
    """They then lie within runs, whose means must pass over them."""
    right = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        pieces = [4 * np.sin(np.arange(500) / 15 + random.uniform(0, 7)) for _ in range(6)]
        truth = np.concatenate([random.normal(0, 0.1, 600), *pieces])
        folded = unmod.fold(truth + random.normal(0, 0.01, truth.size), 1)
        folded[:600][random.random(600) < 0.4] = np.nan
        errors = np.rint((unmod.unfold(folded, 1).signal - truth)[600:] / 2)
        right.append(np.mean(errors == np.median(errors)))
    assert np.mean(right) > 0.9


def test_decays_are_levelled_by_where_they_come_to_rest(seed):
    """Each begins with a leap of several steps, and the next comes before it has died away."""
    random, shares = np.random.default_rng(seed), []
    for _ in range(10):
        heights = random.uniform(4, 14, (8, 1))
        decays = (heights * np.exp(-np.arange(400) / random.uniform(150, 250))).ravel()
        record = records.folded_from(decays + random.normal(0, 0.005, decays.size))
        shares.append(on_one_level(unmod.unfold(record.folded, 1).folds, record))
    assert np.mean(shares) > 0.85
