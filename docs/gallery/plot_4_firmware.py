"""
Try the firmware's stream
=========================

The integer stream proves its lock, loses it at a splice, and finds it again.
"""

import matplotlib.pyplot as plt
import numpy as np

import unmod

time = np.arange(900)
codes = np.rint(14_000 * np.sin(0.11 * (time + 20 * (time > 500)))).astype(int) % 4096
result = unmod.IntegerStream(4096).process(codes)

figure, axes = plt.subplots(layout="constrained")
axes.plot(result.signal, color="0.75", label="untrusted")
axes.plot(np.where(result.trusted, result.signal, np.nan), label="trusted")
axes.set(xlabel="sample", ylabel="code")
figure.legend(loc="outside lower center", ncols=2)
plt.show()
