"""The driver `folder`, and `import` into a record that a daemon holds."""

import time

import pytest

from railnoised import Record, RecordWriter, Session
from railnoised_drivers.folder import driver, files
from tests.daemon import logged
from tests.daemon.plugins import installed
from tests.support import cli, cli_json, daemon, refusal, wait_for

START = 1_742_540_400  # 2025-03-21 07:00 UTC
FOLDER = 'driver = "folder"\npath = "drop"\nsettle = 0.3\ninstrument = "{file}"'
SETTINGS = '[station]\ntimezone = "UTC"'


def table(seconds, level=85.0, start=START):
    times = (time.strftime("%F %T", time.gmtime(start + second)) for second in range(seconds))
    return "time,LAeq\n" + "".join(f"{each},{level}\n" for each in times)


def imported(path):
    with Record(path.with_suffix(".db")) as record:
        return [each.name for each in record.imports()]


def problems(path):
    return " ".join(cli_json("status", path.with_suffix(".db"))["problems"])


def test_files_are_imported_once_and_whole_and_a_bad_one_stops_nothing(tmp_path):
    (drop := tmp_path / "drop").mkdir()
    path = logged.station(tmp_path, {"office": FOLDER}, SETTINGS)
    slow = table(40, 70.0)
    with daemon(path), (drop / "slow.csv").open("w") as unfinished:
        unfinished.write(slow[:300])
        unfinished.flush()
        (drop / "copying.csv.part").write_text(table(10, 60.0))
        (drop / "bad.csv").write_bytes(b"\x01\x02 no levels here")
        (drop / "conductor.csv").write_text(table(30))
        wait_for(lambda: imported(path) and "bad.csv" in problems(path))
        assert imported(path) == ["conductor.csv"]
        unfinished.write(slow[300:])
        unfinished.close()
        wait_for(lambda: len(imported(path)) == 2)
    (drop / "copy.csv").write_text(table(30))
    with daemon(path):
        (drop / "engineer.csv").write_text(table(20, 90.0))
        wait_for(lambda: len(imported(path)) >= 3 and "bad.csv" in problems(path))
        (drop / "bad.csv").unlink()
        wait_for(lambda: "bad.csv" not in problems(path))
    assert imported(path) == ["conductor.csv", "slow.csv", "engineer.csv"]
    assert logged.rows(path, "slow")["LAeq"].tolist() == [70.0] * 40
    assert logged.rows(path, "conductor").start.tolist() == list(range(START, START + 30))
    (event,) = logged.events(path, "bad-file", "outage")
    assert "bad.csv is in no known format" in event.message
    assert cli("verify", path.with_suffix(".db")).exit_code == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("cut", "waits"), [(0, False), (1, True), (4, True), (6, True)])
async def test_a_file_that_stops_mid_line_waits_longer(tmp_path, monkeypatch, encoding, cut, waits):
    async def note(self, record, path):
        taken.append(path)

    taken, text = [], table(5, 105.3)
    monkeypatch.setattr(driver.Folder, "_import", note)
    (path := tmp_path / "shift.csv").write_text(text[: len(text) - cut], encoding)
    RecordWriter(tmp_path / "station.db").close()
    session = Session(record_path=tmp_path / "station.db", monotonic=lambda: 30)
    folder, file = driver.Folder(path=tmp_path), driver._File(files.version(path), due=30)
    await folder._take(session, path, file)
    if waits:
        assert (taken, file.due) == ([], 300)
        await folder._take(session, path, file)
    assert taken == [path]


def test_a_folder_that_is_not_there_is_an_outage(tmp_path):
    path = logged.station(tmp_path, {"office": FOLDER}, SETTINGS)
    with daemon(path):
        (outage,) = wait_for(lambda: logged.events(path, "outage"))
    assert "drop cannot be read (No such file or directory)" in outage.message


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    env = installed(folder, logged.STEADY, drivers={"counting": "Counting"})
    path = logged.station(folder, {"steady": 'driver = "counting"'}, SETTINGS)
    with daemon(path, env=env):
        logged.more_rows(path, "steady", 1)
        yield path
        logged.more_rows(path, "steady", 1)
    logged.assert_counted(logged.rows(path, "steady"))
    assert cli("verify", path.with_suffix(".db")).exit_code == 0
    assert list(folder.glob(".*")) == []


def test_import_goes_through_the_daemon_and_counts_what_was_new(live, tmp_path):
    record, short, long = live.with_suffix(".db"), tmp_path / "short.csv", tmp_path / "long.csv"
    short.write_text(table(100))
    long.write_text(table(90_000))
    words = ("import", record, short, long, "--instrument", "crew", "--serial", "4711")
    assert [each["stored"] for each in cli_json(*words, "--dry-run")] == [100, 89_900]
    assert len(logged.rows(live, "crew")) == 0
    assert [each["stored"] for each in cli_json(*words)] == [100, 89_900]
    assert [each["already_imported"] for each in cli_json(*words)] == [True, True]
    assert logged.rows(live, "crew").start.tolist() == list(range(START, START + 90_000))
    with Record(record) as stored:
        assert [(i.time, i.identity.serial) for i in stored.identities("crew")] == [(START, "4711")]


def test_one_refused_file_keeps_every_file_out(live, tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    first.write_text(table(50, 61.0))
    second.write_text(table(50, 62.0))
    said = refusal("import", live.with_suffix(".db"), first, second, "--instrument", "twice")
    assert "second.csv was not imported: twice already has different data" in said
    assert len(logged.rows(live, "twice")) == 0
    assert "first.csv" not in imported(live)


def test_a_file_cannot_take_the_seconds_of_a_live_instrument(live, tmp_path):
    (file := tmp_path / "ahead.csv").write_text(table(50, start=int(time.time()) + 600))
    said = refusal("import", live.with_suffix(".db"), file, "--instrument", "steady")
    assert "seconds that steady is about to log" in said
