"""`railnoised pass-bys`."""

import functools
import math
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

import click

from railnoised import Entry, InputError, Record, Span, plural, printable
from railnoised.commands import SourceOptions, open_source, store, warn
from railnoised_plugins.analyses.pass_bys.averages import GROUPINGS, average_pass_bys
from railnoised_plugins.analyses.pass_bys.calibration import MOST_DRIFT
from railnoised_plugins.analyses.pass_bys.categories import (
    CLASSES,
    PAVEMENTS,
    acceleration_name,
    class_code,
    parse_acceleration,
)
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
from railnoised_plugins.analyses.shared.units import LENGTH

_PATH = click.Path(path_type=Path)
_author = click.option("--author", default="", metavar="NAME", help="[default: your login name]")
_include_marked = click.option(
    "--include-marked", is_flag=True, help="Also use those marked for wind, noise or drift."
)
_include_misfit = click.option(
    "--include-misfit", is_flag=True, help="Also use matched heights with a large misfit."
)
_STATE = "cruising|LENGTH"


def _meters(_context: object, _option: object, given: str | None) -> float | None:
    distance = None if given is None else LENGTH.parse(given)
    if distance is not None and not 1 <= distance <= 200:
        raise InputError(f"--distance cannot be {given}; give a distance from 1 to 200 m.")
    return distance


_distance = click.option(
    "--distance",
    metavar="LENGTH",
    callback=_meters,
    help="The array's distance, for the source strengths of pass-bys from 67-column files.",
)


