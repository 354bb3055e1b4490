"""Putting a meter's file into a record."""

import hashlib
import re
from dataclasses import replace
from datetime import timezone, tzinfo
from pathlib import Path

import numpy as np

from railnoised.model.errors import InputError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import DAY, duration_text, local_time, parse_zone
from railnoised.operations.field_log.validation import refuse_overlapping
from railnoised.operations.imports.summary import ImportSummary, RowTally
from railnoised.operations.imports.whole_seconds import WholeSeconds
from railnoised.plugin.importer import Imported, Importer, ImportOptions
from railnoised.plugin.registry import Registry
from railnoised.record.writer import RecordWriter
from railnoised.steps.periods.shift_entry import ShiftEntry

_HEAD_BYTES = 64 * 1024
_MOST_YEARS = 10
_MOST_ROW_DAYS = 31
# Long rows are rolled up for every five minutes that they last, however few they are.
_YEAR_1900, _YEAR_2200 = -2208988800, 7258118400


class NothingToImport(InputError):
    """The refusal of a file that gave no rows."""


def import_file(
    writer: RecordWriter,
    path: Path,
    options: ImportOptions,
    registry: Registry,
    *,
    instrument: str | None = None,
    file_format: str | None = None,
    needs_start: bool = True,
) -> ImportSummary:
    """Store all of a file or none of it. A file that is in the record already changes nothing.

    Without `instrument`, the name is the format's, with the meter's serial number if it is given.
    An importer that has to make up a start yields a `start-unknown` event before its rows. The file
    is then refused if the record `needs_start`, and otherwise flagged as unsynchronized.
    """
    if not path.is_file():
        what = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {what}; check the path.")
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            if not head:
                raise InputError(f"{path} is empty; copy it from the meter again.")
            problems: list[str] = []
            if file_format:
                importer = registry.load("importer", file_format)()
            else:
                file_format, importer = _recognise(path, head, registry, problems)
            file.seek(0)
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}); check its permissions."
        ) from None
    summary = ImportSummary(
        path.name, sha256, file_format, options.timezone or options.default_zone
    )
    summary.instruments = [
        earlier.instrument
        for earlier in writer.record.imports()
        if earlier.sha256 == sha256
        and (not instrument or f"{earlier.instrument}.".startswith(f"{instrument}."))
    ]
    summary.already_imported = bool(summary.instruments)
    if not summary.already_imported:
        with writer.transaction():
            run = _Import(writer, summary, options, instrument)
            for item in importer.read(path, options):
                if needs_start and _is_made_up_start(item):
                    raise InputError(
                        f"{path} does not say when it began; give --start T, such as "
                        "2025-03-22T22:00."
                    )
                run.take(item)
            run.finish()
    summary.notes += problems
    return summary


def _is_made_up_start(item: Imported) -> bool:
    return isinstance(item, Event) and item.kind == "start-unknown"


def _recognise(
    path: Path, head: bytes, registry: Registry, problems: list[str]
) -> tuple[str, Importer]:
    """The importer that is surest. One that is broken is named in `problems` and skipped."""
    if head.startswith(b"SQLite format 3"):
        raise InputError(
            f"{path} is a database, not a meter's file; to copy rows from a record, import the "
            "output of `railnoised export`."
        )
    best: tuple[str, Importer] | None = None
    highest = 0.0
    for offer in registry.offers("importer"):
        try:
            importer = offer.load()()
            score = float(importer.recognises(path, head))
        except Exception as error:
            why = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}."
            problems.append(f"The importer '{offer.name}' was skipped. {why}")
            continue
        if score > highest:
            best, highest = (offer.name, importer), score
    if best is None:
        advice = "export it from the meter's software as text or xlsx, or give --file-format."
        raise InputError(" ".join([f"{path} is in no known format; {advice}", *problems]))
    return best


def _named(zone: tzinfo) -> tzinfo:
    """A record keeps its zone by name. A fixed offset has an IANA one if it is whole hours."""
    if isinstance(zone, timezone):
        hours = zone.utcoffset(None).total_seconds() / 3600
        if hours in range(-12, 15):
            return parse_zone(f"Etc/GMT{-hours:+.0f}" if hours else "UTC")
        return timezone(zone.utcoffset(None))  # named like UTC+05:30, whatever the file calls it
    return zone


