"""Append-only triggers, transactions and the writer's lock."""

import sqlite3
import subprocess
import sys

import pytest

from railnoised import Event, InputError, Record, RecordWriter
from railnoised.record.lock import RecordBusy, WriterLock
from railnoised.record.rows import row_table
from tests.record.making import NOON, files_in, seconds, sql
from tests.support import ROOT, cli_json

GUARDED = (
    *("station", "instruments", "quantities", "flags", "identities", "events", "marks"),
    *("imports", "displaced", "stretches", "seals", "raw_bedside"),
)


def test_nothing_stored_can_be_updated_deleted_or_replaced(station):
    statements = [
        "REPLACE INTO marks VALUES (9, 0, 'x', 1, 'note', NULL, 0, 0, 0, '', '', '{}')",
        "REPLACE INTO instruments VALUES (9, 'bedside', 'raw_mast', 'mast')",
    ]
    for table in GUARDED:
        statements += [
            f"UPDATE {table} SET rowid = rowid",
            f"DELETE FROM {table}",
            f"REPLACE INTO {table} SELECT * FROM {table} LIMIT 1",
        ]
    for statement in statements:
        with pytest.raises(sqlite3.IntegrityError, match="append-only"):
            sql(station, statement)


@pytest.mark.parametrize("cells", ["id = 1", '"rows" = 1', "first_t = 0", "last_t = 0"])
def test_an_open_stretch_can_only_grow(writer, cells):
    writer.append("meter", seconds(0, 5))
    writer.seal()
    writer.append("meter", seconds(5, 5))
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(writer.path, f"UPDATE OR REPLACE stretches SET {cells} WHERE id = 2")


def test_a_reader_cannot_write(station):
    with Record(station) as record, pytest.raises(sqlite3.OperationalError, match="readonly"):
        record._connection.execute("DELETE FROM rollups")


def test_a_failed_transaction_leaves_nothing_and_the_writer_goes_on(writer):
    writer.append("meter", seconds(0, 5))
    with pytest.raises(ZeroDivisionError), writer.transaction():
        writer.append("meter", seconds(5, 5, 80, LCpeak=99.0))
        writer.append("other", seconds(0, 5))
        writer.seal()
        with writer.transaction():
            writer.add_event(Event("start", NOON))
        raise ZeroDivisionError
    assert (writer.record.instruments(), writer.record.events()) == (["meter"], [])
    assert list(writer.record.quantities("meter")) == ["LAeq"]
    assert writer.append("meter", seconds(5, 5)) == (5, 0, 0)
    writer.seal()
    found = cli_json("verify", writer.path)
    assert (found["intact"], found["rows"]) == (True, 10)


def test_an_inner_failure_undoes_only_its_part_and_readers_see_commits_alone(writer):
    with Record(writer.path) as reader:
        with writer.transaction():
            writer.append("meter", seconds(0, 5))
            with pytest.raises(InputError), writer.transaction():
                writer.append("meter", seconds(5, 5))
                writer.append("meter", seconds(0, 5, 80))
            writer.append("meter", seconds(7, 1))
            assert reader.instruments() == []
        with reader.snapshot():
            assert len(reader.series("meter")) == 6
            writer.append("meter", seconds(8, 1))
            assert len(reader.series("meter")) == 6
        assert len(reader.series("meter")) == 7
    assert cli_json("verify", writer.path)["intact"]


def test_a_bulk_insert_that_fails_leaves_the_guard_in_place(writer, monkeypatch):
    writer.append("meter", seconds(0, 1))
    guard = "SELECT count(*) FROM sqlite_master WHERE name = 'raw_meter_no_replace'"
    seen = []

    class Failing:
        def __getattr__(self, name):
            return getattr(writer._connection, name)

        def executemany(self, *_):
            seen.extend([self.execute(guard).fetchall(), sql(writer.path, guard)])
            raise MemoryError

    table = writer._appender("meter").table
    table.connection = Failing()
    monkeypatch.setattr(row_table, "_UNGUARDED_ROWS", 100)
    with writer.transaction(), pytest.raises(MemoryError):
        writer.append("meter", seconds(1, 500))
    table.connection = writer._connection
    assert seen == [[(0,)], [(1,)]], "lifted for the writer alone"
    assert sql(writer.path, guard) == [(1,)]


CRASH = """
import os, sys
from railnoised import RecordWriter
from tests.record.making import files_in, seconds
writer = RecordWriter(sys.argv[1])
writer.append("bedside", seconds(900, 10))
writer._connection.execute("PRAGMA cache_size = 2")
stamp = str(int(seconds(25_000, 1).start[0]))
writer._connection.set_trace_callback(lambda statement: stamp in statement and os._exit(9))
writer.append("bedside", seconds(1000, 30_000))
"""


def test_a_crash_in_a_bulk_insert_keeps_the_commits_and_the_guard_and_frees_the_lock(station):
    assert subprocess.run([sys.executable, "-c", CRASH, station], cwd=ROOT).returncode == 9
    found = cli_json("verify", station)
    assert (found["intact"], found["rows"], len(found["unsealed"])) == (True, 870, 1)
    RecordWriter(station).close()
    found = cli_json("verify", station)
    assert (found["intact"], found["rows"], found["unsealed"]) == (True, 880, [])


def test_there_is_one_writer_by_whatever_name(station, tmp_path):
    (tmp_path / "alias.db").symlink_to(station)
    with RecordWriter(station):
        for name in (station, tmp_path / "alias.db"):
            with pytest.raises(RecordBusy, match="another railnoised process"):
                WriterLock(name, patience=0)
    WriterLock(station, patience=0).release()
    assert files_in(tmp_path) == ["alias.db", "station.db"]
