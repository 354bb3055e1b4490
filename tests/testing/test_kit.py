"""The kit must catch the faults that it claims to."""

import asyncio
import contextlib
import importlib
import math

import pytest
import serial

from railnoised import Driver, InputError, InstrumentError, LinkTimeout, Reading
from railnoised.testing import (
    DriverContract,
    Emulator,
    contract,
    fuzz_function,
    fuzz_parser,
    replay,
    take,
)
from railnoised_drivers.nti_xl2.driver import Xl2
from railnoised_drivers.nti_xl2.emulator import Xl2Emulator
from railnoised_drivers.simulator.driver import Simulator


class Printer(Emulator):
    async def talk(self, link):
        while True:
            await self.tick()
            await link.write(f"[{self.measure().values['LAeq']}]\n".encode())


class Sound(Driver):
    port: str

    async def readings(self, session):
        link = await session.open(self.port)
        while True:
            yield Reading({"LAeq": await self.level(link)})

    async def level(self, link):
        line = await link.read_until()
        try:
            return float(line.removeprefix(b"[").removesuffix(b"]\n"))
        except ValueError:
            raise InstrumentError("Rubbish.") from None

    @classmethod
    def emulator(cls):
        return Printer


class Miscalibrated(Sound):
    async def level(self, link):
        return await super().level(link) + 30


class Repeating(Sound):
    async def level(self, link):
        with contextlib.suppress(LinkTimeout):
            link.last = float((await link.read_until(timeout=2))[1:-2])
        return link.last


class Trusting(Sound):
    async def level(self, link):
        return float((await link.read_until())[1:-2])


class Hasty(Sound):
    async def level(self, link):
        data = await link.read()
        if not data.startswith(b"[") or not data.endswith(b"]\n"):
            raise InstrumentError("Not a whole frame.")
        return float(data.split()[0][1:-1])


class Oblivious(Sound):
    async def level(self, link):
        with contextlib.suppress(InstrumentError):
            return await super().level(link)
        return await asyncio.Event().wait()


class Littering(Sound):
    async def level(self, link):
        link.chore = asyncio.create_task(asyncio.sleep(1000))
        return await super().level(link)


class Inventing(Sound):
    async def level(self, link):
        return math.nan


@pytest.mark.parametrize(
    ("driver", "test", "error", "complaint"),
    [
        (Miscalibrated, "test_start", AssertionError, "was not sent"),
        (Inventing, "test_start", AssertionError, "LAeq is nan"),
        (Repeating, "test_silence_gives_no_readings", AssertionError, "while its instrument is"),
        (Trusting, "test_rubbish_is_not_read_as_values", ValueError, "could not convert"),
        (Hasty, "test_split_frames", InstrumentError, "whole frame"),
        (Oblivious, "test_unplugging", AssertionError, "unplugged"),
        (Littering, "test_stop_frees_the_port", AssertionError, "left tasks running"),
    ],
)
def test_the_contract_catches_a_faulty_driver(driver, test, error, complaint, monkeypatch):
    monkeypatch.setattr(contract, "_WINDING_DOWN_SECONDS", 0.3)
    if driver is Oblivious:
        monkeypatch.setattr(contract._Bench, "until", impatient(contract._Bench.until, monkeypatch))
    suite = type("Suite", (DriverContract,), {"driver": driver})()
    with pytest.raises(error, match=complaint):
        getattr(suite, test)()


def test_split_frames_are_tested_even_when_the_system_joins_them_again():
    class Joined(Printer):
        split = property(lambda self: False, lambda self, value: None)

    class Suite(DriverContract):
        driver = Hasty

        def emulator(self):
            return Joined(speed=self.speed)

    with pytest.raises(InstrumentError, match="whole frame"):
        Suite().test_split_frames()


def test_rubbish_is_tested_even_behind_a_backlog_of_good_frames():
    class Backlogged(Printer):
        async def talk(self, link):
            await link.write(
                b"".join(b"[%.1f]\n" % self.measure().values["LAeq"] for _ in range(9))
            )
            await super().talk(link)

    class Slow(Trusting):
        async def level(self, link):
            await asyncio.sleep(0.02)
            return await super().level(link)

    class Suite(DriverContract):
        driver = Slow

        def emulator(self):
            return Backlogged(port="tcp", speed=self.speed)

    with pytest.raises(ValueError, match="could not convert"):
        Suite().test_rubbish_is_not_read_as_values()


