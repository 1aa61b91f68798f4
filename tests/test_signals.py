import numpy as np
import pytest

import records
from unmod import signals

GENERATORS = [signals.sum_of_sincs, signals.multitone, signals.chirp, signals.bandlimited_noise]
TONES = records.tones(20_000)


@pytest.mark.parametrize("generate", GENERATORS)
def test_seeded_bandlimited_and_of_peak_one(generate):
    signal = generate(4001, 5, seed=1)
    np.testing.assert_array_equal(signal, generate(4001, 5, seed=1))
    assert not np.allclose(signal, generate(4001, 5, seed=2))
    assert abs(signal).max() == pytest.approx(1)
    power = abs(np.fft.rfft(signal * np.kaiser(4001, 12))) ** 2
    assert power[int(1.06 * len(power) / 5) :].sum() < 1e-7 * power.sum()
    assert power[len(power) // 20 :].sum() > 1e-3 * power.sum()


def test_snr_is_the_papers():
    samples = signals.ModuloADC(1, snr_db=20).sample(TONES, seed=0)
    clean = records.folded_from(TONES)
    np.testing.assert_array_equal(samples.folds, clean.folds)
    ratio = np.mean(clean.folded**2) / np.mean((samples.folded - clean.folded) ** 2)
    assert 10 * np.log10(ratio) == pytest.approx(20, abs=0.15)
    assert abs(samples.folded).max() > 1


def test_noise_before_the_fold_stays_in_range():
    samples = signals.ModuloADC(1, noise=0.1, noise_before_fold=True).sample(TONES, seed=0)
    assert abs(samples.folded).max() <= 1
    assert np.std(samples.folded + 2 * samples.folds - TONES) == pytest.approx(0.1, rel=0.03)


def test_faults():
    coarse = signals.ModuloADC(1, bits=3, offset=5).sample(TONES)
    assert np.unique(coarse.folded).tolist() == (4.125 + 0.25 * np.arange(8)).tolist()
    sticky = signals.ModuloADC(1, hysteresis=0.1, step_error=0.05).sample(TONES)
    np.testing.assert_allclose(sticky.folded + 2.1 * sticky.folds, TONES, atol=1e-12)
    assert abs(sticky.folded).max() == pytest.approx(1.05 * 1.1, rel=0.01)
    caught = signals.ModuloADC(1, mid_fold=0.02).sample(TONES, seed=0)
    assert caught.spoiled.mean() == pytest.approx(0.02, rel=0.15)
    assert np.diff(caught.folds)[caught.spoiled[1:]].all()


def test_clipping_adc():
    assert signals.ClippingADC(1).sample([-3, 0.3, 3]).tolist() == [-1, 0.3, 1]
    assert signals.ClippingADC(1, bits=2).sample([-3, 0.3, 3]).tolist() == [-0.75, 0.25, 0.75]


@pytest.mark.parametrize("options", [{"bits": 0}, {"mid_fold": 2}, {"snr_db": 3, "noise": 1}])
def test_bad_settings(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        signals.ModuloADC(1, **options)


def _ramp_through(**faults):
    """What a board takes from a signal that climbs by 10 steps and comes back."""
    signal = 20 - abs(np.linspace(-20, 20, 4001))
    samples = signals.ModuloADC(1, **faults).sample(signal)
    return signal - samples.folded, samples


def test_the_faults_of_the_levels():
    assert _ramp_through(mismatch=0.01)[0][-1] == pytest.approx(-10 * 2 * 0.01)
    taken, samples = _ramp_through(drift=0.02)
    np.testing.assert_allclose(taken, 2 * samples.folds * np.linspace(0.99, 1.01, 4001), atol=1e-12)
    taken, samples = _ramp_through(uneven=0.01)
    errors = [np.unique(np.round(taken[samples.folds == k] / 2 - k, 9)) for k in range(11)]
    assert 0.003 < np.concatenate(errors).std() < 0.02
    assert [len(each) for each in errors] == [1] * 11


def test_the_faults_of_the_quantiser():
    ideal = _ramp_through()[1].folded
    bent, cut = _ramp_through(bend=0.01)[1].folded, _ramp_through(rail=0.9)[1].folded
    np.testing.assert_allclose(bent, ideal + 0.01 * (ideal**2 + ideal**3))
    np.testing.assert_array_equal(cut, np.clip(ideal, -0.9, 0.9))


@pytest.mark.parametrize("slope", [0.173, -0.173, 3.1])
def test_a_slow_fold_decays_from_where_the_signal_crossed(slope):
    time = np.arange(60.0)
    samples = signals.ModuloADC(1, settling=0.7).sample(slope * time)
    ages = np.maximum(time[:, None] - (2 * np.arange(200) + 1) / abs(slope), 0)
    taken = 2 * np.sign(slope) * (1 - np.exp(-ages / 0.7)).sum(axis=1)
    np.testing.assert_allclose(samples.folded, slope * time - taken, atol=1e-9)
