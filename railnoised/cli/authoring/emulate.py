"""`railnoised emulate`: an instrument to try a station against."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from railnoised.cli.instrument_entry import entry
from railnoised.commands import SourceOptions, open_source, source_options, warn
from railnoised.model.errors import InputError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.reading import Reading
from railnoised.model.span import Span
from railnoised.model.times import parse_duration
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record


@click.command()
@click.argument("driver")
@click.option(
    "--play", type=click.Path(path_type=Path), metavar="SOURCE", help="A level file or a record."
)
@click.option("--loop", is_flag=True, help="Repeat it until stopped.")
@click.option("--port", metavar="PATH|N|tcp", help="A path to serve at, or a loopback port.")
@click.option("--for", "duration", metavar="1h", help="Stop after this long.")
@source_options()
def command(
    driver: str,
    play: Path | None,
    loop: bool,
    port: str | None,
    duration: str | None,
    options: SourceOptions,
) -> None:
    """Serve an emulated instrument, and print its port.

    It speaks DRIVER's wire protocol on a pseudo-terminal or a loopback port, until it is
    interrupted or has played SOURCE. Its rows are not flagged as simulated, so keep them out of
    real records.
    """
    if not (kind := Registry().load("driver", driver).emulator()):
        raise InputError(
            f"The driver '{driver}' has no emulator; for levels without an instrument, put "
            'driver = "simulator" in a station file.'
        )
    if kind.transport == "library":
        raise InputError(
            f"The driver '{driver}' is tested with a fake device, which has no port to serve; try "
            "it with its own tests."
        )
    if not play and (loop or options != SourceOptions()):
        raise InputError("Those options describe a file to play; name it with --play.")
    seconds = min(parse_duration(duration), threading.TIMEOUT_MAX) if duration else None
    with ExitStack() as stack:
        rows = None
        if play:
            rows = _played(stack.enter_context(open_source(play, options)), kind.quantities, loop)
        # Being told to stop is the ordinary end, and must remove the port's name.
        stack.enter_context(suppress(KeyboardInterrupt))
        earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, earlier)
        emulator = stack.enter_context(kind(rows, port=_where(port)))
        click.echo(emulator.port)
        warn("To read it, put this in a station file:")
        for line in entry("emulated", driver, emulator.options()):
            warn(line)
        if emulator.played_out.wait(seconds):
            warn(f"{play} has been played to its end.")


def _where(port: str | None) -> str | int | None:
    if port is None or not port.isdecimal():
        if port and "://" in port:
            raise InputError(f"--port {port} cannot be served; give just the port's number.")
        return port
    if int(port) > 65535:
        raise InputError(f"--port {port} is too high; use a number up to 65535.")
    return int(port)


def _played(evidence: Evidence, quantities: tuple[str, ...], loop: bool) -> Iterator[Reading]:
    assert evidence.record
    record = evidence.record
    held = {name for each in record.instruments() for name in record.quantities(each)}
    # A refusal names what is sought, and some meters have sixty quantities.
    instrument, _ = evidence.choose(
        *[name for name in quantities if name in held] or quantities[:3]
    )
    span, path = evidence.span(instrument), record.path
    names = [name for name in quantities if name in record.quantities(instrument)]

    def rows() -> Iterator[Reading]:
        yield from _seconds(path, instrument, names, span)
        while loop:
            yield from _seconds(path, instrument, names, span)

    return rows()


def _seconds(path: Path, instrument: str, names: list[str], span: Span) -> Iterator[Reading]:
    """The row in the middle of each second, so that gaps and coarse rows keep their length."""
    for start in range(math.floor(span.start), math.ceil(span.end), 3600):
        hour = Span(start, min(start + 3600, math.ceil(span.end)))
        # This runs in the emulator's thread, which needs a connection of its own.
        with Record(path) as record:
            series = record.series(instrument, hour, names)
        for second in range(start, int(hour.end)):
            row = int(series.end.searchsorted(second + 0.5))
            if row == len(series) or series.start[row] > second + 0.5:
                yield Reading({})
                continue
            values = {name: float(series[name][row]) for name in names}
            given = {name: value for name, value in values.items() if math.isfinite(value)}
            yield Reading(given, flags=Flag(int(series.flags[row])))
