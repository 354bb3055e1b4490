"""Making a record in one file, which appears whole or not at all."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.record.connection import open_for_reading, snapshot
from railnoised.record.writer import RecordWriter

_PAGES_PER_STEP = 2048


def copy_record(path: Path, copy: Path, advance: Callable[[float], None]) -> None:
    """The copy is of one commit. It appears whole or not at all, and never replaces a file."""
    with closing(open_for_reading(path)) as source, _appearing(copy, like=path) as partial:
        _copy_pages(source, partial, advance)


@contextmanager
def new_record(path: Path, *, like: Path) -> Iterator[RecordWriter]:
    """A record that appears in the same way, sealed, with the permissions of another file."""
    with _appearing(path, like=like) as partial:
        writer = RecordWriter(partial)
        try:
            # Nothing reads it yet, and a write-ahead log would need the space a second time.
            writer._connection.execute("PRAGMA journal_mode = MEMORY")
            with writer.transaction():
                yield writer
                writer.roll_up()
                writer.seal()
        finally:
            writer.close(finish=False)


@contextmanager
def _appearing(path: Path, *, like: Path) -> Iterator[Path]:
    _check_free(path)
    try:
        descriptor, name = tempfile.mkstemp(".partial", ".railnoised-", path.parent)
        os.close(descriptor)
        try:
            yield Path(name)
            _finish(Path(name))
            with suppress(OSError):  # FAT has no permissions
                shutil.copymode(like, name)
            _publish(Path(name), path)
        finally:
            for suffix in ("", "-wal", "-shm", "-journal"):
                Path(name + suffix).unlink(missing_ok=True)
    except FileExistsError:
        raise _taken(path) from None
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be written ({cause}); check its folder's permissions and free space."
        ) from None


def _check_free(copy: Path) -> None:
    if copy.is_dir():
        raise InputError(f"{copy} is a folder; give the name of a new file in it.")
    if not copy.parent.is_dir():
        raise InputError(f"The folder {copy.parent} does not exist; create it first.")
    # SQLite would play the log of an earlier file of this name into the copy.
    for suffix in ("", "-wal", "-journal"):
        if os.path.lexists(f"{copy}{suffix}"):
            raise _taken(Path(f"{copy}{suffix}"))


def _taken(path: Path) -> InputError:
    return InputError(f"{path} exists, and a copy never overwrites; use another name.")


def _copy_pages(source: sqlite3.Connection, target: Path, advance: Callable[[float], None]) -> None:
    with closing(sqlite3.connect(target, isolation_level=None)) as copy, snapshot(source):
        # Without a read under way, every commit of the daemon would start the copy again.
        source.execute("SELECT count(*) FROM sqlite_master").fetchall()
        copy.execute("PRAGMA journal_mode = OFF")
        source.backup(
            copy, pages=_PAGES_PER_STEP, progress=lambda _, left, pages: advance(1 - left / pages)
        )


def _finish(target: Path) -> None:
    with target.open("r+b") as file:
        # The header's two format bytes: out of WAL mode, readers make no files beside the copy.
        file.seek(18)
        file.write(b"\1\1")
        file.flush()
        os.fsync(file.fileno())


def _publish(partial: Path, copy: Path) -> None:
    try:
        os.link(partial, copy)
    except FileExistsError:
        raise
    except OSError:  # FAT, as on most USB sticks, has no links
        copy.touch(exist_ok=False)
        partial.replace(copy)
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(copy.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
