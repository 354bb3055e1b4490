import os
import shutil
import subprocess

import pytest

from railnoised import InputError, Record, RecordWriter
from railnoised.record import schema
from railnoised.record.connection import is_record
from tests.record.making import files_in, seconds, sql
from tests.support import COMMAND, program, refusal


def test_a_newer_record_is_refused_and_left_alone(station):
    sql(station, f"PRAGMA user_version = {schema.VERSION + 1}")
    before = station.read_bytes()
    for opening in (Record, RecordWriter, is_record):
        with pytest.raises(InputError, match="upgrade railnoised"):
            opening(station)
    assert "upgrade railnoised" in refusal("verify", station)
    assert station.read_bytes() == before


@pytest.mark.parametrize(
    "make",
    [
        lambda path: path.write_text("time,LAeq\n" * 100),
        lambda path: path.write_text("x"),
        lambda path: sql(path, "CREATE TABLE accounts (name)"),
    ],
    ids=["text", "one byte", "another database"],
)
def test_another_file_is_refused_and_left_alone(tmp_path, make):
    make(path := tmp_path / "other.db")
    before = path.read_bytes()
    for opening in (Record, RecordWriter):
        with pytest.raises(InputError, match="not a railnoised record"):
            opening(path)
    assert "not a railnoised record" in refusal("verify", path)
    assert not is_record(path)
    assert (path.read_bytes(), files_in(tmp_path)) == (before, ["other.db"])


def test_a_wrong_path_is_named_and_makes_no_file(tmp_path):
    assert "does not exist" in refusal("verify", tmp_path / "absent.db")
    assert "is a folder" in refusal("verify", tmp_path)
    with pytest.raises(InputError, match="create it first"):
        RecordWriter(tmp_path / "absent" / "new.db")
    with pytest.raises(InputError, match="is a folder"):
        RecordWriter(tmp_path)
    assert files_in(tmp_path) == []


def test_an_empty_file_becomes_a_record_under_any_name(tmp_path):
    (path := tmp_path / "a b?mode=memory#%41é.db").touch()
    assert not is_record(path)
    with RecordWriter(path) as writer:
        writer.append("meter", seconds(0, 3))
    assert sql(path, "SELECT count(*) FROM meter") == [(3,)]


def test_a_record_is_made_whole_or_not_at_all(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(schema, "_make_append_only", lambda *_: 1 / 0)
        RecordWriter(tmp_path / "new.db")
    assert sql(tmp_path / "new.db", "SELECT * FROM sqlite_master") == []
    RecordWriter(tmp_path / "new.db").close()


@pytest.fixture
def archive(tmp_path):
    """A folder, and a way to run a command that cannot write to it even as root."""
    (folder := tmp_path / "archive").mkdir()

    def run(*words):
        for each in (*folder.iterdir(), folder):
            each.chmod(0o555)
        bound = os.geteuid() == 0 and [
            *(program("setpriv", "util-linux"), "--bounding-set", "-dac_override")
        ]
        return subprocess.run([*(bound or []), *COMMAND, *words], capture_output=True, text=True)

    yield folder, run
    folder.chmod(0o755)


def test_a_record_on_read_only_media_is_read(station, archive):
    folder, run = archive
    done = run("verify", shutil.copy(station, folder))
    assert "is intact: 870 rows" in done.stdout, done.stderr
    assert files_in(folder) == ["station.db"]


def test_a_log_on_read_only_media_is_never_ignored(station, archive):
    folder, run = archive
    with RecordWriter(station) as writer:
        writer.append("bedside", seconds(900, 10))
        subprocess.run(["cp", station, f"{station}-wal", folder], check=True)
    done = run("verify", folder / "station.db")
    assert done.returncode == 2
    assert "copy both files to a folder that can be written" in done.stderr
