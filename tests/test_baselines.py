import numpy as np
import pytest

import records
from records import wrong
from unmod.baselines import chebyshev, higher_order_differences
from unmod.baselines._chebyshev import _chebyshev_filter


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
