"""Keeping one output running, in a thread of its own."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from railnoised.daemon.runners.restarting import Restarting
from railnoised.daemon.runners.row_follower import RowFollower
from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.model.measurements.reading import Event
from railnoised.model.measurements.series import Series
from railnoised.model.text import printable
from railnoised.operations.field_log.store import as_json, event_from
from railnoised.operations.station_file import Part
from railnoised.plugin.isolation import Job, uninterrupted
from railnoised.plugin.output import Output
from railnoised.record.json_values import plain
from railnoised.record.reader import Record

log = logging.getLogger(__name__)

HEARTBEAT = 5.0
STUCK_AFTER = 120.0
_LONGEST_RETRY = 30.0
STOP_GRACE = 3.0


class OutputRunner(Restarting):
    """The runner of one output. `problem` says why it is not delivering."""

    def __init__(
        self,
        part: Part[Output],
        record: Path,
        writer_thread: WriterThread,
        status: Callable[[], dict[str, Any]],
    ) -> None:
        self.part = part
        self.problem: str | None = None
        self._record, self._writer_thread, self._status = record, writer_thread, status
        self._beat = time.monotonic()
        self._feed: _Feed | None = None
        super().__init__(part.name, _LONGEST_RETRY)

    @uninterrupted
    def _report(self, problem: str | None) -> None:
        if problem and not self.problem:
            log.warning(
                "%s", printable(f"The output {self.part.name} is not delivering. {problem}")
            )
        elif self.problem and not problem:
            log.info("%s", printable(f"The output {self.part.name} is delivering again."))
        self.problem = problem

    async def _attempt(self) -> float:
        began = self._beat = time.monotonic()
        job = Job(f"output {self.part.name}", self._run, isolated=True)
        try:
            self._report(await self._fault(job))
        finally:
            await job.stop(STOP_GRACE)
            self._dismiss()
        return self._beat - began - STUCK_AFTER / 4

    def _dismiss(self) -> None:
        """A run that is stuck cannot tidy up, and must not undo its successor's work later."""
        feed, self._feed = self._feed, None
        if feed:
            feed.dismissed = True
            self._writer_thread.listeners.discard(feed.notify)

    async def _fault(self, job: Job) -> str:
        generation, missed, beat = self._writer_thread.generation, 0, self._beat
        while not await job.wait(HEARTBEAT):
            # Beats are counted, not timed, so that a suspended process is not taken for a hang.
            missed, beat = missed + 1 if self._beat == beat else 0, self._beat
            if missed * HEARTBEAT >= STUCK_AFTER:
                return "It has been stuck in one call for two minutes."
            if generation != self._writer_thread.generation:
                return "The record was replaced, so it starts again."
        return job.ended.result() or "It stopped by itself."

    async def _run(self) -> None:
        generation, key = self._writer_thread.generation, f"output:{self.part.name}"
        with Record(self._record) as record:
            feed = _Feed(record, generation, key, self._writer_thread, self._status, self._report)
            self._feed = feed
            beating = asyncio.create_task(self._keep_beating(feed))
            self._writer_thread.listeners.add(feed.notify)
            try:
                await self.part.plugin.run(feed)
            finally:
                beating.cancel()

    async def _keep_beating(self, feed: "_Feed") -> None:
        while True:
            await asyncio.sleep(HEARTBEAT)
            if feed.dismissed:
                return
            self._beat = time.monotonic()
            if not feed.reports and feed.progressed:
                self._report(None)  # an output need not report; getting on with it says enough


class _Feed:
    """The `Feed` that one attempt of an output is given."""

    def __init__(
        self,
        record: Record,
        generation: int,
        key: str,
        writer_thread: WriterThread,
        status: Callable[[], dict[str, Any]],
        report: Callable[[str | None], None],
    ) -> None:
        self.record, self.cursor = record, writer_thread.state(key, record.state(key))
        self.reports = self.progressed = self.dismissed = False
        self._generation, self._key, self._writer_thread = generation, key, writer_thread
        self._status, self._report = status, report
        self._changed = asyncio.Event()
        self._rows_changed = asyncio.Event()
        self._loop = asyncio.get_running_loop()

    def notify(self) -> None:
        with contextlib.suppress(RuntimeError):  # its loop has just closed
            self._loop.call_soon_threadsafe(self._wake)

    def _wake(self) -> None:
        self._changed.set()
        self._rows_changed.set()

    async def rows(self) -> AsyncIterator[tuple[str, Series]]:
        key = f"rows of {self._key}"
        follower = RowFollower(**self._writer_thread.state(key, self.record.state(key)) or {})
        while not self.dismissed:
            self._rows_changed.clear()
            if not (piece := follower.advance(self.record)):
                await self._rows_changed.wait()
                continue
            yield piece
            if not self.dismissed:
                # With the next commit: a sync of its own for each piece would wear the disk.
                self._writer_thread.save_state(key, asdict(follower), self._generation, now=False)
                self.progressed = True
            await asyncio.sleep(0)

    async def save(self, cursor: Any) -> None:
        if self.dismissed:
            return
        # An output that saves after each change would otherwise defeat `commit_every`.
        now = not self._writer_thread.commit_every or self.cursor is None
        if saved := self._writer_thread.save_state(
            self._key, plain(cursor), self._generation, now=now
        ):
            await asyncio.shield(asyncio.wrap_future(saved))
        else:
            await asyncio.sleep(0)
        self.cursor, self.progressed = cursor, True

    async def changed(self) -> None:
        await self._changed.wait()
        self._changed.clear()
        self.progressed = True

    async def add_event(self, event: Event) -> None:
        event = event_from(as_json(event))
        await asyncio.wrap_future(
            self._writer_thread.submit(lambda writer: writer.add_event(event))
        )

    def status(self) -> dict[str, Any]:
        return self._status()

    def report(self, problem: str | None) -> None:
        self.reports = True
        if not self.dismissed:
            self._report(str(problem) if problem else None)