def _corrections(command: Command) -> Command:
    """Add the options that correct what was stored about the site."""
    options = [
        click.option("--site", type=int, metavar="N", help="Correct the site's number."),
        click.option("--grade", type=float, metavar="PERCENT", help="Correct the grade."),
        click.option("--pavement", type=click.Choice(PAVEMENTS), help="Correct the pavement."),
        click.option(
            "--acceleration",
            metavar=_STATE,
            callback=lambda _context, _option, given: (
                None if given is None else parse_acceleration(given)
            ),
            help="State that it was cruising, or its distance from a standing start.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@dataclass(frozen=True)
class _Chosen:
    """The pass-bys that a command's options chose from its source."""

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
        notes = [f"Left out: {left}."] if rest else []
        sessions = Counter(each.session.status for each in counted if each.session)
        if sessions["failed"]:
            notes.append(
                f"The calibration drift is over {MOST_DRIFT:g} dB for {sessions['failed']} of the "
                "pass-bys used."
            )
        if sessions["unchecked"]:
            notes.append(
                f"The calibration drift is unchecked for {sessions['unchecked']} of the pass-bys "
                "used; end each session with `railnoised calibrate --check`."
            )
        return counted, notes


def _choosing(command: Command) -> Command:
    """Add SOURCE and the options that choose from it, which arrive as `chosen`."""

    @click.argument("source", type=_PATH)
    @click.option("--class", "classes", multiple=True, metavar="CLASS", help="Only this class.")
    @click.option(
        "--acceleration",
        "states",
        multiple=True,
        metavar=_STATE,
        help="Only this acceleration state.",
    )
    @click.option("--from", "since", metavar="T", help="From this time: 2025-03-22T22:00 or -8h.")
    @click.option("--to", "until", metavar="T", help="Up to this time, which is left out.")
    @click.option("--timezone", metavar="ZONE", help="The IANA zone of times without an offset.")
    @functools.wraps(command)
    def choose(
        source: Path, classes: tuple[str, ...], states: tuple[str, ...], **given: Any
    ) -> None:
        options = SourceOptions(**{key: given.pop(key) for key in ("since", "until", "timezone")})
        codes = set(map(class_code, classes))
        zone, found = _read(source, options)
        wanted = [each for each in found if not codes or each.vehicle_class in codes]
        if names := {acceleration_name(parse_acceleration(each)) for each in states}:
            wanted = [each for each in wanted if acceleration_name(each.acceleration) in names]
        distance = given.pop("distance", None)
        wanted = [each.at_distance(distance) for each in wanted]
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
@_distance
@result_options
def list_command(chosen: _Chosen, as_json: bool, report: Path | None) -> None:
    """List the pass-bys, with each channel's drift between calibrations."""
    data = [each.as_json(chosen.zone) for each in chosen.pass_bys] if as_json else []
    present(list_document(chosen.pass_bys, chosen.zone, chosen.name), data, as_json, report)


@command.command()
@click.argument("record", type=_PATH)
@click.argument("number", metavar="ID", type=int)
@_distance
@result_options
def show(
    record: Path, number: int, distance: float | None, as_json: bool, report: Path | None
) -> None:
    """Show one pass-by's spectrum, heights, source strengths and calibrations."""
    with Record(record) as opened:
        found, zone = find_pass_by(opened, number).at_distance(distance), opened.zone
    present(pass_by_document(found, zone), found.as_json(zone, curves=True), as_json, report)


@command.command(epilog="\b\n" + "\n".join(f"{code} {name}" for code, name in enumerate(CLASSES)))
@click.argument("record", type=_PATH)
@click.argument("number", metavar="ID", type=int)
@click.argument("vehicle_class", metavar="CLASS")
@_corrections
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


@command.command()
@click.argument("record", type=_PATH)
@click.argument("numbers", metavar="[ID]...", nargs=-1, type=int)
@click.option("--from", "since", metavar="T", help="Those from this time: 2025-03-22T22:00 or -8h.")
@click.option("--to", "until", metavar="T", help="Those up to this time, which is left out.")
@click.option("--timezone", metavar="ZONE", help="The IANA zone of times without an offset.")
@click.option("--file", metavar="NAME", help="Those imported from the file of this name.")
@_corrections
@_author
def correct(
    record: Path, numbers: tuple[int, ...], file: str | None, author: str, **given: Any
) -> None:
    """Correct the site's facts for several pass-bys. Classes and rejections stay as they are."""
    options = SourceOptions(**{key: given.pop(key) for key in ("since", "until", "timezone")})
    if not (changes := {key: value for key, value in given.items() if value is not None}):
        raise InputError("Give --acceleration, --site, --grade or --pavement to correct.")
    if sum(map(bool, (numbers, file, options.since or options.until))) != 1:
        raise InputError("Choose the pass-bys in one way: by ID, by --from and --to, or by --file.")
    with Record(record) as opened:
        chosen = [find_pass_by(opened, number) for number in dict.fromkeys(numbers)]
    if not numbers:
        chosen = _read(record, options)[1]
    if file:
        chosen = [each for each in chosen if each.origin.get("file") == Path(file).name]
    if not chosen:
        raise InputError("No pass-by matches; `railnoised pass-bys list` shows them.")
    for mark in [each.new_mark(author, **changes) for each in chosen]:
        _store(record, mark)


def _mark(record: Path, number: int, author: str, **changes: Any) -> None:
    with Record(record) as opened:
        mark = find_pass_by(opened, number).new_mark(author, **changes)
    _store(record, mark)


def _store(record: Path, mark: Entry) -> None:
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
@_include_misfit
@_distance
@result_options
def average(
    chosen: _Chosen,
    by: str,
    include_marked: bool,
    include_misfit: bool,
    as_json: bool,
    report: Path | None,
) -> None:
    """Average the classified pass-bys, with their scatter."""
    counted, notes = chosen.counted(include_marked)
    if len(methods := sorted({each.result.method for each in counted})) > 1:
        notes.append(f"The heights are from different methods: {', '.join(methods)}.")
    averages = average_pass_bys(
        counted, by.replace(",", " ").split(), include_misfit=include_misfit
    )
    notes += _misfit_notes(counted, include_misfit)
    if any(each.strength is None for each in averages):
        notes.append(
            "A 67-column file does not hold the array's distance; give --distance for the source "
            "strengths. The report's is 7.5 m."
        )
    data = [each.as_json() for each in averages]
    present(averages_document(averages, notes, chosen.name), data, as_json, report, notes)


@command.command()
@_choosing
@_include_marked
@_include_misfit
@click.option(
    "--output", type=_PATH, metavar="FILE", help="Write a new file instead of standard output."
)
def export(
    chosen: _Chosen, include_marked: bool, include_misfit: bool, output: Path | None
) -> None:
    """Write the classified pass-bys as a 67-column file."""
    counted, notes = chosen.counted(include_marked)
    notes += _misfit_notes(counted, include_misfit)
    if len({acceleration_name(each.acceleration) for each in counted}) > 1:
        notes.append(
            "The pass-bys have different acceleration states, and the file has no column for that; "
            "use --acceleration to write one file for each state."
        )
    lines = "".join(f"{as_line(each, include_misfit=include_misfit)}\n" for each in counted)
    if not output:
        click.echo(lines, nl=False)
    elif output.exists():
        raise InputError(f"{output} exists already; remove it, or choose another name.")
    else:
        output.write_text(lines, encoding="ascii")
    for note in notes:
        warn(note)


def _misfit_notes(counted: list[PassBy], included: bool) -> list[str]:
    count = sum(int(each.result.left_out.sum()) for each in counted)
    if not count:
        return []
    heights = plural(count, "height")
    if included:
        return [f"Included despite a large misfit: {heights}."]
    return [
        f"Left out for a large misfit: {heights}. The rest favor vehicles with one main source; "
        "use --include-misfit to include them all."
    ]


@command.command("import")
@click.argument("record", type=_PATH)
@click.argument("files", nargs=-1, required=True, type=_PATH)
@click.option("--acceleration", metavar=_STATE, help="The acceleration state of these pass-bys.")
@_distance
def import_command(
    record: Path, files: tuple[Path, ...], acceleration: str | None, distance: float | None
) -> None:
    """Store the pass-bys of 67-column FILES. Those that the record has already are skipped."""
    found = [each.at_distance(distance) for path in files for each in read_columns(path)]
    if acceleration is not None:
        found = [replace(each, acceleration=parse_acceleration(acceleration)) for each in found]
    new = import_pass_bys(record, found)
    known = f"; {len(found) - new} were there already" if new < len(found) else ""
    click.echo(f"Stored {new} of {len(found)} pass-bys{known}.")
    if known and (acceleration or distance):
        warn(
            "Those that were there already are unchanged; `railnoised pass-bys correct --file` "
            "sets their acceleration state, and `list`, `show` and `average` take --distance."
        )
