import itertools

import numpy as np
import pytest
import scipy.linalg

import records
from records import wrong
from unmod.baselines import chebyshev, fourier_prony, higher_order_differences, lasso_b2r2, uslse
from unmod.baselines._chebyshev import _chebyshev_filter
from unmod.baselines._uslse import _viterbi


def test_order_one_is_numpy_unwrap():
    folded = np.random.default_rng(0).uniform(-1, 1, 500)
    result = higher_order_differences(folded, 1, 4, order=1)
    assert np.ptp(result.signal - np.unwrap(folded, period=2)) < 1e-9
    assert not result.ok


@pytest.mark.parametrize(("order", "oversampling"), [(1, 6), (3, 2), (5, 4)])
def test_chebyshev_filter_has_the_published_gain(order, oversampling):
    band = np.exp(1j * np.linspace(0, np.pi / oversampling, 2001))
    gain = abs(np.polyval(_chebyshev_filter(order, oversampling), band)).max()
    assert gain == pytest.approx(2 * np.sin(np.pi / 2 / oversampling) ** (2 * order), rel=1e-5)


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        (higher_order_differences, (10, 0.025, 25)),
        (higher_order_differences, (6, 0.025, 25)),
        (chebyshev, (10, 0.025, 25)),
        (chebyshev, (6, 0.05, 19)),
        (chebyshev, (2, 0.2, 200)),
    ],
)
def test_the_chosen_order_does_as_well_as_the_best(method, setting):
    successes = 0
    for seed in range(12):
        record = records.burst(seed, *setting)
        arguments = record.folded, record.threshold, setting[0]
        best = min(
            wrong(method(*arguments, order=order).folds, record.folds) for order in range(1, 8)
        )
        result = method(*arguments)
        exact = wrong(result.folds, record.folds) == 0
        assert exact or (best > 0 and not result.ok)
        successes += exact
    assert successes >= 3


def test_a_result_beyond_the_peak_is_not_trusted():
    record = records.burst(0, 10, 0.1, 40)
    assert chebyshev(record.folded, 0.1, 10, peak=1).ok
    assert not chebyshev(record.folded, 0.1, 10, peak=0.3).ok
    with pytest.raises(ValueError, match="order must be from 1 to 16"):
        chebyshev(record.folded, 0.1, 10, order=17)


SPARSE = [lasso_b2r2, fourier_prony, uslse]


def slow_tones(seed, length=256, periodic=True):
    random = np.random.default_rng(seed)
    cycles = np.arange(1, 4)[:, None] + (0 if periodic else random.uniform(-0.4, 0.4, (3, 1)))
    signal = np.sin(2 * np.pi * (cycles * np.arange(length) / length + random.random((3, 1)))).sum(
        0
    )
    return records.folded_from(4 * signal / abs(signal).max() + random.normal(0, 0.002, length))


@pytest.mark.parametrize("method", SPARSE)
@pytest.mark.parametrize("periodic", [True, False])
def test_sparse_folds_are_recovered(method, periodic):
    drawn = [slow_tones(seed, periodic=periodic) for seed in range(4)]
    result = method(np.array([record.folded for record in drawn], "f4").T, 1, 24, axis=0)
    assert [
        wrong(*pair) for pair in zip(result.folds.T, (r.folds for r in drawn), strict=True)
    ] == [0] * 4
    assert (result.ok, result.signal.dtype, result.report.method) == (True, "f4", method.__name__)


@pytest.mark.parametrize("method", SPARSE)
def test_a_sparse_method_flags_its_failures(method):
    exact = []
    for seed, (band, noise) in enumerate(itertools.product([0.02, 0.1, 0.3], [0.001, 0.1, 0.4])):
        record = records.band(seed, 300, band, 8, noise)
        result = method(record.folded, 1, 1 / band)
        exact.append(wrong(result.folds, record.folds) == 0)
        assert exact[-1] or not result.ok
    assert 0 < sum(exact) < len(exact)


@pytest.mark.parametrize("method", SPARSE)
def test_a_sparse_method_on_odd_input(method):
    assert method(np.zeros((2, 0)), 1, 4).signal.shape == (2, 0)
    assert method(np.zeros(9), 1, 4).report.status == "too_short"
    for oversampling in (1.01, 4, 1e6):
        assert not method(np.full(40, 0.3), 1, oversampling).folds.any()
    with pytest.raises(ValueError, match=r"takes records of up to [\d,]+ samples, not 200,000"):
        method(np.zeros(200_000), 1, 4)
    with pytest.raises(ValueError, match="must be finite"):
        method(np.full(50, np.nan), 1, 4)


def test_the_trellis_finds_the_least_of_every_choice():
    random = np.random.default_rng(0)
    band = np.array([0.9, -0.1, -0.09, -0.08, -0.07])
    matrix = scipy.linalg.toeplitz(np.r_[band, 0, 0, 0])
    choices = np.array(list(itertools.product((-1, 0, 1), repeat=8)))
    for gradient in random.normal(0, 0.5, (10, 8)):
        costs = np.sum(choices @ matrix * choices, axis=1) + 2 * choices @ gradient
        np.testing.assert_array_equal(_viterbi(band, gradient), choices[costs.argmin()])
