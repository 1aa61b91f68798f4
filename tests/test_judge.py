"""The judge: `risk`, `assess`, and its totals on kinds of signal that it was not fitted on."""

import os

import numpy as np
import pytest

import records
import unmod
from corpus import conditions, held_out, totals
from unmod._cli import main

SEED = 100 + int(os.environ.get("UNMOD_SEED", "0"))
TIME = np.arange(2000)
TONE = 9 * np.sin(0.05 * TIME) + np.random.default_rng(0).normal(0, 0.01, TIME.size)


def unseen(count, kinds=held_out.KINDS):
    for kind in kinds:
        for index in range(count):
            yield conditions.draw(conditions.plain, kind, index, SEED)


def assert_held_out_bounds(rows):
    flawless = rows["flawless"] > 0
    assert 0.7 < flawless.mean() < 0.97
    assert rows["ok"][flawless].mean() > 0.88
    assert rows["slipped"].mean() <= 3 / 220
    assert np.mean((rows["risk"] - ~flawless) ** 2) < 0.03


def test_right_answers_pass_and_wrong_ones_do_not():
    assert_held_out_bounds(np.concatenate([totals.outcomes(case) for case in unseen(400)]))


def test_numpys_answers_are_judged_too():
    missed, passed = 0, []
    for case in unseen(30):
        result = unmod.assess(np.unwrap(case.folded, period=2), 1)
        missed += records.silent_slips(result, case.folds) > 0
        if records.wrong(result.folds, case.folds) == 0:
            passed.append(result.ok)
    assert missed <= 4
    assert len(passed) > 50
    assert np.mean(passed) > 0.85


def test_assess_changes_nothing(isa, precision):
    signal = TONE.astype(precision)
    result = unmod.assess(signal, 1)
    np.testing.assert_array_equal(result.signal, signal)
    assert not np.shares_memory(result.signal, signal)
    np.testing.assert_array_equal(result.folds, records.folded_from(signal.astype(float)).folds)
    assert (result.ok, result.anchored, result.report.method) == (True, False, "assess")
    assert result.report.risk < 0.01


@pytest.mark.parametrize(
    "error",
    [TIME >= 900, TIME == 900, (TIME - 900).clip(0), (TIME >= 900) * (TIME % 2)],
    ids=["a slip", "one count", "a ramp", "a pattern"],
)
def test_assess_finds_what_is_wrong(error):
    result = unmod.assess(TONE + 2 * error, 1)
    assert records.silent_slips(result, records.folded_from(TONE).folds) == 0
    assert result.trusted[:750].mean() > 0.9
    assert result.report.status == "doubtful"
    assert result.report.risk > 0.3


def test_length_alone_is_little_risk():
    time, random = np.arange(10**6), np.random.default_rng(0)
    tones = [(9, 0.2, 0.01), (9, 0.05, 0.01), (3, 0.01, 0.003)]
    signals = (a * np.sin(w * time) + random.normal(0, noise, time.size) for a, w, noise in tones)
    assert np.mean([unmod.assess(signal, 1).report.risk for signal in signals]) < 0.1


def test_assess_takes_channels_gaps_and_other_units():
    both = np.ma.array(np.column_stack([TONE, TONE + 2 * (TIME > 700)]) * 180)
    both[300:303, 0] = np.ma.masked
    result = unmod.assess(both, 180, axis=0)
    assert np.flatnonzero(~result.trusted[:, 0]).tolist() == [300, 301, 302]
    assert result.report.missing.tolist() == [3, 0]
    assert result.report.risk[1] > 0.5
    paired = unmod.assess(TONE + 1j * (TONE + 2 * (TIME > 700)), 1)
    assert not paired.ok
    assert paired.report.risk > 0.5


@pytest.mark.parametrize("shape", [(0,), (1,), (2,), (3, 0), (0, 9), (2, 3, 40)])
def test_assess_takes_any_shape(shape):
    result = unmod.assess(np.full(shape, 7.25), 1)
    np.testing.assert_array_equal(result.folds, np.full(shape, 4))


def test_assess_names_what_it_cannot_take():
    with pytest.raises(ValueError, match="threshold"):
        unmod.assess(TONE, 0)
    with pytest.raises(ValueError, match="32 bits"):
        unmod.assess(TONE * 1e12, 1)


def test_every_driver_reports_a_risk_for_each_channel():
    good, noise = unmod.fold(TONE, 1), np.random.default_rng(0).uniform(-1, 1, TIME.size)
    stream = unmod.Stream(1, paths=8)
    stream.process([good, noise])
    for result in (
        unmod.unfold([good, noise], 1, paths=8),
        unmod.unfold([good, noise], 1, paths=8, joint=True),
        stream.flush(),
        unmod.fuse(
            [[good[:500], noise[:500]], [unmod.fold(TONE[:500], 1.3), noise[-500:]]], [1, 1.3]
        ),
    ):
        assert result.report.risk[0] < 0.01 < 0.9 < result.report.risk[1]


def test_a_gap_that_may_hide_a_fold_is_a_risk_unless_the_level_is_plain():
    gap = TIME // 100 == 10
    walk = np.cumsum(np.random.default_rng(0).normal(0, 0.3, TIME.size))
    risky, plain = (unmod.unfold(np.where(gap, np.nan, unmod.fold(x, 1)), 1) for x in (walk, TONE))
    assert plain.report.risk < 0.1 < 0.3 < risky.report.risk


def test_a_threshold_far_off_is_a_sure_risk():
    with pytest.warns(unmod.ThresholdWarning):
        assert unmod.unfold(unmod.fold(TONE, 1), 100).report.risk == 1


def test_the_risk_is_in_the_report_and_the_summary(tmp_path, capsys):
    np.save(tmp_path / "in.npy", unmod.fold(TONE, 1))
    report = unmod.io.unfold_file(tmp_path / "in.npy", tmp_path / "out.npy", threshold=1)
    assert report["risk"] == unmod.unfold(unmod.fold(TONE, 1), 1).report.risk
    assert (
        main(
            [
                "unfold",
                str(tmp_path / "in.npy"),
                "-o",
                str(tmp_path / "out.npy"),
                "--threshold",
                "1",
            ]
        )
        == 0
    )
    assert f"risk {report['risk']:.2%}" in capsys.readouterr().out
