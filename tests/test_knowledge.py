"""Weights and slopes, in `unwrap`, `unfold` and the command."""

import numpy as np
import pytest
import scipy.signal

import records
import unmod
from corpus import phases
from corpus.phases import TIME, TURN, turns_lost, wrapped
from unmod._cli import main


def by_unfold(values, period=TURN, **options):
    return unmod.unfold(values, period / 2, **options).signal


each_call = pytest.mark.parametrize("call", [unmod.unwrap, by_unfold])


def pulses(seed):
    """They leap by up to 0.75 turns in one sample."""
    random = np.random.default_rng(seed)
    leaps = np.zeros(TIME.size)
    leaps[50::97] = random.uniform(1, 4.7, leaps[50::97].size)
    return scipy.signal.lfilter([1], [1, -0.96], leaps) + random.normal(0, 0.02, TIME.size)


@each_call
def test_fades_lose_no_turn(call, precision):
    ours = theirs = 0
    for seed in range(10):
        truth, samples = phases.fading(np.random.default_rng(seed))
        angle = np.angle(samples).astype(precision)
        ours += turns_lost(call(angle, weights=abs(samples) ** 2), truth)
        theirs += turns_lost(np.unwrap(angle), truth)
    assert ours < 0.05 * theirs


@each_call
@pytest.mark.parametrize("weight", [0, 1e-4])
@pytest.mark.parametrize("peak", [0.5, 20])
def test_samples_of_little_weight_mislead_no_other(call, weight, peak):
    random = np.random.default_rng(3)
    truth = np.pi * records.band(3, TIME.size, 0.15, peak).signal
    bad = (random.random(TIME.size) < 0.04) & (abs(TIME - 1000) < 900)
    values = np.where(bad, random.uniform(-np.pi, np.pi, TIME.size), wrapped(truth))
    found = call(values, weights=np.where(bad, weight, 1))
    assert turns_lost(found, np.where(bad, np.nan, truth)) == 0
    np.testing.assert_allclose(wrapped(found - values), 0, atol=1e-9)


def test_a_weight_of_0_is_a_missing_sample():
    record = records.band(0, 3000, 0.2, 12)
    weights = np.ones(3000)
    weights[[500, 501, 2000]] = 0
    told = unmod.unfold(np.where(weights, record.folded, 55), weights=weights)
    gapped = unmod.unfold(np.where(weights, record.folded, np.nan))
    np.testing.assert_array_equal(told.trusted, gapped.trusted)
    np.testing.assert_array_equal(told.signal[weights > 0], gapped.signal[weights > 0])
    assert (told.threshold, told.report.missing) == (gapped.threshold, 3)


@each_call
def test_equal_weights_change_nothing(call):
    values = wrapped(phases.vibration(np.random.default_rng(0)))
    np.testing.assert_array_equal(call(values, weights=np.full(TIME.size, 1e-200)), call(values))


def test_weights_follow_the_axis_and_serve_i_and_q():
    truth = 6 * np.exp(0.2j * TIME[:, None] * [1, 0.7])
    weights = np.ones(truth.shape)
    weights[100::200, 1] = 0
    folded = np.where(weights, unmod.fold(truth, 1), 0.9 - 0.9j)
    result = unmod.unfold(folded, 1, axis=0, weights=weights, fill=True)
    np.testing.assert_array_equal(result.trusted, weights > 0)
    np.testing.assert_allclose(result.signal, truth, atol=0.01)


@pytest.mark.parametrize("bits", [8, 32, 60])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_counter_goes_one_way(bits, sign):
    shares = np.random.default_rng(bits).choice([0, 0.01, 0.4, 0.97], 300 if bits < 60 else 7)
    truth = sign * np.cumsum([0, *(shares * 2**bits).astype(np.int64)])
    slope = (0, None) if sign > 0 else (None, 0)
    np.testing.assert_array_equal(unmod.unwrap(truth % 2**bits, period=2**bits, slope=slope), truth)


@each_call
@pytest.mark.parametrize("slope", [(-1, TURN - 1), (-0.6, 5), (-1, None)])
def test_pulses_that_leap(call, slope):
    truth = pulses(0)
    assert turns_lost(np.unwrap(wrapped(truth)), truth) > 3
    assert turns_lost(call(wrapped(truth), slope=slope), truth) == 0


def test_a_slope_that_leaves_no_choice_is_trusted():
    result = unmod.unfold(wrapped(pulses(1)), np.pi, slope=(-1, 5))
    assert (result.ok, result.report.risk < 0.01) == (True, True)


@each_call
@pytest.mark.parametrize("top", [7, 15, 25])
def test_the_data_may_favour_more_than_the_least_change(call, top):
    noise = np.random.default_rng(top).normal(0, 0.02, TIME.size)
    truth = np.cumsum(np.linspace(1, top, TIME.size)) + noise
    assert turns_lost(call(wrapped(truth), slope=(0, None)), truth) == 0


@pytest.mark.parametrize("slope", [(0, None), (None, 0), (-1, TURN - 1), (-0.5, 0.5), (-3, 3)])
def test_a_slope_that_the_data_contradict_is_not_trusted(slope):
    truth = 120 * np.sin(TIME / 30) + np.random.default_rng(0).normal(0, 0.03, TIME.size)
    result = unmod.unfold(wrapped(truth), np.pi, slope=slope)
    assert records.silent_slips(result, records.folded_from(truth / np.pi).folds) == 0
    assert not result.ok
    assert "slope" in result.report.reason


def test_a_true_and_wide_slope_does_no_harm():
    record = records.band(2, 3000, 0.25, 20)
    result = unmod.unfold(record.folded, 1, slope=(-40, 40))
    assert (records.wrong(result.folds, record.folds), result.ok) == (0, True)


@each_call
@pytest.mark.parametrize(
    "options",
    [
        *({"weights": bad} for bad in (1, [1, 1], [[1, 1, 1]], [1, -1, 1], [1, np.nan, 1])),
        *({"weights": bad} for bad in ([1, np.inf, 1], [1j, 1, 1])),
        *({"slope": bad} for bad in (1, (1,), (1, 0), (np.nan, 1), ("a", 1), (np.inf, None))),
    ],
    ids=str,
)
def test_bad_knowledge_is_named(call, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        call([0.0, 1.0, 2.0], **options)


def test_what_does_not_go_together():
    with pytest.raises(ValueError, match="joint and slope"):
        unmod.unfold(np.zeros((2, 9)), 1, joint=True, slope=(0, 1))
    with pytest.raises(ValueError, match="discont"):
        unmod.unwrap([0.0, 1.0], 5, slope=(0, 1))


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_the_command(tmp_path, suffix, capsys):
    truth, source, target = pulses(2), tmp_path / f"in.{suffix}", tmp_path / "out.npy"
    good = TIME % 301 != 300
    columns = {"volts": np.where(good, wrapped(truth), 3.0), "quality": good}
    if suffix == "npz":
        np.savez(source, **columns)
    else:
        np.savetxt(
            source, np.column_stack([*columns.values()]), header="volts quality", comments=""
        )
    command = ["unfold", str(source), "-o", str(target), "--period", str(TURN)]
    assert main([*command, "--slope", "-1", "none", "--weights", "quality"]) == 3
    assert turns_lost(np.load(target).ravel(), np.where(good, truth, np.nan)) == 0
    assert main([*command, "--slope", "2", "1"]) == 2
    assert "slope must have low <= high" in capsys.readouterr().err
