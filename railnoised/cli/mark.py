"""`railnoised mark`."""

import time
from dataclasses import replace
from pathlib import Path

import click

from railnoised.cli.marks import described
from railnoised.commands import SourceOptions, parse_settings, source_options, store
from railnoised.model.errors import InputError
from railnoised.model.sheet import Entry
from railnoised.model.text import printable
from railnoised.model.times import parse_time, parse_zone
from railnoised.operations import control
from railnoised.operations.marking import latest_tone, prepared
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record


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
) -> None:
    """Add an entry to the field log, whether or not the daemon is running.

    KIND is calibration, background, event, exclude, weather or note. Without times a mark is of
    this moment, and a calibration is measured from the last 10 s or the latest tone. An exclusion
    or a background with --from alone lasts until now.

    \b
      railnoised mark night.db calibration
      railnoised mark night.db exclude --from 01:10 --to 01:12 --note thunder
      railnoised mark night.db weather --set wind_mph=6
      railnoised mark night.db exclude --amends 2 --void "it was a train"
    """
    control.ask(record_path, {"op": "flush"})  # the seconds to be measured may not be written yet
    now = time.time()
    with Record(record_path) as record:
        zone = parse_zone(options.timezone) if options.timezone else record.zone
        start, end = (
            None if text is None else parse_time(text, zone, now)
            for text in (options.since, options.until)
        )
        given = {
            "start": start,
            "end": end,
            "level": level,
            "note": note,
            "void": void,
            "instrument": options.instrument,
        }
        if amends is not None:
            old = record.amendable(amends)
            kept = {key: getattr(old, key) for key, value in given.items() if value is None}
            if kind == "calibration" and level is None and (start, end) != (None, None):
                kept["level"] = None  # other seconds have another level
            given |= kept
        elif start is None and end is None:
            measured = kind == "calibration" and level is None
            given["start"], given["end"] = (
                latest_tone(record, options.instrument, now) if measured else (now, None)
            )
        elif end is None and kind in ("exclude", "background"):
            given["end"] = now
        facts = {**(old.facts if amends is not None else {}), **parse_settings(settings)}
        texts = {key: given[key] or "" for key in ("note", "void")}
        mark = Entry(kind, **given | texts, facts=facts, amends=amends, origin="The mark")  # type: ignore[arg-type]
        if kind == "note" and not (mark.note or mark.facts):
            raise InputError("The note says nothing; give its text with --note.")
        mark = replace(prepared(record, mark, Registry()), author=author or "")
    mark = store(record_path, mark)
    click.echo(printable(f"Mark {mark.id}: {mark.kind}, {described(mark, zone)}"))
