"""`railnoised events`."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from railnoised.cli.toml_text import toml_value
from railnoised.commands import SourceOptions, open_source, print_json, source_options, warn
from railnoised.model.errors import InputError
from railnoised.model.formatting import plural
from railnoised.model.span import Span
from railnoised.model.times import iso_time
from railnoised.operations.atomic_file import replacing
from railnoised.plugin.rule import Evidence
from railnoised.steps.events.beam_passages import passages
from railnoised.steps.events.candidates import Candidate, SoundKind, candidate_meter, candidates
from railnoised.steps.events.proximity import REACTION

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
@click.option("--json", "as_json", is_flag=True, help="Give JSON instead of a sheet.")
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
    """Find candidate events, and write them as a sheet for the observer to confirm.

    A result from events that nobody has confirmed is provisional. Sounds that are already marked
    in the record are not offered again.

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
        shown = [_described(evidence, meter.instrument, each) for each in new]
    if output:
        with replacing(output, spare=source) as partial:
            text = f"{json.dumps(shown, indent=2)}\n" if as_json else _sheet(shown)
            partial.write_text(text, encoding="utf-8")
    elif as_json:
        print_json(shown)
    else:
        click.echo(_sheet(shown), nl=False)
    known = f", and {len(found) - len(new)} already marked" if len(found) > len(new) else ""
    warn(f"Found {plural(len(new), 'candidate')} in {meter.instrument}{known}.")


def _described(evidence: Evidence, instrument: str, found: Candidate) -> dict[str, Any]:
    seen = passages(evidence, found.span)
    levels = {"lmax": found.lmax, "leq": found.leq, "sel": found.sel}
    return {
        "start": iso_time(found.span.start, evidence.zone),
        "end": iso_time(found.span.end, evidence.zone),
        "instrument": instrument,
        "quantity": found.quantity,
        **{key: None if level is None else round(level, 2) for key, level in levels.items()},
        "speed_mph": seen[0].speed_mph if len(seen) == 1 else None,
    }


def _sheet(events: Sequence[dict[str, Any]]) -> str:
    """Levels are comments, so that each rule measures its own quantity from the record."""
    parts = [_HEADING]
    for event in events:
        figures = [f"highest {event['quantity']} {event['lmax']:.1f}"]
        if event["leq"] is not None:
            figures.append(f"LAeq {event['leq']:.1f}, SEL {event['sel']:.1f}")
        if event["speed_mph"] is not None:
            figures.append(f"{event['speed_mph']:g} mph")
        parts.append(
            f'[[log]]  # {", ".join(figures)}\nkind = "event"\n'
            f"start = {event['start']}\nend = {event['end']}\n"
            f"instrument = {toml_value(event['instrument'])}\n"
            "confirmed = false\n"
        )
    return "\n".join(parts)