def test_an_emulator_is_found_beside_the_driver_or_its_base_class():
    class Variant(Xl2):
        pass

    assert Xl2.emulator() is Variant.emulator() is Xl2Emulator
    assert Simulator.emulator() is None


def test_an_emulator_that_cannot_be_imported_is_not_taken_for_none(tmp_path, monkeypatch):
    (package := tmp_path / "needy").mkdir()
    (package / "__init__.py").write_text("import railnoised\nclass Needy(railnoised.Driver): ...")
    (package / "emulator.py").write_text("import needy_library")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ModuleNotFoundError, match="needy_library"):
        importlib.import_module("needy").Needy.emulator()


def impatient(until, monkeypatch):
    async def shortened(bench, condition, what):
        monkeypatch.setattr(contract, "PATIENCE", 0.1 if "unplugged" in what else 60)
        await until(bench, condition, what)

    return shortened


def test_rows_are_played_from_the_first_and_then_there_is_silence():
    with Printer([{"LAeq": 50, "rain": 1}, {"LAeq": 51}], port="tcp", speed=50) as emulator:
        assert take(Sound(port=emulator.port), 2).values("LAeq") == [50, 51]
    with Printer([{"LAeq": 50, "rain": 1}], speed=50) as emulator, serial.Serial(emulator.port):
        assert emulator.played_out.wait(30)
    assert [row.values for row in emulator.sent] == [{"LAeq": 50}]


def test_a_fault_in_an_emulator_is_raised():
    with pytest.raises(KeyError), Printer([{}], speed=50) as emulator, serial.Serial(emulator.port):
        emulator.played_out.wait(30)


def test_an_emulator_does_not_replace_a_file(tmp_path):
    (tmp_path / "port").write_text("kept")
    with pytest.raises(InputError, match="choose another port"), Printer(port=tmp_path / "port"):
        pass
    assert (tmp_path / "port").read_text() == "kept"


class Asking(Sound):
    async def level(self, link):
        return float(await link.ask(b"L?\n"))


@pytest.mark.parametrize(
    ("driver", "transcript", "complaint"),
    [
        (Asking, "> M?\\n\n< 50\\n", r"sent b'L\?\\n' in place of b'M\?\\n'"),
        (Sound, "> L?\\n\n< [50]\\n", "waits, but should send"),
    ],
)
def test_a_replay_fails_when_the_driver_departs_from_it(driver, transcript, complaint):
    with pytest.raises(AssertionError, match=complaint):
        replay(driver(port="any"), transcript)


def test_a_replay_keeps_the_times_of_a_capture():
    prompt, late = "10.0 > L?\\n\n11.9 < 50\\n", "10.0 > L?\\n\n12.2 < 50\\n"
    assert replay(Asking(port="any"), prompt).values("LAeq") == [50]
    with pytest.raises(LinkTimeout):
        replay(Asking(port="any"), late)


class Hoarder:
    rest = b""

    def feed(self, data):
        *lines, self.rest = (self.rest + data).split(b"\n")
        return lines


class Forgetful:
    def feed(self, data):
        return data.split()


class Counting:
    rest = b""

    def feed(self, data):
        data = self.rest + data
        whole = len(data) // 3 * 3
        self.rest = data[whole:]
        return [data[start : start + 3] for start in range(0, whole, 3)]


@pytest.mark.parametrize(
    ("parser", "complaint"),
    [(Hoarder, "memory grows"), (Forgetful, "how the stream is split"), (Counting, "back in step")],
)
def test_fuzzing_catches_a_faulty_parser(parser, complaint):
    with pytest.raises(AssertionError, match=complaint):
        fuzz_parser(parser, [b"51\n", b"62\n"])


def test_fuzzing_catches_a_function_that_crashes():
    with pytest.raises(AssertionError, match="ValueError"):
        fuzz_function(float, [b"51.2"])
