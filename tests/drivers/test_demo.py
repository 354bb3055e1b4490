import os
import signal
import time
from datetime import datetime
from zoneinfo import ZoneInfo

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
    assert last_run(path) == ["start", "stop"]
    with Record(path) as record:
        assert record.instruments() == ["bedside", "crew", "mast"]
        started = record.events(kinds=["start"])[0].time
        newest = record.latest("mast")
        assert newest.start[0] > started
        assert newest.flags[0] & Flag.SIMULATED

    # It carries on in the record that it kept. Even killed, it leaves no daemon behind.
    with terminal([*COMMAND, "demo", "--record", path], TMPDIR=tmp_path) as screen:
        screen.shows("LOGGING 3 of 3", "Leq(8) heading for", "TWA heading for")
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


def test_simulated_rows_never_join_a_real_record(tmp_path):
    path = tmp_path / "real.db"
    with RecordWriter(path) as writer:
        writer.describe("demo-yard", "UTC")
        writer.append("bedside", Series.of([time.time() // 1 - 9], 1, {"LAeq": 40}))
    before = path.read_bytes()
    assert "was not made by `railnoised demo`" in refusal("demo", "--record", path)
    assert path.read_bytes() == before
