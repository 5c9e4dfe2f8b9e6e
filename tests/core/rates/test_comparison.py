"""The worst hour of two series of rates."""

import math

import numpy as np
import pytest

from emisfact.core.rates.comparison import worst_hour

INTENDED = np.array([0.0, 2.0, 4.0, 8.0])
FOUND = np.array([1.0, 0.0, 4.0, 8.0])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (1, 0, 2, 0.25)),
        ({"peak": 20.0}, (1, 0, 2, 0.1)),
        ({"allowed": {"below"}}, (0, 1, 0, 0.125)),
        ({"allowed": {"above"}}, (1, 0, 2, 0.25)),
        ({"in_period": np.array([True, False, True, False])}, (0, 1, 0, 0.25)),
    ],
)
def test_the_error_is_a_fraction_of_the_peak_in_the_period(options, expected):
    assert worst_hour(FOUND, INTENDED, **options) == expected


def test_nothing_is_wrong_if_both_sides_are_allowed():
    assert not worst_hour(FOUND, INTENDED, allowed={"above", "below"}).exceeds(0)


def test_where_nothing_is_intended_only_nothing_passes():
    nothing = np.zeros(4)
    assert worst_hour(nothing, nothing).error == 0
    assert worst_hour(FOUND * 1e-20, nothing).error == math.inf


def test_a_rate_that_is_not_a_number_never_passes():
    worst = worst_hour(np.array([1.0, 2.0, np.nan, 8.0]), INTENDED)
    assert worst.step == 2
    assert worst.exceeds(0.5)
