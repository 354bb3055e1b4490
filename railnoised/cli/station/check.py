"""`railnoised check`: try a station before leaving it."""

import asyncio
import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import click

from railnoised.acoustics.bands import band_of
from railnoised.cli.station import capture
from railnoised.cli.station.probe import Probe
from railnoised.commands import installed_plugins, warn
from railnoised.model.errors import InputError, suggestion
from railnoised.model.formatting import plural
from railnoised.model.text import printable
from railnoised.model.times import parse_duration, span_text
from railnoised.operations.control_client import ask
from railnoised.operations.station_file import Station, read_station
from railnoised.record.reader import Record


@click.command()
@click.argument("path", metavar="STATION", type=click.Path(path_type=Path))
@click.option(
    "--instrument", "names", multiple=True, metavar="NAME", help="Try only this instrument."
)
@click.option("--for", "duration", metavar="10s", help="Keep reading for this long.")
@click.option(
    "--capture",
    "transcript",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Save the raw exchange, without passwords, as a transcript.",
)
@click.option("--notify", is_flag=True, help="Send a test message to each notify destination.")
def command(
    path: Path, names: tuple[str, ...], duration: str | None, transcript: Path | None, notify: bool
) -> None:
    """Validate a station file, connect to its instruments and show a reading from each.

    Nothing is stored. The exit status is 2 if the file is not valid, an instrument gives no
    reading or a destination fails. While the station's daemon is running, its instruments are left
    alone.
    """
    seconds = parse_duration(duration) if duration else 0
    saved = transcript and transcript.absolute()
    # The drivers run in the station's folder, as under the daemon. This comes back from it.
    click.get_current_context().with_resource(contextlib.chdir(Path.cwd()))
    station = read_station(path, installed_plugins(), enter=True)
    for name in set(names) - station.instruments.keys():
        raise InputError(
            f"{path} has no instrument '{name}'; {suggestion(name, station.instruments)}"
        )
    _check_record(station.record)
    problems = asyncio.run(_try_outputs(station, notify))
    # A second host's questions would cut the intervals that the daemon is logging.
    if ask(station.record, {"op": "status"}) is not None:
        if transcript:
            raise InputError(
                f"The daemon is reading the instruments of {path}; stop it to capture."
            )
        _report(problems)
        click.echo(
            printable(
                f"{path} is valid. Its daemon is running, so the instruments were left alone; see "
                f"`railnoised status {station.record}`."
            )
        )
        return
    if saved:
        capture.claim(saved)
    probes = asyncio.run(_try_instruments(station, names, seconds, saved))
    _report([*problems, *(f"{probe.name}: {probe.problem}" for probe in probes if probe.problem)])


def _report(problems: list[str]) -> None:
    for problem in problems[:-1]:
        warn(f"Error: {problem}")
    if problems:
        raise InputError(problems[-1])


async def _try_outputs(station: Station, send: bool) -> list[str]:
    """Show the destinations that are in order, and return the problems of the others."""
    tried = [
        (ok, f"{name}: {sentence}")
        for name, part in station.outputs.items()
        for ok, sentence in await part.plugin.try_out(station.name, send=send)
    ]
    if send and not tried:
        raise InputError(f"{station.path} has nobody to notify; add an [outputs.notify] table.")
    for line in (line for ok, line in tried if ok):
        click.echo(printable(line))
    return [line for ok, line in tried if not ok]


async def _try_instruments(
    station: Station, names: tuple[str, ...], seconds: float, transcript: Path | None
) -> list[Probe]:
    probes = [
        Probe(name, part.plugin, station.record, seconds=seconds, capture=bool(transcript))
        for name, part in station.instruments.items()
        if name in names or not names
    ]
    try:
        for probe in probes:
            await probe.wait()
            for line in _shown(station, probe):
                click.echo(printable(line))
    finally:  # an interrupted capture is worth keeping too
        if transcript:
            capture.save(transcript, station, probes)
    return probes


def _check_record(path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"The record's folder {path.parent} does not exist; create it first.")
    if path.exists() and path.stat().st_size:
        Record(path).close()
    if not os.access(path.parent, os.W_OK):
        warn(f"This user may not write to {path.parent}; the daemon's user must.")


def _shown(station: Station, probe: Probe) -> Iterator[str]:
    if not probe.has_answered:
        return
    identity = f": {probe.identity}" if probe.identity and str(probe.identity) else ""
    yield f"{probe.name} ({station.instruments[probe.name].kind}){identity}"
    for channel, values in probe.latest.items():
        bands = sum(band_of(each.name) is not None for each in values)
        words = [
            f"{each.name} {round(value, each.decimals):g} {each.unit}".strip()
            for each, value in values.items()
            if band_of(each.name) is None
        ]
        label = "" if channel is None else f"{probe.name}.{channel}: "
        if bands:
            words.append(plural(bands, "band"))
        yield f"  {label}{', '.join(words)}"
    for channel, count, span in probe.blocks:
        label = "" if channel is None else f"{probe.name}.{channel}: "
        yield f"  {label}{plural(count, 'row')} from {span_text(*span, station.zone)}"
    if probe.idle and (probe.idle.problem or not (probe.latest or probe.blocks)):
        yield f"  {probe.idle.problem or 'alive, with nothing to report'}"
    flags = []
    for flag, count in sorted(probe.flagged.items()):
        share = f" ({count} of {probe.readings} readings)" if count < probe.readings else ""
        flags.append(flag.names[0] + share)
    if flags:
        yield f"  flagged: {', '.join(flags)}"
