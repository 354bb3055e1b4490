"""A record that is damaged, moved or not a record at all."""

from pathlib import Path

import numpy as np
import pytest

from railnoised import InputError, Series
from railnoised.daemon.storage.record_file import RecordFile
from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter
from tests.daemon.counting import Station, seconds, unbroken
from tests.support import daemon, wait_for

PAGE = 4096
WRECKS = {
    "header zeroed": lambda whole: bytes(PAGE) + whole[PAGE:],
    "cut short": lambda whole: whole[: len(whole) // 2 + 7],
    "pages of rows overwritten": lambda whole: whole[: -12 * PAGE] + b"\x55" * 12 * PAGE,
    "all zeros": lambda whole: bytes(len(whole)),
    "erased flash": lambda whole: b"\xff" * len(whole),
}


def wrecked(path, wreck):
    with RecordWriter(path) as writer:
        writer.append("meter", Series.of(np.arange(20_000), 1, {"LAeq": np.full(20_000, 40.0)}))
    path.write_bytes(wreck(path.read_bytes()))
    return path.read_bytes()


@pytest.mark.parametrize("wreck", WRECKS)
def test_each_damaged_record_is_kept_byte_for_byte(tmp_path, wreck):
    path, events, wrecks = tmp_path / "night.db", [], []
    for _ in range(2):  # twice in one second, so that the names collide
        wrecks.append(wrecked(path, WRECKS[wreck]))
        file = RecordFile(path, events.append)
        assert file.open().record.instruments() == []
        file.close(finish=True)
    assert [(tmp_path / event.data["file"]).read_bytes() for event in events] == wrecks


@pytest.mark.parametrize("content", [b"time,LAeq\n" * 4096, b"the record is append-only" * 9])
def test_somebody_elses_file_is_refused_and_left_alone(tmp_path, content):
    path = tmp_path / "night.db"
    path.write_bytes(content)
    with pytest.raises(InputError, match="not a railnoised record"):
        RecordFile(path, print).open()
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [content]


def test_logging_goes_on_after_damage_at_the_start_and_while_running(tmp_path):
    station = Station(
        tmp_path,
        "[outputs.follower]",
        tuned={
            "storage.writer_thread.EXAMINE_EVERY": 1,
            "service.SLOW_CHECKS_EVERY": 3,
            "runners.output.HEARTBEAT": 0.5,
        },
        outputs={"follower": "Follower"},
        source="""
        class Follower(Output):
            async def run(self, feed):
                print("began at", feed.cursor, flush=True)
                try:
                    await asyncio.Event().wait()
                finally:
                    await feed.save("a place in the old record")
        """,
    )
    first_wreck = wrecked(station.record, WRECKS["cut short"])
    with (
        (tmp_path / "out").open("w") as out,
        daemon(station.file, env=station.env, stdout=out) as process,
    ):
        station.wait_for_rows()
        (damage,) = station.events("damage")
        assert (tmp_path / damage.data["file"]).read_bytes() == first_wreck
        wait_for(lambda: station.alerts() == ["damage"])

        for part in (station.record, Path(f"{station.record}-wal")):
            with part.open("r+b") as file:
                file.write(b"\x55" * part.stat().st_size)
        wait_for(lambda: process.log.read_text().count("The record was damaged") == 2)
        wait_for(lambda: process.log.read_text().count("is not delivering"))
        wait_for(lambda: (tmp_path / "out").read_text().count("began") == 2)
        assert (tmp_path / "out").read_text() == "began at None\n" * 2
        station.wait_for_rows()
        wait_for(lambda: station.events("start"))
        (damage,) = station.events("damage")
        assert (tmp_path / damage.data["file"]).exists()
        assert "damage" in [alert.data["type"] for alert in station.events("alert")]

        for each in tmp_path.glob("station.damaged-*"):
            each.unlink()
        wait_for(lambda: not station.alerts())
    assert unbroken(seconds(station.record))
    with Record(station.record) as record:
        assert record.identities("meter")


@pytest.mark.parametrize("now", [True, False], ids=["saved at once", "with commit_every"])
@pytest.mark.parametrize("fate", ["moved", "restored"])
def test_a_cursor_never_passes_from_one_record_to_the_next(tmp_path, fate, now):
    path = tmp_path / "night.db"
    with RecordWriter(tmp_path / "backup.db") as writer:
        writer.save_state("output:a", "the backup's own")
    writer_thread = WriterThread(path, "night", "UTC")
    old = writer_thread.generation
    writer_thread.save_state("output:a", "queued before", old, now=now)
    path.rename(tmp_path / "old.db")
    if fate == "restored":
        (tmp_path / "backup.db").rename(path)
    writer_thread.start()
    writer_thread.submit(lambda writer: None).result(60)
    writer_thread.save_state("output:a", "saved after", old, now=now)
    writer_thread.save_state("output:b", "fresh", writer_thread.generation, now=now)
    assert writer_thread.state("output:a", None) is None
    assert writer_thread.stop()
    with Record(path) as record:
        assert record.state("output:a") == ("the backup's own" if fate == "restored" else None)
        assert record.state("output:b") == "fresh"


def test_a_record_that_is_moved_away_keeps_its_rows_and_a_new_one_takes_over(tmp_path):
    station = Station(tmp_path)
    (tmp_path / "old").mkdir()
    with daemon(station.file, env=station.env) as process:
        station.wait_for_rows()
        station.record.rename(tmp_path / "old" / "station.db")
        Path(f"{station.record}.sock").unlink()
        wait_for(lambda: "moved, replaced or deleted" in process.log.read_text())
        wait_for(Path(f"{station.record}.sock").exists)
        wait_for(lambda: station.status()["running"])
        station.wait_for_rows()
    assert unbroken(seconds(tmp_path / "old" / "station.db") + seconds(station.record))
    assert len(station.events("damage")) == 1
