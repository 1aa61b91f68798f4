"""Related channels, decoded together."""

import numpy as np
import pytest
import scipy.signal

import records
import unmod
from unmod._cli import main

# Few paths give up sooner on each channel alone.
QUICK = {"paths": 8, "joint": True}


def antennas(seed, channels=8, sources=2, length=800):
    """White sources, loud from the first sample."""
    random = np.random.default_rng(seed)
    mixed = random.standard_normal((channels, sources)) @ random.standard_normal((sources, length))
    return 20 * mixed / abs(mixed).max() + random.normal(0, 0.004, mixed.shape)


def fibre(seed, channels=12, length=1500):
    """A burst that passes along a line of sensors, too loud for those in its middle."""
    random, places = np.random.default_rng(seed), np.arange(channels)[:, None]
    frequencies = np.fft.rfftfreq(length)
    envelope = 0.03 + np.exp(-(((np.arange(length) - length / 2) / 200) ** 2))
    spectrum = np.fft.rfft(envelope * random.standard_normal(length)) * (frequencies < 0.25)
    wave = np.fft.irfft(spectrum * np.exp(-2j * np.pi * 0.6 * places * frequencies))
    gains = 0.1 + np.sin(np.pi * places / (channels - 1)) ** 2
    return 50 * gains * wave / abs(wave).max() + random.normal(0, 0.03, wave.shape)


def exact(result, record):
    return np.array(
        [records.wrong(*pair) == 0 for pair in zip(result.folds, record.folds, strict=True)]
    )


def silent(result, record):
    slips = np.diff(result.folds - record.folds) != 0
    return int(np.sum(slips & result.trusted[:, 1:] & result.trusted[:, :-1]))


@pytest.mark.parametrize(("channels", "sources"), [(8, 2), (4, 1), (20, 3)])
def test_an_array_needs_no_oversampling(channels, sources, precision):
    record = records.folded_from(antennas(channels, channels, sources, 500))
    result = unmod.unfold(record.folded.astype(precision), 1, **QUICK)
    assert result.ok
    assert exact(result, record).all()


def test_neighbours_rescue_the_loud_channels_of_a_fibre_on_any_number_of_threads():
    record = records.folded_from(fibre(0))
    assert exact(unmod.unfold(record.folded, 1, paths=32), record).sum() <= 8
    one, two = (unmod.unfold(record.folded, 1, paths=32, joint=True, workers=n) for n in (1, 2))
    assert exact(one, record).all()
    assert one.trusted.mean() > 0.95
    np.testing.assert_array_equal(one.folds, two.folds)
    np.testing.assert_array_equal(one.trusted, two.trusted)


@pytest.mark.parametrize("fault", [0, np.nan, 5], ids=["dead", "absent", "noisy"])
def test_one_bad_channel_does_not_spoil_the_rest(fault):
    signal = antennas(1)
    signal[3] = np.nan_to_num(fault) * np.random.default_rng(0).standard_normal(800)
    record = records.folded_from(signal)
    record.folded[3] += 0 * fault
    result = unmod.unfold(record.folded, 1, **QUICK)
    others = np.arange(8) != 3
    assert exact(result, record)[others].all()
    assert result.trusted[others].all()
    assert result.trusted[3].any() == (fault == 0)


def test_a_lock_carries_from_block_to_block_and_over_a_gap():
    record = records.folded_from(antennas(2, 4, 1, 7000))
    record.folded[:, 3000:3005] = np.nan
    result = unmod.unfold(record.folded.T, 1, axis=0, **QUICK)
    assert result.trusted.mean() > 0.99
    assert np.all((record.folds == result.folds.T)[result.trusted.T])


@pytest.mark.parametrize(
    "signal",
    [
        antennas(3, 6, 6, 400),
        np.tile(antennas(4, 1, 1, 400), (4, 1)),
        np.array([(3 + k) * np.sin(np.pi / 2 * np.arange(600) + k) for k in range(5)]),
        8 * fibre(5, 6, 900),
    ],
    ids=["as many sources", "copies", "locked tones", "far too loud"],
)
def test_what_cannot_be_recovered_is_not_trusted(signal):
    record = records.folded_from(signal + np.random.default_rng(0).normal(0, 0.003, signal.shape))
    result = unmod.unfold(record.folded, 1, **QUICK)
    assert not result.ok
    assert silent(result, record) == 0


def test_unrelated_channels_are_no_worse_than_alone():
    drawn = [
        records.band(seed, 900, 0.25, 20, noise)
        for seed, noise in enumerate([0.01, 0.06, 0.08, 0.1, 0.3])
    ]
    record = records.Record(
        np.array([r.folded for r in drawn]), np.array([r.folds for r in drawn]), 1
    )
    alone, together = (unmod.unfold(record.folded, 1, paths=32, joint=j) for j in (False, True))
    assert exact(alone, record).any()
    assert np.all(exact(together, record) >= exact(alone, record))
    assert np.all(together.trusted >= alone.trusted)
    assert silent(together, record) == 0


