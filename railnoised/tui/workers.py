"""Work that must not hold up the keyboard, crash the dashboard or delay its exit."""

import asyncio
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from contextvars import Context, copy_context
from dataclasses import dataclass, field
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from railnoised.model.formatting import explained
from railnoised.record.cached_reader import MarkKeepingRecord
from railnoised.record.reader import Record


@dataclass(frozen=True)
class Load:
    """A piece of background work.

    `read` runs in a thread. Its result goes to `show`, and a fault in either to `failed`.
    """

    read: Callable[[Record], Any]
    show: Callable[[Any], object]
    failed: Callable[[str], object]
    context: Context = field(default_factory=copy_context)  # Textual finds its app through this


def file_number(path: Path) -> int | None:
    """Changes when another file takes the name."""
    try:
        return path.stat().st_ino
    except OSError:
        return None


class Background:
    """The background threads: one for each lane of work, with its own connection to the record.

    A lane runs one job at a time and keeps only the newest of those that wait, so a key that is
    held down builds no backlog.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._queues: dict[Hashable, SimpleQueue[Load | None]] = {}
        self._waiting: dict[Hashable, Load | None] = {}  # has a key for each lane that is busy

    def busy(self, lane: Hashable = None) -> bool:
        """Whether this lane has work, or with none named, whether any has."""
        return bool(self._waiting) if lane is None else lane in self._waiting

    def submit(self, lane: Hashable, job: Load) -> None:
        if lane in self._waiting:
            self._waiting[lane] = job
            return
        if lane not in self._queues:
            self._queues[lane] = SimpleQueue()
            given = (lane, self._queues[lane], asyncio.get_running_loop())
            threading.Thread(target=self._work, args=given, daemon=True).start()
        self._waiting[lane] = None
        self._queues[lane].put(job)

    def close(self) -> None:
        for queue in self._queues.values():
            queue.put(None)
        self._queues.clear()

    def _work(
        self, lane: Hashable, queue: SimpleQueue[Load | None], loop: asyncio.AbstractEventLoop
    ) -> None:
        record, opened = None, None
        outcome: tuple[Any, str | None]
        while job := queue.get():
            try:
                # The daemon sets a damaged record aside, and starts another under its name.
                if record and opened != file_number(self.path):
                    record.close()
                    record = None
                if not record:
                    opened, record = file_number(self.path), MarkKeepingRecord(self.path)
                outcome = job.read(record), None
            except (Exception, SystemExit) as error:
                outcome = None, explained(error)
            with suppress(RuntimeError):  # the dashboard has closed meanwhile
                loop.call_soon_threadsafe(self._finish, lane, job, *outcome, context=job.context)
        if record:
            record.close()

    def _finish(self, lane: Hashable, job: Load, result: Any, problem: str | None) -> None:
        if lane not in self._queues:
            return
        if following := self._waiting.pop(lane):
            self.submit(lane, following)
        if problem is None:
            try:
                job.show(result)
            except Exception as error:
                problem = explained(error)
        if problem is not None:
            job.failed(problem)
