"""`railnoised backup`."""

import signal
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from railnoised.commands import progress, warn
from railnoised.model.errors import InputError
from railnoised.model.text import printable
from railnoised.operations import control_client
from railnoised.record.copies.backup import copy_record
from railnoised.record.reader import Record

_DAMAGED = 1


@click.command()
@click.argument("path", metavar="RECORD", type=click.Path(path_type=Path))
@click.argument("copy", metavar="COPY", type=click.Path(path_type=Path))
def command(path: Path, copy: Path) -> None:
    """Copy a record into one new file, even while it is being written.

    A copy made any other way while the daemon runs may lack the newest rows or be corrupt.
    """
    with suppress(InputError):  # those who may only read get what has been committed
        control_client.ask(path, {"op": "seal"})
    with interruptible(), progress(f"Copying {path.name}") as advance:
        copy_record(path, copy, advance)
    click.echo(printable(f"Copied {path} to {copy} ({copy.stat().st_size / 1e6:,.1f} MB)."))
    if not _inspected(copy):
        warn(f"The copy is damaged, so the record may be too; run `railnoised verify` on {path}.")
        raise click.exceptions.Exit(_DAMAGED)


def _inspected(copy: Path) -> bool:
    """Read the copy back, tell what it holds, and say whether SQLite finds it sound."""
    try:
        with Record(copy) as record:
            if record.damage():
                return False
            if seal := record.newest_seal():
                click.echo(printable(f"Chain value: {seal.chain}"))
            if record.events(kinds=["clip"], limit=1):
                warn("Audio clips are files beside the record; copy their folder too.")
    except (InputError, sqlite3.DatabaseError):
        return False
    return True


@contextmanager
def interruptible() -> Iterator[None]:
    """Being told to stop, or losing the SSH session, clears up as Ctrl-C does."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    fatal = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
