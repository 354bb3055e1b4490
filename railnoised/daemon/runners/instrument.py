"""Keeping one instrument logging: deadlines, retries, and its outages on record."""

import asyncio
import contextlib
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Literal

from railnoised.daemon.alignment.intake import Intake
from railnoised.daemon.clock import Clock
from railnoised.daemon.runners.restarting import Restarting
from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.model.errors import InstrumentError
from railnoised.model.quantity import Quantity
from railnoised.model.reading import Event, Identity, Reading
from railnoised.model.times import duration_text
from railnoised.operations.station_file import Part
from railnoised.plugin.driver import Driver, Report, Session
from railnoised.plugin.isolation import Job, uninterrupted
from railnoised.record.json_values import plain

# A driver that yields faster than this is made to wait; nothing that it yields is dropped.
_READINGS_PER_SECOND = 1000
_EVENT_COST = 5
_LONGEST_RETRY = 8


class Supervisor(Restarting):
    """The runner of one instrument's driver. Its public attributes are what `status` shows."""

    def __init__(
        self,
        part: Part[Driver],
        intake: Intake,
        writer_thread: WriterThread,
        clock: Clock,
        record: Path,
    ) -> None:
        self.part, self.intake = part, intake
        self.state: Literal["starting", "logging", "silent"] = "starting"
        self.problem: str | None = None
        self.identity: Identity | None = None
        self.last_reading: float | None = None
        self._writer_thread, self._clock, self._record = writer_thread, clock, record
        self._heard = self._expected_since = time.monotonic()
        self._session: Session | None = None
        super().__init__(part.name, _LONGEST_RETRY)

    @property
    def silent_for(self) -> float:
        return time.monotonic() - self._heard

    def forgive_stall(self) -> None:
        """The whole process was held up, which is no fault of the instrument's."""
        self._expected_since = time.monotonic()
        self.intake.explain_gap()

    async def _attempt(self) -> float:
        began = self._expected_since = time.monotonic()
        job = Job(f"driver {self.part.name}", self._read, isolated=not self.part.built_in)
        try:
            self._lost(await self._fault(job))
        finally:
            self._session = None
            await job.stop()
        return self._heard - began

    async def _fault(self, job: Job) -> str:
        deadline = self.part.plugin.deadline
        overdue = False
        # The second look lets readings that queued up during a stall come in first.
        while not await job.wait(max(self._expected_since + deadline - time.monotonic(), 0.25)):
            was_overdue, overdue = overdue, time.monotonic() >= self._expected_since + deadline
            if was_overdue and overdue:
                return f"It has given no reading for {duration_text(deadline)}."
        return job.ended.result() or "Its driver stopped giving readings."

    def _lost(self, problem: str) -> None:
        self.problem = problem
        if self.state != "silent":
            self.state = "silent"
            self.intake.explain_gap()
            since = self._clock.now() - self.silent_for
            self._log("outage", since, f"{self.part.name} is not logging. {problem}")

    async def _read(self) -> None:
        session = Session(self.part.name, record_path=self._record, now=self._clock.now)
        self._session = session
        reports = self.part.plugin.readings(session)
        second, spent = time.monotonic(), 0
        try:
            async for report in reports:
                if session is not self._session:
                    return  # it has been given up on, and another attempt has taken its place
                self._take(report)
                spent += 1 if isinstance(report, Reading) else _EVENT_COST
                if spent >= _READINGS_PER_SECOND:
                    await asyncio.sleep(second + 1 - time.monotonic())
                    second, spent = time.monotonic(), 0
        finally:
            with contextlib.suppress(Exception):
                await reports.aclose()  # type: ignore[attr-defined]
            await session.close()

    @uninterrupted
    def _take(self, report: Report) -> None:
        name = self.part.name
        if isinstance(report, Reading):
            if self.intake.add(report):
                self._heard_from()
        elif isinstance(report, Quantity):
            self.intake.declare(report)
        elif isinstance(report, Identity):
            self._identified(replace(report, settings=plain(report.settings)))
        elif isinstance(report, Event) and math.isfinite(report.time):
            source = report.instrument or name
            self._writer_thread.add_event(
                replace(report, instrument=source, data=plain(report.data))
            )
        else:
            raise InstrumentError(f"Its driver yielded {report!r:.80}, which is not a report.")

    def _heard_from(self) -> None:
        if self.state == "silent":
            self.intake.explain_gap()
            message = f"{self.part.name} is logging again after {duration_text(self.silent_for)}."
            self._log("recovery", self._clock.now(), message)
        self.state, self.problem = "logging", None
        self._heard = self._expected_since = time.monotonic()
        self.last_reading = self._clock.now()

    def _identified(self, identity: Identity) -> None:
        if identity != self.identity:
            self.identity = identity
            self._writer_thread.add_identity(self.part.name, identity, self._clock.now())

    def _log(self, kind: str, at: float, message: str) -> None:
        self._writer_thread.add_event(
            Event(kind, at, message, instrument=self.part.name), announce=True
        )
