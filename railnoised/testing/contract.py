"""What every driver must do, as tests that a driver's own test file inherits."""

import asyncio
import itertools
import math
import random
import time
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, ClassVar, cast

from railnoised.model.errors import InstrumentError
from railnoised.model.measurements.reading import Reading
from railnoised.plugin.driver import Driver, Report
from railnoised.testing.collect import (
    PATIENCE,
    QuickSession,
    Reports,
    SkippingLoop,
    is_sign_of_life,
    run,
    run_to_end,
)
from railnoised.testing.emulator import Emulator
from railnoised.testing.fake_device import FakeDevice

# Short waits are counted in polls, so that a stall of the machine does not use them up.
_POLL_SECONDS = 0.005
_QUIET_POLLS = 50
_REOPEN_POLLS = 100
_WINDING_DOWN_SECONDS = 3.0
# On a link of packets these are three: a long one, and two that are too short for anything.
_GARBAGE = (random.Random(0).randbytes(300), b"\r\n\0", b"\xff,;\r\n")


class DriverContract:
    """The test suite that every driver must pass.

    Subclass it as `class TestMine(DriverContract): driver = Mine`, and run pytest.

    Each test runs the driver against its emulator. In all of them the driver may raise nothing
    but `InstrumentError`, and may yield only values that the emulator sent, in the order sent.
    """

    driver: ClassVar[type[Driver]]

    options: ClassVar[Mapping[str, Any]] = {}
    """Station keys, on top of those that the emulator asks for."""

    speed: ClassVar[float] = 25
    """How much faster than real time the seconds pass."""

    tolerance: ClassVar[float] = 0.051
    """How far the wire's rounding may move a value."""

    def emulator(self) -> Emulator:
        """The emulator to test against. Override this to set it up differently."""
        kind = self.driver.emulator()
        _require(kind, f"{self.driver.__name__} has no emulator; it needs one to be tested.")
        assert kind
        return kind(speed=self.speed)

    def test_start(self) -> None:
        async def trial(bench: _Bench) -> None:
            await bench.read(3)

        self._run(trial)

    def test_stop_frees_the_port(self) -> None:
        async def trial(bench: _Bench) -> None:
            for _ in range(2):
                await asyncio.wait_for(bench.start(readings=1), PATIENCE)
                await bench.stop()

        self._run(trial)

    def test_silence_gives_no_readings(self) -> None:
        async def trial(bench: _Bench) -> None:
            await bench.read(3)
            # Some drivers rightly give one row several times. Only the others can be held to
            # this from the first moment of silence, when readings are still under way.
            is_strict = not any(bench.reports.repeats)
            began = len(bench.reports.repeats)
            bench.emulator.silent = True
            await bench.wait_for_silence()
            if not is_strict or self._has_rows_alike(bench.emulator):
                began = len(bench.reports.repeats)
            await bench.skip_past_the_deadline()
            await bench.wait_for_silence()
            _require(
                not any(bench.reports.stale[began:]),
                "The driver repeats its last reading while its instrument is silent.",
            )
            await bench.stop()
            bench.emulator.silent = False
            await bench.recover()

        self._run(trial)

    def test_rubbish_is_not_read_as_values(self) -> None:
        async def trial(bench: _Bench) -> None:
            await bench.read(1)
            garbage = list(_GARBAGE) if bench.has_packets else [b"".join(_GARBAGE)]
            start = len(bench.session.received)
            for data in garbage:
                bench.emulator.send(data)
            await bench.get_over_garbage(start)
            if not isinstance(bench.emulator, FakeDevice):
                # A driver that asks may drop what comes between two questions without a look.
                start, bench.emulator._garbage = len(bench.session.received), garbage
                await bench.until(bench.has_sent_garbage, "go on reading")
                await bench.get_over_garbage(start)

        self._run(trial)

    def test_split_frames(self) -> None:
        async def trial(bench: _Bench) -> None:
            # The system may join the pieces again, so `read` also gives one byte at a time.
            bench.emulator.split, bench.read_size = True, 1
            await bench.read(3)

        self._run(trial)

    def test_unplugging(self) -> None:
        async def trial(bench: _Bench) -> None:
            await bench.read(1)
            bench.emulator.unplug()
            await bench.until(bench.has_failed, "raise when its instrument is unplugged")
            await bench.stop()
            bench.start()
            await bench.until(bench.has_failed, "raise when its instrument is absent")
            await bench.stop()
            bench.emulator.plug_in()
            await bench.recover()

        self._run(trial)

    def test_cancellation(self) -> None:
        async def trial(bench: _Bench) -> None:
            bench.emulator.silent = True
            for polls in (0, 1, 8, _QUIET_POLLS):
                bench.start()
                await asyncio.sleep(0)
                for _ in range(polls):
                    await asyncio.sleep(_POLL_SECONDS)
                await bench.stop()
            bench.emulator.silent = False
            await bench.recover()

        self._run(trial)

    def _run(self, trial: Callable[["_Bench"], Awaitable[None]]) -> None:
        async def on_bench(emulator: Emulator) -> Reports:
            driver = self.driver.parse({**emulator.options(), **self.options}, "The options")
            bench = _Bench(driver, emulator, self.speed)
            await trial(bench)
            if not bench.rows():  # a dock may be idle at first
                await bench.read(0)
            await bench.stop()
            return bench.reports

        with self.emulator() as emulator:
            reports = run_to_end(on_bench(emulator))
        self._compare(reports, emulator)

    def _has_rows_alike(self, emulator: Emulator) -> bool:
        """Whether two rows in succession may look the same on the wire, in any quantity."""
        return any(
            abs(value - later.values.get(name, math.inf)) < self.tolerance
            for earlier, later in itertools.pairwise(list(emulator.sent))
            for name, value in earlier.values.items()
        )

    def _compare(self, reports: Reports, emulator: Emulator) -> None:
        compared = False
        for name in emulator.quantities:
            # A memory may be read late or twice, so each block has an order of its own.
            blocks = [
                list(each.having(name)[name]) for each in reports.blocks if name in each.values
            ]
            for values in (reports.values(name), *blocks):
                sent = [row.values[name] for row in emulator.sent if name in row.values]
                for value in values:
                    compared = True
                    while sent and abs(sent[0] - value) > self.tolerance:
                        del sent[0]
                    _require(
                        sent, f"The driver gave {name} = {value}, which was not sent in that order."
                    )
        _require(compared, f"The driver gave none of {', '.join(emulator.quantities)}.")


