"""A self-reset converter's fold signal."""

import numpy as np
import pytest

import records
import unmod
from records import silent_slips, wrong

INNER = slice(16, -16)
N = np.arange(1500)


def signs_of(record):
    return np.sign(np.diff(record.folds, prepend=record.folds[..., :1]))


@pytest.mark.parametrize("kind", [np.asarray, lambda signs: signs != 0], ids=["sign", "bit"])
def test_marks_recover_what_is_too_noisy_without(kind):
    drawn = [records.band(seed, 1500, 0.25, 20, 0.14) for seed in range(4)]

    def exact(marks):
        results = [unmod.unfold(r.folded, 1, oversampling=4, marks=marks(r)) for r in drawn]
        assert not any(map(silent_slips, results, (record.folds for record in drawn)))
        return sum(
            wrong(a.folds[INNER], b.folds[INNER]) == 0 for a, b in zip(results, drawn, strict=True)
        )

    assert exact(lambda record: kind(signs_of(record))) >= 3
    assert exact(lambda record: None) <= 1


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize(("oversampling", "noise"), [(4, 0.09), (60, 0.02)])
def test_wrong_and_late_marks_do_not_derail_it(signed, oversampling, noise):
    signal = 20 * unmod.signals.bandlimited_noise(2000, oversampling, seed=1)
    samples = unmod.signals.ModuloADC(1, noise=noise, noise_before_fold=True).sample(signal, seed=1)
    marks = samples.marks(signed=signed, wrong=0.02, late=0.05, seed=1)
    assert 0.01 < np.mean(marks != samples.marks(signed=signed)) < 0.1
    result = unmod.unfold(samples.folded, 1, marks=marks)
    assert wrong(result.folds[INNER], samples.folds[INNER]) == 0
    assert result.trusted.mean() > 0.8


@pytest.mark.parametrize("slope", [1.4, -2.4])
def test_marks_tell_a_slope_from_its_alias(slope):
    record = records.folded_from(slope * N + np.random.default_rng(0).normal(0, 0.01, N.size))
    result = unmod.unfold(record.folded, 1, marks=signs_of(record))
    assert result.ok
    assert wrong(result.folds, record.folds) == 0


def test_bits_do_not_vouch_for_a_tone_that_has_aliases_with_the_same_bits():
    noise = np.random.default_rng(0).normal(0, 0.01, N.size)
    record = records.folded_from(2.5 * np.sin(np.pi / 2 * N + 0.3) + noise)
    result = unmod.unfold(record.folded, 1, marks=signs_of(record) != 0)
    assert silent_slips(result, record.folds) == 0


def test_bits_passed_as_signs_are_not_trusted_and_get_advice():
    record = records.band(0, 600, 0.25, 20)
    result = unmod.unfold(record.folded, 1, marks=abs(signs_of(record)), paths=16)
    assert silent_slips(result, record.folds) == 0
    assert "pass them as bools" in result.report.reason


def test_channels_axis_complex_and_missing_marks(precision):
    record = records.folded_from(np.outer([1.4, -1.3], N[:500]) + 0.1)
    folded, signs = record.folded.astype(precision), signs_of(record).astype(float)
    signs[:, 100:110] = np.nan
    down = unmod.unfold(folded.T, 1, marks=signs.T, axis=0, anchor="first")
    np.testing.assert_array_equal(down.folds.T, record.folds)
    paired = unmod.unfold(
        folded[0] + 1j * folded[1], 1, marks=signs.T.copy().view(complex)[:, 0], anchor="first"
    )
    np.testing.assert_array_equal(paired.folds, record.folds[0] + 1j * record.folds[1])


def test_marks_hold_across_the_seams_of_a_long_record():
    record = records.folded_from(1.4 * np.arange(530_000) + 0.1)
    result = unmod.unfold(record.folded, 1, marks=signs_of(record), workers=2, anchor="first")
    assert result.ok
    np.testing.assert_array_equal(result.folds, record.folds)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"marks": np.zeros(9, int)}, r"shape of folded, \(10,\), not \(9,\)"),
        ({"marks": np.full(10, 2)}, "-1, 0 and 1, but one is 2"),
        ({"marks": np.full(10, 0.5)}, "-1, 0 and 1"),
        ({"marks": np.full(10, 255, "u1")}, "-1, 0 and 1"),
        ({"marks": np.zeros(10, complex)}, "complex if folded is"),
        ({"marks": np.zeros(10, bool), "joint": True}, "joint and marks"),
    ],
)
def test_errors_name_the_rule(options, message):
    with pytest.raises(ValueError, match=message):
        unmod.unfold(np.zeros(10), 1, **options)
