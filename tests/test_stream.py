import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import records
import unmod
from records import silent_slips, wrong

EASY = records.band(0, 12_000, 0.25, 20, 0.04)
ROUGH = EASY.folded.copy()
ROUGH[[3000, 3500]] = np.nan, ROUGH[3500] + 1
ROUGH[5000:5100] = np.nan
ROUGH[7000:8500] = np.random.default_rng(0).uniform(-1, 1, 1500)


def run(chunks, axis=-1, **options):
    stream = unmod.Stream(1, axis=axis, **options)
    parts = [*map(stream.process, chunks), stream.flush()]
    joined = {
        name: np.concatenate([getattr(part, name) for part in parts], axis)
        for name in ("signal", "folds", "trusted")
    }
    return unmod.Recovery(**joined, ok=False, anchored=False, threshold=1, report=parts[-1].report)


def test_blind_from_a_loud_start(isa, precision):
    result = run(np.array_split(EASY.folded.astype(precision), 9))
    np.testing.assert_array_equal(result.folds, EASY.folds)
    assert result.trusted.mean() > 0.999
    assert result.signal.dtype == precision


@pytest.fixture(scope="module")
def rough_in_one_chunk():
    return run([ROUGH], oversampling=4, paths=16, fill=True)


@settings(max_examples=12)
@given(st.lists(st.integers(0, len(ROUGH)), max_size=40).map(sorted))
def test_chunking_changes_nothing(rough_in_one_chunk, cuts):
    result = run(np.split(ROUGH, cuts), oversampling=4, paths=16, fill=True)
    for name in ("signal", "folds", "trusted"):
        np.testing.assert_array_equal(getattr(result, name), getattr(rough_in_one_chunk, name))


def test_it_finds_its_way_back(rough_in_one_chunk):
    result = rough_in_one_chunk
    assert silent_slips(result, EASY.folds) == 0
    assert not result.trusted[[3000, 3500, *range(5000, 5100), *range(7000, 8500)]].any()
    assert result.trusted[9500:].all()
    assert wrong(result.folds[:4900], EASY.folds[:4900]) <= 2
    assert result.signal[3000] == pytest.approx(EASY.signal[3000], abs=0.2)


def test_the_stated_latency_is_kept():
    stream = unmod.Stream(1, oversampling=4)
    out = np.cumsum([stream.process(EASY.folded[n : n + 1]).signal.size for n in range(3000)])
    assert stream.latency - 2 < (np.arange(1, 3001) - out).max() <= stream.latency <= 2048


def test_channels_are_independent():
    other = records.band(1, 12_000, 0.1, 9)
    pair = np.column_stack([EASY.folded, other.folded])
    result = run(np.array_split(pair, 5), axis=0, workers=2)
    np.testing.assert_array_equal(result.folds, np.column_stack([EASY.folds, other.folds]))
    np.testing.assert_array_equal(run([pair @ [1, 1j]]).folds, EASY.folds + 1j * other.folds)


def test_flush_and_reset_start_afresh():
    stream = unmod.Stream(1)
    assert stream.flush().signal.size == stream.process([]).signal.size == 0
    stream.process(np.zeros((2, 700), "f4"))
    assert stream.process([]).signal.shape == (2, 0)
    with pytest.raises(ValueError, match=r"like those before it, float32 with channels \(2,\)"):
        stream.process(np.zeros(5))
    stream.reset()
    for _ in range(2):
        stream.process(EASY.folded[:900])
        assert wrong(stream.flush().folds, EASY.folds[:900]) == 0


def test_a_contradicted_threshold_is_pointed_out_once():
    with pytest.warns(unmod.ThresholdWarning, match="point to 1.0[45]") as caught:
        run(np.array_split(unmod.fold(records.tones(9000), 1.05), 30), paths=16)
    assert len(caught) == 1


def test_a_long_chunk_is_anchored_only_if_every_run_in_it_is():
    time = np.arange(20_000)
    signal = np.where(time < 6000, 0.05 * time, 5 * np.sin(0.05 * time))  # a ramp has no level
    folded = unmod.fold(signal + np.random.default_rng(0).normal(0, 0.01, len(time)), 1)
    folded[6000:6100] = np.nan
    stream = unmod.Stream(1)
    assert not stream.process(folded[:16_000]).anchored
    assert stream.process(folded[16_000:]).anchored
