"""Keeping a sound record open at the station's path, whatever happens to the file."""

import contextlib
import glob
import itertools
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event
from railnoised.record.connection import STATION_PAGE_SIZE, DamagedRecord, NotARecord, is_damage
from railnoised.record.lock import WriterLock
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter

# Reading a larger file through would cost seconds of logging; its ends are tried instead.
_CHECKED_WHOLE = 64 * 2**20


class RecordFile:
    """The file at the station's record path, which is replaced if it is damaged or moved.

    `on_replaced` gets the event that says why.

    On a full disk `writer` is None, and the path stays locked until `open` succeeds.
    """

    def __init__(self, path: Path, on_replaced: Callable[[Event], None]) -> None:
        self.writer: RecordWriter | None = None
        self._path, self._on_replaced = path, on_replaced
        self._lock: WriterLock | None = None
        self._inode: tuple[int, int] | None = None
        self._damage: str | None = None

    def open(self) -> RecordWriter:
        if self.writer:
            return self.writer
        try:
            if not self._damage:
                with contextlib.suppress(DamagedRecord):
                    return self._open_as_it_is()
            self._take_lock()
            self._set_aside()
            return self._open_as_it_is()
        except InputError as error:
            if is_lack_of_room(error):
                self._take_lock()
            raise

    def mark_damaged(self, reason: str) -> None:
        """Have the next `open` set the file aside."""
        self.close(finish=False)
        self._damage = reason

    def check_place(self) -> None:
        """SQLite would go on writing to a file that has been deleted, and say nothing."""
        if not self.writer or _inode(self._path) == self._inode:
            return
        with contextlib.suppress(sqlite3.Error):
            self.writer.checkpoint()  # a file that was only moved gets its last rows
        self.close(finish=False)
        # The old log must not be played into whatever is at the path now.
        with contextlib.suppress(OSError):
            _move_aside(self._path, "moved", ("-wal", "-shm"))
        message = "The record was moved, replaced or deleted while logging. Logging continues here."
        self._on_replaced(Event("damage", time.time(), message))

    def check_soundness(self) -> None:
        """Look as a new reader would: the writer's cache hides damage on the disk from it."""
        try:
            with Record(self._path) as record:
                _try_ends(record)
        except (NotARecord, DamagedRecord):
            self.mark_damaged("it no longer opens")
        except sqlite3.Error as error:
            if is_damage(error):
                self.mark_damaged(str(error))
        except InputError:
            pass  # no sign of damage: too many open files, say

    def close(self, *, finish: bool) -> None:
        writer, self.writer = self.writer, None
        if writer:
            with contextlib.suppress(sqlite3.Error):
                writer.close(finish=finish)
        self._release_lock()

    def _open_as_it_is(self) -> RecordWriter:
        self._release_lock()
        try:
            self.writer = _opened(self._path)
        except NotARecord:
            if not _was_a_record(self._path):
                raise
            self._damage = "its header is unreadable"
            raise DamagedRecord(f"{self._path} is damaged.") from None
        except DamagedRecord:
            self._damage = "SQLite finds it malformed"
            raise
        self._inode = _inode(self._path)
        return self.writer

    def _set_aside(self) -> None:
        name = _move_aside(self._path, "damaged", ("-wal", "-shm", "")).name
        message = (
            f"The record was damaged ({self._damage}), and is kept as {name}. This is a new one."
        )
        self._damage = None
        self._on_replaced(Event("damage", time.time(), message, data={"file": name}))

    def _take_lock(self) -> None:
        self._lock = self._lock or WriterLock(self._path)

    def _release_lock(self) -> None:
        lock, self._lock = self._lock, None
        if lock:
            lock.release()


def is_lack_of_room(error: BaseException | None) -> bool:
    """Whether SQLite's own error, behind this one, is of the kind that a full disk gives."""
    while error and not isinstance(error, sqlite3.Error):
        error = error.__context__
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


def set_aside_beside(path: Path) -> list[Path]:
    """The damaged records that lie beside this one."""
    real = path.resolve()
    return sorted(real.parent.glob(f"{glob.escape(real.stem)}.damaged-*[0-9Z]{real.suffix}"))


def _move_aside(path: Path, why: str, parts: tuple[str, ...]) -> Path:
    real = path.resolve()
    timestamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    names = (
        f"{real.stem}.{why}-{timestamp}{f'-{n}' if n else ''}{real.suffix}"
        for n in itertools.count()
    )
    aside = next(
        each
        for each in map(real.with_name, names)
        if not any(Path(f"{each}{part}").exists() for part in parts)
    )
    for part in parts:
        with contextlib.suppress(FileNotFoundError):
            Path(f"{real}{part}").rename(f"{aside}{part}")
    return aside


def _opened(path: Path) -> RecordWriter:
    writer = RecordWriter(path, _page_size=STATION_PAGE_SIZE)
    try:
        if path.stat().st_size <= _CHECKED_WHOLE and writer.record.damage():
            raise DamagedRecord(f"{path} is damaged.")
        _try_ends(writer.record)
    except BaseException as error:
        writer.close(finish=False)
        if isinstance(error, sqlite3.Error) and is_damage(error):
            raise DamagedRecord(f"{path} is damaged.") from None
        raise
    return writer


def _try_ends(record: Record) -> None:
    record.extent()
    record.newest_seal()
    record.events(limit=1, newest_first=True)


def _inode(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except FileNotFoundError:
        return None
    return found.st_dev, found.st_ino


def _was_a_record(path: Path) -> bool:
    """Whether the file is a wrecked record, rather than some other kind of file."""
    with path.open("rb") as file:
        head = file.read(2**16)
    if b"\0" not in head:  # text, or flash memory that has been erased
        return not head.strip(b"\xff")
    if b"the record is append-only" in head:
        return True
    return not head.startswith(b"SQLite format 3") and path.stat().st_size % STATION_PAGE_SIZE == 0
