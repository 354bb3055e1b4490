"""Rows that were logged under a clock that was ahead are not the present."""

import time
from datetime import datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from railnoised import Event, RecordWriter, Series
from railnoised.daemon import service_events
from railnoised.daemon.clock import Step
from tests.record.making import NOON, seconds
from tests.support import cli_json

YEARS = 3 * 365 * 86400
STATION = SimpleNamespace(record="s.db", zone=ZoneInfo("UTC"), instruments={}, watches=[])


@pytest.fixture
def writer(tmp_path):
    with RecordWriter(tmp_path / "s.db") as writer:
        writer.add_event(Event("start", NOON))
        writer.append("a", seconds(0, 10))
        yield writer


def crashed_after(writer, now):
    return service_events.started(STATION, writer.record, NOON + now).data["crashed_after"] - NOON


@pytest.mark.parametrize(("ahead", "restart"), [(YEARS, 30), (3600, 7200)])
@pytest.mark.parametrize("sealed", [False, True])
def test_a_crash_after_the_clock_was_ahead(writer, ahead, restart, sealed):
    writer.add_event(service_events.stepped(Step(NOON + 10, NOON + 10 + ahead, False)))
    writer.append("a", seconds(10 + ahead, 4))
    writer.add_event(service_events.stepped(Step(NOON + 14 + ahead, NOON + 14, False)))
    writer.append("a", seconds(14, 6))
    if sealed:
        writer.seal()
    assert crashed_after(writer, restart) == 20


def test_a_crash_before_any_row_under_the_corrected_clock(writer):
    writer.append("a", seconds(YEARS, 4))
    writer.add_event(service_events.stepped(Step(NOON + 4 + YEARS, NOON + 14, False)))
    assert crashed_after(writer, 30) == 14


@pytest.mark.parametrize("sealed", [False, True])
def test_a_restart_in_1970_still_names_the_last_row(writer, sealed):
    if sealed:
        writer.seal()
    assert crashed_after(writer, -NOON) == 10


def test_status_gives_the_last_reading_that_is_not_in_the_future(writer):
    writer.append("a", Series.of([time.time() // 1 + YEARS], 1, {"LAeq": 40}))
    (instrument,) = cli_json("status", writer.path)["instruments"]
    assert datetime.fromisoformat(instrument["last_reading"]).timestamp() == NOON + 10