class _WatchedReports(Reports):
    """The reports of a test, with a note of which readings repeat the one before."""

    def __init__(self, progress: Callable[[], object]) -> None:
        self.repeats: list[bool] = []
        """For each reading, whether it has the values of the last one on its channel."""
        self.stale: list[bool] = []
        """For each reading, whether it also came without anything new from the instrument."""
        self._progress = progress
        self._last: dict[str | None, tuple[object, object]] = {}

    def append(self, report: Report) -> None:
        super().append(report)
        if isinstance(report, Reading) and report.values:
            now, before = (dict(report.values), self._progress()), self._last.get(report.channel)
            self.repeats.append(before is not None and before[0] == now[0])
            self.stale.append(before == now)
            self._last[report.channel] = now


class _Bench:
    """A stand-in for the daemon that runs one attempt at a time and keeps what each yields."""

    def __init__(self, driver: Driver, emulator: Emulator, speed: float) -> None:
        self.emulator = emulator
        self.reports = _WatchedReports(lambda: len(self.session.received) or len(emulator.sent))
        self.session = QuickSession(speed)
        self.read_size: int | None = None
        self._driver = driver
        self._speed = speed
        self._attempt: asyncio.Task[None] | None = None
        self._own_tasks = asyncio.all_tasks()

    @property
    def has_packets(self) -> bool:
        return not isinstance(self.emulator, FakeDevice) and self.emulator.port.startswith(
            ("hid:", "ble:")
        )

    def start(self, readings: float = math.inf) -> asyncio.Task[None]:
        cursor, self.session = self.session.cursor, QuickSession(self._speed, self.read_size)
        self.session.cursor, self.session.reports = cursor, self.reports
        self._attempt = asyncio.create_task(run(self._driver, self.session, self.reports, readings))
        return self._attempt

    async def stop(self) -> None:
        if not (attempt := self._attempt):
            return
        attempt.cancel()
        await asyncio.wait([attempt], timeout=PATIENCE)
        _require(attempt.done(), "The driver keeps running after being canceled.")
        self.has_failed()
        self._attempt = None
        if left := asyncio.all_tasks() - self._own_tasks:
            _, left = await asyncio.wait(left, timeout=_WINDING_DOWN_SECONDS)
        _require(not left, f"The driver left tasks running: {left}")
        if isinstance(self.emulator, FakeDevice):
            _require(not self.emulator.in_use, "The driver left its device open.")

    def has_failed(self) -> bool:
        """Whether the attempt raised `InstrumentError`. Any other exception fails the test."""
        if not self._attempt or not self._attempt.done() or self._attempt.cancelled():
            return False
        try:
            self._attempt.result()
        except InstrumentError:
            return True
        return False

    async def read(self, count: int) -> None:
        attempt = self._attempt or self.start()
        wanted = self._count() + count
        await self.until(
            lambda: (self._count() >= wanted and self.rows() > 0) or attempt.done(),
            "yield readings",
        )
        if attempt.done():
            attempt.result()

    async def recover(self, in_transit: int = 0) -> None:
        """Reopen after each fault or long silence, as the daemon does, until readings flow."""
        polls, began = _REOPEN_POLLS, time.monotonic()
        while time.monotonic() < began + PATIENCE:
            attempt = self._attempt or self.start()
            wanted, in_transit = self._count() + in_transit + 3, 0
            for _ in range(polls):
                if attempt.done() or time.monotonic() > began + PATIENCE:
                    break
                if self._count() >= wanted:
                    return
                await asyncio.sleep(_POLL_SECONDS)
            else:
                polls *= 3
            await self.stop()
            await asyncio.sleep(0.02)
        raise AssertionError("The driver did not yield readings again.")

    def has_sent_garbage(self) -> bool:
        # An instrument that is not being read live may never measure again.
        return not self.emulator._garbage or self.has_failed() or not self.reports.readings

    async def get_over_garbage(self, start: int) -> None:
        """Recover, but only once the garbage has reached the driver, if it reads from a link."""
        if received := self.session.received:
            for _ in range(math.ceil(_WINDING_DOWN_SECONDS / _POLL_SECONDS)):
                has_come = _GARBAGE[0][:8] in received[start:]
                if has_come or self.emulator._garbage or self.has_failed():
                    break
                await asyncio.sleep(_POLL_SECONDS)
        # Rows that were already on their way show nothing about the garbage behind them.
        await self.recover(max(0, len(self.emulator.sent) - self.rows()))

    async def skip_past_the_deadline(self) -> None:
        """Let every timer run out that would do so before the daemon gave up on the driver."""
        loop = cast(SkippingLoop, asyncio.get_running_loop())
        step = self._driver.deadline / _QUIET_POLLS
        for _ in range(_QUIET_POLLS + 1):
            if self.has_failed():
                return
            loop.skipped += step
            self.session.skipped += step
            await asyncio.sleep(_POLL_SECONDS)

    async def wait_for_silence(self) -> None:
        # Readings that are under way may still arrive.
        for _ in range(math.ceil(_WINDING_DOWN_SECONDS / (_QUIET_POLLS * _POLL_SECONDS))):
            count = self._count()
            for _ in range(0 if self.has_failed() else _QUIET_POLLS):
                await asyncio.sleep(_POLL_SECONDS)
            if self._count() == count:
                return
        raise AssertionError("The driver keeps yielding readings while its instrument is silent.")

    async def until(self, condition: Callable[[], bool], what: str) -> None:
        end = time.monotonic() + PATIENCE
        while not condition():
            _require(time.monotonic() < end, f"The driver did not {what}.")
            await asyncio.sleep(_POLL_SECONDS)

    def rows(self) -> int:
        return len(self.reports.readings) + sum(map(len, self.reports.blocks))

    def _count(self) -> int:
        return sum(map(is_sign_of_life, self.reports))


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)
