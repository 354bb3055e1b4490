"""`railnoised mark`."""

import time
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

import click

from railnoised.cli.record.marks import described
from railnoised.commands import SourceOptions, parse_settings, source_options, store, warn
from railnoised.model.errors import InputError, closest, suggestion
from railnoised.model.formatting import listing, plural
from railnoised.model.sheet import KINDS, Entry
from railnoised.model.text import printable
from railnoised.model.times import DAY, duration_text, parse_edges, parse_zone
from railnoised.operations import control_client
from railnoised.operations.field_log import placement
from railnoised.operations.field_log.sheet_file import read_sheet
from railnoised.operations.field_log.sounds import is_proposal, is_railroad
from railnoised.operations.field_log.store import store_all
from railnoised.operations.field_log.table import prepared_list, prepared_rows, with_columns_noted
from railnoised.operations.field_log.validation import latest_tone, prepared, refuse_outside
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record
from railnoised.steps.equipment.entry import TEXT_KEYS
from railnoised.steps.periods import shift_entry, sound_entry

_LONGEST_OPEN = DAY  # beyond this, --to was forgotten
_TEXT_KEYS = {
    "equipment": TEXT_KEYS,
    "shift": shift_entry.TEXT_KEYS,
    "sound": sound_entry.TEXT_KEYS,
}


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
    "--table",
    type=click.Path(path_type=Path),
    help="A CSV file, workbook or log sheet: a mark for each row or entry.",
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

    KIND is calibration, background, event, exclude, weather, note, equipment, shift, sound or
    occupied. Without times a mark is of this moment, a calibration is measured from the last 10 s
    or the latest tone, and equipment applies at all times. With --from alone, a mark that needs an
    end lasts until now.

    Equipment has a role (meter or calibrator), a class and the date that it was certified, and may
    have a maker, model, serial and certificate. A calibrator's own level is --level.

    A shift says which employee wore an instrument, and may have a job, location, shift_length, nrr
    and protector. With a dose or a twa it is a dosimeter's summary.

    A sound has a cause: railroad, hvac or other. The last two are subtracted at their steady
    --level, or brought down to a residual, or else excluded. The railroad's may have --from alone.
    An occupied mark says when the sleeping quarters were in use, or will be.

    The columns of a --table are start, end, instrument, level, note and the keys of --set. Every
    row is stored or none is, and a row that the record has already is skipped. A log sheet
    serves as a table too, which seals the sounds that you reviewed after `railnoised attribute`.

    \b
      railnoised mark night.db equipment --set role=meter --set class=1 \\
        --set certified=2025-03-01
      railnoised mark night.db calibration
      railnoised mark night.db exclude --from 01:10 --to 01:12 --note thunder
      railnoised mark crew.db shift --table roster.xlsx
      railnoised mark night.db sound --table trains.csv --set cause=railroad
      railnoised mark night.db occupied --from 22:00 --to 06:00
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
            elif end is None and _needs_end(kind, facts):
                if start is not None and start > now:
                    raise InputError(f"The mark ({kind}) has not begun; give its end with --to.")
                end = now
                if start is not None and now - start > _LONGEST_OPEN:
                    raise InputError(
                        f"The mark ({kind}) would last {duration_text(now - start)}, until now; "
                        "give its end with --to, or --to now."
                    )
        moved = start is not None or end is not None
        # A calibration over other seconds has another level.
        replaced = kind == "equipment" and "levels" in facts
        if kind == "sound":
            old = _without_replaced_levels(old, level, facts)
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


def _needs_end(kind: str, facts: dict[str, Any]) -> bool:
    if kind == "sound":
        return "cause" in facts and not is_railroad(Entry(kind, facts=facts))
    return kind in ("exclude", "background", "shift", "occupied")


def _without_replaced_levels(old: Entry, level: float | None, facts: dict[str, Any]) -> Entry:
    """A sound has a level or a residual, and neither is taken out of the railroad's."""
    train = is_railroad(replace(old, facts=facts)) and not is_railroad(old)
    if train or level is not None:
        old = replace(old, facts={k: v for k, v in old.facts.items() if k != "residual"})
    return replace(old, level=None) if train or "residual" in facts else old


