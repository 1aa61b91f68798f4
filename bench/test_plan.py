"""`plan` against the real decoder: designs are drawn near the limit, and one record of each is run.

It also refits the constants in `unmod._plan`, which is to be done after a change to the search.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize

import unmod
from unmod import _plan, signals
from unmod.validation import fold_errors, wilson_interval

pytestmark = pytest.mark.filterwarnings("ignore::unmod.ThresholdWarning")

DESIGNS = 500


def draw(seed):
    """Two in three lie at a thin margin, and the rest where a start is what limits."""
    margins = (2.5, 4.2) if seed % 3 else (4.2, 10)
    random = np.random.default_rng([seed, 7])
    while True:
        oversampling, peak, length = (
            np.exp(random.uniform(*np.log(ends))) for ends in _plan._CALIBRATED
        )
        design = _plan.Design(1, peak, oversampling, 0, None, round(length))
        wanted = random.uniform(*margins)

        def excess(decibels, design=design, wanted=wanted):
            return design._replace(noise=10 ** (decibels / 20)).outlook().margin - wanted

        if excess(-100) > 0:
            return design._replace(noise=10 ** (scipy.optimize.brentq(excess, -100, 0) / 20))


def is_exact(design, seed):
    signal = design.peak * signals.bandlimited_noise(design.length, design.oversampling, seed=seed)
    samples = signals.ModuloADC(1, noise=design.noise, noise_before_fold=True).sample(
        signal, seed=[seed, 1]
    )
    folds = unmod.unfold(samples.folded, 1, oversampling=design.oversampling).folds
    return fold_errors(folds[16:-16], samples.folds[16:-16], up_to_constant=True) == 0


def refit(designs, exact):
    places = [design.outlook() for design in designs]

    def loss(constants):
        hazards = np.exp(np.clip([_plan.Fit(*constants).hazard(place) for place in places], -30, 3))
        return np.sum(np.where(exact, hazards, -np.log(-np.expm1(-hazards))))

    return _plan.Fit(*scipy.optimize.minimize(loss, _plan.FIT, method="Powell").x.round(3).tolist())


def test_the_chance_that_is_planned_is_the_chance_that_is_met(figure):
    designs = [draw(seed) for seed in range(DESIGNS)]
    with ThreadPoolExecutor() as pool:
        exact = np.array(list(pool.map(is_exact, designs, range(DESIGNS))))
    chances = np.array([math.exp(-math.exp(min(design.hazard(), 7))) for design in designs])
    print(refit(designs, exact))
    for low, high in [(0, 0.5), (0.5, 0.9), (0.9, 0.99), (0.99, 1)]:
        own = (low < chances + 1e-300) & (chances <= high)
        row = f"{low:.0%} to {high:.0%}"
        figure("Chance planned", row, str(own.sum()), "Designs")
        figure("Chance planned", row, f"{chances[own].mean():.1%}", "Mean planned")
        figure("Chance planned", row, f"{exact[own].mean():.1%}", "Exact")
        least, most = wilson_interval(int(exact[own].sum()), int(own.sum()))
        assert least - 0.05 < chances[own].mean() < most + 0.005
