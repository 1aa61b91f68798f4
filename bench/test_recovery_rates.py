"""How often `unfold` is exact, and how often it is wrong without saying so."""

import numpy as np
import pytest

import unmod
from unmod import signals
from unmod.validation import fold_errors

pytestmark = pytest.mark.filterwarnings("ignore::unmod.ThresholdWarning")

TABLE = "Recovery"


def never_quiet(seed, length, oversampling, peak, noise_db):
    adc = signals.ModuloADC(1, noise=10 ** (noise_db / 20), noise_before_fold=True)
    return adc.sample(
        peak * signals.bandlimited_noise(length, oversampling, seed=seed), seed=[seed, 1]
    )


def silent_slips(result, truth):
    slipped = np.diff(result.folds - truth) != 0
    return np.flatnonzero(slipped & result.trusted[1:] & result.trusted[:-1]) + 1


@pytest.mark.parametrize(
    ("oversampling", "peak", "noise_db", "given"),
    [
        (8, 40, -15, True),
        (4, 20, -19, True),
        (2, 10, -30, True),
        (4, 1000, -40, True),
        (1.5, 10, -58, True),
        (4, 200, -36, False),
        (4, 20, -26, False),
        (2, 10, -40, False),
    ],
)
def test_never_quiet(figure, oversampling, peak, noise_db, given):
    exact, margins = 0, []
    for seed in range(50):
        samples = never_quiet(seed, 8192, oversampling, peak, noise_db)
        result = unmod.unfold(samples.folded, 1, oversampling=oversampling if given else None)
        exact += fold_errors(result.folds[16:-16], samples.folds[16:-16], up_to_constant=True) == 0
        margins.append(result.report.margin)
    told = "given" if given else "not given"
    row = f"Oversampling {oversampling} ({told}), peak {peak}λ, noise {noise_db} dB"
    figure(TABLE, row, f"{exact} of 50 records exact, at a margin of {np.nanmedian(margins):.1f}")
    assert exact >= 35


def test_across_the_limit(figure):
    lied = 0
    for seed, noise_db in enumerate(np.linspace(-24, -12, 200)):
        samples = never_quiet(seed, 2048, 4, 20, noise_db)
        lied += (
            silent_slips(unmod.unfold(samples.folded, 1, oversampling=4), samples.folds).size > 0
        )
    row = "Oversampling 4, peak 20λ, 2,048 samples, noise from -24 to -12 dB"
    figure(TABLE, row, f"{lied} of 200 records hold an unflagged slip")
    assert lied <= 4


@pytest.mark.parametrize(
    ("oversampling", "peak", "every"), [(6, 15, 3000), (6, 15, 222), (50, 6, 222)]
)
def test_splices(figure, oversampling, peak, every):
    missed = 0
    for seed in range(10):
        samples = never_quiet(seed, 51 * (every + 300), oversampling, peak, -34)
        kept = np.flatnonzero(np.arange(len(samples.folds)) % (every + 300) < every)
        slips = silent_slips(unmod.unfold(samples.folded[kept], 1), samples.folds[kept])
        missed += np.unique(slips // every).size
    row = (
        f"Oversampling {oversampling}, peak {peak}λ, noise -34 dB, a splice every {every:,} samples"
    )
    figure(TABLE, row, f"{missed} of 500 splices leave an unflagged slip")
    assert missed <= 20


def test_boards(figure):
    errors, wrong = [], 0
    for seed in range(50):
        adc = signals.ModuloADC(
            1, noise=0.02, offset=1.5, step_error=0.05, hysteresis=0.05, mid_fold=0.01, bits=8
        )
        samples = adc.sample(8 * signals.multitone(6000, 12, seed=seed), seed=seed)
        result, good = unmod.unfold(samples.folded), ~samples.spoiled
        errors.append(abs(result.threshold / samples.threshold - 1))
        wrong += fold_errors(result.folds[good], samples.folds[good], up_to_constant=True) > 0
    row = "A simulated board with 1% caught in mid-fold, 6,000 samples, nothing given"
    figure(TABLE, row, f"{50 - wrong} of 50 records exact; the step within {max(errors):.2%}")
    assert wrong <= 2
    assert max(errors) < 0.01
