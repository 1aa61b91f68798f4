"""The bounds of `tests/test_judge.py`, on so many records that the seed hardly matters."""

import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from corpus import conditions, held_out, totals

SEED = 100 + int(os.environ.get("UNMOD_SEED", "0"))
# Of each kind. The rate of slips then has a standard error of 0.05%.
RECORDS = 5000


def outcomes(kind):
    cases = (conditions.draw(conditions.plain, kind, index, SEED) for index in range(RECORDS))
    return np.concatenate(list(map(totals.outcomes, cases)))


def test_kinds_that_no_fit_has_seen(figure):
    with ProcessPoolExecutor() as pool:
        kinds = list(pool.map(outcomes, held_out.KINDS))
    rows = np.concatenate(kinds)
    names = [kind.__name__ for kind in held_out.KINDS]
    for name, own in [("all", rows), *zip(names, kinds, strict=True)]:
        figure("Held-out kinds", name, totals.line("", own).strip(), totals.HEADING.strip())
    flawless = rows["flawless"] > 0
    assert rows["ok"][flawless].mean() > 0.88
    assert rows["slipped"].mean() <= 3 / 220
    assert np.mean((rows["risk"] - ~flawless) ** 2) < 0.03
