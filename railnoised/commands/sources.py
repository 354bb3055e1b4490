"""The options of commands that read, and opening a record or a meter's file with them."""

import functools
import shlex
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from datetime import date, tzinfo
from pathlib import Path
from typing import Any, Literal

import click

from railnoised.commands.output import progress, warn
from railnoised.model.errors import InputError
from railnoised.model.names import parent_of
from railnoised.model.sheet import Sheet
from railnoised.model.times import local_time, parse_duration, parse_edges, parse_zone
from railnoised.plugin.importer import ImportOptions
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence
from railnoised.record.connection import is_record, missing_log
from railnoised.record.copies.scope import Edges, completed
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter

_Command = Callable[..., Any]


class _YieldingOption(click.Option):
    """A shared option whose flag is so ordinary that a command may have one of its own."""

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        if not any(each is not self and each.opts == self.opts for each in ctx.command.params):
            super().add_to_parser(parser, ctx)


def _about_meter(name: str, text: str, **more: Any) -> Callable[[_Command], _Command]:
    flag = f"--{name.replace('_', '-')}"
    return click.option(flag, f"meter_{name}", cls=_YieldingOption, help=text, **more)


_DECIBELS: dict[str, Any] = {"type": click.FloatRange(0, 140), "metavar": "DB"}
_ALWAYS = (
    click.option("--instrument", metavar="NAME", help="The instrument's name in the record."),
    click.option("--timezone", metavar="ZONE", help="The IANA zone of times without an offset."),
)
_SPAN = (
    click.option("--from", "since", metavar="T", help="From this time: 2025-03-22T22:00 or -8h."),
    click.option("--to", "until", metavar="T", help="Up to this time, which is left out."),
)
_FILES = (
    click.option("--file-format", metavar="NAME", help="The importer, if not recognized."),
    click.option("--full-scale", type=float, metavar="DB", help="The level of a sample of 1.0."),
    click.option("--start", metavar="T", help="When a recording began."),
    click.option("--date", "day", metavar="D", help="The first day, for times of day alone."),
    click.option("--day-first/--month-first", default=None, help="How to read 03/04/2025."),
    click.option(
        "--column", "columns", multiple=True, metavar="HEADING=QUANTITY", help="Name a column."
    ),
    click.option(
        "--stamp",
        type=click.Choice(["start", "end"]),
        help="Whether timestamps mark a row's start or end.",
    ),
    click.option("--interval", metavar="1s", help="The length of a file's rows."),
    click.option("--bands", is_flag=True, help="Compute third octaves from a recording."),
    _about_meter("exchange_rate", "The exchange rate of a dosimeter's Lavg.", **_DECIBELS),
    _about_meter("threshold", "The threshold of a dosimeter's Lavg.", **_DECIBELS),
    _about_meter("criterion", "The criterion level of a dosimeter.", **_DECIBELS),
    _about_meter("maker", "The meter's maker, if the file does not say.", metavar="NAME"),
    _about_meter("model", "The meter's model, if the file does not say.", metavar="NAME"),
    _about_meter("serial", "The meter's serial number, likewise.", metavar="NUMBER"),
)


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """The shared options as the user typed them. `since` and `until` are `--from` and `--to`."""

    instrument: str | None = None
    timezone: str | None = None
    since: str | None = None
    until: str | None = None
    file_format: str | None = None
    full_scale: float | None = None
    start: str | None = None
    day: str | None = None
    day_first: bool | None = None
    columns: tuple[str, ...] = ()
    stamp: Literal["start", "end"] | None = None
    interval: str | None = None
    bands: bool = False
    meter_exchange_rate: float | None = None
    meter_threshold: float | None = None
    meter_criterion: float | None = None
    meter_maker: str | None = None
    meter_model: str | None = None
    meter_serial: str | None = None

    def for_import(
        self, default_zone: tzinfo | None = None, progress: Callable[[float], None] = lambda _: None
    ) -> ImportOptions:
        """What an importer is told. The default zone is the machine's unless one is given."""
        if malformed := [each for each in self.columns if "=" not in each]:
            raise InputError(f"--column {malformed[0]} lacks its quantity; write HEADING=LAeq.")
        try:
            day = date.fromisoformat(self.day) if self.day else None
        except ValueError:
            raise InputError(f"--date {self.day} is not a date; write it as 2025-03-22.") from None
        return ImportOptions(
            timezone=parse_zone(self.timezone) if self.timezone else None,
            default_zone=default_zone or machine_zone(),
            full_scale=self.full_scale,
            start=self.start,
            date=day,
            day_first=self.day_first,
            columns=dict(each.rsplit("=", 1) for each in self.columns),
            stamp=self.stamp,
            interval=parse_duration(self.interval) if self.interval else None,
            bands=self.bands,
            exchange_rate=self.meter_exchange_rate,
            threshold=self.meter_threshold,
            criterion=self.meter_criterion,
            maker=self.meter_maker or "",
            model=self.meter_model or "",
            serial=self.meter_serial or "",
            command=_as_typed(),
            progress=progress,
        )


