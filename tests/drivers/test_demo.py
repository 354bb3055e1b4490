import os
import re
import signal
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from railnoised import Flag, Record, RecordWriter, Series, Span
from railnoised_drivers.simulator.demo_station import DemoStation
from tests.support import COMMAND, cli, refusal, wait_for
from tests.tui.tmux import terminal


def last_run(path):
    with Record(path) as record:
        return [event.kind for event in record.events(kinds=["start", "stop"])]


def test_the_demo_without_a_terminal_and_then_with_one(tmp_path):
    path = tmp_path / 'a "kept" record.db'
    result = cli("demo", "--record", path)
    assert result.exit_code == 0, result.output
    assert result.stdout.count("$ railnoised evaluate") == 2
    assert "Leq(8)" in result.stdout
    assert "TWA" in result.stdout
    nights = re.findall(r"^Night of \S+  (\w+) \((provisional)?", result.stdout, re.MULTILINE)
    assert nights == [("PASS", ""), ("FAIL", ""), ("PASS", "provisional")]
    assert last_run(path) == ["start", "stop"]
    with Record(path) as record:
        assert record.instruments() == ["bedside", "outside", "crew", "mast"]
        started = record.events(kinds=["start"])[0].time
        newest = record.latest("mast")
        assert newest.start[0] > started
        assert newest.flags[0] & Flag.SIMULATED

    # It carries on in the record that it kept. Even killed, it leaves no daemon behind.
    with terminal([*COMMAND, "demo", "--record", path], TMPDIR=tmp_path) as screen:
        screen.shows("LOGGING 4 of 4", "Leq(8) heading for", "TWA heading for")
        assert "HEADING OVER" not in screen.text()  # the watch takes the furnace out by itself
        os.kill(int(screen.pane("pid")), signal.SIGKILL)
        wait_for(lambda: last_run(path) == ["start", "stop"] * 2, what="the daemon to stop")


@pytest.mark.parametrize("hour", [0, 15, 16])
def test_it_is_always_three_in_the_morning_with_a_train_due(tmp_path, hour):
    now = 1_742_601_600 + hour * 3600 + 1234
    station = DemoStation.for_record(tmp_path / "new.db", now)
    zone = ZoneInfo(station.zone)
    assert datetime.fromtimestamp(now, zone).hour == 3
    coming = station.instruments()["bedside"].series(Span(now, now + 70))
    assert coming["LAeq"].max() > 60  # a train
    assert now - station.midnight == 3 * 3600 + 1234


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "demo.db"
    station = DemoStation.for_record(path, time.time())
    station.fill(path, None, lambda share: None)
    return station, path


def test_the_history_has_two_nights_of_furnace_and_one_of_railroad(history):
    station, path = history
    with Record(path) as record:
        for ago, railroad_fails, confirmed in (3, False, True), (2, True, True), (1, False, False):
            start = station.midnight - ago * 86400 - 2 * 3600
            night = Span(start, start + 8 * 3600)
            bed, outside = (record.series(name, night) for name in ("bedside", "outside"))
            assert len(bed) == len(outside) == 8 * 3600
            assert bed.combine("LAeq") > 55.1
            railroad = outside.combine("LAeq") - 20
            assert (railroad > 55) == railroad_fails

            # What the entries say of the room's sounds leaves what came through the wall.
            sounds = [
                m
                for m in record.marks()
                if m.kind == "sound" and start - 1800 <= m.start < night.end
            ]
            own = [mark for mark in sounds if mark.facts["cause"] != "railroad"]
            assert {mark.note for mark in own} == {"furnace", "television", "snoring"}
            assert {mark.facts["confirmed"] for mark in own} == {confirmed}
            energy = 10 ** (bed["LAeq"] / 10)
            for mark in sorted(own, key=lambda mark: mark.level is None):
                during = (bed.start >= mark.start) & (bed.start < mark.end)
                if mark.level:
                    energy[during] -= 10 ** (mark.level / 10)
                else:
                    energy[during] = 10 ** (mark.facts["residual"] / 10)
            assert 10 * np.log10(energy.mean()) == pytest.approx(railroad, abs=0.5)


def test_nights_that_are_asked_for_are_logged_around_the_clock(tmp_path):
    station = DemoStation.for_record(path := tmp_path / "demo.db", time.time())
    station.fill(path, 1, lambda share: None)
    with Record(path) as record:
        for name in record.instruments():
            extent = record.extent(name)
            assert extent.start == station.midnight - 26.5 * 3600
            assert len(record.series(name, extent)) == extent.seconds


def test_simulated_rows_never_join_a_real_record(tmp_path):
    path = tmp_path / "real.db"
    with RecordWriter(path) as writer:
        writer.describe("demo-yard", "UTC")
        writer.append("bedside", Series.of([time.time() // 1 - 9], 1, {"LAeq": 40}))
    before = path.read_bytes()
    assert "was not made by `railnoised demo`" in refusal("demo", "--record", path)
    assert path.read_bytes() == before