@pytest.mark.parametrize("shape", [(0,), (50,), (3, 0), (0, 9), (3, 1), (2, 2), (2, 3, 40)])
def test_any_shape(shape):
    result = unmod.unfold(np.full(shape, 0.25), 1, joint=True)
    np.testing.assert_array_equal(result.signal, np.full(shape, 0.25))


@pytest.mark.parametrize("related", [False, True])
def test_jumps_that_a_channel_doubts_alone_stay_in_doubt(related):
    random = np.random.default_rng(0)
    signal = 15 * unmod.signals.sensor_array(
        1200, 8, channels=5, sources=2 if related else 30, seed=1
    )
    signal[2] += np.repeat(4.3 * random.integers(-2, 3, 8), 150)
    record = records.folded_from(signal + random.normal(0, 0.005, signal.shape))
    result = unmod.unfold(record.folded, 1, paths=32, joint=True)
    assert silent(result, record) == 0
    assert result.trusted.mean() > 0.9


def test_a_sample_that_one_channel_takes_as_spoiled_is_no_evidence_on_the_others():
    random = np.random.default_rng(10)  # one in which a swell passes for a glitch
    mixed = random.standard_normal((8, 2)) @ random.standard_normal((2, 400))
    mixed *= 20 / abs(mixed).max() * np.minimum(np.arange(400) / 300, 1) ** 2
    record = records.folded_from(mixed + random.normal(0, 0.004, mixed.shape))
    result = unmod.unfold(record.folded, 1, joint=True)
    assert np.all((result.folds == record.folds)[result.trusted])
    assert result.trusted.mean() > 0.9


def test_channels_that_all_fail_briefly_at_the_same_instants():
    """Broad sources with heavy tails, as on a scalp."""
    shares = []
    for seed in range(3):
        random = np.random.default_rng(seed)
        sources = scipy.signal.lfilter([1], [1, -0.85], random.laplace(size=(7, 1500)))
        gains = 1 / (1 + ((np.arange(20)[:, None] - random.uniform(0, 20, 7)) / 4) ** 2)
        signal = gains @ sources * np.minimum(np.arange(1500) / 200, 1)
        record = records.folded_from(
            2.8 * signal / abs(signal).max() + random.normal(0, 0.015, signal.shape)
        )
        results = [unmod.unfold(record.folded, 1, paths=16, joint=j) for j in (False, True)]
        shares.append([exact(result, record).mean() for result in results])
        assert silent(results[1], record) == 0
    alone, together = np.mean(shares, axis=0)
    assert alone < 0.6
    assert together > 0.9


def test_a_leap_that_all_channels_share_is_right_or_flagged(seed):
    random, slipped = np.random.default_rng(seed), []
    for _ in range(12):
        drive = random.normal(0, 0.15, (3, 900))
        drive[0, 600] = random.uniform(0.8, 2.4)
        gains = np.c_[np.linspace(0.6, 1.2, 12), random.normal(0, 0.3, (12, 2))]
        signal = gains @ scipy.signal.lfilter([1], [1, -0.9], drive)
        record = records.folded_from(signal + random.normal(0, 0.01, signal.shape))
        slipped.append(silent(unmod.unfold(record.folded, 1, paths=16, joint=True), record) > 0)
    assert sum(slipped) <= 1


def test_a_sample_of_no_weight_is_a_missing_one(seed, precision):
    random = np.random.default_rng(seed)
    record = records.folded_from(fibre(seed) / 4)
    weights = (random.random(record.folded.shape) > 0.05).astype(float)
    folded = np.where(weights > 0, record.folded, random.uniform(-1, 1, weights.shape))
    result = unmod.unfold(folded.astype(precision), 1, paths=32, joint=True, weights=weights)
    gapped = np.where(weights > 0, folded, np.nan).astype(precision)
    jointly = unmod.unfold(gapped, 1, paths=32, joint=True)
    np.testing.assert_array_equal(result.folds[weights > 0], jointly.folds[weights > 0])
    assert not result.trusted[weights == 0].any()
    np.testing.assert_allclose(result.signal, folded + 2 * result.folds, atol=1e-5)


def test_neighbours_bridge_missing_samples():
    """With one in 100 missing. At one in 20, more channels are exact, but no more is trusted."""
    gains = []
    for seed in range(8):
        folded = records.folded_from(fibre(seed) / 4).folded
        folded[np.random.default_rng(seed).random(folded.shape) < 0.01] = np.nan
        alone, jointly = (unmod.unfold(folded, 1, paths=32, joint=j) for j in (False, True))
        gains.append(jointly.trusted.mean() - alone.trusted.mean())
    assert np.mean(gains) > 0.05


def test_an_image_is_said_to_have_rows_on_unknown_levels(tmp_path, capsys):
    rows, columns = np.mgrid[:200, :12]
    np.save(tmp_path / "in.npy", unmod.fold(0.3 * rows + 0.5 * columns, 1))
    paths = [str(tmp_path / name) for name in ("in.npy", "out.npy")]
    main(["unfold", paths[0], "-o", paths[1], "--threshold", "1", "--joint"])
    assert "levels are unknown" in capsys.readouterr().out
