"""The bounds of `tests/test_judge.py`, on so many records that the seed hardly matters."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from corpus import held_out, totals
from test_judge import assert_held_out_bounds, unseen

# Of each kind. The rate of slips then has a standard error of 0.05%.
RECORDS = 5000


def outcomes(kind):
    return np.concatenate([totals.outcomes(case) for case in unseen(RECORDS, [kind])])


def test_kinds_that_no_fit_has_seen(figure):
    with ProcessPoolExecutor() as pool:
        kinds = list(pool.map(outcomes, held_out.KINDS))
    rows = np.concatenate(kinds)
    names = [kind.__name__ for kind in held_out.KINDS]
    for name, own in [("all", rows), *zip(names, kinds, strict=True)]:
        figure("Held-out kinds", name, totals.line("", own).strip(), totals.HEADING.strip())
    assert_held_out_bounds(rows)
