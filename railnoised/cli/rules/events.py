"""`railnoised events`."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from railnoised.commands import (
    SourceOptions,
    console,
    open_source,
    print_json,
    sheet_text,
    source_options,
    table,
    warn,
)
from railnoised.model.errors import InputError
from railnoised.model.formatting import plural, tenths
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import duration_text, iso_time, local_time
from railnoised.operations.atomic_file import replacing
from railnoised.plugin.rule import Evidence
from railnoised.steps.events.beam_passages import passages
from railnoised.steps.events.candidates import Candidate, SoundKind, candidate_meter, candidates
from railnoised.steps.events.proximity import REACTION
from railnoised.steps.periods.sound_entry import SoundEntry

_KINDS = {
    "rise": SoundKind(shortest=0, longest=30, sudden=True),
    "pass-by": SoundKind(shortest=5),
    "horn": SoundKind(
        shortest=10,
        longest=60,
        above=80,
        quantities=("LAeq", "LAS"),
        steady_seconds=10,
        steady_range=3,
    ),
}
_DISPATCHER = 60  # seconds by which a time that is written to the minute may be off
_STEADY = 3  # dB; an event that is further over a steady sound is mostly something else
_HEADING = """\
# Candidate events, found in the levels. The regulations need a person to identify each sound:
# set confirmed = true in those that you can vouch for, and give the others void = "the reason".
# Add the calibrations, backgrounds and weather that the record lacks, then run
#   railnoised evaluate RULE SOURCE --sheet THIS_FILE

[facts]
"""


@click.command()
@click.argument("source", type=click.Path(path_type=Path))
@click.option(
    "--kind",
    type=click.Choice(list(_KINDS)),
    default="rise",
    show_default=True,
    help="Sudden sounds such as couplings, passing trains, or steady horn soundings.",
)
@click.option(
    "--rise",
    type=click.FloatRange(1, 100),
    default=10.0,
    show_default=True,
    metavar="DB",
    help="How far a sound must stand above the level around it.",
)
@click.option(
    "--above", type=float, metavar="DB", help="Skip quieter sounds. Default for horns: 80."
)
@click.option("--output", "-o", type=click.Path(path_type=Path), help="Write the sheet here.")
@click.option("--json", "as_json", is_flag=True, help="Give JSON instead.")
@source_options()
def command(
    source: Path,
    kind: str,
    rise: float,
    above: float | None,
    output: Path | None,
    as_json: bool,
    options: SourceOptions,
) -> None:
    """Find candidate events, for the observer to confirm.

    A terminal gets them as a table, and a pipe or --output as a sheet. A result from events that
    nobody has confirmed is provisional. Events that are already marked in the record are not
    offered again.

    \b
      railnoised events yard.db --from 09:00 --to 12:00 --output couplings.toml
      railnoised evaluate car-coupling yard.db --sheet couplings.toml
    """
    if output and output.is_file():
        raise InputError(f"{output} exists, and may hold your confirmations; use another name.")
    sought = _KINDS[kind] if above is None else replace(_KINDS[kind], above=above)
    with open_source(source, options) as evidence:
        meter = candidate_meter(evidence, sought)
        span = evidence.span(meter.instrument)
        marked = [
            mark.span or Span(mark.start - REACTION, mark.start + REACTION)
            for mark in evidence.sheet.log
            if mark.kind == "event" and mark.start is not None
            if mark.instrument in (None, meter.instrument)
        ]
        found = list(candidates(meter, span, sought, rise=rise))
        new = [each for each in found if not any(each.span.overlap(mark) for mark in marked)]
        sounds = _Sounds(evidence, meter.instrument)
        events = [_Event(each, _speed(evidence, each), sounds.cause_of(each)) for each in new]
    zone, name = evidence.zone, meter.instrument
    shown = [_described(each, name, zone) for each in events]
    if output:
        with replacing(output, spare=source) as partial:
            text = f"{json.dumps(shown, indent=2)}\n" if as_json else _sheet(events, name, zone)
            partial.write_text(text, encoding="utf-8")
    elif as_json:
        print_json(shown)
    elif not sys.stdout.isatty():
        click.echo(_sheet(events, name, zone), nl=False)
    elif events:
        _print_table(events, zone)
    known = f", and {len(found) - len(new)} already marked" if len(found) > len(new) else ""
    warn(f"Found {plural(len(new), 'candidate')} in {name}{known}.")
    if events and sys.stdout.isatty() and not (output or as_json):
        warn("For a sheet in which to confirm them, add --output FILE.toml.")


class _Event(NamedTuple):
    """A candidate, with what the beams and the log say of it."""

    found: Candidate
    speed_mph: float | None
    sound: SoundEntry | None


class _Sounds:
    """The log's `sound` entries, to be searched by time."""

    def __init__(self, evidence: Evidence, instrument: str) -> None:
        self._sounds = list(map(SoundEntry.of, evidence.entries("sound", instrument)))
        starts, ends = np.array([sound.span for sound in self._sounds]).reshape(-1, 2).T
        slack = _DISPATCHER * (starts == ends)
        self._starts, self._ends = starts - slack, ends + slack

    def cause_of(self, event: Candidate) -> SoundEntry | None:
        """The railroad's comes first, as in a verdict, and then what is confirmed."""
        near = (self._starts < event.span.end) & (self._ends > event.span.start)
        level = event.lmax if event.leq is None else event.leq

        def explains(sound: SoundEntry) -> bool:
            if not sound.span.seconds:
                return True
            steady = None if sound.cause == "railroad" else sound.level
            too_loud = steady is not None and level > steady + _STEADY
            return sound.span.start <= event.peak < sound.span.end and not too_loud

        fitting = filter(explains, (self._sounds[each] for each in near.nonzero()[0]))
        return max(fitting, key=lambda s: (s.cause == "railroad", s.confirmed), default=None)


