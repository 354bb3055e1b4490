"""The real daemon under a clock that is stepped or unset, and while it is suspended."""

import ctypes
import signal
import time
from pathlib import Path

import pytest

from railnoised import Flag
from railnoised.daemon.clock import Clock
from railnoised.record.reader import Record
from railnoised_drivers.nti_xl2.emulator import Xl2Emulator
from tests.daemon import logged
from tests.daemon.plugins import installed
from tests.support import cli, cli_json, daemon, program, wait_for

INSTRUMENTS = {"steady": 'driver = "counting"', "simulated": 'driver = "simulator"'}


class FakeClock:
    """libfaketime, set through a file."""

    def __init__(self, folder, offset=0):
        program("faketime")
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        self.file = folder / "faketime"
        self.set(offset)
        self.env = {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(self.file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            **installed(folder, logged.STEADY, drivers={"counting": "Counting"}),
        }

    def set(self, offset):
        draft = self.file.with_suffix(".new")
        draft.write_text(f"{offset:+d}\n")
        draft.replace(self.file)


def displaced(path, instrument):
    with Record(path.with_suffix(".db")) as record:
        return record.displaced(instrument)


def clock_check(path, *span):
    arguments = ("sleeping-quarters", path.with_suffix(".db"), "--instrument", "steady", *span)
    (finding,) = cli_json("evaluate", *arguments)["findings"]
    assert finding["verdict"] == "inconclusive"
    return next(check["detail"] for check in finding["checks"] if check["name"] == "clock")


def test_an_hour_forward_and_an_hour_back_lose_no_reading(tmp_path):
    clock, path = FakeClock(tmp_path), logged.station(tmp_path, INSTRUMENTS)
    with daemon(path, env=clock.env):
        logged.more_rows(path, "steady", 2)
        clock.set(3600)
        logged.more_rows(path, "steady", 3)
        clock.set(0)
        logged.more_rows(path, "steady", 3)
    steps = logged.events(path, "clock-step")
    assert [event.data["seconds"] for event in steps] == pytest.approx([3600, -3600], abs=0.1)
    assert logged.alerts(path, "clock") == ["alert"]
    assert not logged.events(path, "outage")
    for name in INSTRUMENTS:
        logged.assert_holes_explained(path, name)
    stored = logged.rows(path, "steady")
    assert stored.seconds.sum() == round((stored["LAeq"].max() - 30) * 100)
    assert cli("verify", tmp_path / "station.db").exit_code == 0


def test_seconds_that_come_round_again_are_kept_aside_and_the_finding_says_so(tmp_path):
    clock, path = FakeClock(tmp_path), logged.station(tmp_path, INSTRUMENTS)
    with daemon(path, env=clock.env):
        logged.more_rows(path, "steady", 4)
        before = logged.rows(path, "steady")
        clock.set(-4)
        wait_for(lambda: len(displaced(path, "steady")) >= 2)
    stored, aside = logged.rows(path, "steady"), displaced(path, "steady")
    assert stored["LAeq"][: len(before)].tolist() == before["LAeq"].tolist()
    last = max(stored["LAeq"].max(), *(row["LAeq"][0] for row in aside))
    assert stored.seconds.sum() + sum(row.seconds[0] for row in aside) == round((last - 30) * 100)
    assert "was logged twice" in clock_check(path)


def test_a_start_in_1970_is_logged_flagged_and_left_behind(tmp_path):
    clock = FakeClock(tmp_path, offset=20 - int(time.time()))
    watch = '[[watch]]\nrule = "sleeping-quarters"\ninstrument = "steady"\nhours = "22:00-06:00"'
    path = logged.station(tmp_path, INSTRUMENTS, watch)
    with daemon(path, env=clock.env) as process:
        logged.more_rows(path, "steady", 3)
        clock.set(0)
        logged.more_rows(path, "steady", 3)
        assert not cli_json("status", tmp_path / "station.db")["watches"][0]["problem"]
    assert process.returncode == 0
    stored = logged.rows(path, "steady")
    early = stored.take(stored.start < 86400)
    assert 3 <= len(early) < len(stored)
    assert early.flagged(Flag.UNSYNCHRONISED).all()
    logged.assert_counted(stored)
    logged.assert_holes_explained(path, "steady")
    assert "a later step shows" in clock_check(path, "--to", "1970-01-02T00:00Z")


def test_a_suspended_daemon_catches_up_where_it_can_and_explains_the_rest(tmp_path):
    env = installed(tmp_path, logged.STEADY, drivers={"counting": "Counting"})
    with Xl2Emulator() as meter:
        keys = INSTRUMENTS | {"xl2": f'driver = "nti-xl2"\nport = "{meter.port}"\ndeadline = 4'}
        path = logged.station(tmp_path, keys)
        with daemon(path, env=env) as process:
            logged.more_rows(path, "xl2", 1)
            earlier = logged.events(path, "outage")  # the meter takes a while to start
            process.send_signal(signal.SIGSTOP)
            time.sleep(5.4)
            process.send_signal(signal.SIGCONT)
            logged.more_rows(path, "xl2", 3)
    assert max(event.end - event.time for event in logged.events(path, "stall")) >= 5
    assert logged.events(path, "outage", "clock-step") == earlier
    logged.assert_counted(logged.rows(path, "steady"))
    # The meter went on integrating, so its one long row holds the whole of the stall.
    polled = logged.rows(path, "xl2")
    assert polled.seconds.max() >= 5
    assert polled.seconds.sum() == pytest.approx(polled.span.seconds, abs=1)
    assert len(logged.rows(path, "simulated").spans()) > 1
    for name in keys:
        logged.assert_holes_explained(path, name)


@pytest.mark.parametrize(
    ("state", "error", "synchronized"),
    [(0, 500, True), (5, 500, True), (5, 16_000_000, False), (0, 16_000_000, False), (-1, 0, True)],
)
def test_the_kernels_greatest_error_says_if_the_clock_is_synchronized(state, error, synchronized):
    def adjtimex(timex):
        ctypes.cast(timex, ctypes.POINTER(ctypes.c_long))[3] = error  # struct timex's maxerror
        return state

    clock = Clock(print)
    clock._adjtimex = adjtimex
    clock.check_synchronization()
    assert clock.synchronized == synchronized
