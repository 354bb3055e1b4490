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
from pathlib import Path
from typing import Any

from railnoised.daemon.alignment.intake import Intake
from railnoised.daemon.storage.record_file import RecordFile, is_lack_of_room
from railnoised.daemon.storage.write_queue import Write, WriteQueue, is_storage_fault
from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.names import parent_of
from railnoised.model.text import printable
from railnoised.operations.status import bytes_per_second
from railnoised.plugin.isolation import uninterrupted
from railnoised.record.connection import is_damage
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter

log = logging.getLogger(__name__)

SEAL_EVERY = 900
EXAMINE_EVERY = 60
_PHASE = 0.35  # seconds close 0.3 or 0.8 s after their end, and are written just after that
_QUICK_COMMIT = 0.05
_RETRY_EVERY = 2


class WriterThread:
    """The thread that collects rows twice a second and commits them. Any thread may call it.

    While the record cannot be written, `problem` says why and everything waits in memory.
    """

    def __init__(self, path: Path, name: str, timezone: str) -> None:
        self.intakes: tuple[Intake, ...] = ()
        self.listeners: set[Callable[[], None]] = set()
        self.commit_every: float | None = None
        self.problem: str | None = None
        self.generation = 0
        """Counts the times that the record has been replaced by another file."""
        self.turns = 0
        """Stands still while a write hangs."""
        self._path = path
        self._queue = WriteQueue()
        self.rejections = self._queue.rejections
        self._growth: dict[str, float] = {}
        self._draining: deque[Intake] = deque()
        self._requests: deque[tuple[Write, Future[Any]]] = deque()
        self._identities: dict[str, Identity] = {}
        self._replacing = threading.Lock()
        self._wake = threading.Event()
        self._stopping = False
        self._stragglers = False
        self._commit_took = 0.0
        self._committed = self._tried = self._examined = time.monotonic()
        self._sealed = self._committed - SEAL_EVERY  # a crash may have left rows unsealed
        self._thread = threading.Thread(target=self._run, name="writer_thread", daemon=True)
        self.describe(name, timezone)
        self._file = RecordFile(path, self._replaced)
        try:
            self._file.open()
        except InputError as error:
            if not is_lack_of_room(error):
                raise

    @property
    def record(self) -> Record | None:
        """The record, unless the disk is too full to open it. For use before `start` only."""
        return self._file.writer.record if self._file.writer else None

    @property
    def growth(self) -> float:
        """Bytes a second."""
        return sum(self._growth.copy().values())

    @property
    def recalled_cells(self) -> int:
        """How much waits from instruments' memories."""
        return self._queue.recalled.cells

    def mishaps(self, instrument: str) -> int:
        """A count that grows whenever something of an instrument's may have missed the record."""
        return self.generation + self._queue.mishaps[instrument] + self._queue.mishaps[None]

    def keep_up(self) -> None:
        """For a long write to call often, so that it does not pass for one that hangs."""
        self.turns += 1
        self._collect()

    def start(self) -> None:
        self._thread.start()

    def describe(self, name: str, timezone: str) -> None:
        self._description = (name, timezone)
        self._queue.add(lambda writer: writer.describe(name, timezone))

    def add_event(self, event: Event, *, announce: bool = False) -> None:
        """`announce` also puts it in the daemon's log."""
        self._queue.add(lambda writer: writer.add_event(event))
        if announce:
            log.info("%s", printable(event.message))
        if self.commit_every and event.kind in ("alert", "alert-cleared"):
            self._wake.set()  # outputs learn of an alert from the record

    def add_identity(self, instrument: str, identity: Identity, at: float) -> None:
        self._identities[instrument] = identity
        self._queue.add(lambda writer: writer.add_identity(instrument, identity, at))

    @uninterrupted
    def submit(self, write: Write) -> Future[Any]:
        """Write now, after the rows so far; the result comes once it is committed."""
        future: Future[Any] = Future()
        self._requests.append((write, future))
        self._wake.set()
        return future

    @uninterrupted
    def save_state(self, key: str, value: Any, generation: int, *, now: bool) -> Future[Any] | None:
        """Keep a value, unless it is about an earlier record. Without `now`, at the next commit."""

        def save(writer: RecordWriter) -> None:
            if generation == self.generation:
                self._queue.states.pop(key, None)
                writer.save_state(key, value)

        if now:
            return self.submit(save)
        with self._replacing:
            if generation == self.generation:
                self._queue.states[key] = value
        return None

    def replace_contents(self, replace: Write) -> Future[Any]:
        """A write after which the record has other contents, to which no waiting state applies."""

        def write(writer: RecordWriter) -> Any:
            with self._replacing:
                for key, value in self._queue.states.items():
                    writer.save_state(key, value)
                self._queue.states = {}
            return replace(writer)

        return self.submit(write)

    def state(self, key: str, stored: Any) -> Any:
        """What was last saved, given what the record holds."""
        with self._replacing:
            return self._queue.states.get(key, stored)

    def drain(self, intake: Intake) -> Future[Any]:
        """Take the last rows of an instrument that has been stopped."""
        self.intakes = tuple(each for each in self.intakes if each is not intake)
        self._draining.append(intake)
        return self.submit(lambda writer: None)

    def stop(self) -> bool:
        """Write what is left, seal and close. Says whether everything reached the record."""
        self.describe(*self._description)  # the last states need a commit to go with
        self._stopping = True
        self._wake.set()
        self._thread.join()
        complete = not self._queue
        self._file.close(finish=complete)
        if not complete:
            self._rescue()
        return complete

    def _run(self) -> None:
        while not self._stopping:
            hurried = self._wake.wait(0.5 - (time.time() - _PHASE) % 0.5)
            if hurried:
                self._wake.clear()
            self.turn(hurried)
        self.turn(hurried=True)

    def turn(self, hurried: bool) -> None:
        """Collect the rows, and commit if it is time. After `start`, only the thread calls it."""
        now, requests = time.monotonic(), len(self._requests)
        self.turns += 1
        earliest_end = self._collect()
        can_wait = not hurried and self._can_wait(earliest_end, time.time())
        if self.problem:
            due = now - self._tried >= _RETRY_EVERY
        else:
            due = bool(self._queue) and now - self._committed >= (self.commit_every or 0) - 0.25
            due &= not can_wait
            due |= now - self._sealed >= SEAL_EVERY  # even if every instrument has gone silent
        if not (hurried or due or requests):
            return
        self._tried = now
        try:
            try:
                self._write(requests)
            except sqlite3.Error as error:
                if not is_damage(error):
                    raise
                self._file.mark_damaged(str(error))
                self._write(0)
        except Exception as error:
            self._failed(error)

    def _can_wait(self, earliest_end: float | None, now: float) -> bool:
        """Whether a second's first rows may share the commit of its stragglers, half a second on.

        That halves the syncs, and still commits them within 0.85 s of their end.
        """
        first_turn = now % 1 < _PHASE + 0.25
        expected, self._stragglers = self._stragglers, not first_turn and earliest_end is not None
        fresh = first_turn and earliest_end == now // 1
        return fresh and expected and self._commit_took < _QUICK_COMMIT

    def _collect(self) -> float | None:
        """Gives the earliest end of the rows that it found."""
        stopped = [self._draining.popleft() for _ in range(len(self._draining))]
        ends = []
        for intake in (*stopped, *self.intakes):
            try:
                for instrument, rows in intake.collect(everything=intake in stopped):
                    self._queue.rows.add(instrument, rows)
                    self._growth[instrument] = bytes_per_second(rows)
                    ends.append(float(rows.end[0]))
                for recalled in intake.take_recalled():
                    self._queue.recalled.add(recalled)
            except Exception:
                self._queue.mishaps[intake.name] += 1
                log.exception("Rows of %s could not be collected.", printable(intake.name))
        for intake in stopped:
            for name in [each for each in self._growth if parent_of(each) == intake.name]:
                del self._growth[name]
        return min(ends, default=None)

    def _write(self, requests: int) -> None:
        self._file.check_place()
        if self._file.writer and time.monotonic() - self._examined >= EXAMINE_EVERY:
            self._examined = time.monotonic()
            self._file.check_soundness()
        writer = self._file.open()
        if news := bool(self._queue):
            began = time.monotonic()
            self._queue.flush(writer)
            self._committed = time.monotonic()
            self._commit_took = self._committed - began
        self.problem = None
        for _ in range(requests):
            write, future = self._requests.popleft()
            if future.set_running_or_notify_cancel():
                news |= _answer(writer, write, future)
        for listener in list(self.listeners) if news else ():
            listener()
        if time.monotonic() - self._sealed >= SEAL_EVERY:
            self._sealed = time.monotonic()  # first, so that a failure here holds nothing else up
            with writer.transaction():
                writer.roll_up(time.time() - 5)
                writer.seal()

    def _failed(self, error: Exception) -> None:
        problem = f"The record cannot be written ({_reason(error)}); rows are kept in memory."
        if problem != self.problem:
            log.debug("The write failed", exc_info=True)
        self.problem = problem
        while self._requests:
            if (future := self._requests.popleft()[1]).set_running_or_notify_cancel():
                future.set_exception(_refusal(error))
        if self._file.writer:
            with contextlib.suppress(sqlite3.Error):
                self._file.writer.checkpoint()  # the log can then be used again from its start

    def _replaced(self, event: Event) -> None:
        with self._replacing:
            self.generation += 1
            self._queue.states = {}
        self.add_event(event, announce=True)
        self._describe_again()

    def _describe_again(self) -> None:
        """Tell a new record what the old one knew of the station."""
        self.describe(*self._description)
        for instrument, identity in list(self._identities.items()):
            self.add_identity(instrument, identity, time.time())

    def _rescue(self) -> None:
        self._queue.states = {}
        self._describe_again()
        # The temporary folder is often on the very disk that is full; shared memory is not.
        for folder in (None, "/dev/shm"):
            try:
                path = Path(tempfile.mkdtemp(prefix="railnoised-rescued-", dir=folder))
                path /= self._path.name
                with RecordWriter(path) as writer:
                    self._queue.flush(writer)
            except (sqlite3.Error, OSError, InputError) as error:
                failure = error
            else:
                log.error("The data that could not be written is in %s; keep that file.", path)
                return
        log.error("The data that could not be written is lost: %s", printable(failure))


def _answer(writer: RecordWriter, write: Write, future: Future[Any]) -> bool:
    """Says whether there is anything new for the outputs."""
    try:
        result = write(writer)
    except Exception as error:
        future.set_exception(_refusal(error) if is_storage_fault(error) else InputError(str(error)))
        return False
    future.set_result(result)
    return result is not None


def _reason(error: Exception) -> str:
    cause = error.__context__ if isinstance(error, InputError) else None
    return str(cause if isinstance(cause, sqlite3.Error) else error).removesuffix(".")


def _refusal(error: Exception) -> InputError:
    return InputError(
        f"The record cannot be written ({_reason(error)}); check the free space and try again."
    )
