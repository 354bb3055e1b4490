"""Opening the station's record, and setting a damaged one aside so that logging goes on."""

import itertools
import sqlite3
import time
from pathlib import Path

from railnoised.model.reading import Event
from railnoised.record.connection import DamagedRecord, NotARecord, is_damage
from railnoised.record.writer import RecordWriter

# Reading a larger file through would cost seconds of logging; its ends are tried instead.
_CHECKED_WHOLE = 64 * 2**20


def open_record(path: Path) -> tuple[RecordWriter, Event | None]:
    """The writer, and the event that says so if the old file had to be set aside."""
    try:
        return _opened(path), None
    except NotARecord:
        if not _was_a_record(path):
            raise
        return replace_record(path, "its header is unreadable")
    except DamagedRecord:
        return replace_record(path, "SQLite finds it malformed")


def replace_record(path: Path, reason: str) -> tuple[RecordWriter, Event]:
    real = path.resolve()
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    names = (
        f"{real.stem}.damaged-{stamp}{f'-{n}' * bool(n)}{real.suffix}" for n in itertools.count()
    )
    aside = next(each for each in map(real.with_name, names) if not each.exists())
    for suffix in ("-wal", "-shm", ""):
        if (part := Path(f"{real}{suffix}")).exists():
            part.rename(f"{aside}{suffix}")
    message = f"The record was damaged ({reason}), and is kept as {aside.name}. This is a new one."
    return RecordWriter(path), Event("damage", time.time(), message, data={"file": aside.name})


def _opened(path: Path) -> RecordWriter:
    writer = RecordWriter(path)
    try:
        if path.stat().st_size <= _CHECKED_WHOLE and writer.record.damage():
            raise DamagedRecord(str(path))
        writer.record.extent()
        writer.record.newest_seal()
        writer.record.events(limit=1, newest_first=True)
    except BaseException as error:
        writer.close(finish=False)
        if isinstance(error, sqlite3.Error) and is_damage(error):
            raise DamagedRecord(str(path)) from None
        raise
    return writer


def _was_a_record(path: Path) -> bool:
    """Whether the file is a wrecked record, as against somebody's other file."""
    with path.open("rb") as file:
        head = file.read(2**16)
    if b"the record is append-only" in head:
        return True
    text = b"\0" not in head
    return not text and not head.startswith(b"SQLite format 3") and path.stat().st_size % 4096 == 0
