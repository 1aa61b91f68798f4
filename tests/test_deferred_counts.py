"""`unfold` sums its counts when they are first read, and nothing but the time may show it."""

import copy
import dataclasses
import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import records
import unmod
from unmod import _core

RECORD = records.band(0, 3000, 0.2, 20)


@pytest.mark.parametrize(
    "read",
    [
        lambda result: result.folds,
        lambda result: vars(result)["folds"],
        lambda result: dataclasses.asdict(result)["folds"],
        lambda result: dataclasses.replace(result, ok=False).folds,
        lambda result: copy.copy(result).folds,
        lambda result: copy.deepcopy(result).folds,
        lambda result: pickle.loads(pickle.dumps(result)).folds,
    ],
)
def test_every_way_to_read_gives_a_plain_array(read):
    folds = read(unmod.unfold(RECORD.folded, 1))
    assert (type(folds), folds.dtype, folds.flags.writeable) == (np.ndarray, np.int32, True)
    np.testing.assert_array_equal(folds, RECORD.folds)


def test_the_counts_depend_on_no_array_that_the_user_holds():
    folded = RECORD.folded.copy()
    result = unmod.unfold(folded, 1)
    folded[:], result.signal[:], result.trusted[:] = 0, 0, False
    alive = weakref.ref(folded)
    del folded
    gc.collect()
    assert alive() is None
    np.testing.assert_array_equal(result.folds, RECORD.folds)


def test_every_thread_gets_one_array_that_keeps_its_changes():
    result = unmod.unfold(np.tile(RECORD.folded, (40, 1)), 1)
    with ThreadPoolExecutor(8) as pool:
        first, *others = pool.map(lambda _: result.folds, range(8))
    assert all(other is first for other in others)
    first += 1
    np.testing.assert_array_equal(result.folds, np.tile(RECORD.folds + 1, (40, 1)))


@pytest.mark.parametrize("peak", [1200, 2000, 20_000])
def test_increments_too_large_for_a_byte(isa, peak):
    """A few are, then many, then nearly all. The record is long enough for the lanes."""
    record = records.band(1, 40_000, 0.15, peak, noise=0.001)
    assert abs(np.diff(record.folds)).max() > 128
    result = unmod.unfold(record.folded, 1, oversampling=6)
    assert records.wrong(result.folds, record.folds) == 0
    np.testing.assert_array_equal(result.signal, record.folded + 2 * result.folds)


def test_rows_of_several_pieces_whose_bytes_are_given_back():
    record = records.band(0, 2_200_000, 0.1, 30)
    result = unmod.unfold(record.folded.reshape(2, -1), 1, workers=2)
    np.testing.assert_array_equal(result.folds.ravel(), record.folds)


@pytest.mark.parametrize("seed", range(12))
def test_deferred_counts_equal_those_summed_at_once(seed, precision):
    """On damaged records, whose stretches each get a level and some get bounds."""
    random = np.random.default_rng(seed)
    folded = records.band(seed, 12_000, 0.12, random.choice([3, 30, 3000]), 0.003).folded
    for start in random.integers(0, 11_500, 4):
        damage = [np.nan, random.uniform(-1, 1, 200), folded[:200].copy(), 0.0]
        folded[start : start + 200] = damage[random.integers(4)]
    folded, fill = folded.astype(precision), bool(seed % 2)
    settings = _core.UnfoldSettings(1, 0, -1, 16, fill)
    signal, folds, trusted, _ = _core.unfold(folded[None], settings, 1)
    result = unmod.unfold(folded, 1, paths=16, fill=fill)
    np.testing.assert_array_equal(result.folds, folds[0])
    np.testing.assert_array_equal(result.signal, signal[0])
    np.testing.assert_array_equal(result.trusted, trusted[0])
