"""Whole calls of `unfold`, against numpy.unwrap and a plain copy of the same array."""

import numpy as np
import pytest

import unmod
import workloads

TABLE = "Speed of `unfold` over `numpy.unwrap`"
LENGTH = 1 << 22


def one_channel():
    samples = workloads.stationary(LENGTH)
    return samples.folded, samples.folds, 4


def sixteen_channels():
    samples = workloads.stationary(LENGTH)
    return samples.folded.astype("f4").reshape(16, -1), samples.folds.reshape(16, -1), 4


def music():
    return workloads.music().folded, workloads.music().folds, None


WORK = {
    "one float64 channel, bandwidth given": one_channel,
    "16 float32 channels, bandwidth given": sixteen_channels,
    "music, no bandwidth given": music,
}
each_work = pytest.mark.parametrize("work", WORK)


@each_work
def test_unwrap(timed, work):
    folded = WORK[work]()[0]
    assert (
        timed(TABLE, work, "`numpy.unwrap`", lambda: np.unwrap(folded, period=2)).shape
        == folded.shape
    )


@each_work
def test_unfold(timed, work, isa):
    folded, truth, oversampling = WORK[work]()
    result = timed(TABLE, work, isa, lambda: unmod.unfold(folded, 1, oversampling=oversampling), 25)
    np.testing.assert_array_equal(result.folds, truth)


@each_work
def test_unfold_into_fresh_memory(timed, work):
    """Keeping every result leaves no memory to reuse, as on a program's first call."""
    folded, truth, oversampling = WORK[work]()
    kept = []
    timed(
        TABLE,
        work,
        "fresh memory",
        lambda: kept.append(unmod.unfold(folded, 1, oversampling=oversampling)),
    )
    np.testing.assert_array_equal(kept[-1].folds, truth)


@each_work
def test_copy(timed, work):
    folded = WORK[work]()[0]
    assert timed(TABLE, work, "a plain copy", folded.copy, 25).shape == folded.shape


@pytest.mark.parametrize("work", list(WORK)[:2])
@pytest.mark.parametrize("workers", [1, 2])
def test_threads(timed, work, workers):
    folded, truth, oversampling = WORK[work]()

    def call():
        return unmod.unfold(folded, 1, oversampling=oversampling, workers=workers)

    result = timed("Speed on threads", work, f"`workers={workers}`", call, 40)
    np.testing.assert_array_equal(result.folds, truth)


@pytest.mark.parametrize("kind", ["easy input", "white noise"])
@pytest.mark.parametrize("factor", [1, 10])
def test_length(timed, kind, factor):
    """Both lengths are past the caches and get fresh memory, so only the method is measured."""
    easy = kind == "easy input"
    length = factor * (10_000_000 if easy else 100_000)
    if easy:
        folded = np.tile(workloads.period() / 32_768, 10 * factor)
    else:
        folded = np.random.default_rng(0).uniform(-1, 1, length)
    row = f"{kind}, {length // factor:,} samples"
    name = "that length" if factor == 1 else "ten times the length"
    result = timed(
        "Time against length", row, name, lambda: unmod.unfold(folded, 1), 4 if easy else 1
    )
    assert (result.trusted.mean() > 0.9999) == easy
