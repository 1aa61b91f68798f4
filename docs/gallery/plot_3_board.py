"""
Calibrate a board
=================

Uneven levels and slow folds raise the floor of the spectrum. Calibration brings it down again.
"""

import matplotlib.pyplot as plt
import numpy as np

import unmod

board = unmod.signals.ModuloADC(1, noise=0.001, uneven=0.003, hysteresis=0.05, settling=0.2)
folded = board.sample(7 * np.sin(0.0317 * np.arange(8000)), seed=0).folded
result = unmod.unfold(folded)
calibration = unmod.calibrate(folded, result)
print(calibration)

figure, axes = plt.subplots(layout="constrained")
for name, signal in {"unfolded": result.signal, "calibrated": calibration.signal}.items():
    label = f"{name}: SINAD {unmod.validation.sinad(signal).db:.0f} dB"
    axes.psd(signal, NFFT=2048, Fs=1, window=np.kaiser(2048, 14), linewidth=0.8, label=label)
axes.set_xlabel("cycles a sample")
figure.legend(loc="outside lower center", ncols=2)
plt.show()
