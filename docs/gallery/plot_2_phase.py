"""
Unwrap a fading carrier
=======================

Each fade can cost ``numpy.unwrap`` a turn. Weights tell ``unmod.unwrap`` which samples are weak.
"""

import matplotlib.pyplot as plt
import numpy as np

import unmod

time = np.arange(3000)
noise = np.random.default_rng(0).normal(0, 0.07, (3000, 2)) @ [1, 1j]
carrier = (0.05 + np.sin(time / 40) ** 2) * np.exp(0.7j * time) + noise
phases = {
    "numpy.unwrap": np.unwrap(np.angle(carrier)),
    "unmod.unwrap": unmod.unwrap(np.angle(carrier), weights=abs(carrier) ** 2),
}

figure, axes = plt.subplots(layout="constrained")
for name, phase in phases.items():
    axes.plot((phase - 0.7 * time) / (2 * np.pi), linewidth=0.8, label=name)
axes.set(xlabel="sample", ylabel="error (turns)")
figure.legend(loc="outside lower center", ncols=2)
plt.show()
