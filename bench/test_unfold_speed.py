"""Whole calls on one thread against numpy.unwrap, given only the threshold, with results kept."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import unmod
import workloads

pytestmark = pytest.mark.filterwarnings("ignore::unmod.ThresholdWarning")

TABLE = "Speed over `numpy.unwrap`"
LENGTH = 6_000_000


def steady(shape, dtype, axis=-1):
    samples = workloads.stationary(LENGTH)
    rows = samples.folded.astype(dtype).reshape(shape), samples.folds.reshape(shape)
    return *(np.ascontiguousarray(np.moveaxis(part, -1, axis)) for part in rows), axis


STEADY = {
    "one float64 channel, steady": lambda: steady(-1, "f8"),
    "16 float32 channels in rows": lambda: steady((16, -1), "f4"),
    "the same, interleaved": lambda: steady((16, -1), "f4", 0),
}


def compare(timed, row, contender, folded, truth, axis=-1):
    if contender == "numpy":
        theirs = timed(
            TABLE, row, "`numpy.unwrap`", lambda: np.unwrap(folded, period=2, axis=axis), 15
        )
        assert abs(np.diff(theirs, axis=axis)).max() <= 1.001
        # A user's recording may be slow enough for numpy. The steady signals must not be.
        assert row not in STEADY or not np.allclose(theirs, folded + 2 * truth)
        return
    with workloads.on_path(contender):
        result = timed(TABLE, row, contender, lambda: unmod.unfold(folded, 1, axis=axis), 15)
    assert np.ptp(result.folds - truth, axis=axis).max() == 0


each_contender = pytest.mark.parametrize("contender", ["numpy", *workloads.PATHS])


@each_contender
def test_recording(timed, recording, contender):
    name, samples = workloads.digitised(recording)
    compare(timed, name, contender, samples.folded, samples.folds)


@each_contender
@pytest.mark.parametrize("work", STEADY)
def test_steady(timed, work, contender):
    compare(timed, work, contender, *STEADY[work]())


@pytest.mark.parametrize("read", [False, True])
@pytest.mark.parametrize("work", list(STEADY)[:2])
def test_reading_the_counts(timed, work, read):
    folded, truth, _ = STEADY[work]()

    def call():
        result = unmod.unfold(folded, 1)
        return result, result.folds if read else None

    name = "and `folds` read" if read else "`unfold`"
    np.testing.assert_array_equal(timed("Time with the counts", work, name, call)[0].folds, truth)


@pytest.mark.parametrize("shape", [(4096,), (64, 1000), (200_000,)], ids=str)
@pytest.mark.parametrize("contender", ["`numpy.unwrap`", "`unfold`"])
def test_giving_up(timed, shape, contender):
    white = np.random.default_rng(0).uniform(-1, 1, shape)
    table, row = (
        "Time to give up on white noise",
        " channels of ".join(f"{n:,}" for n in shape) + " samples",
    )
    if contender == "`unfold`":
        assert not timed(table, row, contender, lambda: unmod.unfold(white, 1), 1).trusted.any()
    else:
        assert (
            abs(np.diff(timed(table, row, contender, lambda: np.unwrap(white, period=2)))).max()
            <= 1
        )


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("work", STEADY)
def test_threads(timed, work, workers):
    folded, truth, axis = STEADY[work]()
    result = timed(
        "Speed on threads",
        work,
        f"`workers={workers}`",
        lambda: unmod.unfold(folded, 1, axis=axis, workers=workers),
        15,
    )
    np.testing.assert_array_equal(result.folds, truth)


@pytest.mark.parametrize("work", STEADY)
def test_two_calls_at_once(timed, work):
    """They share nothing but the machine, so this is about what two workers could gain."""
    inputs = [STEADY[work]() for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        results = timed(
            "Speed on threads",
            work,
            "two calls at once",
            lambda: list(pool.map(lambda own: unmod.unfold(own[0], 1, axis=own[2]), inputs)),
            8,
            calls=2,
        )
    for result, (_, truth, _) in zip(results, inputs, strict=True):
        np.testing.assert_array_equal(result.folds, truth)


@pytest.mark.parametrize("factor", [1, 10])
@pytest.mark.parametrize(("kind", "length"), [("easy input", 5_000_000), ("white noise", 50_000)])
def test_length(timed, kind, length, factor):
    easy = kind == "easy input"
    if easy:
        folded = np.tile(workloads.period() / 32_768, length * factor // len(workloads.period()))
    else:
        folded = np.random.default_rng(0).uniform(-1, 1, length * factor)
    name = "that length" if factor == 1 else "ten times the length"
    result = timed(
        "Time against length",
        f"{kind}, {length:,} samples",
        name,
        lambda: unmod.unfold(folded, 1),
        2 if easy else 1,
    )
    assert (result.trusted.mean() > 0.9999) == easy
