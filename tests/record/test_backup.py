import errno
import os
import signal
import subprocess

import pytest

from railnoised import Event, InputError, Record, RecordWriter
from railnoised.record.copies import backup
from tests.record.making import NOON, files_in, seconds, sql
from tests.support import COMMAND, cli, cli_json, refusal


@pytest.fixture
def stick(tmp_path):
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick"


def test_the_copy_is_one_file_with_what_is_still_in_the_log(station, stick):
    station.chmod(0o640)
    with RecordWriter(station) as writer:
        writer.append("bedside", seconds(900, 50))
        result = cli("backup", station, stick / "copy #1?.db")
        chain = writer.record.newest_seal().chain
    assert (result.exit_code, result.stderr) == (0, "")
    assert f"Chain value: {chain}" in result.stdout
    assert cli_json("verify", stick / "copy #1?.db", "--digest", chain)["intact"]
    assert sql(stick / "copy #1?.db", "SELECT count(*) FROM bedside") == [(860,)]
    (copy,) = stick.iterdir()
    assert copy.stat().st_mode & 0o777 == 0o640


def test_the_copy_is_of_one_commit_and_ends_though_logging_goes_on(station, stick, monkeypatch):
    monkeypatch.setattr(backup, "_PAGES_PER_STEP", 2)
    steps = []
    with RecordWriter(station) as writer:

        def log(share):
            steps.append(share)
            writer.append("bedside", seconds(900 + len(steps), 1))
            writer.checkpoint()
            assert len(steps) < 100

        backup.copy_record(station, stick / "copy.db", log)
    assert len(steps) > 10
    assert sql(stick / "copy.db", "SELECT count(*) FROM bedside") == [(810,)]
    assert cli("verify", stick / "copy.db").exit_code == 0


def test_logging_can_go_on_in_a_copy(station, stick):
    cli("backup", station, stick / "copy.db")
    with RecordWriter(stick / "copy.db") as writer:
        writer.append("bedside", seconds(900, 5))
    assert sql(stick / "copy.db", "PRAGMA journal_mode") == [("wal",)]
    assert cli_json("verify", stick / "copy.db")["rows"] == 875


@pytest.mark.parametrize("name", ["copy.db", "copy.db-wal", "copy.db-journal"])
def test_nothing_is_overwritten(station, stick, name):
    (stick / name).write_text("mine")
    assert "never overwrites" in refusal("backup", station, stick / "copy.db")
    assert [each.read_text() for each in stick.iterdir()] == ["mine"]


def test_bad_places_are_refused(station, stick):
    (stick / "link").symlink_to("nowhere")
    assert "never overwrites" in refusal("backup", station, station)
    assert "never overwrites" in refusal("backup", station, stick / "link")
    assert "is a folder" in refusal("backup", station, stick)
    assert "create it first" in refusal("backup", station, stick / "no" / "copy.db")
    assert "does not exist" in refusal("backup", stick / "no.db", stick / "copy.db")
    assert files_in(stick) == ["link"]


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_meanwhile_is_spared(station, stick, monkeypatch, has_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(InputError, match="never overwrites"):
        backup.copy_record(station, stick / "a.db", lambda _: (stick / "a.db").write_text("mine"))
    assert (stick / "a.db").read_text() == "mine"
    assert cli("backup", station, stick / "b.db").exit_code == 0
    assert files_in(stick) == ["a.db", "b.db"]


def test_a_full_disk_leaves_nothing(station, stick):
    limited = ["sh", "-c", 'ulimit -f 100; exec "$@"', "sh", *COMMAND]
    done = subprocess.run([*limited, "backup", station, stick / "copy.db"], capture_output=True)
    assert done.returncode == 2
    assert b"copy.db cannot be written" in done.stderr
    assert files_in(stick) == []


def test_being_told_to_stop_leaves_nothing(station, stick, monkeypatch):
    monkeypatch.setattr(backup, "_publish", lambda *_: signal.raise_signal(signal.SIGTERM))
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        assert cli("backup", station, stick / "copy.db").exit_code == 130
    finally:
        signal.signal(signal.SIGTERM, before)
    assert files_in(stick) == []


def test_a_damaged_record_is_copied_and_said_to_be_so(station, stick):
    (page,) = sql(station, "SELECT rootpage FROM sqlite_master WHERE name = 'raw_mast'")[0]
    with station.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 100)
    result = cli("backup", station, stick / "copy.db")
    assert result.exit_code == 1
    assert "The copy is damaged" in result.stderr
    with Record(stick / "copy.db") as record:
        assert len(record.series("bedside")) == 810


def test_clips_are_said_not_to_be_in_the_copy(station, stick):
    with RecordWriter(station) as writer:
        writer.add_event(Event("clip", NOON, data={"path": "clips/1.wav"}))
    assert "copy their folder too" in cli("backup", station, stick / "copy.db").stderr