def _as_typed() -> str:
    """The running command, spelled so that a shell would run it again."""
    context = click.get_current_context(silent=True)
    if context is None:
        return ""
    words = []
    for parameter in context.command.params:
        name = parameter.name or ""
        if context.get_parameter_source(name) is not click.core.ParameterSource.COMMANDLINE:
            continue
        value = context.params.get(name)
        for each in value if isinstance(value, tuple) else [value]:
            if not isinstance(parameter, click.Option):
                words.append(str(each))
            elif parameter.is_flag:
                words += parameter.opts[:1] if each else parameter.secondary_opts[:1]
            else:
                words += [parameter.opts[0], str(each)]
    return f"{context.command_path} {shlex.join(words)}"


def source_options(*, span: bool = True, files: bool = True) -> Callable[[_Command], _Command]:
    """Add the shared options to a click command, which gets them as its argument `options`.

    `span` adds `--from` and `--to`; `files` adds those that describe a meter's file.
    """

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def bundled(*arguments: Any, **given: Any) -> Any:
            shared = {name: given.pop(name) for name in names & given.keys()}
            return command(*arguments, options=SourceOptions(**shared), **given)

        probe = click.Command(None)
        for option in added:
            option(probe)
        names = {each.name for each in fields(SourceOptions)} & {p.name for p in probe.params}
        decorated: _Command = bundled
        for option in reversed(added):
            decorated = option(decorated)
        return decorated

    added = (*_ALWAYS, *(_SPAN if span else ()), *(_FILES if files else ()))
    return decorate


def machine_zone() -> tzinfo:
    import tzlocal

    try:
        return tzlocal.get_localzone()
    except (LookupError, ValueError):
        raise InputError("This machine's time zone is not clear; give --timezone.") from None


@contextmanager
def open_source(path: Path | None, options: SourceOptions) -> Iterator[Evidence]:
    """A record, or a meter's file read into a temporary one, with its marks and the span asked for.

    Without a path there is no record, only the zone and the span.
    """
    with ExitStack() as stack:
        zone: tzinfo | None = parse_zone(options.timezone) if options.timezone else None
        record = None
        if path and is_record(path):
            record = stack.enter_context(Record(path))
            if note := missing_log(path):
                warn(note)
            zone = zone or record.zone
        elif path:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="railnoised-")))
            zone = _read_file(path, folder / "file.db", options)
            record = stack.enter_context(Record(folder / "file.db"))
        zone = zone or machine_zone()
        start, end = parse_edges(options.since, options.until, zone, time.time())
        if start is not None and end is not None and end <= start:
            raise InputError(
                f"The span is empty: --to {local_time(end, zone)} is not after "
                f"--from {local_time(start, zone)}."
            )
        if record:
            start, end = _within_scope(record, start, end, zone)
        yield Evidence(
            sheet=Sheet(log=tuple(record.marks() if record else ())),
            record=record,
            zone=zone,
            instrument=options.instrument,
            start=start,
            end=end,
        )


def _within_scope(record: Record, start: float | None, end: float | None, zone: tzinfo) -> Edges:
    """An extract's own span is the default, and the user is told so."""
    edges = completed(record, start, end)
    added = [
        f"{word} {local_time(edge, zone)}"
        for word, given, edge in zip(("from", "to"), (start, end), edges, strict=True)
        if given is None and edge is not None
    ]
    if added:
        warn(f"{record.path.name} is part of a longer record, and is read {' '.join(added)}.")
    return edges


def _read_file(path: Path, scratch: Path, options: SourceOptions) -> tzinfo:
    from railnoised.operations.imports.import_file import import_file

    # `--instrument array.2` picks a channel of the file; the file itself is `array`.
    instrument = options.instrument and parent_of(options.instrument)
    try:
        with RecordWriter(scratch) as writer, progress(path.name) as advance:
            summary = import_file(
                writer,
                path,
                options.for_import(progress=advance),
                Registry(),
                instrument=instrument,
                file_format=options.file_format,
                needs_start=False,
            )
            writer.describe(path.name, str(summary.zone))
    except sqlite3.OperationalError as error:
        raise InputError(
            f"{path} cannot be read through {scratch.parent.parent} ({error}); make room there, "
            "or point TMPDIR at a larger folder."
        ) from None
    for note in summary.notes:
        warn(note)
    return summary.zone