class _Import:
    """One file's import, which stores what its importer yields."""

    def __init__(
        self, writer: RecordWriter, summary: ImportSummary, options: ImportOptions, name: str | None
    ) -> None:
        self._writer, self._summary, self._options, self._name = writer, summary, options, name
        self._seconds: dict[str, WholeSeconds] = {}
        self._marks: list[Entry] = []
        self._events: list[Event] = []
        self._start_is_made_up = False
        if options.maker or options.model or options.serial:
            self._identify(Identity())

    def take(self, item: Imported) -> None:
        match item:
            case Series():
                self._take_rows(item)
            case Identity():
                self._identify(item)
            case Entry():
                self._marks.append(item)
            case Event():
                self._events.append(item)
                if _is_made_up_start(item):
                    self._start_is_made_up = True
                    self._summary.notes.append(item.message)
            case tzinfo():
                self._summary.zone = self._options.timezone or _named(item)
            case _:
                self._summary.notes.append(str(item))

    def finish(self) -> None:
        summary = self._summary
        for name, seconds in self._seconds.items():
            self._store(name, seconds.finish())
        spans = {name: each.span for name, each in summary.tallies.items() if each.quantities}
        if not (spans := spans or self._summarized_spans()):
            raise NothingToImport(
                " ".join([f"No levels over time were read from {summary.name}.", *summary.notes])
            )
        summary.instruments = list(spans)
        # An empty identity serves only to end the settings of an earlier file.
        if summary.identity and (
            summary.identity != Identity() or self._writer.record.identities(self._instrument())
        ):
            first = min(span.start for span in spans.values() if span)
            self._writer.add_identity(self._instrument(), summary.identity, first, dated=True)
        self._store_marks()
        self._store_events()
        for name, span in spans.items():
            self._writer.add_import(
                summary.name, summary.sha256, summary.format, name, span, summary.notes
            )

    def _summarized_spans(self) -> dict[str, Span | None]:
        """A dosimeter's summary has no rows, only shifts."""
        shifts = [replace(m, instrument=self._named(m)) for m in self._marks if m.kind == "shift"]
        stored = self._writer.record.marks(amended=True) if shifts else []
        known = {(each.kind, each.instrument, each.span) for each in stored}
        fresh = [each for each in shifts if (each.kind, each.instrument, each.span) not in known]
        refuse_overlapping(self._writer.record, fresh)
        spans: dict[str, Span | None] = {}
        for shift in map(ShiftEntry.of, shifts):
            earlier = spans.get(name := self._named(shift.entry)) or shift.span
            spans[name] = Span(
                min(earlier.start, shift.span.start), max(earlier.end, shift.span.end)
            )
        return spans

    def _named(self, mark: Entry) -> str:
        name = mark.instrument or self._instrument()
        # A name that begins with a dot is a channel of the file's instrument.
        return self._instrument() + name if name.startswith(".") else name

    def _identify(self, stated: Identity) -> None:
        """The options fill in what the file leaves out."""
        named = {}
        for key in ("maker", "model", "serial"):
            own, given = getattr(stated, key), getattr(self._options, key).strip()
            named[key] = own or given
            note = f"The file gives the {key} as {own}, so --{key} {given} was not used."
            if given and named[key].lower() != given.lower() and note not in self._summary.notes:
                self._summary.notes.append(note)
        self._summary.identity = replace(stated, **named)

    def _instrument(self) -> str:
        if self._name is None:
            serial = self._summary.identity.serial if self._summary.identity else ""
            words = re.findall(r"[A-Za-z0-9]+", f"{self._summary.format} {serial[:40]}")
            self._name = "-".join(words).lower() or "meter"
        return self._name

    def _take_rows(self, rows: Series) -> None:
        if not len(rows):
            return
        if self._start_is_made_up:
            rows = replace(rows, flags=rows.flags | int(Flag.UNSYNCHRONISED))
        name = f"{self._instrument()}.{rows.channel}" if rows.channel else self._instrument()
        tally = self._summary.tallies.setdefault(name, RowTally())
        if rows.displaced:
            self._displace(name, rows)
            return
        self._check_times(rows, tally)
        tally.add(rows)
        self._store(name, self._seconds.setdefault(name, WholeSeconds()).add(rows))

    def _check_times(self, rows: Series, tally: RowTally) -> None:
        file, zone = self._summary.name, self._summary.zone
        if not ((rows.start > _YEAR_1900) & (rows.end < _YEAR_2200)).all():
            raise InputError(f"{file} has a time that is not between 1900 and 2200; correct it.")
        first, last = (tally.span.start if tally.span else rows.start[0]), rows.end[-1]
        if last - first > _MOST_YEARS * 366 * DAY:
            raise InputError(
                f"{file} runs from {local_time(first, zone)} to {local_time(last, zone)}, and the "
                f"limit is {_MOST_YEARS} years; look for a wrong date, or split the file."
            )
        if (longest := float(np.max(rows.end - rows.start))) > _MOST_ROW_DAYS * DAY:
            raise InputError(
                f"{file} has a row that lasts {duration_text(longest)}, and the limit is "
                f"{_MOST_ROW_DAYS} days; look for a wrong date, or give --interval."
            )

    def _store(self, name: str, rows: Series) -> None:
        try:
            appended = self._writer.append(name, rows)
        except InputError as error:
            raise InputError(f"{self._summary.name} was not imported: {error}") from None
        self._summary.tallies[name].stored += appended.stored
        self._summary.tallies[name].repeated += appended.repeated

    # A longer export of the same run repeats all that the shorter one had.

    def _displace(self, name: str, rows: Series) -> None:
        def keys(each: Series) -> list[tuple[float, ...]]:
            values = [each[quantity].round(2) for quantity in rows.values]
            table = np.nan_to_num(np.column_stack([each.start.round(3), *values]), nan=-1e300)
            return list(map(tuple, table.tolist()))

        record, known = self._writer.record, set()
        if name in record.instruments():
            span = Span(float(rows.start.min()) - 1, float(rows.start.max()) + 1)
            known = set(keys(Series.joined(record.displaced(name, span))))
        for index, key in enumerate(keys(rows)):
            if key not in known:
                self._writer.add_displaced(name, rows.take(slice(index, index + 1)))
        self._summary.tallies[name].displaced += len(rows)

    def _store_marks(self) -> None:
        stored = self._writer.record.marks(amended=True) if self._marks else []
        known = {(each.kind, each.instrument, each.start, each.end, each.note) for each in stored}
        for mark in self._marks:
            name = self._named(mark)
            if (mark.kind, name, mark.start, mark.end, mark.note) not in known:
                author = mark.author or f"file {self._summary.name}"
                self._writer.add_mark(replace(mark, instrument=name, author=author))
                self._summary.marks += 1

    def _store_events(self) -> None:
        kinds = sorted({event.kind for event in self._events})
        stored = self._writer.record.events(kinds=kinds) if kinds else []
        known = {(each.kind, each.instrument, each.time, each.end, each.message) for each in stored}
        for event in self._events:
            name = event.instrument or self._instrument()
            if (event.kind, name, event.time, event.end, event.message) not in known:
                self._writer.add_event(replace(event, instrument=name))
                self._summary.events += 1
