"""One record for each station.

A record is open only while a delivery goes into it, so that `mark` and `import` can have it too.
"""

import math
import sqlite3
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from itertools import groupby
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from pydantic import BaseModel, Field

from railnoised import InputError, Record, RecordWriter, Span
from railnoised_plugins.collector.delivery import Delivery, ReceivedEntry, RowRun
from railnoised_plugins.collector.stores.journal import Journal
from railnoised_plugins.collector.stores.mirror import Mirror
from railnoised_plugins.collector.stores.store import LEVELS, Outcome, Recent
from railnoised_plugins.collector.sync_state import CollectedStation, SyncState
from railnoised_plugins.mqtt.protocol import ranges, topics
from railnoised_plugins.mqtt.protocol.logs import LOGS, unwrapped
from railnoised_plugins.mqtt.protocol.ranges import Holdings

# Raise the last number with each new kind of mark, so that those stored as notes are unwrapped.
_VERSION = f"{metadata.version('railnoised')}+2"
_LEDGER, _WAITING = "collector", "collector waiting"
_SEAL_EVERY = 300.0
_MOST_WAITING = 10_000
_LONGEST_TURN = 10.0  # seconds of CPU for one station's rows
_QUANTITY_DAYS_TO_DEFER = 10


class _Ledger(BaseModel):
    """The collector's account of a station, saved in the same transaction as its data."""

    standing: SyncState = Field(default_factory=SyncState)
    contact: float = 0.0
    sealed_at: float = 0.0
    version: str = ""
    have: dict[str, Holdings] = Field(default_factory=dict)


class RecordStore:
    def __init__(self, folder: Path, patience: float) -> None:
        self.name = str(folder)
        self._folder, self._patience = folder, patience
        self._unsealed: set[Path] = set()
        self._read: dict[Path, tuple[object, CollectedStation | None]] = {}

    def prepare(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The folder {self._folder} cannot be made ({error.strerror}); check 'records'."
            ) from None

    def keep(self, deliveries: Sequence[Delivery], now: float) -> Outcome:
        outcome = Outcome()
        for delivery in deliveries:
            try:
                if request := self._keep(delivery, now):
                    outcome.requests[delivery.station] = request
            except Exception as error:  # one station's fault must cost the others nothing
                outcome.problems[delivery.station] = str(error) or type(error).__name__
        return outcome

    def stations(self) -> list[CollectedStation]:
        known, self._read = self._read, {}
        for path in sorted(self._folder.glob("*.db")):
            version, before = _version(path), known.get(path)
            unchanged = before and before[0] == version and not (before[1] and before[1].fault)
            self._read[path] = before if before and unchanged else (version, _station_in(path))
        return [station for _, station in self._read.values() if station]

    def recent(self, names: Sequence[str], since: float) -> dict[str, Recent]:
        found = {}
        for name in names:
            # `stations` tells of a record that cannot be read.
            with (
                suppress(InputError, sqlite3.Error),
                Record(record_path(self._folder, name)) as record,
            ):
                results = record.events(Span(since, math.inf), ["result"])
                found[name] = Recent(_level(record), [dict(each.data) for each in results])
        return found

    def journal(self) -> Journal | None:
        # A station's record ends in .db, so none can take this name.
        return Journal(self._folder / "alerts.sqlite")

    def close(self) -> None:
        for path in filter(Path.exists, self._unsealed):
            with suppress(InputError, sqlite3.Error):  # the next run will seal it
                RecordWriter(path).close()

    def _keep(self, delivery: Delivery, now: float) -> bytes | None:
        path = record_path(self._folder, delivery.station)
        if not path.exists():
            # `fleet` and others must never find a record that is half made.
            RecordWriter(path.with_suffix(".new")).close()
            path.with_suffix(".new").rename(path)
        writer = RecordWriter(path)
        try:
            with writer.transaction():
                intake = _DeliveryWriter(writer, delivery)
                request = intake.run(now, self._patience)
        finally:
            writer.close(finish=False)
        self._unsealed.add(path)
        return request


def record_path(folder: Path, station: str) -> Path:
    text = topics.level(station)
    return folder / f"{'%2E' + text[1:] if text[0] == '.' else text}.db"


def _version(path: Path) -> object:
    """Changes whenever a record is written to. Readers leave an empty log beside it."""
    found = []
    for name in (str(path), f"{path}-wal"):
        with suppress(OSError):
            if (file := Path(name).stat()).st_size:
                found.append((file.st_ino, file.st_size, file.st_mtime_ns, file.st_ctime_ns))
    # Two writes in one tick of the file system's clock look like one.
    settled = all(time.time_ns() - each[2] > 2e9 for each in found)
    return found if settled else object()


def _station_in(path: Path) -> CollectedStation | None:
    """None for a record that is not a collected one."""
    try:
        with Record(path) as record:
            if not (saved := record.state(_LEDGER)):
                return None
            ledger = _Ledger.model_validate(saved)
            status = ledger.standing.status
            have = ledger.have.get(status.origin, {}) if status else {}
            return CollectedStation(record.name, ledger.contact or None, ledger.standing, have)
    except (InputError, sqlite3.Error, ValueError) as error:
        return CollectedStation(unquote(path.stem), None, SyncState(), {}, str(error))


