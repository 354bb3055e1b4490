"""The plot, and the lists that lead to it."""

import numpy as np

from railnoised import Entry, Record, RecordWriter, Series, Span
from railnoised.tui.plotting.frame import GUTTER
from tests.support import cli_json
from tests.tui.bunkhouse import EXCLUDED, GAP, NOW, at, dashboard, logging_status
from tests.tui.driving import burst, press, screen_text, settled


async def go_to(pilot, time):
    await press(pilot, "g")
    pilot.app.focused.value = time
    return await press(pilot, "enter")


def window(pilot):
    return pilot.app.query_one("History").window


def energy_mean(path, span):
    with Record(path) as record:
        return 10 * np.log10(np.mean(10 ** (record.series("bedside", span)["LAeq"] / 10)))


async def test_zoom_runs_from_a_minute_to_a_year_about_the_cursor(record):
    async with dashboard(record, (160, 50), status=logging_status()) as pilot:
        await press(pilot, "3")
        await go_to(pilot, "00:20:07")
        burst(pilot, *["plus"] * 10)
        await settled(pilot)
        level = energy_mean(record, Span(at("00:20:07"), at("00:20:08")))
        assert f"00:20:07 to 00:20:08  LAeq {level:.1f} dB" in screen_text(pilot.app)
        assert 60 <= np.ptp(window(pilot).edges) < 90
        burst(pilot, *["minus"] * 22)
        await settled(pilot)
        assert 366 <= np.ptp(window(pilot).edges) / 86400 < 500
        assert window(pilot).cursor == at("00:20:07")
        assert "live" not in screen_text(pilot.app)
        assert "live" in await press(pilot, "end")


async def test_a_gap_is_a_gap_at_any_zoom(record):
    async with dashboard(record, status=logging_status()) as pilot:
        await press(pilot, "3")
        coarse = await go_to(pilot, "2025-03-21 23:41")
        assert "23:40 to 23:50" in coarse
        assert "3 min not counted" in coarse
        assert "! The port is gone." in coarse
        fine = await press(pilot, *["plus"] * 4)
        edges = window(pilot).edges
    assert "23:41:00 to 23:41:30  no data" in fine
    plot = [line.ljust(80)[GUTTER:] for line in fine.splitlines()[3:18]]
    empty = [not set(column) & set("▁▂▃▄▅▆▇█") for column in zip(*plot, strict=True)][:-1]
    assert empty == [GAP.start <= start < GAP.end for start in edges[:-1]]


async def test_the_cursor_moves_pans_and_stops_at_the_ends(record):
    async with dashboard(record, status=logging_status()) as pilot:
        assert "03:10 to 03:20" in await press(pilot, "3", "right")
        assert "01:20 to 01:30" in await press(pilot, "shift+left", "left")
        assert "X thunder (inspector)" in screen_text(pilot.app)
        assert "Fri Mar 21 19:10 to 19:20" in await press(pilot, "pageup")
        assert "Thu Mar 20 21:40 to 21:50" in await press(pilot, "home", "left")
        await pilot.click("History > TimePlot", offset=(GUTTER + 6, 3))
        await settled(pilot)
        assert "Thu Mar 20 22:40 to 22:50" in screen_text(pilot.app)
        assert "is not a time" in await go_to(pilot, "soon")


async def test_a_picked_span_has_its_own_level(record):
    async with dashboard(record, status=logging_status()) as pilot:
        screen = await press(pilot, "3", "left", "space", "left", "left", "space", "left")
        level = energy_mean(record, Span(at("02:40"), at("03:10")))
        assert f"02:40 to 03:10  LAeq {level:.1f} dB" in screen
        assert "02:30 to 02:40" in await press(pilot, "escape")


async def test_instruments_quantities_and_the_spectrum(record):
    tone = {f"LZeq_{band}": 40 + 30 * (band == 250) for band in (125, 160, 200, 250, 315)}
    with RecordWriter(record) as writer:
        writer.append("bands", Series.of([NOW - 2], 1, tone))
    async with dashboard(record, status=logging_status()) as pilot:
        assert "Leq(8) limit 55" in await press(pilot, "3")
        screen = await press(pilot, "m")
        assert "bedside LCeq" in screen
        assert "limit" not in screen
        assert "TWA limit 90" in await press(pilot, "i")
        assert "limit 12 mph" in await press(pilot, "i")
        assert "highest at 250 Hz" in await press(pilot, "i", "s")


async def test_the_verdicts_are_those_of_evaluate_and_follow_new_marks(record):
    def evaluated():
        facts = ("--instrument", "bedside", "--set", "hours=22:00-06:00")
        first = cli_json("evaluate", "sleeping-quarters", record, *facts)["findings"][0]
        return ["Thu", "Mar", "20", "22:00", "bedside", "Leq(8)", f"{first['values']['leq8']:.1f}"]

    def listed(screen):
        return next(line for line in screen.splitlines() if "Thu Mar 20" in line).split()

    async with dashboard(record, status=logging_status()) as pilot:
        before = listed(await press(pilot, "4"))
        assert before[:9] == [*evaluated(), "55", "PASS"]
        pilot.app.field_log.store(Entry("exclude", at("03:00", 21), at("05:30", 21), note="storm"))
        await settled(pilot)
        assert listed(screen_text(pilot.app))[:7] == evaluated() != before[:7]
        await press(pilot, "down", "down", "p")
        assert (
            window(pilot).edges[0] <= at("22:00", 20) < at("06:00", 21) <= window(pilot).edges[-1]
        )


async def test_the_loudest_event_leads_to_its_second(record):
    with Record(record) as opened:
        rows = opened.series("bedside", Span(NOW - 1 - 86400, NOW)).without([EXCLUDED])
    loudest = rows["LAFmax"].argmax()
    async with dashboard(record, status=logging_status()) as pilot:
        assert f"{rows['LAFmax'][loudest]:.1f}" in (await press(pilot, "5")).splitlines()[4]
        assert "bedside LAFmax" in await press(pilot, "enter")
        assert window(pilot).period == (rows.start[loudest], rows.end[loudest])
        assert "crew LASmax  last 7 days" in await press(pilot, "5", "i", "r")
