"""Keeping one instrument logging: deadlines, retries, and its outages on record."""

import asyncio
import contextlib
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Literal

from railnoised.daemon.alignment.intake import Intake
from railnoised.daemon.alignment.recalled import Recalled
from railnoised.daemon.clock import Clock
from railnoised.daemon.runners.restarting import Restarting
from railnoised.daemon.runners.session import LoggingSession
from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.model.errors import InstrumentError
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.reading import Event, Identity, Idle, Reading
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.times import DAY, duration_text
from railnoised.operations.field_log.store import as_json, mark_from
from railnoised.operations.station_file import Part
from railnoised.plugin.driver import Driver, Report
from railnoised.plugin.isolation import Job, uninterrupted
from railnoised.record.json_values import plain

# A driver that yields faster than this is made to wait; nothing that it yields is dropped.
_READINGS_PER_SECOND = 1000
_EVENT_COST = 5
_LONGEST_RETRY = 8
_RECENT = 10  # what is older may come from a memory, and so come again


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
        self._session: LoggingSession | None = None
        self._mishaps = writer_thread.mishaps(part.name)
        self._identities: dict[str, Identity] = {}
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
            if session := self._session:
                session.dismissed = True
                if session.spoiled:
                    self._mishaps = self._writer_thread.mishaps(self.part.name)
            self._session = None
            await job.stop()
        return self._heard - began

    async def _fault(self, job: Job) -> str:
        deadline = self.part.plugin.deadline
        overdue = False
        # The second look lets readings that queued up during a stall come in first.
        while not await job.wait(max(self._expected_since + deadline - time.monotonic(), 0.25)):
            if self._session:
                self._expected_since = max(self._expected_since, self._session.waited_at)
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
        session = LoggingSession(
            self.intake, self._writer_thread, self._clock, self._record, self._mishaps
        )
        self._session = session
        reports = self.part.plugin.readings(session)
        second, spent = time.monotonic(), 0
        try:
            async for report in reports:
                if self.intake.has_memory and not self._is_live(report):
                    await session.make_room()
                if session is not self._session:
                    return  # it has been given up on, and another attempt has taken its place
                self._take(report)
                spent += 1 if isinstance(report, Reading) else _EVENT_COST
                if spent >= _READINGS_PER_SECOND:
                    await asyncio.sleep(second + 1 - time.monotonic())
                    second, spent = time.monotonic(), 0
        finally:
            # Its last report may have been refused, so a `commit` in its `finally` must say no.
            session.dismissed = True
            with contextlib.suppress(Exception):
                await reports.aclose()  # type: ignore[attr-defined]
            await session.close()

    def _is_live(self, report: Report) -> bool:
        if isinstance(report, Reading):
            return report.time is None or report.time > self._clock.now() - _RECENT
        return isinstance(report, Idle)

    @uninterrupted
    def _take(self, report: Report) -> None:
        name = self.part.name
        if isinstance(report, Reading):
            if self.intake.add(report):
                self._heard_from()
        elif isinstance(report, Series):
            if self.intake.add_block(report):
                self._heard_from()
        elif isinstance(report, Idle):
            self._heard_from(reading=False)
            self.problem = str(report.problem) if report.problem else None
        elif isinstance(report, Entry):
            self._marked(report)
        elif isinstance(report, Quantity):
            self.intake.declare(report)
        elif isinstance(report, Identity):
            self._identified(replace(report, settings=plain(report.settings)))
        elif isinstance(report, Event) and math.isfinite(report.time):
            event = replace(report, instrument=self._named(report), data=plain(report.data))
            if event.time < self._clock.now() - _RECENT:
                self.intake.add_recalled(Recalled(name, event))
            else:
                self._writer_thread.add_event(event)
        else:
            raise InstrumentError(f"Its driver yielded {report!r:.80}, which is not a report.")

    def _named(self, report: Entry | Event) -> str:
        """The instrument that it is about. As in a file, `.CHANNEL` is one of this one's."""
        named = report.instrument or self.part.name
        return self.intake.name_of(named[1:]) if named.startswith(".") else named

    def _marked(self, given: Entry) -> None:
        if given.amends is not None:
            raise InstrumentError("Its driver gave a mark that amends another; only people may.")
        name = self._named(given)
        mark = replace(given, instrument=name, author=given.author.strip() or f"instrument {name}")
        self.intake.add_recalled(Recalled(name, mark_from(as_json(mark))))

    def _heard_from(self, *, reading: bool = True) -> None:
        if self.state == "silent":
            self.intake.explain_gap()
            message = f"{self.part.name} is logging again after {duration_text(self.silent_for)}."
            self._log("recovery", self._clock.now(), message)
        self.state, self.problem = "logging", None
        self._heard = self._expected_since = time.monotonic()
        if reading:
            self.last_reading = self._clock.now()

    def _identified(self, identity: Identity) -> None:
        name = self.intake.name_of(identity.channel)
        if identity.time is not None:
            if not 0 < identity.time < self._clock.now() + DAY:
                raise InstrumentError(f"Its driver gave an identity for the time {identity.time}.")
            self.intake.add_recalled(Recalled(name, replace(identity, time=float(identity.time))))
        elif identity != self._identities.get(name):
            self._identities[name] = identity
            self.identity = self._identities.get(self.part.name)
            self._writer_thread.add_identity(name, identity, self._clock.now())

    def _log(self, kind: str, at: float, message: str) -> None:
        self._writer_thread.add_event(
            Event(kind, at, message, instrument=self.part.name), announce=True
        )
