"""`railnoised pass-bys`."""

import functools
import math
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

import click

from railnoised import InputError, Record, Span, printable
from railnoised.commands import SourceOptions, open_source, store, warn
from railnoised_plugins.analyses.pass_bys.averages import GROUPINGS, average_pass_bys
from railnoised_plugins.analyses.pass_bys.categories import CLASSES, PAVEMENTS, class_code
from railnoised_plugins.analyses.pass_bys.columns import as_line, read_columns
from railnoised_plugins.analyses.pass_bys.log import find_pass_by, import_pass_bys, read_pass_bys
from railnoised_plugins.analyses.pass_bys.pass_by import PassBy
from railnoised_plugins.analyses.pass_bys.report import (
    averages_document,
    list_document,
    pass_by_document,
)
from railnoised_plugins.analyses.shared.command_options import Command
from railnoised_plugins.analyses.shared.output import present, result_options

_PATH = click.Path(path_type=Path)
_author = click.option("--author", default="", metavar="NAME", help="[default: your login name]")
_include_marked = click.option(
    "--include-marked", is_flag=True, help="Use those with too much wind or too little signal too."
)


@dataclass(frozen=True)
class _Chosen:
    name: str
    zone: tzinfo
    pass_bys: list[PassBy]

    def counted(self, include_marked: bool) -> tuple[list[PassBy], list[str]]:
        """Those fit for averages and exports, and a sentence on the rest."""
        counted = [each for each in self.pass_bys if each.counts(include_marked)]
        rest = Counter(each.status for each in self.pass_bys if not each.counts(include_marked))
        left = ", ".join(f"{count} {status}" for status, count in sorted(rest.items()))
        if not counted:
            raise InputError(
                f"{self.name} has no pass-by that can be used ({left or 'none was found'}); "
                "`railnoised pass-bys list` shows them, and `classify` gives each its class."
            )
        return counted, [f"Left out: {left}."] if rest else []


def _choosing(command: Command) -> Command:
    """Add SOURCE and the options that choose from it, which arrive as `chosen`."""

    @click.argument("source", type=_PATH)
    @click.option("--class", "classes", multiple=True, metavar="CLASS", help="Only this class.")
    @click.option("--from", "since", metavar="T", help="From this time: 2025-03-22T22:00 or -8h.")
    @click.option("--to", "until", metavar="T", help="Up to this time, which is left out.")
    @click.option("--timezone", metavar="ZONE", help="The IANA zone of times without an offset.")
    @functools.wraps(command)
    def choose(source: Path, classes: tuple[str, ...], **given: Any) -> None:
        options = SourceOptions(**{key: given.pop(key) for key in ("since", "until", "timezone")})
        codes = set(map(class_code, classes))
        zone, found = _read(source, options)
        wanted = [each for each in found if not codes or each.vehicle_class in codes]
        command(chosen=_Chosen(source.name, zone, wanted), **given)

    return choose


def _read(source: Path, options: SourceOptions) -> tuple[tzinfo, list[PassBy]]:
    timed = options.since or options.until
    with source.open("rb") as file:
        is_record = file.read(6) == b"SQLite"
    if not is_record:
        if timed:
            raise InputError("A 67-column file has no times; leave out --from and --to.")
        return UTC, read_columns(source)
    with open_source(source, options) as evidence:
        span = Span(evidence.start or 0, evidence.end or math.inf) if timed else None
        return evidence.zone, read_pass_bys(evidence.record, span) if evidence.record else []


@click.group()
def command() -> None:
    """Work with the pass-bys that a station's source-height output has captured.

    SOURCE is a record or a 67-column file.
    """


@command.command("list")
@_choosing
@result_options
def list_command(chosen: _Chosen, as_json: bool, report: Path | None) -> None:
    """List the pass-bys."""
    data = [each.as_json(chosen.zone) for each in chosen.pass_bys] if as_json else []
    present(list_document(chosen.pass_bys, chosen.zone, chosen.name), data, as_json, report)


