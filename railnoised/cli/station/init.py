"""`railnoised init`: a station file for the instruments that are plugged in."""

import inspect
import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from railnoised.cli.instrument_entry import entry, other_keys
from railnoised.cli.station.discovery import Found, discover
from railnoised.commands import warn
from railnoised.commands.sources import machine_zone
from railnoised.model.errors import InputError
from railnoised.model.text import printable
from railnoised.operations.toml_text import comment, toml_value
from railnoised.plugin.driver import Driver
from railnoised.plugin.registry import Registry

_ENDING = """
# A rule to follow live. `railnoised evaluate sleeping-quarters --help` lists its facts.
#[[watch]]
#rule = "sleeping-quarters"
#hours = "22:00-06:00"  # or several, as in "22:00-06:00, 09:00-17:00"

# Telling people of alerts. The file holds an Apprise URL on each line.
#[outputs.notify]
#urls_file = "notify.urls"

# Publishing to a broker.
#[outputs.mqtt]
#url = "mqtt://localhost:1883"
"""


@click.command()
@click.argument(
    "path", metavar="[STATION]", default="station.toml", type=click.Path(path_type=Path)
)
@click.option(
    "--driver", "wanted", multiple=True, metavar="NAME", help="Add an entry for this driver."
)
@click.option("--bluetooth", is_flag=True, help="Also listen for Bluetooth instruments.")
def command(path: Path, wanted: tuple[str, ...], bluetooth: bool) -> None:
    """List the ports, and write a commented station file for the instruments on them.

    Instruments are recognized by their USB IDs or Bluetooth names alone: no port is opened. An
    existing file is never replaced.
    """
    registry = Registry()
    drivers = _drivers(registry) | {name: registry.load("driver", name) for name in wanted}
    ports = discover(drivers, bluetooth=bluetooth)
    for each in ports:
        click.echo(printable(f"{each.port}  {each.label}  {each.driver or 'not recognized'}"))
    if not ports:
        click.echo("No ports were found.")
    lines = [*_station(path), *_instruments(ports, wanted, drivers), _ENDING]
    try:
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write("\n".join(lines))
    except FileExistsError:
        raise InputError(
            f"{path} exists and was left alone; name another, as in `railnoised init new.toml`."
        ) from None
    is_filled = wanted or any(each.driver for each in ports)
    step = "Look it over" if is_filled else "Add your instruments to it"
    warn(f"Wrote {path}. {step}, then run `railnoised check {path}`.")


def _drivers(registry: Registry) -> dict[str, type[Driver]]:
    found = {}
    for offer in registry.offers("driver"):
        with suppress(InputError):  # `railnoised plugins` names those that cannot be loaded
            found[offer.name] = offer.load()
    return found


def _station(path: Path) -> Iterator[str]:
    zone = "UTC"
    with suppress(InputError):
        zone = getattr(machine_zone(), "key", None) or zone
    yield "# A railnoised station. To use a key that is commented out, remove the # before it."
    yield ""
    yield "[station]"
    yield f"name = {toml_value(path.stem)}"
    yield "# The SQLite file that is logged to, relative to this file."
    yield f"record = {toml_value(f'{path.stem}.db')}"
    yield "# The IANA time zone for nights, shifts and the times that you type."
    yield f"timezone = {toml_value(zone)}"


def _instruments(
    ports: Sequence[Found],
    wanted: Sequence[str],
    drivers: Mapping[str, type[Driver]],
) -> Iterator[str]:
    taken: set[str] = set()

    def new_entry(stem: str, driver: str, options: Mapping[str, Any]) -> list[str]:
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        taken.add(name := next(each for each in names if each not in taken))
        return entry(name, driver, options)

    known = [(each.driver, {"port": each.port}) for each in ports if each.driver]
    known += [(name, {}) for name in wanted if all(name != each.driver for each in ports)]
    for name, options in known:
        yield ""
        yield from comment((inspect.getdoc(drivers[name]) or name).partition("\n")[0])
        yield from new_entry(name.replace(".", "-"), name, options)
        yield from other_keys(drivers[name], options)

    unknown = [(each.label, each.port) for each in ports if not each.driver]
    serial = ", ".join(name for name, driver in drivers.items() if "port" in driver.model_fields)
    if unknown or not known:
        yield ""
        yield from comment(
            f"Drivers for an instrument on a port: {serial}. `railnoised plugins` describes them "
            "all, and `railnoised init new.toml --driver NAME` writes out a driver's keys."
        )
    if not unknown and not known:
        unknown = [("An example", "/dev/ttyUSB0")]
    for label, device in unknown:
        yield ""
        yield from comment(label)
        yield from (f"#{line}" for line in new_entry("meter", "NAME", {"port": device}))
