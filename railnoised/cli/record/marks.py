"""`railnoised marks`."""

import shlex
from datetime import tzinfo
from pathlib import Path

import click

from railnoised.commands import print_json, warn
from railnoised.model.sheet import Entry
from railnoised.model.text import printable
from railnoised.model.times import iso_time, local_time, span_text
from railnoised.operations.field_log.accounts import accounts
from railnoised.operations.field_log.equipment import described_equipment
from railnoised.operations.field_log.validation import unconfirmed_tones
from railnoised.record.reader import Record


def described(mark: Entry, zone: tzinfo) -> str:
    when = span_text(*mark.span, zone) if mark.span else mark.start and local_time(mark.start, zone)
    stated = described_equipment(mark, zone) if mark.kind == "equipment" else None
    keys = [
        when,
        mark.instrument,
        mark.level is not None and f"{mark.level:g} dB",
        *(f"{key}={_typed(value)}" for key, value in mark.facts.items()),
    ]
    parts = [
        *([stated] if stated else keys),
        mark.note and f'"{mark.note}"',
        mark.void and f"void: {mark.void}",
        mark.amends and f"amends mark {mark.amends}",
        f"by {mark.author}",
    ]
    return ", ".join(str(part) for part in parts if part)


def _typed(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else value


@click.command()
@click.argument("record_path", metavar="RECORD", type=click.Path(path_type=Path))
@click.option("--all", "amended", is_flag=True, help="Also list the marks that were amended.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(record_path: Path, amended: bool, as_json: bool) -> None:
    """List the field log, and the calibrator tones that still need a mark."""
    with Record(record_path) as record:
        marks, tones, zone = record.marks(amended=amended), unconfirmed_tones(record), record.zone
        made_by = accounts(record)
    if as_json:
        print_json([_json(mark, zone) | {"account": made_by.get(mark.made)} for mark in marks])
        return
    replaced = {mark.amends for mark in marks}
    lines = []
    for mark in marks:
        line = f"{mark.id:>4}  {mark.kind:<11}  {described(mark, zone)}"
        if (account := made_by.get(mark.made)) not in (None, mark.author):
            line += f" (account {account})"
        lines.append(printable(f"{line} (amended)" if mark.id in replaced else line))
    if marks:
        click.echo("\n".join(lines))
    else:
        warn("There are no marks; add one with `railnoised mark`.")
    for tone in tones:
        start, end = iso_time(tone.time, zone), iso_time(tone.end or 0, zone)
        words = [
            "railnoised",
            "mark",
            str(record_path),
            "calibration",
            "--from",
            start,
            "--to",
            end,
        ]
        words += ["--instrument", tone.instrument] if tone.instrument else []
        warn(f"{tone.message} To confirm it: {shlex.join(words)}")


def _json(mark: Entry, zone: tzinfo) -> dict[str, object]:
    fields = dict(vars(mark))
    del fields["origin"]
    times = {key: fields[key] for key in ("start", "end", "made")}
    return fields | {key: iso_time(at, zone) for key, at in times.items() if at is not None}
