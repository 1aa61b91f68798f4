"""How much of the corpus the integer stream follows. Its speed is measured in the firmware."""

import numpy as np

import unmod
from corpus import conditions, shapes

STEP, START = 4096, 600


def trial(case):
    codes = np.floor(case.folded * STEP / 2).astype(np.int16)
    result = unmod.IntegerStream(STEP).process(codes)
    trusted, errors = result.trusted, result.folds - case.folds[: result.folds.size]
    slipped = ((np.diff(errors) != 0) & trusted[1:] & trusted[:-1]).any()
    signal = case.folded + 2 * case.folds
    easy = any(abs(np.diff(signal, order)).max() < 0.6 for order in (1, 2, 3, 4))
    return trusted[START:].mean() > 0.9 and not slipped, slipped, easy


def test_the_corpus(figure):
    kinds = shapes.FITTED + shapes.HELD_OUT
    cases = (conditions.draw(conditions.plain, kind, i, 1) for kind in kinds for i in range(40))
    followed, slipped, easy = np.array([trial(case) for case in cases]).T
    table = f"The integer stream, on {len(easy):,} records"
    figure(table, "Followed", f"{followed.mean():.0%}")
    figure(table, "Followed, of those that differences could do", f"{followed[easy].mean():.0%}")
    figure(table, "With an unflagged slip", f"{slipped.mean():.1%}")
    assert slipped.mean() < 0.02
