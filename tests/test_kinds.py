"""The search on every kind of signal: right where it can be, and honest where it is not.

Set ``UNMOD_SEED`` to try other records. The limits allow for the rates in docs/performance.md.
"""

import os

import numpy as np
import pytest

import kinds
import records
import unmod
from records import silent_slips, wrong

# A sawtooth is also a ramp folded at its own peak, and a fit of the threshold can be a little off.
pytestmark = pytest.mark.filterwarnings("ignore::unmod.ThresholdWarning")

FIRST = 1000 * int(os.environ.get("UNMOD_SEED", "0"))
INNER = slice(16, -16)

methods = pytest.mark.parametrize(
    "recover", [lambda folded: unmod.unfold(folded, 1), records.streamed], ids=["unfold", "Stream"]
)


def by_name(kind):
    return kind.__name__


@methods
def test_loud_kinds(recover):
    drawn = [kinds.draw(kind, FIRST + seed) for kind in kinds.LOUD for seed in range(8)]
    outcomes = [(record, recover(record.folded)) for record in drawn]
    easy = [(record, result) for record, result in outcomes if kinds.is_predictable(record)]
    assert len(easy) > 90
    assert sum(wrong(got.folds[INNER], true.folds[INNER]) > 0 for true, got in easy) <= 5
    assert np.mean([result.trusted.mean() for _, result in easy]) > 0.93
    slipped = [result for record, result in outcomes if silent_slips(result, record.folds)]
    assert len(slipped) <= 2
    assert sum(result.ok for result in slipped) <= 1


@methods
@pytest.mark.parametrize("kind", kinds.GENTLE, ids=by_name)
def test_right_where_numpy_unwrap_is(recover, kind):
    misses = 0
    for seed in range(FIRST, FIRST + 20):
        record = kinds.draw_gentle(kind, seed)
        unwrapped = np.rint((np.unwrap(record.folded, period=2) - record.folded) / 2)
        assert wrong(unwrapped, record.folds) == 0
        misses += wrong(recover(record.folded).folds, record.folds) > 0
    assert misses <= 1


NEVER_FOLDED = {
    "tone": lambda random, time: np.sin(random.uniform(0, np.pi) * time + 1),
    "band": lambda random, time: (
        records.band(random, 1200, random.uniform(0.05, 1), 1, 1e-3).signal
    ),
    "gaussian": lambda random, time: random.standard_normal(time.size),
    "uniform": lambda random, time: random.uniform(-1, 1, time.size),
    "square": lambda random, time: np.sign(np.sin(time / random.uniform(8, 60) + 0.1)),
    "sawtooth": lambda random, time: time / random.uniform(30, 300) % 1 - 0.5,
}


@pytest.mark.parametrize("kind", NEVER_FOLDED)
def test_a_signal_that_was_never_folded_comes_back_unchanged(kind):
    changed = 0
    for seed in range(FIRST, FIRST + 20):
        random = np.random.default_rng(seed)
        signal = NEVER_FOLDED[kind](random, np.arange(1200))
        signal *= random.uniform(0.01, 0.99) / abs(signal).max()
        result = unmod.unfold(signal, 1, paths=16)
        assert silent_slips(result, np.zeros(1200, int)) == 0
        changed += not np.array_equal(result.signal, signal)
    assert changed <= 1
