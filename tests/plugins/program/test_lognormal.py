import pytest

from railnoised_plugins.program.lognormal import Lognormal, tolerance_factor


def test_the_example_of_the_epa():
    """US EPA, Unified Guidance (2009), example 17-3."""
    fit = Lognormal.of([19.7, 39.2, 7.8, 12.8, 10.2, 7.2, 16.1, 5.7])
    assert (fit.mean, fit.deviation) == pytest.approx((2.50858, 0.62795), abs=1e-5)
    assert fit.utl == pytest.approx(90.9247, abs=1e-4)


@pytest.mark.parametrize(("n", "factor"), [(3, 7.656), (6, 3.708), (10, 2.911), (20, 2.396)])
def test_the_tolerance_factors_are_the_tabulated_ones(n, factor):
    assert tolerance_factor(n) == pytest.approx(factor, abs=5e-4)


def test_a_large_group_has_a_factor_near_the_normal_one():
    assert 1.645 < tolerance_factor(5000) < tolerance_factor(1000) < 1.73


@pytest.mark.parametrize("doses", [[], [40], [40, 50, 0]])
def test_too_little_or_a_zero_has_no_fit(doses):
    assert Lognormal.of(doses) is None