def _speed(evidence: Evidence, found: Candidate) -> float | None:
    seen = passages(evidence, found.span)
    return seen[0].speed_mph if len(seen) == 1 else None


def _described(event: _Event, instrument: str, zone: tzinfo) -> dict[str, Any]:
    found = event.found
    levels = {"lmax": found.lmax, "leq": found.leq, "sel": found.sel}
    return {
        "start": iso_time(found.span.start, zone),
        "end": iso_time(found.span.end, zone),
        "instrument": instrument,
        "quantity": found.quantity,
        **{key: None if level is None else round(level, 2) for key, level in levels.items()},
        "speed_mph": event.speed_mph,
        "cause": event.sound and event.sound.cause,
    }


def _cause(sound: SoundEntry) -> str:
    text = sound.cause if sound.name == sound.cause else f"{sound.cause}: {sound.name}"
    return text if sound.confirmed else f"{text} (proposed)"


def _print_table(events: Sequence[_Event], zone: tzinfo) -> None:
    """Speeds and causes have a column only if some event has one."""
    quantity = events[0].found.quantity
    columns = {
        "Time": [local_time(each.found.span.start, zone) for each in events],
        "Duration": [duration_text(each.found.span.seconds) for each in events],
        "Lmax": [tenths(each.found.lmax) for each in events],
        "SEL": [tenths(each.found.sel) for each in events],
        "Speed": ["" if e.speed_mph is None else f"{e.speed_mph:.0f} mph" for e in events],
        "Cause": [_cause(each.sound) if each.sound else "" for each in events],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    numbers, rows = ("Duration", "Lmax", "SEL", "Speed"), zip(*columns.values(), strict=True)
    out = console()
    out.print(table(list(columns), rows, right=numbers, whole=("Time", *numbers)))
    out.print(f"Levels are in dB(A), and Lmax is the highest {quantity}.", style="dim")


def _sheet(events: Sequence[_Event], instrument: str, zone: tzinfo) -> str:
    """Levels are comments, so that each rule measures its own quantity from the record."""
    remarks: dict[int, str] = {}
    entries = []
    for found, speed_mph, sound in events:
        figures = [f"highest {found.quantity} {tenths(found.lmax)}"]
        if found.leq is not None:
            figures.append(f"LAeq {tenths(found.leq)}, SEL {tenths(found.sel)}")
        if speed_mph is not None:
            figures.append(f"{speed_mph:g} mph")
        entry = Entry("event", *found.span, instrument=instrument, facts={"confirmed": False})
        entries.append(entry)
        remarks[id(entry)] = ", ".join([*figures, _cause(sound)] if sound else figures)
    tables = sheet_text(entries, zone, remark=lambda entry: remarks[id(entry)])
    return f"{_HEADING}\n{tables}" if entries else _HEADING
