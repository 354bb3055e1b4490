"""Is everything logging, how loud is it, and will tonight pass?"""

import socket
from unittest import mock

import pytest

from railnoised import Entry, Event, Flag, Identity, InputError, RecordWriter, Span
from railnoised.operations.control_client import socket_address
from railnoised.tui.widgets.big_digits import large_figures
from tests.support import refusal
from tests.tui.bunkhouse import NOW, WATCHES, at, dashboard, logging_status, steady
from tests.tui.driving import press, screen_text, settled


def shows_large(screen, number):
    sizes = (large_figures(number, double=double) for double in (False, True))
    return any(all(line in screen for line in lines) for lines in sizes)


def night_of(path, *parts):
    """A record of one bedside meter that is watched, from (start, end, level)."""
    with RecordWriter(path) as writer:
        writer.describe("camp-car", "America/Chicago")
        writer.add_event(Event("start", at("21:00", 21), data={"watches": WATCHES[:1]}))
    for start, end, level in parts:
        steady(path, "bedside", Span(start, end), level)
    return path


async def test_a_new_row_appears_in_large_figures_with_its_flags(record):
    async with dashboard(record, status=logging_status()) as pilot:
        assert "OVERLOAD" not in screen_text(pilot.app)
        steady(record, "bedside", Span(NOW - 1, NOW), 101.25, Flag.OVERLOAD)
        steady(record, "mast", Span(NOW - 1, NOW), 6.0, name="wind_speed")
        pilot.app.tick()
        await settled(pilot)
        screen = screen_text(pilot.app)
    assert shows_large(screen, "101.3")
    assert "bedside  logging   OVERLOAD" in screen
    assert shows_large(screen, "13.4")  # 6 m/s
    assert "mph wind OVER 12" in screen


async def test_a_night_is_on_course_with_its_budget(tmp_path):
    # Four hours at 52 use 10^(-0.3) / 2 = 25% of eight hours at 55. The other four may then
    # average 55 + 10 log10(0.749 / 0.5) = 56.8.
    path = night_of(tmp_path / "n.db", (at("22:00", 21), at("02:00"), 52))
    async with dashboard(path, now=at("02:00"), status=logging_status()) as pilot:
        overview, watches = screen_text(pilot.app), await press(pilot, "2")
        details = await press(pilot, "enter")
    assert "ON COURSE   bedside  Leq(8) heading for 52.0, limit 55" in overview
    assert "25% used" in overview
    assert "56.8 dB(A)" in watches
    assert "50% of the night" in watches
    assert "pending  coverage" in details


@pytest.mark.parametrize(
    ("start", "level", "now", "state"),
    [
        (at("22:00", 21), 57, at("02:00"), "HEADING OVER"),  # 79% of the budget in half the night
        (at("22:00", 21), 59, at("02:00"), "FAIL prov."),  # 126%: silence could not save it
        (at("22:05", 21), 45, at("02:00"), "IN DOUBT"),  # too much is lost for it to pass
        (at("22:04", 21), 45, at("02:00"), "ON COURSE"),  # 1% of a night, 4.8 min, may be lost
        (at("22:00", 21), 45, at("06:30"), "PASS prov."),
    ],
)
async def test_the_word_for_tonight(tmp_path, start, level, now, state):
    path = night_of(tmp_path / "n.db", (start, now, level))
    async with dashboard(path, now=now, status=logging_status()) as pilot:
        assert f" {state}   bedside" in screen_text(pilot.app)


async def test_trouble_is_said_in_words(record):
    status = logging_status(clock={"synchronised": False}, disk={"free_bytes": 9, "days_left": 3.2})
    status["instruments"][2] |= {"state": "silent", "problem": "/dev/ttyUSB0 is not there."}
    status["instruments"].append({"name": "gate", "state": "starting", "problem": None})
    kinds = ("disk", "wal", "clock", "overload")
    status["alerts"] = [{"type": each, "message": f"Trouble with {each}."} for each in kinds]
    async with dashboard(record, (100, 36), status=status) as pilot:
        screen, notices = screen_text(pilot.app), await press(pilot, "exclamation_mark")
    assert "LOGGING 2 of 4   clock NOT in sync  disk LOW: 3 days" in screen
    assert "mast   SILENT" in screen
    assert "/dev/ttyUSB0 is not there." in screen
    assert "gate  starting" in screen
    assert "ALERT  Trouble with wal.\n and 2 more" in screen
    assert "Trouble with overload." in notices


async def test_stale_data_cannot_pass_for_the_present(record):
    async with dashboard(record, now=NOW + 300, status=logging_status(NOW + 300)) as pilot:
        screen = screen_text(pilot.app)
    assert "STALE  No new data for 5 min." in screen
    assert "LOGGING" not in screen
    assert screen.count("NO NEW DATA") == screen.count("5 min ago") == 3


async def test_a_slow_instrument_is_not_stale_between_its_readings(record):
    async with dashboard(record, now=NOW + 45, status=logging_status(NOW)) as pilot:
        screen = screen_text(pilot.app)
    assert "LOGGING 3 of 3" in screen
    assert "bedside  logging" in screen
    assert "46 s ago" in screen


async def test_rows_from_before_the_clock_was_set_back_are_not_the_present(record):
    async with dashboard(record, now=NOW - 600, status=logging_status()) as pilot:
        assert screen_text(pilot.app).count("9 min ahead") == 3


