"""`unwrap` on what people give numpy.unwrap: never worse, and better where it can be."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import records
import unmod
from corpus import phases
from corpus.phases import TIME, by_numpy, turns_lost, wrapped

SEED = int(os.environ.get("UNMOD_SEED", "0"))


def lost(kind, count):
    """The turns that we and numpy lose on each record."""
    truths = [kind(np.random.default_rng([SEED, index])) for index in range(count)]
    return np.array(
        [[turns_lost(way(wrapped(t)), t) for t in truths] for way in (unmod.unwrap, by_numpy)]
    )


@pytest.mark.parametrize("kind", phases.KINDS, ids=lambda kind: kind.__name__)
def test_it_is_seldom_worse_than_numpy(kind):
    ours, theirs = lost(kind, 300)
    assert np.mean(ours > theirs) <= 0.02


@pytest.mark.parametrize(("kind", "share"), [(phases.weak_carrier, 0.1), (phases.vibration, 0.01)])
def test_it_is_far_better_where_the_phase_is_smooth(isa, kind, share):
    ours, theirs = lost(kind, 30)
    assert ours.sum() < share * theirs.sum()


@settings(max_examples=200, deadline=None)
@given(st.lists(st.integers(-9, 9), max_size=12), st.sampled_from([np.pi, 180.0, 0.05, 3]))
def test_ties_go_numpys_way(halves, half):
    for values in (half * np.array(halves, int), half * np.array(halves, "f4")):
        ours, theirs = unmod.unwrap(values, period=2 * half), np.unwrap(values, period=2 * half)
        assert ours.dtype == theirs.dtype
        np.testing.assert_allclose(ours, theirs, atol=1e-4 * half)


def test_noise_is_left_as_numpy_has_it(isa):
    noise = np.random.default_rng(SEED).uniform(-np.pi, np.pi, (20, 5000))
    np.testing.assert_allclose(unmod.unwrap(noise), np.unwrap(noise), atol=1e-8)


@pytest.mark.parametrize("gap", [1, 16, 17, 40, 300])
@pytest.mark.parametrize("slope", [0, 0.004, 0.3, -2])
def test_a_steady_slope_carries_across_a_gap(gap, slope):
    truth = slope * TIME + np.random.default_rng(gap).normal(0, 0.02, TIME.size)
    truth[700 : 700 + gap] = truth[1500:1503] = np.nan
    np.testing.assert_allclose(unmod.unwrap(wrapped(truth)), truth, atol=1e-9)


def test_slopes_that_disagree_leave_the_nearest_turn():
    truth = 0.4 * abs(TIME - 1000.0) + 0.1 * TIME
    truth[980:1020] = np.nan
    np.testing.assert_allclose(unmod.unwrap(wrapped(truth)), by_numpy(wrapped(truth)), atol=1e-9)


def test_a_spike_costs_no_turn():
    truth = 0.7 * TIME + 3 * np.sin(TIME / 40)
    truth[[300, 1400]] += [2.9, -2.8]
    assert turns_lost(np.unwrap(wrapped(truth)), truth) == 2
    assert turns_lost(unmod.unwrap(wrapped(truth)), truth) == 0


def test_a_fast_stretch_is_followed_to_its_ends():
    """For most of it the slope is near a whole turn, and looks gentle."""
    time = np.arange(40_000)
    slope = 0.3 + 3 * (np.tanh((time - 15_000) / 300) - np.tanh((time - 24_000) / 300))
    truth = np.cumsum(slope) + np.random.default_rng(0).normal(0, 0.01, time.size)
    assert turns_lost(unmod.unwrap(wrapped(truth), slope=(0, None)), truth) == 0


def test_a_phase_that_starts_slowly_is_slow_at_its_start():
    """The least slope on average would be a turn a sample lower."""
    truth = np.cumsum(np.linspace(0, 11, 9000))
    assert turns_lost(unmod.unwrap(wrapped(truth)), truth) == 0


@pytest.mark.parametrize("seed", range(SEED, SEED + 5))
def test_a_fast_stretch_amid_noise_leaves_the_noise_alone(seed):
    phase = np.random.default_rng(seed).uniform(-np.pi, np.pi, 30_000)
    truth = np.pi * records.band(seed, 6000, 0.25, 20).signal
    phase[9000:15_000] = wrapped(truth)
    found = unmod.unwrap(phase)
    assert turns_lost(found[9200:14_800], truth[200:-200]) == 0
    for part in (slice(9000 - 32), slice(15_000 + 32, None)):
        assert turns_lost(found[part], np.unwrap(phase[part])) == 0


def test_a_chirp_with_no_noise_at_all():
    truth = 0.0012 * TIME**2
    np.testing.assert_allclose(unmod.unwrap(wrapped(truth)), truth, atol=1e-8)
    assert unmod.unfold(wrapped(truth), np.pi).ok
