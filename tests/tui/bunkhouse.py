"""A record of a night and a half, and a dashboard on it with the clock stopped at 03:12."""

from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import datetime
from unittest import mock
from zoneinfo import ZoneInfo

import numpy as np

from railnoised import Entry, Event, Flag, RecordWriter, Series, Span, iso_time
from railnoised.tui.app import Dashboard
from railnoised_drivers.simulator.driver import Simulator
from tests.tui.driving import settled

ZONE = ZoneInfo("America/Chicago")


def at(clock, day=22):
    return datetime.fromisoformat(f"2025-03-{day}T{clock}").replace(tzinfo=ZONE).timestamp()


NOW = at("03:12:45")
GAP = Span(at("23:40", 21), at("23:43", 21))
EXCLUDED = Span(at("01:10"), at("01:30"))
WATCHES = [
    {"rule": "sleeping-quarters", "instrument": "bedside", "facts": {"hours": "22:00-06:00"}},
    {"rule": "exposure", "instrument": "crew", "facts": {"hours": "23:00-07:00"}},
]


def make_record(path):
    def rows(plays, start, end=NOW - 1, **options):
        return Simulator(plays=plays, seed=4, utc_offset=-5, **options).series(Span(start, end))

    with RecordWriter(path) as writer, writer.transaction():
        writer.describe("bunkhouse-3", ZONE.key)
        writer.append("bedside", rows("bedside", at("21:45", 20), at("06:15", 21)))
        writer.append("bedside", rows("bedside", at("21:45", 21), at("03:00")).without([GAP]))
        writer.append("bedside", rows("bedside", at("03:00"), bands=True))
        writer.append("crew", rows("crew", at("23:00", 21)))
        writer.append("mast", rows("wind", at("02:00")))
        data = {"watches": WATCHES, "instruments": ["bedside", "crew", "mast"]}
        writer.add_event(Event("start", at("21:45", 20), "Logging started.", data=data))
        writer.add_event(Event("outage", GAP.start, "The port is gone.", instrument="bedside"))
        writer.add_event(Event("recovery", GAP.end, "Readings are back.", instrument="bedside"))
        for start in (at("21:50", 20), at("06:05", 21), at("21:50", 21)):
            mark = Entry("calibration", start, level=114.0, instrument="bedside")
            writer.add_mark(replace(mark, author="inspector", made=start))
        writer.add_mark(Entry("exclude", *EXCLUDED, note="thunder", author="inspector", made=NOW))


def steady(path, instrument, span, level, flags=Flag.NONE, name="LAeq"):
    """Add rows of one level."""
    with RecordWriter(path) as writer:
        writer.append(instrument, Series.of(np.arange(*span), 1, {name: level}, flags=flags))


def logging_status(last_reading=0, **changes):
    """What a healthy daemon answers."""
    heard = {"state": "logging", "problem": None, "last_reading": iso_time(last_reading)}
    instruments = [
        {"name": name, "identity": f"Simulated {name}", **heard}
        for name in ("bedside", "crew", "mast")
    ]
    return {
        "running": True,
        "problems": [],
        "alerts": [],
        "clock": {"synchronised": True},
        "disk": {"free_bytes": 2e10, "days_left": 812.5},
        "instruments": instruments,
        **changes,
    }


@asynccontextmanager
async def dashboard(path, size=(80, 24), now=NOW, status=None, **options):
    """With a `status`, as if a daemon gave it. tests/tui/test_terminal.py has a real one."""
    app = Dashboard(path, author="tester", clock=lambda: now, **options)
    answering = mock.patch("railnoised.tui.app.ask_daemon", lambda record: status)
    if status:
        answering.start()
    try:
        async with app.run_test(size=size) as pilot:
            await settled(pilot)
            yield pilot
    finally:
        answering.stop()
