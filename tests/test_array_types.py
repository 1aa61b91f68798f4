"""`unwrap` keeps what an array means, or refuses it."""

from fractions import Fraction

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
from astropy.coordinates import Longitude
from astropy.utils.masked import Masked

import unmod

DEGREES, STRAIGHT = np.array([350, 355, 0, 5, 10]), [350, 355, 360, 365, 370]
PINT = pint.UnitRegistry()


@pytest.mark.parametrize(
    "options",
    [{}, {"period": 360}, {"period": 2 * np.pi * u.rad, "slope": (-0.1 * u.rad, None)}],
    ids=["a turn", "bare", "in other units"],
)
@pytest.mark.parametrize("make", [u.Quantity, Longitude])
def test_astropy_angles(make, options):
    found = unmod.unwrap(make(DEGREES, u.deg), **options)
    assert (type(found), found.unit, found.value.tolist()) == (u.Quantity, u.deg, STRAIGHT)


def test_pint_and_other_quantities():
    found = unmod.unwrap(DEGREES * PINT.degree)
    assert (found.units, found.magnitude.tolist()) == (PINT.degree, STRAIGHT)
    assert unmod.unwrap(DEGREES * u.m, period=0.36 * u.km).value.tolist() == STRAIGHT


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (DEGREES * u.m, {}),
        (DEGREES * u.deg, {"period": np.pi}),
        (DEGREES * u.deg, {"period": 1 * u.s}),
        (DEGREES, {"period": 360 * u.deg}),
        ([DEGREES * u.deg] * 2, {}),
        ([1 * PINT.degree, 359 * PINT.degree], {}),
        (Masked(DEGREES, DEGREES == 0), {}),
        ([np.ma.masked_equal(DEGREES, 0)], {}),
        (DEGREES.astype("m8[s]"), {}),
        (np.array([1, "a"], object), {}),
    ],
    ids=range(10),
)
def test_what_would_lose_its_meaning_is_refused(values, options):
    with pytest.raises(TypeError):
        unmod.unwrap(values, **options)


@pytest.mark.parametrize("dtype", ["i2", "u8", "f4", "f8"])
def test_masks(dtype):
    values = np.ma.array([350, 355, 170, 5, 10], dtype, mask=[0, 0, 1, 0, 0], fill_value=7)
    found = unmod.unwrap(values, period=360)
    assert (found.dtype, found.fill_value) == (values.dtype, 7)
    assert found.data.tolist() == [350, 355, 170, 365, 370]
    found[0] = np.ma.masked
    assert (found.count(), values.count()) == (3, 4)


def test_objects_and_nullable_columns():
    assert unmod.unwrap(DEGREES.astype(object), period=360).tolist() == STRAIGHT
    assert unmod.unwrap([Fraction(1, 2), Fraction(19, 2)], period=10).tolist() == [0.5, -0.5]
    frame = pd.DataFrame({"unit": [350, None, 0], "mask": [1, 359, 0]}, dtype="Int64")
    expected = [[350, 1], [np.nan, -1], [360, 0]]
    np.testing.assert_array_equal(unmod.unwrap(frame, period=360, axis=0), expected)
    assert unmod.unwrap([2**70 - 1, 1], period=2**70).tolist() == [2**70 - 1, 2**70 + 1]


def test_whole_numbers_past_a_floats_reach():
    stamps = np.array([1_700_000_000_123_456_789, 1_900_000_000_123_457_792])
    assert unmod.unwrap(stamps, period=1000).tolist() == [stamps[0], stamps[0] + 3]


@pytest.mark.parametrize("dtype", ["f2", ">f4", ">f8", "g"])
def test_other_floats_are_numpys(dtype):
    values = np.array([0, 6, 0.2, 3, -3], dtype)
    found, expected = unmod.unwrap(values), np.unwrap(values)
    assert found.dtype == expected.dtype
    np.testing.assert_allclose(found, expected, atol=30 * np.finfo(values.dtype).eps)


@pytest.mark.parametrize(
    "discont", [np.inf, np.nan, -1, 4, np.array([[1], [np.inf], [5]])], ids=str
)
@pytest.mark.parametrize("period", [6.5, np.array([[3.0], [7.0], [3.0]])], ids=["one", "each"])
def test_rules_that_numpy_takes(discont, period):
    values = np.random.default_rng(0).uniform(-4, 4, (3, 12))
    expected = np.unwrap(values, discont, period=period)
    np.testing.assert_allclose(unmod.unwrap(values, discont, period=period), expected, atol=1e-12)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_result_owns_its_memory(axis, order):
    values = np.asarray(np.random.default_rng(0).uniform(-3, 3, (9, 14, 3000)), order=order)
    found = unmod.unwrap(values, axis=axis)
    assert found.flags.owndata
    np.testing.assert_allclose(found, np.unwrap(values, axis=axis), atol=1e-9)
