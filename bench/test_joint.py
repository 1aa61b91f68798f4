"""What decoding channels together costs, and how much louder a signal it bears."""

import numpy as np
import pytest

import unmod
from unmod import signals
from unmod.validation import fold_errors

pytestmark = pytest.mark.filterwarnings("ignore::unmod.ThresholdWarning")

PEAKS = (*range(2, 16), *range(16, 33, 4), 48, 64)


def related(channels, noise):
    signal = 20 * signals.sensor_array(2000, 4, channels=channels, delay=0.5, seed=0)
    return signals.ModuloADC(1, noise=noise, noise_before_fold=True).sample(signal, seed=0)


def exact(result, truth):
    return np.array(
        [
            fold_errors(*pair, up_to_constant=True) == 0
            for pair in zip(result.folds, truth, strict=True)
        ]
    )


@pytest.mark.parametrize("contender", ["alone", "jointly", "jointly, `workers=2`"])
@pytest.mark.parametrize(
    ("row", "channels", "noise"),
    [
        ("32 easy channels", 32, 0.01),
        ("1,024 easy channels", 1024, 0.01),
        ("32 channels that are exact alone, with doubts", 32, 0.1),
    ],
)
def test_cost(timed, row, channels, noise, contender):
    samples = related(channels, noise)
    options = {"joint": contender != "alone", "workers": 2 if "workers" in contender else 1}
    result = timed(
        "Time for 2,000 samples a channel",
        row,
        contender,
        lambda: unmod.unfold(samples.folded, 1, oversampling=4, **options),
        2,
    )
    assert exact(result, samples.folds).mean() > 0.9


def test_largest_peak(figure, array_recording):
    """The record rises from silence over 300 samples. Peaks go up until a channel is not exact."""
    rows = np.load(array_recording)["channels"].astype(float)
    if (abs(np.diff(rows)).max(axis=1) > 0.95 * np.ptp(rows, axis=1)).any():
        pytest.skip("it overflowed as it was recorded, so its truth is not known")
    rows = (rows - rows.mean(axis=1, keepdims=True)) * np.minimum(
        np.arange(rows.shape[1]) / 300, 1
    ) ** 2

    def holds(peak, joint):
        samples = signals.ModuloADC(1).sample(peak * rows / abs(rows).max())
        return exact(unmod.unfold(samples.folded, 1, joint=joint, workers=-1), samples.folds).all()

    alone = next((n for n, peak in enumerate(PEAKS) if not holds(peak, False)), len(PEAKS))
    jointly = next((n for n in range(alone, len(PEAKS)) if not holds(PEAKS[n], True)), len(PEAKS))
    row = f"{array_recording.name}, {len(rows)} channels"
    for column, count in (("Alone", alone), ("Jointly", jointly)):
        figure("Largest peak with every channel exact", row, f"{(0, *PEAKS)[count]}λ", column)
    assert jointly > alone
