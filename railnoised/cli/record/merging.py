"""`railnoised import`, for files that are records themselves."""

import sqlite3
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from railnoised.cli.record.backup import interruptible
from railnoised.cli.record.extract import counted, report
from railnoised.commands import print_json, progress, warn
from railnoised.model.errors import InputError
from railnoised.model.text import printable
from railnoised.operations import control_client
from railnoised.operations.copying.copy import Copied
from railnoised.operations.copying.merge import merge_all
from railnoised.operations.imports.staging import daemon_imports
from railnoised.record.connection import DamagedRecord, is_record, missing_log
from railnoised.record.copies.backup import copy_record, new_record
from railnoised.record.verifying.outcome import Part
from railnoised.record.writer import RecordWriter

_PATIENCE = 3600


def are_records(files: Sequence[Path]) -> bool:
    found = [_is_record(path) for path in files]
    if any(found) and not all(found):
        raise InputError("Records and meters' files cannot be imported together; do each apart.")
    return all(found)


def merge_records(
    record: Path, files: Sequence[Path], instrument: str | None, *, as_json: bool, dry_run: bool
) -> None:
    """Either every record is merged or none is."""
    for path in files:
        if record.exists() and path.samefile(record):
            raise InputError(f"{path} cannot be merged into itself; give another record.")
        with suppress(InputError):
            control_client.ask(path, {"op": "seal"})
        if note := missing_log(path):
            warn(note)
    with interruptible():
        write = _through_daemon if daemon_imports(record) else _directly
        results = write(record, files, instrument, dry_run)
    for path, copied in zip(files, results, strict=True):
        if not as_json:
            known = (
                f"; {copied.repeated:,} of its rows were there already" if copied.repeated else ""
            )
            click.echo(printable(f"Merged {counted(copied)} of {path.name}{known}."))
        report(path, copied)
    if as_json:
        print_json(
            [
                {"file": path.name, "format": "record", "stored": each.rows}
                | {"displaced": each.conflicting, "marks": each.marks, "events": each.events}
                | {"rows": each.rows + each.repeated + each.conflicting, "notes": each.notes}
                for path, each in zip(files, results, strict=True)
            ]
        )
    if dry_run:
        warn("This was a dry run, so nothing was stored.")


def _is_record(path: Path) -> bool:
    try:
        return path.is_file() and is_record(path)
    except DamagedRecord:
        return True


def _directly(
    record: Path, files: Sequence[Path], instrument: str | None, dry_run: bool
) -> list[Copied]:
    with ExitStack() as stack:
        if record.exists():
            writer = RecordWriter(record)
            stack.callback(writer.close, finish=False)
        else:
            if dry_run:
                record = Path(stack.enter_context(tempfile.TemporaryDirectory()), record.name)
            writer = stack.enter_context(new_record(record, like=files[0]))
        advance = stack.enter_context(progress("Merging"))
        return merge_all(files, writer, advance, instrument, dry_run=dry_run)


def _through_daemon(
    record: Path, files: Sequence[Path], instrument: str | None, dry_run: bool
) -> list[Copied]:
    """The daemon may not be able to read the files where they are, so it is sent copies."""
    with tempfile.TemporaryDirectory(prefix="railnoised-") as folder:
        copies = [Path(folder, f"{number}.db") for number in range(len(files))]
        for path, copy in zip(files, copies, strict=True):
            with progress(path.name) as advance:
                try:
                    copy_record(path, copy, advance)
                except sqlite3.DatabaseError as error:
                    raise InputError(
                        f"{path} is damaged ({error}); try `railnoised extract`."
                    ) from None
        request = {"op": "import", "sizes": [copy.stat().st_size for copy in copies]}
        given = {"records": [path.name for path in files], "instrument": instrument}
        results = control_client.ask(
            record, request | given | {"dry_run": dry_run}, _PATIENCE, files=copies
        )
    if results is None:
        raise InputError(f"The daemon of {record} has stopped; import the records again.")
    for each in results:
        for key in ("damage", "unsealed", "harmless"):
            each[key] = [Part(part["kind"], part["message"]) for part in each[key]]
    return [Copied(**each) for each in results]
