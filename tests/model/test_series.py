import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import Series, Span
from railnoised.model.span import merged
from tests.fieldwork import leq

spans = st.tuples(st.integers(0, 60), st.integers(0, 20)).map(lambda p: Span(p[0], sum(p)))


def seconds_in(stretches):
    return [second for start, end in stretches for second in range(int(start), int(end))]


@given(st.lists(spans), spans)
def test_merged_spans_hold_the_same_seconds_once(stretches, within):
    expected = set(seconds_in(stretches)) & set(seconds_in([within]))
    assert seconds_in(merged(stretches, within)) == sorted(expected)


@given(st.sets(st.integers(0, 11)), st.lists(spans, max_size=4), spans)
def test_cutting_rows_neither_loses_nor_invents_a_second(present, removed, asked):
    starts = 5 * np.array(sorted(present))
    rows = Series.of(starts, 5, {"rain": 5, "LAeq": starts}).without(removed).during(asked)
    wanted = set(seconds_in([asked]))
    kept = {second for second in wanted if second // 5 in present} - set(seconds_in(removed))
    assert seconds_in(rows.spans()) == sorted(kept)
    assert seconds_in(rows.gaps(asked)) == sorted(wanted - kept)
    assert rows.seconds.sum() == pytest.approx(len(kept))
    if kept:
        assert rows.combine("rain") == pytest.approx(len(kept))
        assert rows.combine("LAeq") == pytest.approx(leq(*((s // 5 * 5, 1) for s in kept)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("LAeq", leq((90, 1), (0, 3))),
        ("LAFmax", 90),
        ("LAFmin", 0),
        ("temperature", 22.5),
        ("wind_direction", 18.434949),
        ("rain", 90),
        ("dose", 0),
    ],
)
def test_each_quantity_combines_its_own_way_and_skips_what_is_missing(name, expected):
    rows = Series.of([0, 1, 4], [1, 3, 9], {name: [90, 0, np.nan]})
    assert rows.combine(name) == pytest.approx(expected)
    assert rows.combine("LCeq") is None


def test_joined_series_lack_what_a_part_lacked():
    rows = Series.joined([Series.of([0], 1, {"LAeq": 50}), Series.of([1], 1, {"LAS": 60})])
    assert (rows.span, rows.having("LAS").span) == (Span(0, 2), Span(1, 2))