def _mark_table(path: Path, table: Path, kind: str, options: SourceOptions, usual: Entry) -> None:
    """The command's own options fill the cells that are blank."""
    if kind not in KINDS:
        raise InputError(f"There is no kind of mark '{kind}'; {suggestion(kind, KINDS)}")
    registry, given, notes = Registry(), dict(usual.facts), list[str]()
    patterns = given.pop("confirmed_patterns", None) if kind == "sound" else None
    with Record(path) as record:
        reading = options.for_import(record.zone)
        zone = reading.timezone or record.zone
        if is_sheet := table.suffix.lower() == ".toml":
            rows, confirmed = _sheet_entries(table, kind, zone, notes)
            patterns = confirmed if patterns is None else patterns
        else:
            try:
                rows = registry.load("importer", "table")().read_marks(table, kind, reading)
            except OSError as error:
                raise InputError(f"{table} cannot be read ({error.strerror}); check it.") from None
        rows = [
            replace(
                row,
                instrument=row.instrument or options.instrument,
                note=row.note or usual.note,
                facts={**given, **row.facts},
            )
            for row in rows
        ]
        if kind in placement.KINDS:
            rows = rows if is_sheet else with_columns_noted(rows, given, notes.append)
            marks = prepared_list(record, rows, zone, notes.append, patterns)
        else:
            marks = prepared_rows(record, rows, registry, zone)
    if usual.author:
        marks = [replace(mark, author=mark.author or usual.author) for mark in marks]
    numbers = store_all(path, marks) if marks else []
    for note in notes:
        warn(note)
    said = f"Stored {plural(len(numbers), f'{kind} mark')} from {table.name}"
    if numbers:
        said += f" ({' to '.join(map(str, dict.fromkeys([numbers[0], numbers[-1]])))})"
    if amending := sum(mark.amends is not None for mark in marks):
        said += f", with {plural(amending, 'amendment')} among them"
    if (skipped := len(rows) - len(numbers)) > 0:
        said += f"; skipped {plural(skipped, 'row')} that the record already has"
    click.echo(printable(f"{said}."))
    if kind == "sound" and (proposed := sum(is_proposal(m) and not m.void for m in marks)):
        warn(f"Still to be confirmed or rejected: {plural(proposed, 'proposal')}.")


def _sheet_entries(
    path: Path, kind: str, zone: tzinfo, notes: list[str]
) -> tuple[list[Entry], object]:
    """A sheet's entries of one kind, and the patterns that it confirms."""
    sheet = read_sheet(path, zone)
    facts, rows = dict(sheet.facts), [entry for entry in sheet.log if entry.kind == kind]
    patterns = facts.pop("confirmed_patterns", None) if kind == "sound" else None
    if not rows and not patterns:
        raise InputError(f"{path} has no entry of the kind '{kind}'.")
    for key in (key for key in facts if closest(key, ["confirmed_patterns"]) and kind == "sound"):
        raise InputError(f"{path}: unknown fact '{key}'; did you mean 'confirmed_patterns'?")
    if others := sorted({entry.kind for entry in sheet.log} - {kind}):
        notes.append(f"The sheet's entries of other kinds were not stored: {listing(others, 10)}.")
    if facts:
        notes.append(f"Facts are not marks, so give these to `evaluate`: {listing(facts, 10)}.")
    return rows, patterns


def _facts(kind: str, settings: tuple[str, ...]) -> dict[str, Any]:
    """A serial number such as 12.10 or 1E5 is no number, and is kept as it was typed."""
    facts = parse_settings(settings)
    texts = _TEXT_KEYS.get(kind, ())
    for key, _, text in (setting.partition("=") for setting in settings):
        if key in texts and not isinstance(facts[key], str):
            facts[key] = text.strip()
    if kind == "equipment" and "level" in facts:
        facts["levels"] = facts.pop("level")
    return facts
