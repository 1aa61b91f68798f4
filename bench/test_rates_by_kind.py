"""For each kind of signal: how many records are exact, flagged, and wrong without saying so."""

import numpy as np
import pytest

import kinds
import records
import unmod

pytestmark = pytest.mark.filterwarnings("ignore::unmod.ThresholdWarning")

# Apart from those of the tests.
SEEDS = range(10**6, 10**6 + 100)


def outcome(record, result, inner):
    if records.silent_slips(result, record.folds):
        return "silently wrong"
    return "flagged" if records.wrong(result.folds[inner], record.folds[inner]) else "exact"


@pytest.mark.parametrize("kind", kinds.LOUD + kinds.GENTLE, ids=lambda kind: kind.__name__)
def test_rates(figure, kind):
    loud = kind in kinds.LOUD
    drawn = [(kinds.draw if loud else kinds.draw_gentle)(kind, seed) for seed in SEEDS]
    inner = slice(16, -16) if loud else slice(None)
    table = "Of 100 loud records" if loud else "Of 100 gentle records"
    row = kind.__name__.replace("_", " ")
    easy = np.array([not loud or kinds.is_predictable(record) for record in drawn])
    if loud:
        figure(table, row, str(easy.sum()), "Predictable")

    results = [unmod.unfold(record.folded, 1) for record in drawn]
    whole = np.array([outcome(*pair, inner) for pair in zip(drawn, results, strict=True)])
    streamed = np.array(
        [outcome(record, records.streamed(record.folded), inner) for record in drawn]
    )
    names = ("exact", "flagged", "silently wrong")
    for name in names:
        figure(table, row, str(np.sum(whole == name)), name.capitalize())
    figure(table, row, str(sum(result.ok for result in results)), "`ok`")
    figure(table, row, " / ".join(str(np.sum(streamed == name)) for name in names), "`Stream`")

    assert np.mean(whole[easy] == "exact") >= 0.85
    assert max(np.sum(whole == "silently wrong"), np.sum(streamed == "silently wrong")) <= 5
