"""A full disk, and readers that get in the way."""

import re
import resource
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from railnoised import Event
from railnoised.commands import store
from railnoised.record.lock import RecordBusy
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter
from tests.daemon.counting import Station, limit_files, seconds, unbroken
from tests.support import cli, daemon, refusal, wait_for

ROOM_FOR_THE_LOG_FILE = 4000


def test_rows_wait_in_memory_until_there_is_room_and_are_rescued_at_a_stop(tmp_path):
    station = Station(tmp_path)
    with daemon(station.file, env=station.env | {"TMPDIR": str(tmp_path)}) as process:
        station.wait_for_rows()
        limit_files(process, ROOM_FOR_THE_LOG_FILE)
        wait_for(lambda: station.alerts() == ["storage"])
        status = cli("status", station.record)
        assert status.exit_code == 1
        assert "rows are kept in memory" in status.stdout
        assert "cannot be written" in refusal("mark", station.record, "note", "--note", "x")
        limit_files(process)
        station.wait_for_rows()
        wait_for(lambda: station.events("alert-cleared"))
        assert station.status()["healthy"]

        # The log of this record cannot grow, and there is just room for a new one.
        store(station.record, Event("padding", time.time(), "x" * 900_000))
        with closing(sqlite3.connect(station.record)) as reader:
            reader.executescript("BEGIN; SELECT count(*) FROM events")
            limit_files(process, 900_000)
            wait_for(lambda: station.alerts() == ["storage"])
            stopped = time.time()
            process.terminate()
            assert process.wait(60) == 1
    rescued = Path(re.search(r"is in (\S+); keep that", process.log.read_text())[1])
    assert rescued.is_relative_to(tmp_path)
    both = seconds(station.record) + seconds(rescued)
    assert unbroken(both)
    assert both[-1] > stopped - 10
    assert [event.kind for event in station.events("alert", "alert-cleared", "loss")] == [
        "alert",
        "alert-cleared",
    ]
    with Record(rescued) as record:
        assert record.identities("meter")[0].identity.model == "counter"

    assert cli("export", rescued, "--output", tmp_path / "rescued.csv").exit_code == 0
    merged = cli("import", station.record, tmp_path / "rescued.csv", "--instrument", "meter")
    assert merged.exit_code == 0, merged.output
    assert seconds(station.record) == both


def test_a_start_on_a_full_disk_logs_and_a_buffer_that_overflows_says_what_it_lost(tmp_path):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM_FOR_THE_LOG_FILE, resource.RLIM_INFINITY))

    # Five arrays of three rows, with their overhead.
    tuned = {"storage.row_buffer.MOST_BYTES": 5 * (3 * 8 + 150)}
    station = Station(tmp_path, tuned=tuned)
    RecordWriter(station.record).close()
    with daemon(station.file, env=station.env, preexec_fn=fill_disk) as process:
        wait_for(lambda: station.alerts() == ["storage"])
        with pytest.raises(RecordBusy):
            RecordWriter(station.record)
        wait_for(lambda: station.status()["instruments"][0]["state"] == "logging")
        time.sleep(2.5)
        limit_files(process)
        wait_for(lambda: not station.alerts())
        station.wait_for_rows()
    stored = seconds(station.record)
    (start,), (loss,) = station.events("start"), station.events("loss")
    assert unbroken(stored)
    assert (loss.instrument, loss.end) == ("meter", stored[0])
    assert loss.end - loss.time >= 4
    assert loss.time >= int(start.time)


def test_readers_and_foreign_writers_cost_no_second_and_do_not_go_unnoticed(tmp_path):
    station = Station(tmp_path, tuned={"service.SLOW_CHECKS_EVERY": 3})
    log = Path(f"{station.record}-wal")
    with (
        daemon(station.file, env=station.env),
        closing(sqlite3.connect(station.record, isolation_level=None)) as other,
    ):
        other.executescript("BEGIN; SELECT count(*) FROM events")
        for _ in range(24):  # as much as half an hour of commits
            store(station.record, Event("padding", time.time(), "x" * 900_000))
        wait_for(lambda: station.alerts() == ["wal"])
        assert "a reader is holding a transaction" in station.status()["problems"][0]
        station.wait_for_rows()
        other.execute("ROLLBACK")
        wait_for(lambda: not station.alerts())
        assert log.stat().st_size <= 16 * 2**20

        other.execute("BEGIN IMMEDIATE")
        wait_for(lambda: station.alerts() == ["storage"])
        assert "database is locked" in station.status()["problems"][0]
        other.execute("ROLLBACK")
        station.wait_for_rows()
    assert unbroken(seconds(station.record))
