"""
Follow a chirp past numpy's limit
=================================

``numpy.unwrap`` fails once the signal moves by more than the threshold in one sample.
"""

import matplotlib.pyplot as plt
import numpy as np

import unmod

signal = 8 * unmod.signals.chirp(600, oversampling=8, seed=0)
folded = unmod.signals.ModuloADC(1, noise=0.02).sample(signal, seed=0).folded
curves = {
    "folded": folded,
    "numpy.unwrap": np.unwrap(folded, period=2),
    "unmod.unfold": unmod.unfold(folded, 1).signal,
}

figure, panels = plt.subplots(3, sharex=True, layout="constrained")
for axes, (name, values) in zip(panels, curves.items(), strict=True):
    axes.plot(values, linewidth=0.8)
    axes.set_ylabel(name)
panels[-1].set_xlabel("sample")
plt.show()
