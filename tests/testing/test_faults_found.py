"""Faults that depend on timing, drivers built on a library, and drivers that sign off."""

import asyncio
import contextlib
import gc
import re
from types import SimpleNamespace
from unittest import mock

import pytest

from railnoised import (
    Driver,
    Entry,
    Idle,
    InputError,
    InstrumentError,
    LinkTimeout,
    Reading,
    Series,
    Span,
)
from railnoised.plugin.registry import Registry
from railnoised.testing import DriverContract, Emulator, FakeDevice, collect, contract, replay, take
from tests.support import refusal


def suite(driver):
    return type("Suite", (DriverContract,), {"driver": driver})()


class Answerer(Emulator):
    transport = "tcp"

    async def talk(self, link):
        while await link.read_until():
            await link.write(b"%.1f\n" % self.measure().values["LAeq"])


class Polling(Driver):
    port: str = "any"

    async def readings(self, session):
        link = await session.open(self.port)
        while True:
            await session.next_second()
            yield Reading({"LAeq": await self.level(link)})

    async def level(self, link):
        return float(await link.ask(b"L?\n"))

    @classmethod
    def emulator(cls):
        return Answerer


def test_garbage_reaches_a_driver_that_drops_what_comes_between_its_questions():
    with pytest.raises(ValueError, match="could not convert"):
        suite(Polling).test_rubbish_is_not_read_as_values()


@pytest.mark.parametrize("patience", [0.1, 9])
def test_one_repeat_is_found_however_long_the_drivers_own_timer_is(patience):
    class RepeatsOnce(Polling):
        async def level(self, link):
            await link.write(b"L?\n")
            if hasattr(link, "gave_up"):
                raise InstrumentError("Silent.")
            try:
                link.last = float(await asyncio.wait_for(link.read_until(), wait(link)))
            except TimeoutError:
                link.gave_up = True
            return link.last

    def wait(link):
        link.count = getattr(link, "count", 0) + 1
        return patience if link.count > 3 else None

    with pytest.raises(AssertionError, match="repeats its last reading"):
        suite(RepeatsOnce).test_silence_gives_no_readings()


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_driver_that_ignores_being_canceled_fails_and_does_not_hang(monkeypatch):
    class Stubborn(Polling):
        async def readings(self, session):
            while True:
                with contextlib.suppress(asyncio.CancelledError):
                    await asyncio.sleep(1000)
            yield

    monkeypatch.setattr(contract, "PATIENCE", 0.05)
    monkeypatch.setattr(collect, "_LAST_SECONDS", 0.05)
    with pytest.raises(AssertionError, match="keeps running after being canceled"):
        suite(Stubborn).test_cancellation()
    gc.collect()  # the abandoned task complains as it goes


library = SimpleNamespace(connect=None)


class FakeMeter(FakeDevice):
    def installed(self):
        return mock.patch.object(library, "connect", self.connect)

    def connect(self):
        if not self.plugged_in:
            raise OSError("No meter")
        self.in_use = True
        return self

    def level(self):
        row = self.poll()
        return row and row.values["LAeq"]

    def close(self):
        self.in_use = False


class OnALibrary(Driver):
    async def readings(self, session):
        try:
            with self.connected() as meter:
                while True:
                    await session.next_second()
                    if (level := await asyncio.to_thread(meter.level)) is not None:
                        yield Reading({"LAeq": level})
        except OSError as error:
            raise self.explained(error) from None

    def connected(self):
        return contextlib.closing(library.connect())

    def explained(self, error):
        return InstrumentError(f"{error}.")

    @classmethod
    def emulator(cls):
        return FakeMeter


class TestADriverOnALibrary(DriverContract):
    driver = OnALibrary


class Leaking(OnALibrary):
    def connected(self):
        return contextlib.nullcontext(library.connect())


class Unexplained(OnALibrary):
    def explained(self, error):
        return error


class Remembering(OnALibrary):
    async def readings(self, session):
        with self.connected() as meter:
            level = None
            while True:
                await session.next_second()
                level = meter.level() or level
                yield Reading({"LAeq": level})


@pytest.mark.parametrize(
    ("driver", "test", "error", "complaint"),
    [
        (Leaking, "test_stop_frees_the_port", AssertionError, "left its device open"),
        (Unexplained, "test_unplugging", OSError, "No such device"),
        (Remembering, "test_silence_gives_no_readings", AssertionError, "is silent"),
    ],
)
def test_a_fake_device_shows_a_drivers_faults(driver, test, error, complaint, monkeypatch):
    monkeypatch.setattr(contract, "_WINDING_DOWN_SECONDS", 0.3)
    with pytest.raises(error, match=complaint):
        getattr(suite(driver), test)()


def test_a_fake_device_plays_rows_and_has_no_port(monkeypatch):
    with FakeMeter([{"LAeq": 50}, {"LAeq": 51}]) as meter:
        assert take(OnALibrary(), 2).values("LAeq") == [50, 51]
        assert meter.poll() is None and meter.played_out.is_set()
    assert library.connect is None
    with pytest.raises(InputError, match="no port"):
        _ = meter.port
    monkeypatch.setattr(Registry, "load", lambda *_: OnALibrary)
    assert "no port to serve" in refusal("emulate", "mine")


