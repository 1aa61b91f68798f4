"""The design calculator."""

import dataclasses
import json

import numpy as np
import pytest
import scipy.linalg

import records
import unmod
from unmod._cli import main

NAMES = ("threshold", "peak", "oversampling", "noise")


@pytest.mark.parametrize("left_out", NAMES[:3])
@pytest.mark.parametrize(("peak", "oversampling"), [(3, 2), (2, 8), (50, 5)])
def test_every_unknown_leads_to_the_same_design(left_out, peak, oversampling):
    design = unmod.plan(threshold=0.5, peak=peak, oversampling=oversampling)
    again = unmod.plan(**{name: getattr(design, name) for name in NAMES if name != left_out})
    assert getattr(again, left_out) == pytest.approx(getattr(design, left_out), rel=0.02)
    assert 0.99 <= again.success < 0.9901


def test_the_margin_is_that_of_a_dense_solve():
    design = unmod.plan(threshold=1, peak=20, oversampling=4, noise=0.05)
    power = np.median([np.var(records.band(seed, 4096, 0.25, 20, 0).signal) for seed in range(40)])
    covariance = scipy.linalg.toeplitz(power * np.sinc(np.arange(65) / 4)) + 0.05**2 * np.eye(65)
    assert design.margin == pytest.approx(np.linalg.inv(covariance)[0, 0] ** 0.5, rel=0.02)


@pytest.mark.parametrize(("peak", "oversampling"), [(20, 4), (5, 24)])
def test_a_planned_design_works_and_one_with_more_noise_does_not(peak, oversampling):
    noise = unmod.plan(threshold=1, peak=peak, oversampling=oversampling, length=1024).noise

    def exact(seed, noise):
        record = records.band(seed, 1024, 1 / oversampling, peak, noise)
        folds = unmod.unfold(record.folded, 1, oversampling=oversampling).folds
        return records.wrong(folds[16:-16], record.folds[16:-16]) == 0

    assert sum(exact(seed, noise) for seed in range(8)) >= 7
    assert sum(exact(seed, 2.2 * noise) for seed in range(3)) == 0


@pytest.mark.parametrize(("noise", "does"), [(0.04, True), (0.1, False)])
def test_whether_b2r2_would_do(noise, does):
    assert unmod.plan(threshold=1, peak=20, oversampling=4, noise=noise).b2r2 == does
    fade = np.clip(np.hanning(4096) * 3 - 0.1, 0, 1) ** 2
    exact = []
    for seed in range(4):
        signal = fade * records.band(seed, 4096, 0.245, 20, 0).signal
        record = records.folded_from(signal + np.random.default_rng(seed).normal(0, noise, 4096))
        exact.append(np.array_equal(unmod.b2r2(record.folded, 1, 4).folds, record.folds))
    assert all(exact) == does


def test_bits_are_noise_and_set_the_gain():
    design = unmod.plan(threshold=0.1, peak=10, bits=8)
    ramp = np.linspace(-0.09, 0.09, 100_001)
    errors = unmod.signals.ModuloADC(0.1, bits=8).sample(ramp).folded - ramp
    assert (design.noise, design.gain_db) == pytest.approx((errors.std(), 40), rel=0.01)
    assert unmod.plan(threshold=0.1, peak=10, bits=8, noise=0.005).gain_db < 14
    with pytest.raises(dataclasses.FrozenInstanceError):
        design.peak = 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"threshold": 1, "peak": 20, "noise": 0.4},
            r"no oversampling .* lower the noise past 0\.1",
        ),
        ({"threshold": 1, "peak": 1000, "oversampling": 1.5}, "no noise .* raise the oversampling"),
        ({"peak": 1, "oversampling": 4, "bits": 1}, "use more bits"),
        ({"threshold": 1, "peak": 3}, "oversampling and noise are missing"),
        ({"threshold": 1, "peak": 3, "noise": 0.1, "success": 1}, "below 1"),
        ({"threshold": 1, "peak": 3, "oversampling": 1}, "above 1"),
    ],
)
def test_errors_say_what_to_change(given, message):
    with pytest.raises(ValueError, match=message):
        unmod.plan(**given)


def test_the_command(capsys):
    design = ["plan", "--threshold", "1", "--peak", "20", "--oversampling", "4"]
    assert main([*design, "--json"]) == 0
    expected = unmod.plan(threshold=1, peak=20, oversampling=4)
    assert json.loads(capsys.readouterr().out) == dataclasses.asdict(expected)
    assert main([*design, "--noise", "0.3"]) == 3
    assert main(design[:3]) == 2
