"""The commands `collect`, `fleet` and `pull`."""

import asyncio
import signal
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import click

from railnoised import InputError, Span, parse_duration, parse_time, parse_zone
from railnoised.commands import console, print_json, progress, warn
from railnoised_plugins.collector.service import Collector
from railnoised_plugins.collector.settings import read_settings
from railnoised_plugins.collector.stores.factory import open_store
from railnoised_plugins.collector.stores.store import StoreUnavailable
from railnoised_plugins.mqtt.connection import Refused

_FILE = click.argument("file", metavar="COLLECTOR.toml", type=click.Path(path_type=Path))
_ALL_TIME = Span(-1e10, 1e10)


@click.command()
@_FILE
@click.option(
    "--name", help="A name for one of several collectors on a machine. [default: the host name]"
)
@click.option("--for", "length", metavar="8h", help="Stop after this long.")
def collect(file: Path, name: str | None, length: str | None) -> None:
    """Store what many stations publish over MQTT, until stopped.

    Each station gets a record of its own, or they all go into one PostgreSQL database. Whatever
    does not arrive is asked for again.
    """
    settings, seconds = read_settings(file), parse_duration(length) if length else None
    with _explained(), closing(open_store(settings.collector)) as store:
        store.prepare()
        collector = Collector(settings, store, name, warn)
        asyncio.run(_until_stopped(collector, seconds))
    warn(f"Stopped. Messages received: {collector.messages:,}; skipped: {collector.skipped:,}.")


@click.command()
@_FILE
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def fleet(file: Path, as_json: bool) -> None:
    """List the collected stations: last contact, backlog, alerts and latest verdicts.

    The backlog counts the rows and log entries that a station has and the collector lacks.
    """
    from railnoised_plugins.collector.fleet import describe, fleet_table

    with _explained(), closing(open_store(read_settings(file).collector)) as store:
        stations, now = store.stations(), time.time()
    if as_json:
        print_json([describe(station, now) for station in stations])
    elif stations:
        console().print(fleet_table(stations, now))
    else:
        warn(f"There are no stations in {store.name} yet; run `railnoised collect` to gather them.")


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


async def _until_stopped(collector: Collector, seconds: float | None) -> None:
    task = asyncio.create_task(collector.run())
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # Windows has no such handlers
            loop.add_signal_handler(number, task.cancel)
    if seconds:
        loop.call_later(seconds, task.cancel)
    with suppress(asyncio.CancelledError):
        await task
