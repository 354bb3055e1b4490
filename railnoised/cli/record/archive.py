"""`railnoised archive`."""

import sqlite3
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from railnoised.cli.record.backup import interruptible
from railnoised.commands import progress, warn
from railnoised.model.errors import InputError
from railnoised.model.formatting import plural
from railnoised.model.text import printable
from railnoised.model.times import local_time
from railnoised.operations import control_client
from railnoised.operations.copying import archive
from railnoised.record.copies.backup import copy_record
from railnoised.record.reader import Record
from railnoised.record.verifying import verify
from railnoised.record.verifying.inherited import is_inherited
from railnoised.record.writer import RecordWriter

_DAMAGED = 1
_PATIENCE = 3600


@click.command()
@click.argument("path", metavar="RECORD", type=click.Path(path_type=Path))
@click.argument("old", metavar="OLD", type=click.Path(path_type=Path))
def command(path: Path, old: Path) -> None:
    """Seal a record, copy it to OLD, and start it afresh, even while it is being written.

    RECORD keeps its last day, its equipment and its last calibrations. To free a disk, put OLD on
    another one.
    """
    with Record(path) as record:
        archive.refuse_unless_archivable(record)
        zone = record.zone
    with interruptible(), ExitStack() as stack:
        writer = None
        if control_client.ask(path, {"op": "archive"}) is None:
            writer = RecordWriter(path)
            stack.callback(writer.close, finish=False)
            writer.seal()
        with progress(f"Copying {path.name}") as advance:
            copy_record(path, old, advance)
        with progress(f"Verifying {old.name}") as advance:
            outcome = verify(old, None, advance)
        # What its sources lacked is no reason to keep a record; what may be the copy's fault is.
        if damage := [part for part in outcome.damage if not is_inherited(part)]:
            for part in damage[:5]:
                warn(part.message)
            warn(
                f"{old} is damaged, so {path} was left as it is. If `railnoised verify` finds that "
                "damaged too, stop the daemon and move the record away instead."
            )
            raise click.exceptions.Exit(_DAMAGED)
        chain = outcome.newest_seal.chain if outcome.newest_seal else ""
        try:
            kept = _start_afresh(path, writer, chain, old.name)
        except (InputError, sqlite3.OperationalError, OSError) as error:
            raise InputError(
                f"{old} is a whole copy, but {path} may not have been started afresh: {error}"
            ) from None
    click.echo(printable(f"Archived {path} as {old} ({old.stat().st_size / 1e6:,.1f} MB)."))
    click.echo(f"Chain value: {chain}")
    since = "" if kept["start"] is None else f", and begins at {local_time(kept['start'], zone)}"
    click.echo(printable(f"{path} keeps {plural(kept['rows'], 'row')}{since}."))
    for note in kept["notes"]:
        warn(note)


def _start_afresh(path: Path, writer: RecordWriter | None, chain: str, name: str) -> Any:
    if writer:
        with archive.prepared(path, chain, name) as successor:
            return archive.take_over(successor, writer)
    request = {"op": "archive", "chain": chain, "name": name}
    if (kept := control_client.ask(path, request, _PATIENCE)) is None:
        raise InputError("Its daemon has stopped.")
    return kept
