"""The SD card that a station logs to."""

import os
from types import SimpleNamespace

from railnoised.daemon.storage.record_file import RecordFile
from tests.daemon import logged
from tests.record.making import seconds, sql
from tests.support import cli, refusal


def test_a_second_of_a_new_station_writes_two_small_pages_also_after_an_archive(tmp_path):
    path = tmp_path / "station.db"
    for first in (0, 2):
        file = RecordFile(path, print)
        file.open().append("a", seconds(first, 1))
        before = path.with_suffix(".db-wal").stat().st_size
        file.open().append("a", seconds(first + 1, 1))
        assert path.with_suffix(".db-wal").stat().st_size - before == 2 * (
            1024 + 24
        )  # with frame headers
        file.close(finish=True)
        assert cli("archive", path, tmp_path / f"old{first}.db").exit_code == 0
    assert sql(path, "PRAGMA page_size") == [(1024,)]


def test_run_says_that_a_disk_is_read_only(tmp_path, monkeypatch):
    path = logged.station(tmp_path, {"a": 'driver = "simulator"'})
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
    assert "its disk is read-only" in refusal("run", path, "--for", "1s")
