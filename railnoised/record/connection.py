"""Opening a record's file, and telling why that cannot be done.

Only SQLite ever opens the file here: closing any other descriptor of it would drop the POSIX
locks that this process holds on it.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.record import schema
from railnoised.record.lock import is_locked
from railnoised.record.rows.bulk import BulkConnection

PAGE_SIZE = 4096
STATION_PAGE_SIZE = 1024
"""Each second's commit writes a whole page for each instrument, so small pages spare a card."""

_WAL_KEPT_BYTES = 16 * 2**20


class NotARecord(InputError):
    """The error for a file that is something else, or is too damaged to be recognized."""


class DamagedRecord(InputError):
    """The error for a record that SQLite finds malformed."""


def is_damage(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


@contextmanager
def snapshot(connection: sqlite3.Connection) -> Iterator[None]:
    """Several reads that see the same commit."""
    if connection.in_transaction:
        yield
        return
    connection.execute("BEGIN")
    try:
        yield
    finally:
        connection.rollback()


def is_record(path: Path) -> bool:
    """Whether a file is a record, rather than a meter's file. A damaged or newer one raises."""
    try:
        with closing(open_for_reading(path)):
            return True
    except NotARecord:
        return False


def is_copy(path: Path) -> bool:
    """Whether a record is a backup that nothing has written to: every writer turns the log on."""
    with suppress(sqlite3.Error), closing(_checked(path, "mode=ro", may_be_new=False)) as copy:
        return bool(copy.execute("PRAGMA journal_mode").fetchone()[0] != "wal")
    return False


def open_for_reading(path: Path) -> sqlite3.Connection:
    if not path.is_file():
        what = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {what}; check the path.")
    try:
        try:
            return _checked(path, "mode=ro", may_be_new=False)
        except sqlite3.OperationalError:
            # On read-only media SQLite cannot index the log; with no log, it has no need to.
            if Path(f"{path.resolve()}-wal").exists():
                raise
            return _checked(path, "immutable=1", may_be_new=False)
    except sqlite3.Error as error:
        raise _explained(path, error) from None


def open_for_salvage(path: Path) -> sqlite3.Connection:
    """For reading, even if the file has been cut short or part of its schema is lost."""
    try:
        return open_for_reading(path)
    except DamagedRecord:
        try:
            return _checked(path, "mode=ro", may_be_new=False, lenient=True)
        except (sqlite3.Error, InputError):
            raise DamagedRecord(
                f"The list of tables in {path} is damaged, so none of them can be read; keep the "
                "file, and restore it from a backup."
            ) from None


def missing_log(path: Path) -> str | None:
    """A warning, if a record was in the midst of logging and has no write-ahead log beside it."""
    if not path.is_file() or _has_log(path) or is_locked(path):
        return None
    with suppress(sqlite3.Error, InputError), closing(open_for_reading(path)) as connection:
        # Any writer that closes the record, and so removes the log, has sealed it first.
        logging = connection.execute("SELECT 1 FROM stretches WHERE NOT sealed").fetchone()
        last = connection.execute(
            "SELECT kind FROM events WHERE kind IN ('start', 'stop') ORDER BY id DESC LIMIT 1"
        ).fetchone()
        if _uses_log(connection) and logging and last != ("stop",):
            return f"{path} may lack its newest rows. {_without_log(path)}"
    return None


def open_for_writing(path: Path, page_size: int = PAGE_SIZE) -> sqlite3.Connection:
    """The one connection that writes. The record is created or migrated if need be.

    `page_size` applies only to a new one.
    """
    try:
        connection = _checked(path, "mode=rwc", may_be_new=True)
    except sqlite3.Error as error:
        raise _explained(path, error) from None
    try:
        connection.execute(f"PRAGMA page_size = {page_size}")
        connection.execute("PRAGMA journal_mode = WAL")
        # FULL syncs the log at each commit, so a power cut loses no more than a crash does.
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {_WAL_KEPT_BYTES}")
        if connection.execute("PRAGMA user_version").fetchone()[0] < schema.VERSION:
            schema.migrate(connection)
    except sqlite3.Error as error:
        connection.close()
        raise _explained(path, error) from None
    return connection


def _checked(
    path: Path, query: str, *, may_be_new: bool, lenient: bool = False
) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?{query}"
    # A second database would take part in a writer's transactions.
    kind = sqlite3.Connection if may_be_new else BulkConnection
    connection = sqlite3.connect(
        uri, uri=True, isolation_level=None, check_same_thread=False, factory=kind
    )
    try:
        if lenient:  # the connection is read-only, so this only makes SQLite overlook faults
            connection.execute("PRAGMA writable_schema = ON")
        application, version, objects = connection.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        # SQLite takes a file of one byte for an empty one.
        is_new = may_be_new and not objects and path.stat().st_size != 1
        if application != schema.APPLICATION_ID and not is_new:
            if not objects and _uses_log(connection) and not _has_log(path):
                raise InputError(f"{path} is empty. {_without_log(path)}")
            raise _not_a_record(path)
        if version > schema.VERSION:
            raise InputError(
                f"{path} has format version {version} and this railnoised reads up to "
                f"{schema.VERSION}; upgrade railnoised to open it."
            )
    except BaseException as error:
        with suppress(sqlite3.Error):
            connection.close()
        if isinstance(error, UnicodeDecodeError):  # SQLite has quoted a garbled schema
            raise DamagedRecord(
                f"{path} is damaged (malformed database schema); restore it from a backup."
            ) from None
        raise
    return connection


def _uses_log(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal")


def _has_log(path: Path) -> bool:
    """Any reader leaves an empty one."""
    try:
        return Path(f"{path.resolve()}-wal").stat().st_size > 0
    except OSError:
        return False


def _without_log(path: Path) -> str:
    return (
        f"It seems to have been copied without its write-ahead log, {path.name}-wal; copy that "
        "file too, or use `railnoised backup` on the original."
    )


def _not_a_record(path: Path) -> NotARecord:
    return NotARecord(
        f"{path} is not a railnoised record; give a file made by `railnoised run` or `import`."
    )


def _explained(path: Path, error: sqlite3.Error) -> InputError:
    if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_NOTADB:
        return _not_a_record(path)
    if is_damage(error):
        return DamagedRecord(
            f"{path} is damaged ({error}); restore it from a backup, or save "
            "what can be read with `railnoised extract`."
        )
    log = Path(f"{path.resolve()}-wal")
    if log.exists() and os.access(path, os.R_OK) and not os.access(log.parent, os.W_OK):
        return InputError(
            f"{path} cannot be opened ({error}), as its newest rows are in {log.name} and its "
            "folder is read-only; copy both files to a folder that can be written."
        )
    return InputError(
        f"{path} cannot be opened ({error}); check its folder's permissions and free space."
    )
