import pytest

from railnoised import Span


@pytest.mark.parametrize(
    ("others", "left"),
    [
        ([], [(10, 20)]),
        ([(0, 10), (15, 15), (20, 30)], [(10, 20)]),
        ([(16, 18), (12, 14), (13, 15)], [(10, 12), (15, 16), (18, 20)]),
        ([(5, 12), (19, 25)], [(12, 19)]),
        ([(10, 15), (15, 20)], []),
    ],
)
def test_what_is_left_of_a_span_without_others(others, left):
    assert Span(10, 20).without(Span(*each) for each in others) == left
