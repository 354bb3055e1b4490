"""Connecting to one instrument for `railnoised check`, and keeping what passed."""

import asyncio
import time
from collections import Counter
from contextlib import aclosing
from pathlib import Path
from typing import Any, cast

from railnoised.daemon.alignment.recalled import checked_block
from railnoised.links.transcript import Chunk
from railnoised.model.errors import InputError, InstrumentError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Quantity, find_quantity
from railnoised.model.measurements.reading import Identity, Idle, Reading
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.plugin.driver import Driver, Report, Session
from railnoised.plugin.isolation import Job


class Probe:
    """A trial of one instrument, in a thread of its own so that it cannot hold up another.

    It reads until every channel has given a reading and `seconds` have passed since the first. A
    driver that blocks is given up on after twice its deadline and `grace` seconds more.
    """

    def __init__(
        self,
        name: str,
        driver: Driver,
        record: Path,
        *,
        seconds: float,
        capture: bool,
        grace: float = 2,
    ) -> None:
        self.name = name
        self.identity: Identity | None = None
        self.latest: dict[str | None, dict[Quantity, float]] = {}
        """Each channel's newest values."""
        self.blocks: list[tuple[str | None, int, Span]] = []
        """The channel, the number of rows and the span of each block from a memory."""
        self.idle: Idle | None = None
        self.readings = 0
        self.flagged: Counter[Flag] = Counter()
        """How many of the readings had each flag."""
        self.chunks: list[Chunk] = []
        self.problem: str | None = None
        self._driver = driver
        self._seconds = seconds
        self._capture = capture
        self._declared: dict[str, Quantity] = {}
        self._received = 0
        self._session = Session(name, record_path=record, tap=self._tap)
        self._give_up = time.monotonic() + 2 * driver.deadline + seconds + grace
        self._job = Job(f"driver {name}", self._read, isolated=True)

    @property
    def has_answered(self) -> bool:
        return bool(self.latest or self.blocks or self.idle)

    async def wait(self) -> None:
        if not await self._job.wait(self._give_up - time.monotonic()):
            self.problem = "Its driver hangs in a blocking call; tell the driver's author."
            await self._job.stop(grace=0)
        elif isinstance(error := self._job.error, InstrumentError | InputError):
            self.problem = str(error)
        elif error is not None:
            self.problem = f"Its driver has a fault ({type(error).__name__}: {error})."

    async def _read(self) -> None:
        loop = asyncio.get_running_loop()
        first: float | None = None
        deadline = asyncio.timeout(self._driver.deadline)
        try:
            async with (
                deadline,
                aclosing(cast(Any, self._driver.readings(self._session))) as reports,
            ):
                async for report in reports:
                    is_repeat = isinstance(report, Reading) and report.channel in self.latest
                    self._note(report)
                    has_rows = isinstance(report, Reading | Series) and len(report.values) > 0
                    if not has_rows and not isinstance(report, Idle):
                        continue
                    deadline.reschedule(loop.time() + self._driver.deadline)
                    first = first or loop.time()
                    has_all = is_repeat or not isinstance(report, Reading) or report.channel is None
                    if has_all and loop.time() - first >= self._seconds:
                        return
            raise InstrumentError("Its driver stopped yielding readings; tell the driver's author.")
        except TimeoutError:
            if not deadline.expired():
                raise
            raise InstrumentError(self._silence()) from None
        finally:
            await self._session.close()

    def _note(self, report: Report) -> None:
        if isinstance(report, Identity):
            self.identity = report
        elif isinstance(report, Quantity):
            self._declared[report.name] = report
        elif isinstance(report, Idle):
            self.idle = report
        elif isinstance(report, Series):
            for name in report.values:
                find_quantity(name, {**self._declared, **report.declared})
            if span := (rows := checked_block(report)).span:
                self.blocks.append((report.channel, len(rows), span))
        elif isinstance(report, Reading):
            flags = Flag(report.flags)
            for name, value in report.values.items():
                quantity = find_quantity(name, self._declared)
                self.latest.setdefault(report.channel, {})[quantity] = float(value)
                if not quantity.plausible[0] <= value <= quantity.plausible[1]:
                    flags |= Flag.IMPLAUSIBLE
            self.readings += 1
            self.flagged.update(flags)

    def _silence(self) -> str:
        waited = f"{self._driver.deadline:g} s"
        if self.has_answered:
            return f"Its readings stopped for {waited}; check its power and its cable."
        if self._received:
            return (
                f"{self._received} bytes came in {waited}, but no reading; check the baud rate and "
                "the instrument's output format, and look at them with --capture FILE."
            )
        return f"Nothing came in {waited}; check that it is switched on, connected and set to send."

    def _tap(self, direction: str, data: bytes) -> None:
        if direction == "<":
            self._received += len(data)
        if self._capture and data:
            self.chunks.append(Chunk(direction, data, time.time()))
