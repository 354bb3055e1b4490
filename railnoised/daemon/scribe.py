"""The one thread that writes to the record."""

import contextlib
import logging
import sqlite3
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from railnoised.daemon.backlog import Backlog
from railnoised.daemon.intake import Intake
from railnoised.daemon.opening import open_record, replace_record
from railnoised.model.errors import InputError
from railnoised.model.reading import Event, Identity
from railnoised.model.series import Series
from railnoised.model.text import printable
from railnoised.operations.status import bytes_per_second
from railnoised.record.connection import is_damage
from railnoised.record.writer import RecordWriter

log = logging.getLogger(__name__)

Write = Callable[[RecordWriter], Any]

SEAL_EVERY = 900
_PHASE = 0.35  # seconds close 0.3 or 0.8 s after their end, and are written just after that
_RETRY_EVERY = 2
_MOST_NOTES = 20_000


class Scribe:
    """Collects rows twice a second and commits them. Any thread may call its methods.

    While the record cannot be written, `problem` says why and everything waits in memory.
    """

    def __init__(self, path: Path, name: str, timezone: str) -> None:
        self.intakes: tuple[Intake, ...] = ()
        self.listeners: set[Callable[[], None]] = set()
        self.commit_every: float | None = None
        self.problem: str | None = None
        self.generation = 0
        """Counts the times that the record has been replaced by a new file."""
        self.growth: dict[str, float] = {}
        """Each instrument's bytes a second."""
        self.alive_at = time.monotonic()
        self._path = path
        self._backlog = Backlog()
        self._notes: deque[Write] = deque()
        self._lost_notes = 0
        self._draining: deque[Intake] = deque()
        self._requests: deque[tuple[Write, Future[Any]]] = deque()
        self._identities: dict[str, Identity] = {}
        self._refusing: set[str] = set()
        self._wake = threading.Event()
        self._stopping = False
        self._committed = self._sealed = self._tried = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="scribe", daemon=True)
        self.writer, damage = open_record(path)
        self.describe(name, timezone)
        if damage:
            self.add_event(damage, announce=True)

    def start(self) -> None:
        self._thread.start()

    def describe(self, name: str, timezone: str) -> None:
        self._description = (name, timezone)
        self._note(lambda writer: writer.describe(name, timezone))

    def add_event(self, event: Event, *, announce: bool = False) -> None:
        """`announce` also puts it in the daemon's log."""
        if announce:
            log.info("%s", printable(event.message))
        self._note(lambda writer: writer.add_event(event))

    def add_identity(self, instrument: str, identity: Identity, at: float) -> None:
        self._identities[instrument] = identity
        self._note(lambda writer: writer.add_identity(instrument, identity, at))

    def submit(self, write: Write, *, hurry: bool = True) -> Future[Any]:
        """Write after the rows so far; the result comes once it is committed."""
        future: Future[Any] = Future()
        self._requests.append((write, future))
        if hurry:
            self._wake.set()
        return future

    def drain(self, intake: Intake) -> Future[Any]:
        """Take the last rows of an instrument that has been stopped."""
        self.intakes = tuple(each for each in self.intakes if each is not intake)
        self._draining.append(intake)
        return self.submit(lambda writer: None)

    def stop(self) -> bool:
        """Write what is left, seal and close. Says whether everything reached the record."""
        self._stopping = True
        self._wake.set()
        self._thread.join()
        complete = not self._backlog and not self._notes
        with contextlib.suppress(sqlite3.Error):
            self.writer.close(finish=complete)
        if not complete:
            self._rescue()
        return complete

    def _note(self, write: Write) -> None:
        if len(self._notes) < _MOST_NOTES:
            self._notes.append(write)
        else:
            self._lost_notes += 1

    def _run(self) -> None:
        while not self._stopping:
            hurried = self._wake.wait(0.5 - (time.time() - _PHASE) % 0.5)
            self._wake.clear()
            self._turn(hurried)
        self._turn(hurried=True)

    def _turn(self, hurried: bool) -> None:
        now = self.alive_at = time.monotonic()
        try:
            self._collect()
            due = now - self._committed >= (self.commit_every or 0) - 0.25
            if hurried or (due and (not self.problem or now - self._tried >= _RETRY_EVERY)):
                self._tried = now
                self._write()
        except Exception as error:
            self._failed(error)

    def _collect(self) -> None:
        found = [each for intake in self.intakes for each in intake.collect()]
        while self._draining:
            found += self._draining.popleft().collect(everything=True)
        for instrument, rows in found:
            self._backlog.add(instrument, rows)
            self.growth[instrument] = bytes_per_second(rows)

    def _write(self) -> None:
        wrote = bool(self._backlog or self._notes)
        requests = len(self._requests)
        self._flush(self.writer)
        if wrote:
            self.problem, self._committed = None, time.monotonic()
            self._tidy()
        for _ in range(requests):
            write, future = self._requests.popleft()
            if future.set_running_or_notify_cancel():
                wrote |= self._answer(write, future)
        for listener in list(self.listeners) if wrote else ():
            listener()

    def _answer(self, write: Write, future: Future[Any]) -> bool:
        """Says whether there is anything new for the outputs."""
        try:
            result = write(self.writer)
        except Exception as error:
            future.set_exception(_refusal(error))
            return False
        future.set_result(result)
        return result is not None

    def _flush(self, writer: RecordWriter) -> None:
        while self._backlog or self._notes:
            notes = [self._notes[index] for index in range(min(len(self._notes), 1000))]
            pieces = list(self._backlog.oldest())
            try:
                self._commit(writer, notes, pieces, careful=False)
            except sqlite3.OperationalError:
                raise
            except Exception as error:
                if isinstance(error, sqlite3.Error) and is_damage(error):
                    raise
                self._commit(writer, notes, pieces, careful=True)
            for _ in notes:
                self._notes.popleft()
            for instrument, _ in pieces:
                self._backlog.remove(instrument)
            self._own_up()
            if not self._backlog and len(notes) < 1000 and not self._stopping:
                return  # a flood of events must not keep the rows waiting

    def _commit(
        self,
        writer: RecordWriter,
        notes: list[Write],
        pieces: list[tuple[str, Series]],
        *,
        careful: bool,
    ) -> None:
        """`careful` lets each item fail by itself, so that one plugin's fault is only its own."""
        with writer.transaction():
            for write in notes:
                if not careful:
                    write(writer)
                elif error := _attempt(writer, write):
                    log.warning("An event could not be stored: %s", printable(error))
            for instrument, rows in pieces:
                if not careful:
                    writer.append(instrument, rows, displace=True)
                elif error := _attempt(writer, partial(_append, instrument, rows)):
                    self._reject(writer, instrument, rows, error)

    def _reject(
        self, writer: RecordWriter, instrument: str, rows: Series, error: Exception
    ) -> None:
        message = f"Rows of {instrument} do not fit its table, and are kept in events: {error}"
        if instrument not in self._refusing:
            self._refusing.add(instrument)
            log.error("%s", printable(message))
        data = {"start": rows.start, "end": rows.end, "flags": rows.flags, "values": rows.values}
        start, end = float(rows.start[0]), float(rows.end[-1])
        writer.add_event(
            Event("rejected", start, message, end=end, instrument=instrument, data=data)
        )

    def _own_up(self) -> None:
        """Put on record what a full buffer cost."""
        while self._backlog.lost:
            instrument, span = self._backlog.lost.popitem()
            message = (
                f"Rows of {instrument} were lost: the record could not be written for too long."
            )
            event = Event("loss", span.start, message, end=span.end, instrument=instrument)
            self.add_event(event, announce=True)
        if self._lost_notes:
            count, self._lost_notes = self._lost_notes, 0
            message = f"{count} events were lost: the record could not be written for too long."
            self.add_event(Event("loss", time.time(), message), announce=True)

    def _tidy(self) -> None:
        if time.monotonic() - self._sealed >= SEAL_EVERY:
            with self.writer.transaction():
                self.writer.roll_up(time.time() - 5)
                self.writer.seal()
            self._sealed = time.monotonic()

    def _failed(self, error: Exception) -> None:
        problem = f"The record cannot be written ({error}); rows are kept in memory."
        if problem != self.problem:
            log.debug("The write failed", exc_info=True)
        self.problem = problem
        while self._requests:
            if (future := self._requests.popleft()[1]).set_running_or_notify_cancel():
                future.set_exception(_refusal(error))
        with contextlib.suppress(sqlite3.Error, OSError, InputError):
            if isinstance(error, sqlite3.Error) and is_damage(error):
                self._start_afresh(str(error))
            else:
                self.writer.checkpoint()  # the log can then be used again from its start

    def _start_afresh(self, reason: str) -> None:
        self.writer.close(finish=False)
        self.writer, damage = replace_record(self._path, reason)
        self.describe(*self._description)
        self.add_event(damage, announce=True)
        for instrument, identity in list(self._identities.items()):
            self.add_identity(instrument, identity, time.time())
        self.generation += 1

    def _rescue(self) -> None:
        try:
            path = Path(tempfile.mkdtemp(prefix="railnoised-rescued-")) / self._path.name
            with RecordWriter(path) as writer:
                writer.describe(*self._description)
                self._flush(writer)
        except (sqlite3.Error, OSError, InputError) as error:
            log.error("What the record had no room for is lost: %s", printable(error))
        else:
            log.error("What the record had no room for is in %s; move it somewhere safe.", path)


def _append(instrument: str, rows: Series, writer: RecordWriter) -> None:
    writer.append(instrument, rows, displace=True)


def _attempt(writer: RecordWriter, write: Write) -> Exception | None:
    try:
        with writer.transaction():
            write(writer)
    except sqlite3.OperationalError:
        raise
    except Exception as error:
        return error
    return None


def _refusal(error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    return InputError(
        f"The record cannot be written ({error}); check the free space and try again."
    )
