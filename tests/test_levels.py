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
