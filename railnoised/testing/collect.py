"""Running a driver without the daemon, and keeping what it yields."""

import asyncio
import math
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

from railnoised.daemon.alignment.recalled import checked_block
from railnoised.links.link import Link
from railnoised.links.packets import FramedLink, PacketLink
from railnoised.model.errors import InstrumentError
from railnoised.model.measurements.quantity import Quantity, find_quantity
from railnoised.model.measurements.reading import Event, Identity, Idle, Reading
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.plugin.driver import Driver, Report, Session, uncovered

PATIENCE = 60
"""Seconds after which a test gives up. It is long, so that a busy machine fails no test."""

_Result = TypeVar("_Result")
_LAST_SECONDS, _LAST_TRIES = 3, 3


class Reports(list[Report]):
    """A list of what a driver yielded, in order."""

    @property
    def readings(self) -> list[Reading]:
        return [each for each in self if isinstance(each, Reading)]

    @property
    def identities(self) -> list[Identity]:
        return [each for each in self if isinstance(each, Identity)]

    @property
    def events(self) -> list[Event]:
        return [each for each in self if isinstance(each, Event)]

    @property
    def blocks(self) -> list[Series]:
        return [each for each in self if isinstance(each, Series)]

    @property
    def marks(self) -> list[Entry]:
        return [each for each in self if isinstance(each, Entry)]

    def values(self, quantity: str) -> list[float]:
        """One quantity, from every reading that has it."""
        return [each.values[quantity] for each in self.readings if quantity in each.values]


def is_sign_of_life(report: Report) -> bool:
    """Whether it starts the driver's deadline again."""
    return isinstance(report, Reading | Idle) or (isinstance(report, Series) and len(report) > 0)


class SkippingLoop(asyncio.SelectorEventLoop):
    """An event loop whose clock can be put forward, so that no timer has to be waited for."""

    skipped = 0.0

    def time(self) -> float:
        return super().time() + self.skipped


def run_to_end(work: Coroutine[Any, Any, _Result]) -> _Result:
    """Like `asyncio.run`, but it returns even if a driver ignores being canceled."""
    loop = SkippingLoop()
    try:
        return loop.run_until_complete(work)
    finally:
        try:
            loop.run_until_complete(_wind_up())
        finally:
            loop.close()


async def _wind_up() -> None:
    """End the other tasks, and then the generators that a driver has left open."""
    await asyncio.sleep(0)  # a generator that was dropped gets a task to close it
    others = asyncio.all_tasks() - {asyncio.current_task()}
    ending = asyncio.gather(*others, return_exceptions=True)
    for _ in range(_LAST_TRIES):  # a driver that is canceled may wait again, to sign off
        for task in others:
            task.cancel()
        if (await asyncio.wait([ending], timeout=_LAST_SECONDS / _LAST_TRIES))[0]:
            closing = asyncio.create_task(asyncio.get_running_loop().shutdown_asyncgens())
            await asyncio.wait([closing], timeout=_LAST_SECONDS)
            return


class QuickSession(Session):
    """A session whose seconds pass `speed` times faster. Timeouts keep their length."""

    def __init__(self, speed: float, read_size: int | None = None) -> None:
        start, began = time.time(), time.monotonic()
        self.skipped = 0.0
        self.received = bytearray()
        self.reports = Reports()
        """What the driver has yielded, which takes the place of the record."""
        super().__init__(
            now=lambda: start + (time.monotonic() - began) * speed + self.skipped, tap=self._note
        )
        self.monotonic = self.now
        self._speed = speed
        self._read_size = read_size

    async def open(self, port: str, **settings: Any) -> Link:
        link = await super().open(port, **settings)
        if not isinstance(link, FramedLink | PacketLink):
            link._read_size = self._read_size
        return link

    async def next_second(self) -> float:
        second = math.floor(self.now() + 0.05) + 1
        await asyncio.sleep((second - self.now()) / self._speed)
        return second

    async def missing(self, span: Span, channel: str | None = None) -> list[Span]:
        held = [s for rows in self.reports.blocks if rows.channel == channel for s in rows.spans()]
        held += [
            Span(each.time, each.time + (each.duration or 1))
            for each in self.reports.readings
            if each.time is not None and each.channel == channel
        ]
        return uncovered(None, self.name, span, held)

    async def commit(self, cursor: Any = None) -> bool:
        self.cursor = self.cursor if cursor is None else cursor
        return True

    def _note(self, direction: str, data: bytes) -> None:
        if direction == "<":
            self.received += data


async def run(driver: Driver, session: Session, into: Reports, readings: float = math.inf) -> None:
    """One attempt as the daemon makes it, refusing reports that the daemon could not store."""
    declared: dict[str, Quantity] = {}
    stream = driver.readings(session)
    try:
        async for report in stream:
            if not isinstance(report, Report):
                raise AssertionError(f"A driver cannot yield {report!r}.")
            into.append(report)
            if isinstance(report, Quantity):
                declared[report.name] = report
            elif isinstance(report, Reading):
                _check(report, declared)
            elif isinstance(report, Series):
                _check_block(report, declared)
            if is_sign_of_life(report) and (readings := readings - 1) <= 0:
                return
            await asyncio.sleep(0)  # a driver that never waits must not hold up its test
        raise AssertionError("The driver stopped yielding; it must go on forever, or raise.")
    finally:
        try:
            if close := getattr(stream, "aclose", None):
                await close()
        finally:
            await session.close()


def _check(reading: Reading, declared: dict[str, Quantity]) -> None:
    for name, value in reading.values.items():
        find_quantity(name, declared)
        if not math.isfinite(value):
            raise AssertionError(f"{name} is {value}; leave out what the instrument did not give.")
    if reading.duration is not None and not 0 < reading.duration < math.inf:
        raise AssertionError(f"A reading cannot last {reading.duration} s.")


def _check_block(rows: Series, declared: dict[str, Quantity]) -> None:
    for name in rows.values:
        find_quantity(name, {**declared, **rows.declared})
    try:
        checked_block(rows)
    except InstrumentError as error:  # the contract would take it for the instrument's fault
        raise AssertionError(str(error)) from None


def take(driver: Driver, readings: int, *, speed: float = 25) -> Reports:
    """Run a driver until it has yielded that many readings. Give its emulator the same `speed`.

    A block of rows and an `Idle` each count as one reading.
    """
    session = QuickSession(speed)
    run_to_end(asyncio.wait_for(run(driver, session, session.reports, readings), PATIENCE))
    return session.reports
