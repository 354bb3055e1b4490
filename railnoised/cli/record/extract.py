"""`railnoised extract`."""

import time
from contextlib import suppress
from datetime import tzinfo
from pathlib import Path

import click

from railnoised.cli.record.backup import interruptible
from railnoised.commands import SourceOptions, progress, source_options, warn
from railnoised.model.errors import InputError
from railnoised.model.formatting import plural
from railnoised.model.text import printable
from railnoised.model.times import parse_edges, parse_zone
from railnoised.operations import control_client
from railnoised.operations.copying.copy import Copied
from railnoised.operations.copying.extract import extract
from railnoised.record.connection import missing_log
from railnoised.record.copies.scope import Edges
from railnoised.record.reader import Record

_DAMAGED = 1
_MOST_LISTED = 50


@click.command()
@click.argument("path", metavar="RECORD", type=click.Path(path_type=Path))
@click.argument("copy", metavar="COPY", type=click.Path(path_type=Path))
@source_options(files=False)
@click.option("--employee", metavar="NAME", help="Only this person's marked shifts.")
@click.option("--redate", is_flag=True, help="Give rows logged under an unset clock true times.")
def command(
    path: Path, copy: Path, options: SourceOptions, employee: str | None, redate: bool
) -> None:
    """Copy a span, with all that bears on it, into a new sealed record.

    The record is checked against its seals as it is read. Of a damaged one, all that can be read
    is copied, the copy names what is wrong, and the exit status is 1.
    """

    def edges_in(station_zone: tzinfo) -> Edges:
        zone = parse_zone(options.timezone) if options.timezone else station_zone
        start, end = parse_edges(options.since, options.until, zone, time.time())
        if start is not None and end is not None and end <= start:
            raise InputError("The span is empty: --to is not after --from.")
        return None if start is None else float(start), None if end is None else float(end)

    with suppress(InputError):  # those who may only read get what has been committed
        control_client.ask(path, {"op": "seal"})
    if note := missing_log(path):
        warn(note)
    with interruptible(), progress(f"Copying {path.name}") as advance:
        chosen = {"instrument": options.instrument, "employee": employee}
        copied = extract(path, copy, edges_in, advance, redate=redate, **chosen)
    with Record(copy) as record:
        (event,) = record.events(kinds=["extract"], limit=1, newest_first=True)
        seal = record.newest_seal()
    size = copy.stat().st_size / 1e6
    click.echo(printable(f"Copied {counted(copied)} to {copy} ({size:,.1f} MB)."))
    click.echo(printable(f"Chain value of {path.name}: {event.data['chain'] or 'none'}"))
    click.echo(printable(f"Chain value of {copy.name}: {seal and seal.chain}"))
    report(path, copied)
    if copied.damage or copied.harmless:
        raise click.exceptions.Exit(_DAMAGED)


def counted(copied: Copied) -> str:
    rows, marks = plural(copied.rows, "row"), plural(copied.marks, "mark")
    return f"{rows}, {marks} and {plural(copied.events, 'event')}"


def report(source: Path, copied: Copied) -> None:
    """Tell what was wrong with the source of a copy."""
    for note in copied.notes:
        warn(note)
    if copied.conflicting:
        warn(f"Kept aside as displaced, for seconds that were taken: {copied.conflicting:,}.")
    if copied.has_clips:
        warn("Audio clips are files beside the record; copy those that you need too.")
    for parts, heading in (
        ([*copied.damage, *copied.harmless], "is damaged, and the copy says so"),
        (copied.unsealed, "has parts that are not sealed, so verdicts on them are provisional"),
    ):
        if parts:
            warn(f"{source.name} {heading}:")
        for part in parts[:_MOST_LISTED]:
            warn(f"  {part.message}")
        if len(parts) > _MOST_LISTED:
            warn(f"  and {len(parts) - _MOST_LISTED:,} more, which `railnoised verify` lists.")