def _level(record: Record) -> tuple[float, float] | None:
    found = []
    for rows in map(record.latest, record.instruments()):
        present = [name for name in LEVELS if name in rows.values and len(rows.having(name))]
        found += [(float(rows.values[name][-1]), float(rows.end[-1])) for name in present[:1]]
    return max(found, key=lambda each: each[::-1], default=None)


class _DeliveryWriter:
    """The writer of one delivery into its record."""

    def __init__(self, writer: RecordWriter, delivery: Delivery) -> None:
        self._writer, self._delivery, self._mirror = writer, delivery, Mirror(writer)
        record = writer.record
        saved = record.state(_LEDGER)
        if record.name != delivery.station if saved else record.instruments():
            raise InputError(f"{record.path} is another record; move it out of that folder.")
        if not saved:
            writer.describe(
                delivery.station, delivery.status.timezone if delivery.status else "UTC"
            )
        self._ledger = _Ledger.model_validate(saved or {})

    def run(self, now: float, patience: float) -> bytes | None:
        delivery, ledger = self._delivery, self._ledger
        began = time.thread_time()
        if ledger.version != _VERSION:
            self._unwrap_marks()
        for run in sorted(delivery.runs, key=lambda run: run.rows.first):
            if time.thread_time() - began > _LONGEST_TURN:
                break  # the rest are asked for again
            try:
                with self._writer.transaction():
                    self._add_run(run)
            except InputError as error:
                delivery.reject(run.stream, error)
        retired = None
        if status := delivery.status:
            self._writer.describe(delivery.station, status.timezone)
            if (last := ledger.standing.status) and last.origin != status.origin:
                retired = last.origin
        if delivery.logged or retired:
            self._add_logs(retired)
        request = ledger.standing.update(
            delivery, lambda origin: ledger.have.get(origin, {}), now, patience
        )
        ledger.contact = max(ledger.contact, delivery.contact)
        # Long rows are rolled up at once, so that their cost cannot pile up.
        is_long = delivery.quantity_days > _QUANTITY_DAYS_TO_DEFER
        if is_long or not 0 <= now - ledger.sealed_at < _SEAL_EVERY:
            self._writer.roll_up()
            self._writer.seal()
            ledger.sealed_at = now
        self._writer.save_state(_LEDGER, ledger.model_dump())
        return request

    def _unwrap_marks(self) -> None:
        """Amend the notes that an older collector stored for kinds of mark that it lacked."""
        for mark in self._writer.record.marks():
            if (own := unwrapped(mark)).kind != mark.kind:
                self._writer.add_mark(replace(own, id=None, amends=mark.id))
        self._ledger.version = _VERSION

    def _add_run(self, run: RowRun) -> None:
        have = self._ledger.have.setdefault(run.rows.origin, {})
        held, rows = have.get(run.stream, []), run.rows.series()
        if run.kind == topics.ROWS:
            self._mirror.add_rows(run.instrument, rows)
        else:
            numbers = range(run.numbers[0], run.numbers[1] + 1)
            fresh = np.array([not ranges.holds(held, number) for number in numbers])
            self._mirror.add_displaced(run.instrument, rows.take(fresh), once=self._may_repeat)
        have[run.stream] = ranges.union(held, [run.numbers])

    @property
    def _may_repeat(self) -> bool:
        """Under a new origin, a station sends again what it sent under the old one."""
        return len(self._ledger.have) > 1

    def _add_logs(self, retired: str | None) -> None:
        """Logs keep the station's order: an entry waits until those before it have come."""
        saved = self._writer.record.state(_WAITING) or []
        waiting = {
            (origin, log, fields["id"]): ReceivedEntry(
                origin, log, LOGS[log].model_validate(fields)
            )
            for origin, log, fields in saved
        }
        stored_before, repeated = set(waiting), {}
        for logged in sorted(self._delivery.logged, key=lambda each: each.entry.id):
            origin, log, entry = logged
            have = self._ledger.have.setdefault(origin, {})
            held = have.get(log, [])
            if not ranges.holds(held, entry.id):
                # What finds no room here is asked for again.
                if len(waiting) < _MOST_WAITING or ranges.follows(held, entry.id):
                    waiting[origin, log, entry.id] = logged
                    have[log] = ranges.union(held, [(entry.id, entry.id)])
            elif (origin, log, entry.id) not in waiting:
                repeated[origin, log] = entry
        # If any numbers have been used again, the highest is among them.
        for (origin, _), entry in repeated.items():
            if self._mirror.contradicts(origin, entry):
                self._ledger.standing.reused = origin
        ready = sorted(
            (origin, log, number)
            for origin, log, number in waiting
            if origin == retired or ranges.follows(self._ledger.have[origin][log], number)
        )
        for (origin, _), keys in groupby(ready, key=lambda key: key[:2]):
            entries = [waiting.pop(key).entry for key in keys]
            self._mirror.add_entries(origin, entries, once=self._may_repeat)
        if set(waiting) != stored_before:
            left = [(origin, log, dict(entry)) for origin, log, entry in waiting.values()]
            self._writer.save_state(_WAITING, left)
