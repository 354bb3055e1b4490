"""The arithmetic under the plots."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import Entry, Flag, Record, RecordWriter, Series, Span
from railnoised.tui.plotting.axes import YScale, time_ticks
from railnoised.tui.plotting.canvas import Canvas
from railnoised.tui.plotting.time_window import TimeWindow
from railnoised.tui.plotting.timeline import STEPS, read_timeline
from railnoised.tui.state.peaks import loudest
from tests.tui.bunkhouse import NOW, ZONE


def drawn(canvas):
    return [strip.text for strip in canvas.strips()]


def test_bars_have_eighths_and_only_a_gap_is_empty():
    canvas = Canvas(6, 2)
    canvas.bars(np.array([0.5, 1.25, np.nan, -3, 7, np.inf]), "cyan")
    assert drawn(canvas) == [" ▂  ██", "▄█ ▁██"]


def test_a_line_is_not_joined_across_a_missing_point():
    canvas = Canvas(5, 1)
    canvas.line(np.array([0, 1.9, 2.5, 3, 4.9]), np.array([0.1, 0.1, np.nan, 0.9, 0.9]), "cyan")
    assert drawn(canvas) == ["⣀⣀ ⠉⠉"]


@given(st.floats(-200, 2000), st.sampled_from([0, 0.003, 1, 17.3, 500]), st.integers(2, 60))
def test_a_scale_holds_its_values_and_labels_rows_truly(low, extent, rows):
    scale = YScale.holding(low, low + extent, rows)
    assert 0 <= scale.position(low) <= scale.position(low + extent) <= rows
    for row, label in scale.labels(rows).items():
        assert scale.position(float(label)) == pytest.approx(row + 0.5, abs=0.02)


def test_ticks_follow_the_clocks_through_daylight_saving():
    start = datetime(2025, 11, 2, tzinfo=ZONE).timestamp()
    ticks = time_ticks(Span(start, start + 4 * 3600), 50, ZONE)
    hours = [(at - start) / 3600 for at in ticks]
    assert (hours, [*ticks.values()]) == ([0, 1, 2, 3], ["Sun 2", "01:00", "01:00", "02:00"])


@given(
    st.integers(4, 300),
    st.sampled_from(STEPS),
    st.sampled_from(["UTC", "America/Chicago", "Asia/Kathmandu"]),
    st.lists(st.tuples(st.sampled_from(["moved", "panned", "zoomed"]), st.integers(-30, 30))),
)
def test_the_cursor_stays_in_sight_and_long_steps_use_the_roll_ups(columns, step, zone, moves):
    logged = Span(NOW - 40 * 86400, NOW)
    window = TimeWindow(columns, ZoneInfo(zone), step, NOW, 0).at_end(NOW)
    for name, count in moves:
        window = window.zoomed(count, 0) if name == "zoomed" else getattr(window, name)(count)
        window = window.within(logged)
        assert window.edges[0] <= window.cursor < window.edges[-1]
        assert logged.start <= window.cursor < logged.end
        assert window.step < 300 or not (window.edges % 300).any()


def test_a_timeline_has_energy_means_and_tells_gaps_from_time_never_logged(tmp_path):
    with RecordWriter(tmp_path / "r.db") as writer:
        writer.append("m", Series.of([10, 11, 14], 1, {"LAeq": [50, 60, 70]}))
        found = read_timeline(writer.record, "m", "LAeq", np.arange(8.0, 21, 2), until=18)
    mean = 10 * math.log10((1e5 + 1e6) / 2)
    assert found.values == pytest.approx([np.nan, mean, np.nan, 70, np.nan, np.nan], nan_ok=True)
    assert found.coverage == pytest.approx([np.nan, 1, 0, 0.5, 0, np.nan], nan_ok=True)
    assert found.highs[1] == 60


def test_the_loudest_are_what_a_search_of_every_row_finds(tmp_path):
    levels = np.round(np.random.default_rng(1).normal(50, 6, 7200), 1)
    levels[[599, 600, 601, 3000, 5000]] = 95, 99, 90, 114, 110  # across a roll-up's edge
    flags = np.where(np.arange(7200) == 3000, Flag.CALIBRATION, 0)
    with RecordWriter(tmp_path / "r.db") as writer:
        writer.append("m", Series.of(np.arange(7200), 1, {"LAeq": levels}, flags=flags))
        writer.add_mark(Entry("exclude", 4990, 5010, author="a"))
    with Record(tmp_path / "r.db") as record:
        found = loudest(record, "m", "LAeq", Span(100, 7200), 8)
    levels[:100] = levels[3000] = levels[4990:5010] = 0
    peaks = [t for t in range(100, 7200) if levels[t] == levels[t - 60 : t + 61].max()]
    assert [peak.time for peak in found] == sorted(peaks, key=lambda t: -levels[t])[:8]
    assert (found[0].level, found[0].span) == (99, (599, 602))
