"""Dosimeters and meters with a memory, under the real daemon."""

import json
import sqlite3
import time

import numpy as np
import pytest

from railnoised import Record
from tests.daemon import logged
from tests.daemon.plugins import installed
from tests.support import cli, cli_json, daemon, wait_for

PLUGIN = '''
import json
import numpy as np


class Dock(Driver):
    """The files `hold` and `hang` stop it before it commits and for good."""

    folder: FilePath

    async def readings(self, session):
        memory, hold = self.folder / "memory.json", self.folder / "hold"
        yield Identity(maker="Acme", model="Dock", serial="D-900")
        while True:
            while (self.folder / "hang").exists():
                await asyncio.sleep(0.1)
            if memory.exists():
                serial, start, unit = json.loads(memory.read_text())
                yield Identity(maker="Acme", model="D1", serial=serial, channel="crew", time=start)
                values = {"LAS": [85.0] * 6 * 3600 + [90.0] * 2 * 3600, "battery": 3}
                declared = [Quantity("battery", unit, Combine.LAST)]
                starts = start + np.arange(8 * 3600)
                yield Series.of(starts, 1, values, channel="crew", declared=declared)
                for at in (start - 60, start + 8 * 3600 + 60):
                    yield Entry("calibration", at, level=114.0, instrument=".crew")
                (self.folder / "handed").touch()
                while hold.exists():
                    yield Idle()
                    await asyncio.sleep(0.1)
                if await session.commit((session.cursor or 0) + 1):
                    memory.unlink()
            yield Idle()
            await asyncio.sleep(0.1)


class Remembering(Driver):
    """Its level tells its second. It misses the third and fourth, and then looks them up."""

    async def readings(self, session):
        first = await session.next_second()
        while True:
            end = await session.next_second()
            if end - first not in (3, 4):
                yield Reading({"LAeq": 40 + end - first, "LCeq": 90}, duration=1, time=end - 1)
            if end - first > 4:
                for hole in await session.missing(Span(first, end)):
                    ends = np.arange(*hole) + 1
                    yield Series.of(ends - 1, 1, {"LAeq": 40 + ends - first})
                    yield Event("filled", session.now())
                (session.record_path.parent / "asked").touch()


class Hasty(Driver):
    """Its rows are out of order, and it commits on its way out."""

    async def readings(self, session):
        try:
            yield Series.of([1e9 + 1, 1e9], 1, {"LAS": 80})
        finally:
            (session.record_path.parent / "answer").write_text(str(await session.commit(1)))


class Follower(Output):
    path: FilePath

    async def run(self, feed):
        async for name, rows in feed.rows():
            with self.path.open("a") as file:
                file.writelines(f"{name} {start:.0f}\\n" for start in rows.start)
'''
DAY = 86400
START = int(time.time()) // DAY * DAY - 3 * DAY + 7 * 3600
SETTINGS = '[station]\ntimezone = "UTC"\ncommit_every = "1m"'


@pytest.fixture
def env(tmp_path):
    drivers = {"dock": "Dock", "remembering": "Remembering", "hasty": "Hasty"}
    return installed(tmp_path, PLUGIN, drivers=drivers, outputs={"follower": "Follower"})


@pytest.fixture
def path(tmp_path):
    return logged.station(
        tmp_path, {"dock": 'driver = "dock"\nfolder = "."\ndeadline = 2'}, SETTINGS
    )


def dock(path, serial, start, unit="V"):
    memory, unfinished = path.with_name("memory.json"), path.with_name("unfinished")
    unfinished.write_text(json.dumps([serial, start, unit]))
    return unfinished.rename(memory)


def download(path, *shift):
    memory = dock(path, *shift)
    wait_for(lambda: not memory.exists(), what="the dosimeter to be erased")


def test_a_dosimeter_docked_twice_gives_one_shift_under_its_own_serial_number(path, env):
    record = path.with_suffix(".db")
    with daemon(path, env=env) as process:
        download(path, "SN-4711", START)
        download(path, "SN-0815", START + DAY)
        download(path, "SN-4711", START)
        process.kill()  # what it has been told is safe needs no clean stop
    with Record(record) as stored:
        assert len(stored.series("dock.crew")) == 2 * 8 * 3600
        assert stored.displaced("dock.crew") == []
        assert [mark.instrument for mark in stored.marks()] == ["dock.crew"] * 4
        assert [each.identity.serial for each in stored.identities()] == [
            "D-900",
            "SN-4711",
            "SN-0815",
        ]
        assert stored.state("driver:dock") == 3
    assert logged.events(path, "gap", "outage") == []
    since, until = (time.strftime("%FT%T", time.gmtime(START + h * 3600)) for h in (0, 8))
    report = path.with_name("shift.html")
    result = cli("evaluate", "exposure", record, "--from", since, "--to", until, "--report", report)
    # 100 * (6 / 16 + 2 / 8) is a dose of 62.5%, and 16.61 * log10(0.625) + 90 is 86.6.
    assert result.exit_code == 0
    assert "TWA 86.6 dB(A)" in result.stdout
    assert "SN-4711" in report.read_text()
    assert "SN-0815" not in report.read_text()


