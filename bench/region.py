"""Draws the recoverable region of every method: ``python bench/region.py docs/images/region.png``.

A point is the most noise at which nine of ten records come back exact, found by bisection.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.figure import Figure

from unmod import signals, validation

OVERSAMPLING = [2, 3, 4, 6, 8, 12, 16]
PEAK, RECORDS, LENGTH = 20, 20, 2048
LIMIT_MARGIN = np.sqrt(2 * np.pi * np.e) / 2
STYLES = {
    "unfold": ("#009E73", "o"),
    "b2r2": ("#0072B2", "s"),
    "b2r2-pgd": ("#D55E00", "x"),
    "chebyshev": ("#E69F00", "^"),
    "differences": ("#CC79A7", "v"),
}


def record(oversampling, seed):
    """Loud noise in the middle, fading to quiet ends so that every method can start."""
    edge = np.minimum(np.arange(LENGTH), np.arange(LENGTH)[::-1])
    fade = np.sin(np.pi / 2 * np.clip((edge - 64) / 448, 0, 1)) ** 4
    return PEAK * fade * signals.bandlimited_noise(LENGTH, 1.01 * oversampling, seed=seed)


def succeeds(method, oversampling, noise_db):
    adc, failures = signals.ModuloADC(1, noise=10 ** (noise_db / 20)), 0
    for seed in range(RECORDS):
        samples = adc.sample(record(oversampling, seed), seed=seed)
        folds = validation.METHODS[method](samples.folded, 1, oversampling).folds
        failures += validation.fold_errors(folds, samples.folds, up_to_constant=True) > 0
        if failures > RECORDS // 10:
            return False
    return True


def most_noise(task):
    """PGD stops early, which suits a window of noise levels, so look for a start from above."""
    start = next((level for level in range(-16, -71, -9) if succeeds(*task, level)), None)
    if start is None:
        return np.nan
    low, high = start, start + 9
    while high - low > 0.6:
        middle = (low + high) / 2
        low, high = (middle, high) if succeeds(*task, middle) else (low, middle)
    return low


def limit(oversampling):
    """The noise at which the ideal predictor's margin falls to 2.07, by Szegő's formula."""
    power = np.mean([np.var(record(oversampling, seed)[512:-512]) for seed in range(RECORDS)])
    noise = np.geomspace(1e-8, 1, 4000)
    error = noise * (1 + power * oversampling / noise) ** (1 / oversampling)
    return 10 * np.log10(np.interp(LIMIT_MARGIN**-2, error, noise))


def main(path):
    figure = Figure(figsize=(8, 5), dpi=100, layout="constrained")
    axes = figure.subplots()
    limits = [limit(oversampling) for oversampling in OVERSAMPLING]
    axes.fill_between(OVERSAMPLING, limits, 0, color="0.88")
    axes.plot(OVERSAMPLING, limits, "k--", label="limit for any method (margin 2.07)")
    print("limit", *(f"{level:.0f}" for level in limits))
    with ProcessPoolExecutor() as pool:
        for method, (colour, marker) in STYLES.items():
            levels = list(pool.map(most_noise, [(method, value) for value in OVERSAMPLING]))
            axes.plot(OVERSAMPLING, levels, color=colour, marker=marker, label=method)
            print(method, *(f"{level:.0f}" for level in levels), flush=True)
    axes.set(
        xscale="log",
        xlabel="oversampling factor",
        ylabel="noise over threshold (dB)",
        ylim=(-60, 0),
    )
    axes.set_xticks(OVERSAMPLING, map(str, OVERSAMPLING))
    axes.minorticks_off()
    axes.set_title(f"Each method recovers what lies below its line (peak {PEAK} thresholds)")
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    figure.savefig(path)


if __name__ == "__main__":
    main(sys.argv[1])
