import pytest

from railnoised.acoustics.weighting import weighting

# By band number: A and C from IEC 61672-1 table 3, B from ANSI S1.4-1983 table IV.
TABLE = {
    10: (-70.4, -38.2, -14.3),
    15: (-39.4, -17.1, -3.0),
    20: (-19.1, -5.6, -0.3),
    25: (-6.6, -0.8, 0.0),
    30: (0.0, 0.0, 0.0),
    34: (1.3, -0.2, -0.3),
    39: (-1.1, -2.9, -3.0),
    42: (-6.6, -8.4, -8.5),
    43: (-9.3, -11.1, -11.2),
}


@pytest.mark.parametrize("number", TABLE)
def test_curves_match_the_standards_tables(number):
    found = [weighting(curve, 10 ** (number / 10)) for curve in "ABCZ"]
    assert found == pytest.approx([*TABLE[number], 0], abs=0.051)


def test_an_unknown_curve_is_refused():
    with pytest.raises(ValueError, match="choose from A, B, C, Z"):
        weighting("D", 1000)
