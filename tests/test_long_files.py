"""A file that goes through in blocks gives what `unfold` gives on the whole array."""

import warnings

import numpy as np
import pytest
import soundfile

import records
import unmod
from unmod.io._run import _blocks

N = np.arange(70_000)
NOISE = records.band(0, len(N), 0.1, 12).signal
SIGNALS = {
    "stationary": NOISE,
    "a ramp": NOISE + 0.3 * N,
    "a climb to a plateau": np.clip((N - 15_000) / 500, 0, 10),
    "at rest only at the end": (NOISE / 4 + 9) * np.clip((60_000 - N) / 3000, 0, 1),
    "slower than a block": 30 * np.sin(N * 6 * np.pi / len(N) + 1),
    "two channels": np.column_stack([NOISE, np.clip((50_000 - N) / 500, 0, 10)]),
    "I and Q": NOISE + 1j * np.clip((50_000 - N) / 500, 0, 10),
}


@pytest.fixture(autouse=True)
def short_blocks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_blocks, "BLOCK", 20_000)


def compare(truth, gaps=(), threshold=1, **options):
    noise = np.random.default_rng(0).normal(0, 0.005, truth.shape)
    folded = unmod.fold(truth + noise, 1)
    folded[list(gaps)] = np.nan
    np.save("in.npy", folded)
    report = unmod.io.unfold_file("in.npy", "out.npy", threshold=threshold, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", unmod.ThresholdWarning)
        whole = unmod.unfold(folded, threshold, axis=0, **options)
    np.testing.assert_allclose(np.load("out.npy"), whole.signal, atol=0.05)
    assert (report["ok"], bool(report["warnings"])) == (whole.ok, bool(whole.report.warnings))
    return report


@pytest.mark.parametrize("gaps", [(), (0, 35_000, 45_000)], ids=["whole", "gaps"])
@pytest.mark.parametrize("truth", SIGNALS.values(), ids=SIGNALS)
def test_levels(truth, gaps):
    assert compare(truth, gaps)["untrusted_count"] == len(gaps)


@pytest.mark.parametrize("anchor", ["first", "mean"])
def test_anchors_and_fills(anchor):
    compare(NOISE + 7 + 1e-3 * N, [45_000], anchor=anchor, fill=True)
    assert np.isfinite(np.load("out.npy")).all()


def test_a_wrong_threshold_that_shows_late():
    truth = 5 * np.sin(0.1 * N) * np.clip((N - 50_000) / 3000, 0, 1)
    assert "the data point to 1" in compare(truth, threshold=1.03)["warnings"][0].replace(
        "0.99", "1"
    )


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_lossy_audio_is_decoded_without_a_seek(suffix):
    soundfile.write(f"in.{suffix}", 0.5 * np.sin(0.05 * N), 48_000)
    unmod.io.unfold_file(f"in.{suffix}", "out.npy", threshold=1)
    np.testing.assert_allclose(np.load("out.npy"), soundfile.read(f"in.{suffix}")[0], atol=1e-6)
