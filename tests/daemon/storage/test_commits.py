"""When rows are committed, sealed and rolled up, and how the daemon stops."""

import os
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from railnoised import Series
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter
from tests.daemon.counting import Station, seconds, unbroken
from tests.support import COMMAND, cli, daemon, wait_for


def query(path, statement):
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as connection:
        return connection.execute(statement).fetchall()


def leftovers(station):
    return sorted(each.name for each in station.record.parent.glob("station.db?*"))


def test_rows_are_sealed_and_rolled_up_while_logging_until_the_end_of_for(tmp_path):
    station = Station(tmp_path, tuned={"storage.writer_thread.SEAL_EVERY": 2})
    writer = RecordWriter(station.record)  # as a crash leaves it: neither sealed nor rolled up
    old = np.arange(3000, 3600)
    writer.append("meter", Series.of(old, 1, {"LAeq": 30.0 + old % 50}))
    writer.close(finish=False)
    assert query(station.record, "SELECT count(*) FROM rollups") == [(0,)]

    with daemon(station.file, "--for", "6s", env=station.env) as process:
        live_and_sealed = "SELECT id FROM stretches WHERE sealed AND first_t > 4e6"
        wait_for(lambda: len(query(station.record, live_and_sealed)) >= 1)
        assert not station.events("stop")
        rolled = query(station.record, "SELECT time, seconds FROM rollups WHERE time < 4000")
        assert rolled == [(3000, 300), (3300, 300)]

        # The five minutes that are running have no roll-up yet, and count all the same.
        with Record(station.record) as record, record.snapshot():
            rows, edge = record.series("meter"), time.time() // 300 * 300 + 600
            totals = record.totals("meter", [0, edge])["LAeq"]
        assert totals.seconds.sum() == len(rows) > 600
        assert process.wait(60) == 0
    assert unbroken(seconds(station.record)[600:])
    assert station.events()[-1].message == "Stopped by the end of --for."
    assert query(station.record, "SELECT * FROM rollups_due") == []
    assert query(station.record, "SELECT * FROM stretches WHERE NOT sealed") == []


def test_commit_every_holds_rows_back_until_a_mark_or_sigterm(tmp_path):
    station = Station(
        tmp_path,
        "[outputs.eager]",
        settings="commit_every = 300",
        outputs={"eager": "Eager"},
        source="""
        class Eager(Output):
            async def run(self, feed):
                while True:
                    await feed.save((feed.cursor or 0) + 1)
                    await asyncio.sleep(0.1)
        """,
    )

    def cursor():
        with Record(station.record) as record:
            return record.state("output:eager")

    def heard():
        return station.status()["instruments"][0]["last_reading"]

    with daemon(station.file, env=station.env) as process:
        wait_for(cursor)
        wait_for(heard)
        before = station.end(), cursor()
        time.sleep(2.5)
        assert (station.end(), cursor()) == before
        assert cli("mark", station.record, "note", "--note", "now").exit_code == 0
        assert station.end() > before[0]
        marked = station.end(), cursor()
        assert marked[1] > before[1]
        time.sleep(2)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    assert not leftovers(station)
    assert unbroken(seconds(station.record))
    assert station.end() > marked[0]
    assert cursor() > marked[1]
    assert station.events()[-1].message == "Stopped by SIGTERM."


def test_commit_every_commits_at_its_interval_with_a_log_that_nobody_reads(tmp_path):
    station = Station(
        tmp_path,
        "[outputs.chatty]",
        settings="commit_every = 3",
        outputs={"chatty": "Chatty"},
        source="""
        class Chatty(Output):
            async def run(self, feed):
                for _ in range(200):  # far more than a pipe holds
                    feed.report("x" * 1000)
                    feed.report(None)
                await asyncio.Event().wait()
        """,
    )
    with subprocess.Popen(
        [*COMMAND, "run", station.file], env=os.environ | station.env, stderr=subprocess.PIPE
    ) as process:
        try:
            wait_for(Path(f"{station.record}.sock").exists)
            first = wait_for(station.end)
            assert wait_for(lambda: station.end() - first) >= 2
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert unbroken(seconds(station.record))
    assert station.events()[-1].message == "Stopped by SIGINT."
