"""One writer to a record at a time."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from railnoised.model.errors import InputError


class RecordBusy(InputError):
    """The error for a record that another process is writing to."""


def is_locked(record: Path) -> bool:
    """Whether a process is writing to a record. A crash leaves the lock's file, but no lock."""
    uri = f"{Path(f'{record.resolve()}.lock').as_uri()}?mode=ro"
    try:
        with closing(sqlite3.connect(uri, uri=True, timeout=0)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


class WriterLock:
    """An exclusive SQLite transaction on an empty file: portable, and gone if the holder dies."""

    def __init__(self, record: Path, patience: float = 2.0) -> None:
        self._path = Path(f"{record.resolve()}.lock")
        if record.is_dir():
            raise InputError(f"{record} is a folder, not a file; check the path.")
        if not self._path.parent.is_dir():
            raise InputError(f"The folder {record.parent} does not exist; create it first.")
        if os.statvfs(self._path.parent).f_flag & os.ST_RDONLY:
            raise InputError(
                f"{record} cannot be written, because its disk is read-only; check the disk for "
                "faults and mount it for writing, or use another."
            )
        try:
            while not self._acquire(patience):
                self._connection.close()
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                self._connection.close()
                raise RecordBusy(
                    f"{record} is being written by another railnoised process; stop that one "
                    "first, or use another record."
                ) from None
            raise InputError(
                f"{record} cannot be written ({error}); check its folder's permissions."
            ) from None

    def release(self) -> None:
        with suppress(OSError):
            self._path.unlink()
        self._connection.close()

    def _acquire(self, patience: float) -> bool:
        self._connection = sqlite3.connect(
            self._path, timeout=patience, isolation_level=None, check_same_thread=False
        )
        opened = self._identity()
        self._connection.execute("PRAGMA journal_mode = OFF")
        self._connection.execute("BEGIN EXCLUSIVE")
        # The last holder may have removed the file that we were waiting on.
        return opened is not None and opened == self._identity()

    def _identity(self) -> int | None:
        try:
            return self._path.stat().st_ino
        except FileNotFoundError:
            return None