class Dock(Emulator):
    """Hands over fifty rows until it is told to erase them."""

    transport = "tcp"
    memory = None

    async def talk(self, link):
        if self.memory is None:
            self.memory = [self.measure().values["LAeq"] for _ in range(50)]
        while True:
            if await link.read_until() == b"ERASE\n":
                self.memory = []
            else:
                await link.write(b"[%s]\n" % b" ".join(b"%.1f" % each for each in self.memory))


class Downloading(Driver):
    port: str
    offset: float = 0

    async def readings(self, session):
        link = await session.open(self.port)
        while True:
            reply = await link.ask(b"ROWS\n")
            if not re.fullmatch(rb"\[[0-9. ]*\]\n", reply):
                raise InstrumentError("Garbage.")
            if levels := [float(each) + self.offset for each in reply[1:-2].split()]:
                yield Series.of(range(1000, 1050), 1, {"LAeq": levels})
                yield Entry(kind="note", note="Downloaded.")
                assert await session.missing(Span(990, 1060)) == [(990, 1000), (1050, 1060)]
                if await session.commit("read"):
                    await link.write(b"ERASE\n")
            else:
                assert session.cursor == "read"
                yield Idle()
            await session.next_second()

    @classmethod
    def emulator(cls):
        return Dock


@pytest.mark.parametrize(
    "test",
    ["test_silence_gives_no_readings", "test_unplugging", "test_rubbish_is_not_read_as_values"],
)
def test_the_contract_takes_blocks_and_idleness_for_signs_of_life(test):
    getattr(suite(Downloading), test)()


def test_a_blocks_values_are_held_to_what_was_sent():
    with Dock() as dock:
        reports = take(Downloading(port=dock.port), 2)
    assert (len(reports.blocks[0]), len(reports.marks), dock.memory) == (50, 1, [])
    wrong = suite(Downloading)
    wrong.options = {"offset": 30}
    with pytest.raises(AssertionError, match="was not sent"):
        wrong.test_start()


class SigningOff(Driver):
    wait: float | None = None
    asks: bool = False
    confirms: bool = False
    persists: bool = False

    async def readings(self, session):
        link = await session.open("any")
        try:
            while True:
                if self.asks:
                    await link.write(b"L?")
                with contextlib.suppress(*[LinkTimeout] if self.persists else []):
                    if (line := await link.read(timeout=self.wait)) == b"bad":
                        raise InstrumentError("Not a level.")
                    yield Reading({"LAeq": float(line)})
        finally:
            await link.write(b"OFF")
            if self.confirms:
                await link.read()


@pytest.mark.parametrize("ending", ["", "> OFF\n", "> OFF\n< OK\n"])
@pytest.mark.parametrize(
    "keys", [{}, {"wait": 2}, {"wait": 2, "persists": True}, {"asks": True, "wait": 2}], ids=str
)
def test_a_replay_returns_whether_or_not_the_transcript_has_the_sign_off(keys, ending):
    driver = SigningOff(confirms=ending != "> OFF\n", **keys)
    transcript = ("> L?\n" if driver.asks else "") + "< 60\n" + ending
    assert replay(driver, transcript).values("LAeq") == [60]


@pytest.mark.parametrize(
    ("keys", "transcript", "error", "complaint"),
    [
        ({}, "< bad", InstrumentError, "Not a level"),
        ({}, "< bad\n> OFF", InstrumentError, "Not a level"),
        ({}, "< bad\n< 60", InstrumentError, "Not a level"),
        ({}, "< 60\n> BYE", AssertionError, "should send > BYE"),
        ({}, "< 60\n> OFF\n< 61", AssertionError, "should send > OFF"),
        ({"wait": 2}, "10 < 60\n12 > OFF", LinkTimeout, "did not answer"),
        ({"wait": 2, "asks": True}, "> L?\n> OFF", LinkTimeout, "did not answer"),
    ],
)
def test_a_sign_off_hides_no_fault(keys, transcript, error, complaint):
    with pytest.raises(error, match=complaint):
        replay(SigningOff(**keys), transcript)


def test_a_wrong_retry_is_a_fault_even_if_the_right_one_follows():
    class Prodding(Polling):
        async def level(self, link):
            try:
                return await super().level(link)
            except LinkTimeout:
                await link.write(b"HEY")
                await link.write(b"AGAIN")
                return float(await link.read())

    with pytest.raises(AssertionError, match="HEY"):
        replay(Prodding(), "> L?\\n\n> AGAIN")


def test_a_replay_closes_the_generators_that_a_driver_has_left_open():
    closed, kept = [], []

    class Nested(Driver):
        async def lines(self, link):
            try:
                while True:
                    yield await link.read()
            finally:
                await asyncio.sleep(0)
                closed.append(True)

        async def readings(self, session):
            kept.append(lines := self.lines(await session.open("any")))
            async for line in lines:
                raise InstrumentError(f"{line} is not a level.")
            yield

    with pytest.raises(InstrumentError, match="not a level"):
        replay(Nested(), "< bad")
    assert closed


def test_a_sign_off_that_waits_forever_leaves_no_task_behind(monkeypatch):
    async def signing_off():
        try:
            await asyncio.Event().wait()
        finally:
            await asyncio.Event().wait()

    async def start():
        return asyncio.create_task(signing_off())

    monkeypatch.setattr(collect, "_LAST_SECONDS", 0.3)
    assert collect.run_to_end(start()).cancelled()
