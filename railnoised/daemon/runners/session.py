"""The session that the daemon lends a driver."""

import asyncio
import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from railnoised.daemon.alignment.intake import Intake
from railnoised.daemon.clock import Clock
from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.model.errors import InputError, InstrumentError
from railnoised.model.span import Span
from railnoised.plugin.driver import Session, uncovered
from railnoised.record.json_values import plain
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter

_MOST_CELLS = 2_000_000
_UNREAD = object()


class LoggingSession(Session):
    """A session whose reports go into the record.

    `mishaps` is the writer's count of them when this instrument's data was last known to be whole.
    """

    def __init__(
        self, intake: Intake, writer_thread: WriterThread, clock: Clock, record: Path, mishaps: int
    ) -> None:
        super().__init__(intake.name, record_path=record, now=clock.now)
        self.mishaps = mishaps
        self.spoiled = False
        """Whether the driver has been told that some of what it yielded is not in the record."""
        self.dismissed = False
        self._intake, self._writer_thread, self._path = intake, writer_thread, record
        self._key = f"driver:{intake.name}"
        self._cursor: Any = _UNREAD
        self._waits, self._waited_at = 0, 0.0

    @property
    def waited_at(self) -> float:
        """When the driver was last waiting for the record, which is no fault of the instrument."""
        return time.monotonic() if self._waits else self._waited_at

    @property
    def cursor(self) -> Any:
        if self._cursor is _UNREAD:
            with Record(self._path) as record:
                self._cursor = record.state(self._key)
        return self._cursor

    @cursor.setter
    def cursor(self, cursor: Any) -> None:
        self._cursor = cursor

    async def missing(self, span: Span, channel: str | None = None) -> list[Span]:
        name = self._intake.name_of(channel)
        # In this order, so that a row which is committed meanwhile is seen at least once.
        waiting = self._intake.covered(name, self._writer_thread.mishaps(self.name))
        with self._waiting():
            return await asyncio.to_thread(uncovered, self._path, name, span, waiting)

    async def commit(self, cursor: Any = None) -> bool:
        saved = plain(cursor)

        def confirm(writer: RecordWriter) -> bool:
            whole = self._writer_thread.mishaps(self.name) == self.mishaps
            if whole and cursor is not None and not self.dismissed:
                writer.save_state(self._key, saved)
            return whole

        try:
            with self._waiting():
                while not self._intake.is_empty():  # noqa: ASYNC110 (another thread empties it)
                    await asyncio.sleep(0.05)
                whole = await asyncio.wrap_future(self._writer_thread.submit(confirm))
        except InputError:
            return False  # the storage alert says why
        if self.dismissed:
            return False  # what it has yielded since was not taken
        if not whole:
            self.spoiled = True
            raise InstrumentError(
                "Some of what it gave is not in the record's rows, so it starts again; see the "
                "events `rejected`, `loss` and `damage`."
            )
        if cursor is not None:
            self.cursor = saved
        return True

    async def make_room(self) -> None:
        """Hold up a driver that reads a memory faster than the record takes it."""
        if self._intake.recalled_cells + self._writer_thread.recalled_cells < _MOST_CELLS:
            return
        if not await self.commit():
            raise InstrumentError("The record cannot be written, so its memory is not read now.")

    @contextlib.contextmanager
    def _waiting(self) -> Iterator[None]:
        self._waits += 1
        try:
            yield
        finally:
            self._waited_at = time.monotonic()
            self._waits -= 1
