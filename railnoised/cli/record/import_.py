"""`railnoised import`."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Any

import click

from railnoised.cli.record import merging
from railnoised.commands import (
    SourceOptions,
    console,
    fields,
    print_json,
    progress,
    source_options,
    warn,
)
from railnoised.model.errors import InputError
from railnoised.model.text import printable
from railnoised.model.times import duration_text, iso_time, span_text
from railnoised.operations.imports.import_file import NothingToImport, import_file
from railnoised.operations.imports.staging import Staging, daemon_imports
from railnoised.operations.imports.summary import ImportSummary, RowTally
from railnoised.plugin.registry import Registry
from railnoised.record.writer import RecordWriter


@click.command("import")
@click.argument("record", type=click.Path(path_type=Path))
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@source_options(span=False)
@click.option("--json", "as_json", is_flag=True, help="Print what was understood as JSON.")
@click.option("--dry-run", is_flag=True, help="Show what would be understood, and store nothing.")
# The daemon's own imports must never take the record's lock, which would keep it from restarting.
@click.option("--through-daemon", is_flag=True, hidden=True)
def command(
    record: Path,
    files: tuple[Path, ...],
    options: SourceOptions,
    as_json: bool,
    dry_run: bool,
    through_daemon: bool,
) -> None:
    """Add meters' files or recordings to a record, which is created if need be.

    Formats are recognized by content. Either every file is stored or none is. A FILE that is
    another record is merged, with its marks and events.
    """
    if merging.are_records(files):
        merging.merge_records(record, files, options.instrument, as_json=as_json, dry_run=dry_run)
        return
    if through_daemon or daemon_imports(record):
        with tempfile.TemporaryDirectory(prefix="railnoised-") as folder:
            staging = Staging(record, Path(folder))
            summaries = _read_all(files, options, staging.zone, staging.add)
            staging.send(dry_run=dry_run)
    else:
        summaries = (_rehearse if dry_run else _store)(record, files, options)
    if as_json:
        print_json([entry for summary in summaries for entry in _as_json(summary)])
    for summary in summaries:
        if not as_json:
            _show(summary)
        for note in summary.notes:
            warn(f"{summary.name}: {note}" if len(files) > 1 else note)
    if dry_run:
        warn("This was a dry run, so nothing was stored.")


class _Undo(Exception):
    """The signal that rolls back a dry run."""


def _rehearse(record: Path, files: tuple[Path, ...], options: SourceOptions) -> list[ImportSummary]:
    """A real import that is undone, so that it meets every refusal that one would."""
    with tempfile.TemporaryDirectory(prefix="railnoised-") as folder, suppress(_Undo):
        path = record if record.exists() else Path(folder, "dry-run.db")
        with RecordWriter(path) as writer, writer.transaction():
            summaries = _import_all(writer, files, options, _is_blank(writer))
            raise _Undo
    return summaries


def _is_blank(writer: RecordWriter) -> bool:
    record = writer.record
    return not (record.instruments() or record.events(limit=1) or record.imports())


def _store(record: Path, files: tuple[Path, ...], options: SourceOptions) -> list[ImportSummary]:
    existed, failed = record.exists(), False
    try:
        with RecordWriter(record) as writer:
            # Another process may have made the record while this one waited for it.
            is_blank = _is_blank(writer)
            try:
                with writer.transaction():
                    summaries = _import_all(writer, files, options, is_blank)
            except BaseException:
                if failed := is_blank and not existed:
                    _discard(record)  # while no other process can have begun to write to it
                raise
    finally:
        if failed and os.name == "nt":
            _discard(record)  # Windows removes a file only once it is closed
    return summaries


def _import_all(
    writer: RecordWriter, files: tuple[Path, ...], options: SourceOptions, is_blank: bool
) -> list[ImportSummary]:
    zone = None if is_blank else writer.record.zone
    summaries = _read_all(files, options, zone, lambda path, read: read(writer))
    if is_blank:
        writer.describe(writer.record.name, str(summaries[0].zone))
    return summaries


def _read_all(
    files: tuple[Path, ...],
    options: SourceOptions,
    zone: tzinfo | None,
    add: Callable[[Path, Callable[[RecordWriter], ImportSummary]], ImportSummary],
) -> list[ImportSummary]:
    """`add` gives each file's import the writer to use."""
    registry = Registry()
    for problem in registry.problems:
        warn(problem)
    summaries, without_rows = [], []
    for path in files:
        with progress(path.name) as advance:
            read = partial(
                import_file,
                path=path,
                options=options.for_import(zone, advance),
                registry=registry,
                instrument=options.instrument,
                file_format=options.file_format,
            )
            try:
                summary = add(path, read)
            except NothingToImport as error:
                # A meter's folder holds summaries beside its logs, and they cost nothing to skip.
                without_rows.append(str(error))
                continue
        summaries.append(summary)
    for sentence in without_rows if summaries else without_rows[:-1]:
        warn(sentence)
    if not summaries:
        raise InputError(without_rows[-1])
    return summaries


