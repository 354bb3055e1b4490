"""`railnoised verify`."""

import re
import shlex
import time
from datetime import tzinfo
from pathlib import Path

import click

from railnoised.commands import print_json, progress, warn
from railnoised.model.errors import InputError
from railnoised.model.span import Span
from railnoised.model.text import printable
from railnoised.model.times import iso_time, local_time, parse_edges
from railnoised.record.connection import missing_log
from railnoised.record.reader import Record
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.record.seals import Seal
from railnoised.record.verifying import verify
from railnoised.record.verifying.outcome import Outcome, Part
from railnoised.record.writer import RecordWriter

_DAMAGED = 1
_MOST_LINES = 40


@click.command()
@click.argument("path", metavar="RECORD", type=click.Path(path_type=Path))
@click.option(
    "--digest", metavar="CHAIN", help="A chain value kept elsewhere, which the record must have."
)
@click.option(
    "--rebuild-rollups",
    "rebuild",
    is_flag=True,
    help="Rebuild the roll-ups from the rows, if nothing else is wrong.",
)
@click.option("--from", "since", metavar="T", help="Check only the rows from this time on.")
@click.option("--to", "until", metavar="T", help="Check only the rows before this time.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(
    path: Path,
    digest: str | None,
    rebuild: bool,
    since: str | None,
    until: str | None,
    as_json: bool,
) -> None:
    """Check that nothing sealed has been changed, inserted or deleted. Exits 1 on damage.

    It may run while the daemon logs. Someone who changes a record can also seal it again. Only
    --digest detects that: give it a chain value from a report, from MQTT or from an earlier run.
    """
    kept = None if digest is None else _chain_value(digest)
    if rebuild and (since or until):
        raise InputError("--rebuild-rollups needs every row checked; leave out --from and --to.")
    span, limits = _span(path, since, until) if since or until else (None, "")
    outcome = _verified(path, kept, span)
    if note := missing_log(path):
        outcome.notes.append(note)
    if span:
        outcome.notes.append(
            f"Of the rows, only those {limits} were checked, with any that share their seals."
        )
    if rebuild and _only_rollups(outcome):
        _rebuild(path)
        outcome = _verified(path, kept)
    elif rebuild and outcome.damage:
        warn("The roll-ups were not rebuilt: a damaged record is left as it was found.")
    if as_json:
        print_json(_json(path, outcome))
    else:
        for line in _lines(path, outcome, partly=span is not None):
            click.echo(printable(line))
    if outcome.damage:
        raise click.exceptions.Exit(_DAMAGED)


def _chain_value(given: str) -> str:
    value = "".join(given.split()).lower()  # a printed value may have been wrapped
    if not re.fullmatch("[0-9a-f]{64}", value):
        raise InputError(
            f"'{given}' is not a chain value; give all 64 hexadecimal digits, as a report or "
            "`railnoised verify` prints them."
        )
    return value


def _span(path: Path, since: str | None, until: str | None) -> tuple[Span, str]:
    """The time asked for, and the same in words."""
    with Record(path) as record:
        zone = record.zone
    start, end = parse_edges(since, until, zone, time.time())
    span = Span(ALL_TIME.start if start is None else start, ALL_TIME.end if end is None else end)
    edges = (("from", start), ("up to", end))
    words = " ".join(f"{word} {local_time(at, zone)}" for word, at in edges if at is not None)
    if span.seconds <= 0:
        raise InputError(f"The span {words} is empty; --to must be after --from.")
    return span, words


def _verified(path: Path, kept: str | None, span: Span | None = None) -> Outcome:
    with progress(f"Verifying {path.name}") as advance:
        return verify(path, kept, advance, span)


def _only_rollups(outcome: Outcome) -> bool:
    return {part.kind for part in outcome.damage} == {"rollups"}


def _rebuild(path: Path) -> None:
    writer = RecordWriter(path)
    try:
        warn("Rebuilding the roll-ups.")
        writer.rebuild_rollups()
    finally:
        writer.close(finish=False)  # checking a record must not seal anything into it


def _lines(path: Path, outcome: Outcome, partly: bool) -> list[str]:
    counts = f"{outcome.intact_rows:,} rows and {outcome.intact_entries:,} other entries"
    if outcome.damage:
        lines = [f"{path} is DAMAGED:", *_listed(outcome.damage), f"{counts} match their seals."]
    else:
        where = " in that span" if partly else ""
        lines = [f"{path} is intact{where}: {counts} match their seals."]
    if outcome.unsealed:
        lines += ["Not yet sealed, so not verified:", *_listed(outcome.unsealed)]
    lines += outcome.notes
    if seal := outcome.kept_seal:
        lines.append(f"The value given is that of {_described(seal, outcome.zone)}.")
        if seal != outcome.newest_seal:
            lines.append("It does not cover what was sealed after that.")
    if seal := outcome.newest_seal:
        lines += [f"Newest: {_described(seal, outcome.zone)}.", f"Chain value: {seal.chain}"]
    if _only_rollups(outcome):
        command = f"railnoised verify {shlex.quote(str(path))} --rebuild-rollups"
        lines.append(f"The rows are intact. To fix the roll-ups, stop logging and run: {command}")
    elif outcome.damage:
        lines.append("Keep this file as it is, and compare it with a backup.")
    return lines


def _listed(parts: list[Part]) -> list[str]:
    lines = [f"  {part.message}" for part in parts[:_MOST_LINES]]
    if len(parts) > _MOST_LINES:
        lines.append(f"  and {len(parts) - _MOST_LINES:,} more, which --json lists.")
    return lines


def _described(seal: Seal, zone: tzinfo) -> str:
    return f"seal {seal.id}, made {_time(seal.time, zone) or 'at an impossible time'}"


def _time(seconds: float, zone: tzinfo) -> str | None:
    try:
        return iso_time(seconds, zone)
    except (ValueError, TypeError, OverflowError, OSError):
        return None


def _json(path: Path, outcome: Outcome) -> dict[str, object]:
    def part(each: Part) -> dict[str, object]:
        start, end = (_time(at, outcome.zone) for at in each.span) if each.span else (None, None)
        first, last = each.ids or (None, None)
        where = {"instrument": each.instrument, "start": start, "end": end, "table": each.table}
        return {"kind": each.kind, "message": each.message, **where, "first": first, "last": last}

    def seal(each: Seal | None) -> dict[str, object] | None:
        if each is None:
            return None
        return {"id": each.id, "time": _time(each.time, outcome.zone), "chain": each.chain}

    return {
        "record": str(path),
        "intact": not outcome.damage,
        "rows": outcome.intact_rows,
        "entries": outcome.intact_entries,
        "damage": [part(each) for each in outcome.damage],
        "unsealed": [part(each) for each in outcome.unsealed],
        "notes": outcome.notes,
        "newest_seal": seal(outcome.newest_seal),
        "digest_seal": seal(outcome.kept_seal),
    }
