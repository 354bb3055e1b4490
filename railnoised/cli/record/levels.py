"""`railnoised levels`."""

import math
from collections.abc import Iterator, Mapping
from datetime import tzinfo
from pathlib import Path
from typing import Any

import click

from railnoised.acoustics.decibels import rounded
from railnoised.commands import SourceOptions, open_source, print_json, source_options, warn
from railnoised.model.errors import InputError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.text import printable
from railnoised.model.times import duration_text, iso_time, local_time, parse_duration, span_text
from railnoised.operations.summaries.left_out import left_out
from railnoised.operations.summaries.levels import (
    Levels,
    percentile_source,
    row_length,
    summarize,
)
from railnoised.plugin.rule import Evidence

_SOUND = ("LAeq", "LAS", "LAF", "LCeq", "LZeq", "Lavg")


def chosen_instrument(evidence: Evidence) -> str:
    """The one that was named, the only one, or the only one that measures sound."""
    record = evidence.record
    names = record.instruments() if record else []
    sound = record and any(name in record.quantities(each) for each in names for name in _SOUND)
    return evidence.choose(*(_SOUND if sound and not evidence.instrument else ()))[0]


@click.command()
@click.argument("source", type=click.Path(path_type=Path))
@click.option(
    "--every", metavar="1h", help="Print a line for each period. Whole days add Ldn and Lden."
)
@click.option("--percentiles", is_flag=True, help="Add L1, L5, L10, L50, L90, L95 and L99.")
@click.option("--keep-excluded", is_flag=True, help="Count the time that marks leave out.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@source_options()
def command(
    source: Path,
    every: str | None,
    percentiles: bool,
    keep_excluded: bool,
    as_json: bool,
    options: SourceOptions,
) -> None:
    """Summarize a record or a meter's file: the mean, maximum or total of each quantity.

    Calibration tones and exclusions are left out. Levels are not adjusted for drift: only
    `evaluate` does that.
    """
    length = parse_duration(every) if every else None
    with open_source(source, options) as evidence:
        instrument = chosen_instrument(evidence)
        span = evidence.span(instrument)
        without = [] if keep_excluded else left_out(evidence, instrument, span).spans
        levels = summarize(evidence, instrument, length, without, percentiles=percentiles)
        row_seconds = row_length(evidence, instrument)
        quantities = evidence.record.quantities(instrument) if evidence.record else {}
    if not levels.seconds.any():
        why = "only excluded data" if without else "no data"
        raise InputError(f"{instrument} has {why} from {span_text(*span, evidence.zone)}.")
    if without:
        seconds = duration_text(sum(each.seconds for each in without))
        warn(f"Left out {seconds} of exclusions and calibration tones.")
    if percentiles and not (name := percentile_source(levels.columns)):
        warn("Percentiles need LAeq, LAF or LAS.")
    elif percentiles and (name != "LAeq" or row_seconds > 1.01):
        warn(f"Percentiles are of {name} in rows of {duration_text(row_seconds)}.")
    if any(Flag.SIMULATED in flags for flags in levels.flags):
        warn("This data is simulated.")
    if as_json:
        print_json(list(_objects(levels, evidence.zone)))
    elif every:
        _print_periods(levels, evidence.zone)
    else:
        _print_one(levels, instrument, quantities, evidence.zone)


def _objects(levels: Levels, zone: tzinfo) -> Iterator[dict[str, Any]]:
    columns = {name: rounded(column, 2).tolist() for name, column in levels.columns.items()}
    coverage = levels.coverage
    for row, seconds in enumerate(rounded(levels.seconds, 3).tolist()):
        yield {
            "start": iso_time(levels.edges[row], zone),
            "end": iso_time(levels.edges[row + 1], zone),
            "seconds": int(seconds) if seconds.is_integer() else seconds,
            "coverage": round(float(coverage[row]), 6),
            **{name: column[row] for name, column in columns.items()},
            "flags": levels.flags[row].names,
        }


def _cell(value: float) -> str:
    return "-" if math.isnan(value) else f"{float(rounded(value, 2)):.2f}"


def _share(coverage: float) -> str:
    return f"{math.floor(coverage * 1000 + 1e-6) / 10:.1f}%"


def _print_one(
    levels: Levels, instrument: str, quantities: Mapping[str, Quantity], zone: tzinfo
) -> None:
    start, end = levels.edges
    click.secho(printable(f"{instrument}, {span_text(start, end, zone)}"), bold=True)
    flags = f"; flags: {', '.join(levels.flags[0].names)}" if levels.flags[0] else ""
    click.echo(f"{duration_text(levels.seconds[0])} of data ({_share(levels.coverage[0])}){flags}")
    width = max(map(len, levels.columns))
    for name, column in levels.columns.items():
        unit = quantities[name].unit if name in quantities else "dB"
        click.echo(printable(f"{name:<{width}}  {_cell(column[0]):>8} {unit}".rstrip()))


def _print_periods(levels: Levels, zone: tzinfo) -> None:
    # Three dozen bands fit no terminal; --json and `export` have them.
    names = [name for name in levels.columns if not name.rpartition("_")[2][:1].isdigit()]
    widths = {name: max(len(name), 6) for name in names or levels.columns}
    headings = "".join(f"  {name:>{width}}" for name, width in widths.items())
    click.secho(f"{'start':<19}  coverage{headings}  flags", bold=True)
    for row, coverage in enumerate(levels.coverage):
        cells = "".join(f"  {_cell(levels.columns[n][row]):>{w}}" for n, w in widths.items())
        start, flags = local_time(levels.edges[row], zone), " ".join(levels.flags[row].names)
        click.echo(f"{start}  {_share(coverage):>8}{cells}  {flags}".rstrip())