def _discard(record: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        with suppress(OSError):
            Path(f"{record.resolve()}{ending}").unlink()


def _show(summary: ImportSummary) -> None:
    if summary.already_imported:
        names = ", ".join(summary.instruments)
        sentence = f"{summary.name} is in the record already, as {names}; nothing was changed."
        click.echo(printable(sentence))
        return
    settings = summary.identity.settings if summary.identity else {}
    dosimeter = (
        f"{key.replace('_', ' ')} {settings[key]:g} dB"
        for key in ("exchange_rate", "threshold", "criterion")
        if isinstance(settings.get(key), int | float)
    )
    pairs = [("Format", summary.format), ("Meter", str(summary.identity or ""))]
    pairs.append(("Dosimeter", ", ".join(dosimeter)))
    for name in summary.instruments:
        tally = summary.tallies.get(name)  # a dosimeter's summary has no rows
        pairs += [("Instrument", name), *(_row_fields(tally, summary.zone) if tally else ())]
    pairs += [("Marks", str(summary.marks or "")), ("Events", str(summary.events or ""))]
    click.echo(printable(summary.name))
    console().print(fields([pair for pair in pairs if pair[1]], indent=2))


def _row_fields(tally: RowTally, zone: tzinfo) -> list[tuple[str, str]]:
    assert tally.span
    rows = f"{tally.rows:,}"
    if tally.combined:
        rows += f", combined into {tally.stored + tally.repeated:,} of up to a second"
    if tally.repeated:
        rows += f"; {tally.repeated:,} were in the record already"
    if tally.displaced:
        rows += f"; {tally.displaced:,} more kept aside as displaced"
    gaps = "none"
    if longest := tally.longest_gap:
        gaps = (
            f"{tally.gaps:,}, {duration_text(tally.gap_seconds)} in all; "
            f"the longest from {span_text(*longest, zone)}"
        )
    return [
        ("Span", f"{span_text(*tally.span, zone)} ({zone})"),
        ("Interval", duration_text(tally.interval)),
        ("Rows", rows),
        ("Quantities", _quantities(list(tally.quantities))),
        ("Gaps", gaps),
        ("Flagged", ", ".join(f"{count:,} {flag}" for flag, count in tally.flagged.items())),
    ]


def _quantities(names: list[str]) -> str:
    """Bands are counted, not listed."""
    groups: dict[str, list[str]] = {}
    for name in names:
        is_band = name.startswith("L") and "_" in name
        groups.setdefault(name.partition("_")[0] + "_" if is_band else name, []).append(name)
    return ", ".join(
        group[0] if len(group) == 1 else f"{len(group)} bands from {group[0]} to {group[-1]}"
        for group in groups.values()
    )


def _as_json(summary: ImportSummary) -> list[dict[str, Any]]:
    """One object for each instrument of the file."""
    entries = []
    for name in summary.instruments:
        tally = summary.tallies.get(name, RowTally())
        start, end = [iso_time(edge, summary.zone) for edge in tally.span or ()] or (None, None)
        entries.append(
            {
                "file": summary.name,
                "sha256": summary.sha256,
                "format": summary.format,
                "instrument": name,
                "already_imported": summary.already_imported,
                "start": start,
                "end": end,
                "interval": tally.interval if tally.rows else None,
                "rows": tally.rows,
                "stored": tally.stored,
                "displaced": tally.displaced,
                "quantities": list(tally.quantities),
                "gaps": tally.gaps,
                "notes": summary.notes,
            }
        )
    return entries
