"""The commands `collect`, `fleet` and `pull`."""

import asyncio
import math
import signal
import time
from collections.abc import Coroutine, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from railnoised import InputError, Span, parse_duration, parse_time, parse_zone, plural, printable
from railnoised.commands import console, load_outputs, print_json, progress, warn
from railnoised_plugins.collector.health import read_fleet
from railnoised_plugins.collector.settings import read_settings
from railnoised_plugins.collector.stores.factory import open_store
from railnoised_plugins.collector.stores.store import StoreUnavailable
from railnoised_plugins.mqtt.connection import Refused

_FILE = click.argument("file", metavar="COLLECTOR.toml", type=click.Path(path_type=Path))
_ALL_TIME = Span(-math.inf, math.inf)


@click.command()
@_FILE
@click.option(
    "--name", help="A name for one of several collectors on a machine. [default: the host name]"
)
@click.option("--for", "length", metavar="8h", help="Stop after this long.")
def collect(file: Path, name: str | None, length: str | None) -> None:
    """Store what many stations publish over MQTT, until stopped.

    Each station gets a record of its own, or they all go into one PostgreSQL database. Whatever
    does not arrive is asked for again. The file's outputs tell of stations that are lost.
    """
    from railnoised_plugins.collector.alerting.monitor import Monitor
    from railnoised_plugins.collector.service import Collector

    settings, seconds = read_settings(file), parse_duration(length) if length else None
    outputs = load_outputs(settings.outputs, file)
    with _explained(), closing(open_store(settings.collector)) as store:
        store.prepare()
        collector = Collector(settings, store, name, warn)
        monitor = Monitor(settings.collector, outputs, lambda: collector.hearing, warn)
        with closing(monitor):
            if outputs:
                monitor.start()
            asyncio.run(_until_stopped(collector.run(), seconds))
    warn(f"Stopped. Messages received: {collector.messages:,}; skipped: {collector.skipped:,}.")


@click.command()
@_FILE
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--check", is_flag=True, help="List only what is wrong, and exit with 1 if any is.")
@click.option("--tui", is_flag=True, help="Open the fleet's dashboard, as `railnoised tui` does.")
@click.option(
    "--report",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write a grid of stations by nights, as .html, .pdf or .xlsx.",
)
@click.option("--from", "since", metavar="T", help="The report's start. [default: 14 days ago]")
@click.option("--to", "until", metavar="T", help="The report's end. [default: now]")
@click.option("--test-outputs", is_flag=True, help="Send a test message through the outputs.")
def fleet(
    file: Path,
    as_json: bool,
    check: bool,
    tui: bool,
    report: Path | None,
    since: str | None,
    until: str | None,
    test_outputs: bool,
) -> None:
    """List the collected stations: last contact, backlog, alerts and latest verdicts.

    The backlog counts the rows and log entries that a station has and the collector lacks.
    """
    from railnoised_plugins.collector.views.listing import describe, fleet_table

    if (since or until) and not report:
        raise InputError("--from and --to give a report's span; add --report FILE.")
    if sum(map(bool, (as_json or check, tui, report, test_outputs))) > 1:
        raise InputError("--tui, --report and --test-outputs each go alone; give one at a time.")
    settings = read_settings(file)
    if test_outputs:
        raise click.exceptions.Exit(_test_outputs(load_outputs(settings.outputs, file), file))
    with _explained(), closing(open_store(settings.collector)) as store:
        if tui:
            from railnoised_plugins.collector.views.dashboard import show_dashboard

            raise click.exceptions.Exit(show_dashboard(store, settings.collector))
        stations = read_fleet(store, settings.collector, time.time())
        none = f"There are no stations in {store.name} yet; run `railnoised collect` first."
        if report:
            from railnoised_plugins.collector.views.report import write_report

            if not stations:
                raise InputError(none)
            return write_report(settings.collector, stations, report, since, until)
    troubled = [each for each in stations if each.concerns]
    if as_json:
        print_json([describe(each) for each in stations])
    elif not stations:
        warn(none)
    elif not check:
        console().print(fleet_table(stations))
    else:
        console().print(
            f"Needing attention: {len(troubled)} of {plural(len(stations), 'station')}."
        )
        for each in sorted(troubled, key=lambda each: each.rank):
            click.echo(printable(f"{each.station.name}: {' '.join(each.concerns)}"))
    raise click.exceptions.Exit(1 if check and (troubled or not stations) else 0)


def _test_outputs(outputs: dict[str, Any], file: Path) -> int:
    testable = {name: each for name, each in outputs.items() if hasattr(each, "try_out")}
    results = [
        (worked, f"{name}: {sentence}")
        for name, output in testable.items()
        for worked, sentence in asyncio.run(output.try_out("the collector", send=True))
    ]
    if not results:
        raise InputError(f"{file} has no output that can send a test; add [outputs.notify].")
    click.echo("\n".join(printable(sentence) for _, sentence in results))
    return 0 if all(worked for worked, _ in results) else 1


@click.command()
@_FILE
@click.argument("station")
@click.argument("record", type=click.Path(path_type=Path))
@click.option("--from", "since", metavar="T", help="From this time: 2025-03-22T22:00 or -8h.")
@click.option("--to", "until", metavar="T", help="Up to, but not including, this time.")
@click.option(
    "--timezone", metavar="ZONE", help="The zone of those times. [default: the station's]"
)
def pull(
    file: Path,
    station: str,
    record: Path,
    since: str | None,
    until: str | None,
    timezone: str | None,
) -> None:
    """Copy a station's span from PostgreSQL into a record, for `evaluate` and the other commands.

    The record is made if there is none. Pulling more into it later adds only what is new.
    """
    options = read_settings(file).collector
    if options.postgres is None:
        raise InputError(
            f"{file} has no 'postgres' to pull from; its stations are records in {options.records}."
        )
    from railnoised_plugins.collector import pulling
    from railnoised_plugins.collector.stores import postgres_connection

    with _explained():
        try:
            with postgres_connection.connect(
                options.postgres.get_secret_value(), create=False
            ) as connection:
                number, found = pulling.find_station(connection, station)
                status = found.standing.status
                span = _span(since, until, timezone or (status.timezone if status else "UTC"))
                with progress(station) as advance:
                    count = pulling.pull(connection, number, found, span, record, advance)
        except postgres_connection.psycopg.Error as error:
            raise postgres_connection.away(error) from None
    console().print(f"Copied {count:,} rows of {station} into {record}.")
    if found.backlog:
        warn(
            f"{found.backlog:,} of the station's rows and log entries have not arrived yet, and "
            "some may bear on this span; pull again when `railnoised fleet` shows no backlog."
        )


def _span(since: str | None, until: str | None, zone: str) -> Span:
    start, end = (
        edge if text is None else parse_time(text, parse_zone(zone), time.time())
        for text, edge in zip((since, until), _ALL_TIME, strict=True)
    )
    if end <= start:
        raise InputError("The span is empty: --to is not after --from.")
    return Span(start, end)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (StoreUnavailable, Refused) as error:
        raise InputError(str(error)) from None


async def _until_stopped(work: Coroutine[Any, Any, None], seconds: float | None) -> None:
    task = asyncio.create_task(work)
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # Windows has no such handlers
            loop.add_signal_handler(number, task.cancel)
    if seconds:
        loop.call_later(seconds, task.cancel)
    with suppress(asyncio.CancelledError):
        await task
