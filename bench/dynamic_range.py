"""Draws the manual's chart of SINAD against input level: ``python -m bench.dynamic_range OUT``."""

import sys
import warnings

import numpy as np

import unmod
from unmod.plot import _figures

LEVELS = np.arange(-20, 41, 2.5)
TONE = np.sin(2 * np.pi * np.arange(32_768) / 1999.3)
SHARED = {"threshold": 1, "bits": 12, "noise": 2e-4}
FAULTS = {"step_error": 0.01, "uneven": 0.002, "bend": 0.003, "hysteresis": 0.05, "settling": 0.2}


def measure(level):
    signal = 10 ** (level / 20) * TONE
    folded = unmod.signals.ModuloADC(**SHARED, **FAULTS).sample(signal, seed=0).folded
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", unmod.ThresholdWarning)
        result = unmod.unfold(folded, 1)
    outputs = {
        "a clipping ADC": unmod.signals.ClippingADC(**SHARED).sample(signal, seed=0),
        "a folding board, unfolded": result.signal,
        "that board, calibrated": unmod.calibrate(folded, result).signal,
    }
    return {name: unmod.validation.sinad(output).db for name, output in outputs.items()}


def main(path):
    rows = [measure(level) for level in LEVELS]
    figure = _figures.new_figure(8, 5)
    axes = figure.subplots()
    for name, colour in zip(rows[0], (_figures.GREY, _figures.ORANGE, _figures.BLUE), strict=True):
        axes.plot(LEVELS, [row[name] for row in rows], ".-", color=colour, label=name)
        print(f"{name}:", *(f"{row[name]:.0f}" for row in rows))
    _figures.tidy(axes, xlabel="tone's peak over the threshold (dB)", ylabel="SINAD (dB)")
    _figures.legend_below(figure)
    _figures.save(figure, path)


if __name__ == "__main__":
    main(sys.argv[1])
