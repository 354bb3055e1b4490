"""Running a station's outputs on the collector's journal."""

import asyncio
import sqlite3
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Any

from railnoised import Event, InputError, Output, Record, Series
from railnoised_plugins.collector.stores.journal import Journal

_LOOK_EVERY = 0.25
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0


class OutputThread(threading.Thread):
    """One output with the `Feed` that it is lent, started again whenever it fails."""

    record: Record
    cursor: Any

    def __init__(
        self,
        name: str,
        output: Output,
        journal: Journal,
        status: Callable[[], dict[str, Any]],
        say: Callable[[str], None],
    ) -> None:
        super().__init__(name=name, daemon=True)
        self.problem: str | None = None
        self.stopping = threading.Event()
        self._output, self._journal, self._status, self._say = output, journal, status, say
        self._key = f"output:{name}"
        self._seen: list[Event] = []

    def run(self) -> None:
        pause = _FIRST_PAUSE
        while not self.stopping.is_set():
            try:
                with Record(self._journal.path) as self.record:
                    self.cursor = self.record.state(self._key)
                    asyncio.run(self._until_stopped())
            except (Exception, SystemExit) as error:
                self.report(str(error) or type(error).__name__)
            self.stopping.wait(pause)
            pause = min(pause * 2, _LONGEST_PAUSE)

    async def _until_stopped(self) -> None:
        task = asyncio.create_task(self._output.run(self))
        while not (task.done() or self.stopping.is_set()):
            await asyncio.wait([task], timeout=_LOOK_EVERY)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task

    async def save(self, cursor: Any) -> None:
        await self._write(lambda: self._journal.save(self._key, cursor))
        self.cursor = cursor

    async def add_event(self, event: Event) -> None:
        await self._write(lambda: self._journal.add([event]))

    async def changed(self) -> None:
        while (newest := self.record.events(limit=1, newest_first=True)) == self._seen:  # noqa: ASYNC110
            await asyncio.sleep(_LOOK_EVERY)
        self._seen = newest

    async def rows(self) -> AsyncIterator[tuple[str, Series]]:
        """The journal never has any."""
        yield await asyncio.Future[tuple[str, Series]]()

    def status(self) -> dict[str, Any]:
        return self._status()

    def report(self, problem: str | None) -> None:
        if problem and not self.problem:
            self._say(f"The output {self.name} is not delivering. {problem}")
        elif self.problem and not problem:
            self._say(f"The output {self.name} is delivering again.")
        self.problem = problem

    async def _write(self, write: Callable[[], None]) -> None:
        try:
            await asyncio.to_thread(write)
        except sqlite3.Error as error:
            raise InputError(f"{self._journal.path} cannot be written ({error}).") from None
