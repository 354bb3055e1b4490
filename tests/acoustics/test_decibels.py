import math

import pytest

from railnoised.acoustics.decibels import (
    energy_mean,
    energy_sum,
    percentile_level,
    rounded,
    to_energy,
    to_level,
)
from railnoised.acoustics.weighting import weighting


def test_handbook_c1_leq():
    assert energy_mean([95, 87, 75, 62, 55], [1, 4, 10, 13, 2]) == pytest.approx(82.64, abs=0.005)


def test_handbook_c1_octaves():
    centres = [1000 * 10 ** (0.3 * n) for n in range(-6, 5)]
    assert round(energy_sum(80 + weighting("A", centres)), 1) == 87.2


def test_energy_and_level():
    assert to_energy(30) == pytest.approx(1000)
    assert energy_sum([60, 60]) == pytest.approx(63.0103)
    assert to_level(0) == -math.inf


@pytest.mark.parametrize(
    ("value", "expected"),
    [(55.05, 55.1), (55.0499, 55.0), (0.25, 0.3), (-0.25, -0.3), (114.35 - 114, 0.4), (-0.01, 0)],
)
def test_halves_round_away_from_zero(value, expected):
    assert str(float(rounded(value))) == str(float(expected))


@pytest.mark.parametrize(("percent", "expected"), [(99, 2), (90, 11), (10, 91), (0, 100), (100, 1)])
def test_percentiles_of_a_hundred_samples(percent, expected):
    assert percentile_level(range(100, 0, -1), percent) == expected


def test_percentiles_weigh_samples_by_their_time():
    assert [percentile_level([70, 40], each, [1, 9]) for each in (5, 10, 11)] == [70, 70, 40]