@command.command()
@click.argument("record", type=_PATH)
@click.argument("number", metavar="ID", type=int)
@result_options
def show(record: Path, number: int, as_json: bool, report: Path | None) -> None:
    """Show one pass-by's spectrum, heights and sub-sources."""
    with Record(record) as opened:
        found, zone = find_pass_by(opened, number), opened.zone
    present(pass_by_document(found, zone), found.as_json(zone, curves=True), as_json, report)


@command.command(epilog="\b\n" + "\n".join(f"{code} {name}" for code, name in enumerate(CLASSES)))
@click.argument("record", type=_PATH)
@click.argument("number", metavar="ID", type=int)
@click.argument("vehicle_class", metavar="CLASS")
@click.option("--site", type=int, metavar="N", help="Correct the site's number.")
@click.option("--grade", type=float, metavar="PERCENT", help="Correct the grade.")
@click.option("--pavement", type=click.Choice(PAVEMENTS), help="Correct the pavement.")
@_author
def classify(record: Path, number: int, vehicle_class: str, author: str, **site: Any) -> None:
    """Give a pass-by its CLASS, by code or name. This also undoes a rejection."""
    changes = {key: value for key, value in site.items() if value is not None}
    _mark(record, number, author, vehicle_class=class_code(vehicle_class), rejected=None, **changes)


@command.command()
@click.argument("record", type=_PATH)
@click.argument("number", metavar="ID", type=int)
@click.option("--reason", default="", metavar="TEXT", help="Why, such as another vehicle close by.")
@_author
def reject(record: Path, number: int, reason: str, author: str) -> None:
    """Leave a pass-by out of averages and exports. It stays in the record."""
    _mark(record, number, author, rejected=reason)


def _mark(record: Path, number: int, author: str, **changes: Any) -> None:
    with Record(record) as opened:
        mark = find_pass_by(opened, number).new_mark(author, **changes)
    click.echo(printable(f"{mark.note} (mark {store(record, mark).id})."))


@command.command()
@_choosing
@click.option(
    "--by",
    default="class",
    show_default=True,
    metavar="KEY,...",
    help=f"Group by any of {', '.join(GROUPINGS)}.",
)
@_include_marked
@result_options
def average(
    chosen: _Chosen, by: str, include_marked: bool, as_json: bool, report: Path | None
) -> None:
    """Average the classified pass-bys, with their scatter."""
    counted, notes = chosen.counted(include_marked)
    if len(methods := sorted({each.result.method for each in counted})) > 1:
        notes.append(f"The heights are from different methods: {', '.join(methods)}.")
    averages = average_pass_bys(counted, by.replace(",", " ").split())
    data = [each.as_json() for each in averages]
    present(averages_document(averages, notes, chosen.name), data, as_json, report, notes)


@command.command()
@_choosing
@_include_marked
@click.option(
    "--output", type=_PATH, metavar="FILE", help="Write a new file instead of standard output."
)
def export(chosen: _Chosen, include_marked: bool, output: Path | None) -> None:
    """Write the classified pass-bys as a 67-column file."""
    counted, notes = chosen.counted(include_marked)
    lines = "".join(f"{as_line(each)}\n" for each in counted)
    if not output:
        click.echo(lines, nl=False)
    elif output.exists():
        raise InputError(f"{output} exists already; remove it, or choose another name.")
    else:
        output.write_text(lines, encoding="ascii")
    for note in notes:
        warn(note)


@command.command("import")
@click.argument("record", type=_PATH)
@click.argument("files", nargs=-1, required=True, type=_PATH)
def import_command(record: Path, files: tuple[Path, ...]) -> None:
    """Store the pass-bys of 67-column FILES. Those that the record has already are skipped."""
    found = [each for path in files for each in read_columns(path)]
    new = import_pass_bys(record, found)
    known = f"; {len(found) - new} were there already" if new < len(found) else ""
    click.echo(f"Stored {new} of {len(found)} pass-bys{known}.")