def test_a_kill_before_the_commit_leaves_the_dosimeter_unerased(path, env):
    (hold := path.with_name("hold")).touch()
    with daemon(path, env=env) as process:
        memory = dock(path, "SN-4711", START)
        wait_for(path.with_name("handed").exists)
        process.kill()
    assert memory.exists()
    with Record(path.with_suffix(".db")) as stored:
        assert stored.state("driver:dock") is None
    hold.unlink()
    with daemon(path, env=env) as process:
        wait_for(lambda: not memory.exists())
        process.kill()
    assert len(logged.rows(path, "dock.crew")) == 8 * 3600


def test_a_driver_waits_for_the_disk_and_is_not_told_that_its_rows_are_safe(path, env):
    with daemon(path, env=env) as process:
        blocker = sqlite3.connect(path.with_suffix(".db"), timeout=30)
        blocker.execute("BEGIN IMMEDIATE")
        memory = dock(path, "SN-4711", START)
        wait_for(path.with_name("handed").exists)
        time.sleep(1.5)  # the driver is inside `commit`, and the writer cannot write
        process.kill()
        process.wait()
        blocker.close()
    assert memory.exists()
    assert len(logged.rows(path, "dock.crew")) == 0


def test_rows_that_the_record_refuses_are_not_called_safe(path, env):
    with daemon(path, env=env):
        download(path, "SN-4711", START)
        memory = dock(path, "SN-4711", START + DAY, "mV")
        wait_for(lambda: "not in the record's rows" in path.with_suffix(".log").read_text())
    assert memory.exists()
    assert logged.events(path, "rejected")


def test_a_block_that_was_refused_is_not_called_safe_on_the_way_out(tmp_path, env):
    path, answer = logged.station(tmp_path, {"dock": 'driver = "hasty"'}), tmp_path / "answer"
    with daemon(path, env=env):
        assert wait_for(lambda: answer.exists() and answer.read_text()) == "False"
    with Record(path.with_suffix(".db")) as stored:
        assert stored.state("driver:dock") is None


def test_an_empty_dock_is_no_outage_and_a_hung_one_is(path, env):
    with daemon(path, env=env) as process:
        time.sleep(3)  # longer than its deadline
        (instrument,) = cli_json("status", path.with_suffix(".db"))["instruments"]
        assert (instrument["state"], instrument["last_reading"]) == ("logging", None)
        assert "not logging" not in process.log.read_text()
        path.with_name("hang").touch()
        wait_for(lambda: "dock is not logging" in process.log.read_text())


def test_a_memory_fills_a_gap_exactly_and_an_output_gets_each_row_once(tmp_path, env):
    output = '[outputs.follower]\npath = "followed"'
    path = logged.station(tmp_path, {"meter": 'driver = "remembering"'}, SETTINGS, output)
    with daemon(path, env=env):
        for _ in range(3):
            wait_for((tmp_path / "asked").exists)
            (tmp_path / "asked").unlink()
    rows = logged.rows(path, "meter")
    assert rows["LAeq"].tolist() == list(range(41, 41 + len(rows)))
    assert (np.diff(rows.start) == 1).all()
    assert np.isnan(rows["LCeq"][2:4]).all()
    assert logged.events(path, "filled")
    assert logged.events(path, "gap") == []
    with Record(path.with_suffix(".db")) as record:
        assert record.displaced("meter") == []
    followed = tmp_path / "followed"
    with daemon(
        logged.station(tmp_path, {"dock": 'driver = "dock"\nfolder = "."'}, SETTINGS, output),
        env=env,
    ):
        download(path, "SN-4711", START)
        wait_for(lambda: f"dock.crew {START + 8 * 3600 - 1}" in followed.read_text())
    lines = followed.read_text().splitlines()
    assert {line for line in lines if "meter" in line} == {f"meter {t:.0f}" for t in rows.start}
    assert len([line for line in lines if "dock" in line]) == 8 * 3600
