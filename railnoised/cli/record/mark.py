"""`railnoised mark`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from railnoised.cli.record.marks import described
from railnoised.commands import SourceOptions, parse_settings, source_options, store, warn
from railnoised.model.errors import InputError, suggestion
from railnoised.model.formatting import plural
from railnoised.model.sheet import KINDS, Entry
from railnoised.model.text import printable
from railnoised.model.times import DAY, duration_text, parse_edges, parse_zone
from railnoised.operations import control_client
from railnoised.operations.field_log.store import store_all
from railnoised.operations.field_log.table import prepared_rows
from railnoised.operations.field_log.validation import latest_tone, prepared, refuse_outside
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record
from railnoised.steps.equipment.entry import TEXT_KEYS
from railnoised.steps.periods import shift_entry

_LONGEST_OPEN = DAY  # beyond this, --to was forgotten


@click.command()
@click.argument("record_path", metavar="RECORD", type=click.Path(path_type=Path))
@click.argument("kind")
@source_options(files=False)
@click.option("--level", type=float, metavar="DB", help="The level, if it is not to be measured.")
@click.option("--note", metavar="TEXT", help="What it was, or why it is excluded.")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A fact of this entry.")
@click.option("--void", metavar="REASON", help="List the mark, but do not use it.")
@click.option(
    "--amends", type=int, metavar="ID", help="Replace this mark, keeping what is not given."
)
@click.option("--author", metavar="NAME", help="Default: RAILNOISED_AUTHOR, else your login name.")
@click.option(
    "--table", type=click.Path(path_type=Path), help="A CSV file or workbook: a mark for each row."
)
@click.option("--day-first/--month-first", "order", default=None, help="How to read 03/04/2025.")
def command(
    record_path: Path,
    kind: str,
    options: SourceOptions,
    level: float | None,
    note: str | None,
    settings: tuple[str, ...],
    void: str | None,
    amends: int | None,
    author: str | None,
    table: Path | None,
    order: bool | None,
) -> None:
    """Add an entry to the field log, whether or not the daemon is running.

    KIND is calibration, background, event, exclude, weather, note, equipment or shift. Without
    times a mark is of this moment, a calibration is measured from the last 10 s or the latest tone,
    and equipment applies at all times. An exclusion, a background or a shift with --from alone
    lasts until now.

    Equipment has a role (meter or calibrator), a class and the date that it was certified, and may
    have a maker, model, serial and certificate. A calibrator's own level is --level.

    A shift says which employee wore an instrument, and may have a job, location, shift_length, nrr
    and protector. With a dose or a twa it is a dosimeter's summary.

    The columns of a --table are start, end, instrument, level, note and the keys of --set. Every
    row is stored or none is, and a row that the record has already is skipped.

    \b
      railnoised mark night.db equipment --set role=meter --set class=1 \\
        --set certified=2025-03-01
      railnoised mark night.db calibration
      railnoised mark night.db exclude --from 01:10 --to 01:12 --note thunder
      railnoised mark crew.db shift --table roster.xlsx
      railnoised mark night.db weather --set wind_mph=6
      railnoised mark night.db exclude --amends 2 --void "it was a train"
    """
    # The seconds to be measured may not be written yet.
    control_client.ask(record_path, {"op": "flush"})
    now, facts = time.time(), _facts(kind, settings)
    if table:
        if (options.since, options.until, level, void, amends) != (None,) * 5:
            raise InputError(
                "--table takes no --from, --to, --level, --void or --amends; give times and levels "
                "in its columns."
            )
        usual = Entry("note", note=note or "", facts=facts, author=author or "")
        _mark_table(record_path, table, kind, replace(options, day_first=order), usual)
        return
    with Record(record_path) as record:
        zone = parse_zone(options.timezone) if options.timezone else record.zone
        start, end = parse_edges(options.since, options.until, zone, now)
        if amends is not None:
            old = record.amendable(amends)
        else:
            old = Entry("note")
            if start is None and end is None and kind != "equipment":
                measured = kind == "calibration" and level is None and not void
                start, end = (
                    latest_tone(record, options.instrument, now) if measured else (now, None)
                )
            elif end is None and kind in ("exclude", "background", "shift"):
                end = now
                if start is not None and now - start > _LONGEST_OPEN:
                    raise InputError(
                        f"The mark ({kind}) would last {duration_text(now - start)}, until now; "
                        "give its end with --to, or --to now."
                    )
        moved = start is not None or end is not None
        # A calibration over other seconds has another level.
        replaced = kind == "equipment" and "levels" in facts
        if level is None and not (kind == "calibration" and moved) and not replaced:
            level = old.level
        kept = {k: v for k, v in old.facts.items() if kind != "equipment" or k != "levels"}
        mark = Entry(
            kind,
            old.start if start is None else start,
            old.end if end is None else end,
            level=level,
            note=old.note if note is None else note,
            void=old.void if void is None else void,
            instrument=options.instrument or old.instrument,
            facts={**(old.facts if level is None else kept), **facts},
            author=author or "",
            amends=amends,
            origin="The mark",
        )
        if kind == "note" and not (mark.note or mark.facts):
            raise InputError("The note is empty; give its text with --note.")
        if kind == "weather" and not (mark.note or mark.facts):
            raise InputError("The weather mark is empty; give a value, as in --set wind_mph=6.")
        given, mark = mark, prepared(record, mark, Registry())
        if given.start is None and mark.start is not None:
            warn(
                f"An earlier mark states a {mark.facts['role']}, so this one applies from now on. "
                "To cover earlier data, amend it with --from. To correct the earlier mark, amend "
                "that one."
            )
        if moved or kind == "shift":
            refuse_outside(record, mark, zone, now)
    mark = store(record_path, mark)
    click.echo(printable(f"Mark {mark.id}: {mark.kind}, {described(mark, zone)}"))


def _mark_table(path: Path, table: Path, kind: str, options: SourceOptions, usual: Entry) -> None:
    """The command's own options fill the cells that are blank."""
    if kind not in KINDS:
        raise InputError(f"There is no kind of mark '{kind}'; {suggestion(kind, KINDS)}")
    registry = Registry()
    with Record(path) as record:
        reading = options.for_import(record.zone)
        try:
            rows = registry.load("importer", "table")().read_marks(table, kind, reading)
        except OSError as error:
            raise InputError(f"{table} cannot be read ({error.strerror}); check it.") from None
        rows = [
            replace(
                row,
                instrument=row.instrument or options.instrument,
                note=row.note or usual.note,
                author=row.author or usual.author,
                facts={**usual.facts, **row.facts},
            )
            for row in rows
        ]
        marks = prepared_rows(record, rows, registry, reading.timezone or record.zone)
    numbers = store_all(path, marks) if marks else []
    said = f"Stored {plural(len(numbers), f'{kind} mark')} from {table.name}"
    if numbers:
        said += f" ({' to '.join(map(str, dict.fromkeys([numbers[0], numbers[-1]])))})"
    if skipped := len(rows) - len(numbers):
        said += f"; skipped {plural(skipped, 'row')} that the record already has"
    click.echo(printable(f"{said}."))


def _facts(kind: str, settings: tuple[str, ...]) -> dict[str, Any]:
    """A serial number such as 12.10 or 1E5 is no number, and is kept as it was typed."""
    facts = parse_settings(settings)
    texts = {"equipment": TEXT_KEYS, "shift": shift_entry.TEXT_KEYS}.get(kind, ())
    for key, _, text in (setting.partition("=") for setting in settings):
        if key in texts and not isinstance(facts[key], str):
            facts[key] = text.strip()
    if kind == "equipment" and "level" in facts:
        facts["levels"] = facts.pop("level")
    return facts
