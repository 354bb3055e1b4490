"""The terminal, the dashboard and the report say the same of the same record."""

import numpy as np
import pytest

from railnoised import Entry, Event, RecordWriter, Series, Span
from railnoised.report.sections.trace import read_trace
from railnoised.tui.plotting.time_plot import TimePlot
from tests.report.reading import text_of
from tests.support import cli, cli_json
from tests.tui.bunkhouse import NOW, dashboard
from tests.tui.driving import press

START = NOW - 900


@pytest.mark.parametrize(
    ("level", "verdict", "shown", "margin", "sentence"),
    [
        (92.04, "PASS", "92.0", "+0.0", "just within"),
        (92.05, "FAIL", "92.1", "-0.1", "0.1 dB over"),
        (92.25, "FAIL", "92.3", "-0.3", "0.3 dB over"),
    ],
)
async def test_a_figure_at_its_limit(tmp_path, level, verdict, shown, margin, sentence):
    """A locomotive built in 1996 may reach 90 dB(A), with a tolerance of 2 dB."""
    watch = {"rule": "pass-by", "instrument": "meter", "facts": {"built": 1996}}
    times = np.arange(START, NOW)
    levels = np.where(times == NOW - 60, level, 50)
    with RecordWriter(path := tmp_path / "line.db") as writer:
        writer.append("meter", Series.of(times, 1, {"LAFmax": levels}))
        writer.add_event(Event("start", START, "Logging started.", data={"watches": [watch]}))
        writer.add_mark(Entry("event", NOW - 60, level=level, author="inspector"))
    report = tmp_path / "a.html"
    printed = cli("evaluate", "pass-by", path, "--set", "built=1996", "--report", report).output
    assert printed.startswith(verdict)
    assert f"LAFmax {shown} dB(A) against 90 + 2 tolerance; margin {margin} dB" in printed
    limit = "the limit of 90 + 2 dB(A) with the tolerance"
    assert f"LAFmax is {shown} dB(A), which is {sentence} {limit}." in text_of(report)
    assert verdict in text_of(report)
    async with dashboard(path) as pilot:
        assert f"{verdict}  LAFmax {shown} dB(A), limit 90 + 2" in await press(pilot, "2", "enter")


async def test_a_confirmed_tone_is_noise_on_no_screen(tmp_path, monkeypatch):
    """No row of the tone is flagged, and the mark covers only its middle."""
    levels = np.full(900, 50.0)
    levels[300:320], levels[600] = 114, 80
    with RecordWriter(path := tmp_path / "yard.db") as writer:
        writer.append("meter", Series.of(np.arange(START, NOW), 1, {"LAeq": levels}))
        writer.add_mark(Entry("calibration", START + 305, START + 315, level=114, author="a"))
    # 879 s of 50 dB and one of 80: 10 log10((879e5 + 1e8) / 880), give or take the tone's edges.
    assert cli_json("levels", path)[0]["LAeq"] == pytest.approx(53.29, abs=0.03)

    async with dashboard(path) as pilot:
        loudest = await press(pilot, "5")
        assert "80.0" in loudest
        assert "114" not in loudest
        history = await press(pilot, "3", "home", "space", "end")
        assert "(50.0 to 80.0)" in history
        assert np.nanmax(pilot.app.query_one("History").query_one(TimePlot).timeline.highs) == 80

    traces = []

    def spy(*given):
        traces.append(read_trace(*given))
        return traces[-1]

    monkeypatch.setattr("railnoised.report.sections.history.read_trace", spy)
    cli("evaluate", "sleeping-quarters", path, "--report", tmp_path / "a.html")
    assert traces
    for trace in traces:
        assert np.nanmax(trace.high) == 80
        assert trace.uncounted[0].overlap(Span(START + 300, START + 320)).seconds == 20