async def test_a_daemon_that_does_not_answer_is_not_taken_for_healthy(record):
    with socket.socket(socket.AF_UNIX) as frozen, socket_address(record) as address:
        frozen.bind(address)
        frozen.listen()
        with mock.patch("railnoised.tui.state.station_state._TIMEOUT", 0.05):
            async with dashboard(record, now=NOW + 60) as pilot:
                screen = screen_text(pilot.app)
    assert "NO ANSWER" in screen
    assert "No new data for 1 min. The daemon does not answer." in screen
    assert screen.count("NO NEW DATA") == 3


@pytest.mark.parametrize("clean", [True, False])
async def test_a_daemon_that_has_gone_is_named(record, clean):
    if clean:
        with RecordWriter(record) as writer:
            writer.add_event(Event("stop", NOW))
    async with dashboard(record, now=NOW + 7200) as pilot:
        screen = screen_text(pilot.app)
    ending = "stopped Sat Mar 22 03:12:45" if clean else "died after Sat Mar 22 03:12:44"
    assert f"The daemon {ending}, 2 h ago." in screen
    assert "NOT LOGGING" in screen
    assert "UNFINISHED" in screen
    assert "ON COURSE" not in screen


@pytest.mark.parametrize("rows", [0, 1, 600])
async def test_every_tab_works_on_a_record_that_never_had_a_daemon(tmp_path, rows):
    steady(tmp_path / "file.db", "meter", Span(NOW - rows, NOW), 61.5)
    async with dashboard(tmp_path / "file.db", now=NOW + 86400) as pilot:
        overview = screen_text(pilot.app)
        screens = [await press(pilot, key) for key in ("2", "3", "left", "minus", "4", "5", "6")]
    assert "FINISHED" in overview
    assert shows_large(overview, "61.5") if rows else "The record is empty." in overview
    assert "no watches" in screens[0]
    assert not [screen for screen in (overview, *screens) if "FAULT" in screen]


async def test_other_peoples_text_stays_text(tmp_path):
    nasty, shown = "[red]\x1b[2J[/x]", r"[red]\x1b[2J[/x]"
    path = tmp_path / "n.db"
    steady(path, "[b]:zap:[/x]", Span(NOW - 60, NOW), 50)
    with RecordWriter(path) as writer:
        writer.describe(nasty, "UTC")
        writer.add_identity("[b]:zap:[/x]", Identity(model=nasty), NOW)
        writer.add_event(Event("start", NOW - 60, nasty, data={"watches": [{"rule": nasty}]}))
        writer.add_mark(Entry("event", NOW - 60, NOW, note=nasty, author=nasty, facts={nasty: 1}))
    instrument = {"name": "[b]:zap:[/x]", "state": "silent", "problem": nasty, "identity": nasty}
    status = logging_status(instruments=[instrument], problems=[nasty])
    async with dashboard(path, (160, 50), status=status) as pilot:
        screens = [await press(pilot, key) for key in ("1", "2", "3", "4", "5", "6", "enter")]
    assert "[b]:zap:[/x]   SILENT" in screens[0]
    for screen in screens:
        assert screen.count(shown) >= 3  # the header has two
        assert "\x1b" not in screen
        assert "FAULT" not in screen


async def test_a_fault_in_reading_is_shown_until_it_is_over(record, monkeypatch):
    def broken(*_):
        raise InputError("The disk is on fire.")

    async with dashboard(record, status=logging_status()) as pilot:
        with monkeypatch.context() as patch:
            patch.setattr("railnoised.Record.latest", broken)
            assert "FAULT  The disk is on fire." in await press(pilot, "1")
        assert "FAULT" not in await press(pilot, "1")


async def test_a_record_that_is_replaced_is_opened_again(record):
    async with dashboard(record) as pilot:
        for path in list(record.parent.iterdir()):
            path.rename(f"{path}.damaged")
        steady(record, "spare", Span(NOW - 9, NOW), 50)
        for _ in range(3):
            pilot.app.tick()
            await settled(pilot)
        screen = screen_text(pilot.app)
    assert "spare" in screen
    assert "bedside" not in screen


async def test_any_size_of_terminal_will_do(record):
    async with dashboard(record, (20, 6), status=logging_status()) as pilot:
        await press(pilot, *"456")
        for tab in "123":
            await press(pilot, tab)
            for size in ((9, 4), (80, 24)):
                await pilot.resize_terminal(*size)
            await settled(pilot)
            assert "FAULT" not in screen_text(pilot.app)
        assert pilot.app.query_one("History").window.count == 74


def test_the_command_refuses_what_it_cannot_show(record, tmp_path):
    assert "does not exist" in refusal("tui", tmp_path / "missing.db")
    assert "needs a terminal" in refusal("tui", record)


async def test_rows_dated_in_the_future_are_not_the_present(record):
    steady(record, "bedside", Span(NOW - 1, NOW), 88.0)
    steady(record, "bedside", Span(NOW + 9e7, NOW + 9e7 + 4), 33.3)
    async with dashboard(record, status=logging_status()) as pilot:
        screen, station = screen_text(pilot.app), pilot.app.station
    assert shows_large(screen, "88.0")
    assert "Rows dated in the future" in screen
    assert station.end_for("bedside") == NOW
