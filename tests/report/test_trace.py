import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railnoised import Flag, RecordWriter, Series, Span
from railnoised.report.sections.trace import read_trace
from tests.report.cases import NIGHT, steady

START = NIGHT.start


def trace_of(tmp_path, span, *parts):
    with RecordWriter(tmp_path / "yard.db") as writer:
        for rows in parts:
            writer.append("yard", rows)
        writer.roll_up()
        return read_trace(writer.record, "yard", "LAeq", span)


def test_one_missing_second_and_one_loud_one_both_show_in_a_night(tmp_path):
    trace = trace_of(
        tmp_path,
        NIGHT,
        steady((START, START + 100), 40),
        steady((START + 101, START + 600), 40),
        steady((START + 600, START + 601), 100, flags=Flag.OVERLOAD),
        steady((START + 601, NIGHT.end), 40),
    )
    assert trace.gaps == [Span(START + 100, START + 101)]
    assert trace.edges[:-1][np.isnan(trace.value)].tolist() == [START + 100]
    assert np.nanmax(trace.high) == np.nanmax(trace.overloaded) == 100
    # One second of 100 dB in a minute: 100 - 10 log10(60).
    assert np.nanmax(trace.value) == pytest.approx(82.22, abs=0.01)


def test_a_calibration_tone_is_neither_a_level_nor_a_gap(tmp_path):
    tone = Span(START + 60, START + 90)
    parts = [steady((START, tone.start)), steady(tone, 114, flags=Flag.CALIBRATION)]
    trace = trace_of(tmp_path, Span(START, tone.end), *parts)
    assert (trace.uncounted, trace.gaps, np.nanmax(trace.high)) == ([tone], [], 48)


def test_coarse_rows_keep_their_own_length(tmp_path):
    trace = trace_of(tmp_path, NIGHT, steady(NIGHT, step=3600))
    assert trace.width is None
    assert np.diff(trace.edges).tolist() == [3600] * 8


def test_a_long_span_tells_empty_steps_from_patchy_ones(tmp_path):
    span = Span(START, START + 20 * 86400)
    parts = [steady((START, START + 5400), step=300), steady((START + 10800, span.end), step=300)]
    trace = trace_of(tmp_path, span, *parts)
    assert trace.width == 3600
    assert trace.patchy == [Span(START + 3600, START + 7200)]
    assert trace.gaps == [Span(START + 7200, START + 10800)]


def test_a_span_without_rows_is_one_gap(tmp_path):
    trace = trace_of(tmp_path, NIGHT, steady((START - 100, START - 50)))
    assert trace.gaps == [NIGHT]
    assert np.isnan(trace.value).all()


@given(
    step=st.sampled_from([0.1, 1.0, 7.0, 300.0]),
    runs=st.lists(st.tuples(st.integers(1, 400), st.integers(0, 50)), min_size=1, max_size=4),
    offset=st.floats(0, 0.09),
)
@settings(max_examples=25)
def test_the_line_is_drawn_exactly_where_there_are_rows(tmp_path_factory, step, runs, offset):
    parts, row = [], 1
    for length, hole in runs:
        parts.append(Series.of(START + step * np.arange(row, row + length), step, {"LAeq": 48}))
        row += length + hole
    span = Span(START + offset, START + step * row + offset)
    trace = trace_of(tmp_path_factory.mktemp("trace"), span, *parts)
    drawn = np.diff(trace.edges)[np.isfinite(trace.value)].sum()
    if span.seconds <= 2 * 86400:
        assert drawn == pytest.approx(step * sum(length for length, _ in runs), abs=0.01)
    assert drawn + sum(gap.seconds for gap in trace.gaps) == pytest.approx(span.seconds, abs=0.02)


def test_time_without_dose_is_neither_a_level_nor_a_gap(tmp_path):
    with RecordWriter(tmp_path / "crew.db") as writer:
        writer.append("crew", Series.of(START + 60 * np.arange(3), 60, {"Lavg": [85, 0, 90]}))
        trace = read_trace(writer.record, "crew", "Lavg", Span(START, START + 180))
    np.testing.assert_allclose(trace.value, [85, np.nan, 90])
    assert trace.gaps == []
