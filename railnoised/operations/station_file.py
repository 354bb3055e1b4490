"""The station file."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar
from zoneinfo import ZoneInfo

from pydantic import Field

from railnoised.model.errors import InputError, closest, suggestion
from railnoised.model.names import parent_of
from railnoised.model.times import parse_zone
from railnoised.operations.judging.watch import Watch, told_apart
from railnoised.operations.judging.watch_names import LONGEST_NAME
from railnoised.operations.news.alarm import Alarm
from railnoised.operations.toml_file import read_toml
from railnoised.plugin.driver import Driver
from railnoised.plugin.options import Options, Seconds, paths_relative_to
from railnoised.plugin.output import Output
from railnoised.plugin.registry import Registry

_Plugin = TypeVar("_Plugin", Driver, Output)


class Settings(Options):
    """The `[station]` table."""

    name: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    """What the station is called. The default is the station file's name."""
    record: Annotated[str, Field(min_length=1)] | None = None
    """The SQLite file, relative to the station file. The default is the file's name with `.db`."""
    timezone: str | None = None
    """The IANA time zone for nights, shifts and typed times. The default is the machine's."""
    commit_every: Annotated[Seconds, Field(le=300)] | None = None
    """Commit only this often, to spare an SD card. A crash then loses this much more."""
    low_disk_days: Annotated[float, Field(ge=0)] = 14
    """Raise an alert when the free space lasts fewer days than this."""


class _File(Options):
    """The station file's tables, before the plugins have checked their own keys."""

    station: Settings = Field(default_factory=Settings)
    instruments: dict[str, dict[str, Any]] = Field(default_factory=dict)
    watch: list[dict[str, Any]] = Field(default_factory=list)
    alarm: list[dict[str, Any]] = Field(default_factory=list)
    outputs: dict[str, dict[str, Any]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Part(Generic[_Plugin]):
    """An instrument or an output. `kind` names its plugin, and `plugin` holds its options."""

    name: str
    kind: str
    plugin: _Plugin
    built_in: bool


@dataclass(frozen=True)
class Station:
    """A station file that has been validated, with its plugins loaded."""

    path: Path
    name: str
    record: Path
    zone: ZoneInfo
    settings: Settings
    instruments: Mapping[str, Part[Driver]]
    watches: tuple[Watch, ...]
    outputs: Mapping[str, Part[Output]]
    alarms: tuple[Alarm, ...] = ()


def read_station(path: Path, registry: Registry, *, enter: bool = False) -> Station:
    """Validate all that can be checked without connecting, or raise an error that names the fault.

    `enter` makes the file's folder the working directory, for a command that runs the plugins.
    """
    given = _File.parse(read_toml(path, repeated=["watch", "alarm"]), str(path))
    if not given.instruments:
        raise InputError(
            f"{path} has no instruments; add a table such as [instruments.bedside], or run "
            "`railnoised init`."
        )
    home = path.absolute()
    if enter:
        os.chdir(home.parent)
    with paths_relative_to(home.parent.resolve()):
        instruments = {
            name: _part(registry, "driver", name, keys, f"{path}, [instruments.{name}]")
            for name, keys in given.instruments.items()
        }
        outputs = {
            name: _part(
                registry, "output", name, {"output": name, **keys}, f"{path}, [outputs.{name}]"
            )
            for name, keys in given.outputs.items()
        }
    watches = told_apart(
        _watch(registry, keys, instruments, f"{path}, [[watch]] {number}")
        for number, keys in enumerate(given.watch, 1)
    )
    alarms = tuple(
        _alarm(keys, instruments, f"{path}, [[alarm]] {number}")
        for number, keys in enumerate(given.alarm, 1)
    )
    settings = given.station
    record = home.parent / Path(settings.record or f"{path.stem}.db").expanduser()
    zone = _zone(settings.timezone, path)
    name = settings.name or path.stem
    return Station(home, name, record, zone, settings, instruments, watches, outputs, alarms)


def _part(registry: Registry, kind: str, name: str, keys: dict[str, Any], where: str) -> Part[Any]:
    # A dot is kept for channels, as in NAME.CHANNEL.
    if not re.fullmatch(r"[^.]{1,60}", name) or not name.isprintable() or not name.strip():
        raise InputError(f"{where}: use a name of 1 to 60 printable characters without a dot.")
    options = dict(keys)
    plugin_name = _named(options, kind, where)
    try:
        offer = registry.offer(kind, plugin_name)
        plugin = offer.load()
    except InputError as error:
        raise InputError(f"{where}: {_lowered(error)}") from None
    return Part(name, plugin_name, plugin.parse(options, where), offer.built_in)


def _watch(
    registry: Registry, keys: dict[str, Any], instruments: Mapping[str, Any], where: str
) -> Watch:
    facts = dict(keys)
    rule = _named(facts, "rule", where)
    instrument = facts.pop("instrument", None)
    if instrument is not None:
        _check_instrument(str(instrument), instruments, where)
    try:
        model = registry.load("rule", rule)
    except InputError as error:
        raise InputError(f"{where}: {_lowered(error)}") from None
    # A rule's own fact of that name comes first.
    name = "" if "name" in model.model_fields else facts.pop("name", "")
    if not (isinstance(name, str) and name.isprintable() and len(name) <= LONGEST_NAME):
        raise InputError(f"{where}: use a name of up to {LONGEST_NAME} printable characters.")
    for key in facts.keys() - model.model_fields.keys():
        hint = suggestion(key, ["instrument", "name", *model.model_fields])
        raise InputError(f"{where}: unknown key '{key}'; {hint}")
    model.parse(facts, where)
    return Watch(rule, None if instrument is None else str(instrument), facts, name.strip())


def _alarm(keys: dict[str, Any], instruments: Mapping[str, Any], where: str) -> Alarm:
    only = {"instrument": next(iter(instruments))} if len(instruments) == 1 else {}
    alarm = Alarm.parse(only | keys, where)
    _check_instrument(alarm.instrument, instruments, where)
    return alarm


def _check_instrument(name: str, instruments: Mapping[str, Any], where: str) -> None:
    if parent_of(name) not in instruments:
        hint = suggestion(name, instruments)
        raise InputError(f"{where}: there is no instrument '{name}'; {hint}")


def _named(keys: dict[str, Any], key: str, where: str) -> str:
    """Take out the key that names a plugin."""
    if "://" in str(keys.get(key)):  # it may hold a password, so it is not repeated
        raise InputError(f"{where}: '{key}' takes a name, not a URL; see `railnoised plugins`.")
    if key in keys:
        return str(keys.pop(key))
    if misspelled := [each for each in keys if closest(each, [key])]:
        raise InputError(f"{where}: unknown key '{misspelled[0]}'; did you mean '{key}'?")
    raise InputError(f"{where}: the key '{key}' is missing; `railnoised plugins` lists the {key}s.")


def _zone(name: str | None, path: Path) -> ZoneInfo:
    try:
        if name is None:
            import tzlocal

            name = tzlocal.get_localzone_name() or "UTC"
        return parse_zone(name)
    except (InputError, LookupError) as error:
        raise InputError(f"{path}, [station] timezone: {error}") from None


def _lowered(error: InputError) -> str:
    return str(error)[0].lower() + str(error)[1:]
