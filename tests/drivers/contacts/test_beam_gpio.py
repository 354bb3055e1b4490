import asyncio
import itertools
import sys

import pytest

from railnoised import Flag, InputError, InstrumentError, Session
from railnoised.testing import DriverContract, Reports, fuzz_function, replay, take
from railnoised.testing.collect import run
from railnoised_drivers.beam_gpio.driver import BeamGpio
from railnoised_drivers.beam_gpio.emulator import GpioBeamEmulator
from railnoised_drivers.contacts.gpio_events import parse_report
from tests.drivers.contacts.stand_ins import Chip
from tests.drivers.exchanges import START

gpiod = pytest.importorskip("gpiod")


class TestContract(DriverContract):
    driver = BeamGpio

    def emulator(self):
        # The host's seconds cut the emulator's, so only an empty track's shares are known.
        return GpioBeamEmulator(itertools.repeat({"beam_broken": 0}), speed=self.speed)


def watch(chip, monkeypatch, **options):
    monkeypatch.setattr(gpiod, "Chip", lambda path: chip)
    driver = BeamGpio(**{"beams": {"a": 17, "b": "GPIO27"}, "spacing": 2, "gap": 0.1, **options})
    reports = Reports()
    asyncio.run(run(driver, Session(), reports, 1))
    return reports


def test_the_kernels_stamps_give_the_speed(monkeypatch):
    chip = Chip([(10, 27, 1, 1), (110, 17, 1, 1), (260, 27, 0, 2), (360, 17, 0, 2)])
    reports = watch(chip, monkeypatch, broken="low")
    assert reports.events[-1].data == {"speed_ms": 20, "direction": "b-to-a", "breaks": 1}
    ((lines, settings),) = chip.config.items()
    assert (lines, settings.active_low, settings.bias) == ((17, 27), True, gpiod.line.Bias.PULL_UP)
    assert not settings.debounce_period
    assert chip.released
    assert reports.readings[0].flags == Flag.NONE


def test_a_chip_that_goes_away(monkeypatch):
    chip = Chip(None)
    with pytest.raises(InstrumentError, match="has gone"):
        watch(chip, monkeypatch)
    assert chip.released


def test_an_unknown_line(monkeypatch):
    chip = Chip([])
    with pytest.raises(InstrumentError, match="gpioinfo"):
        watch(chip, monkeypatch, beams={"a": 17, "b": "GPIO99"})
    chip.release()


@pytest.mark.parametrize(
    ("name", "complaint"), [("absent", "does not exist"), ("", "not a usable")]
)
def test_what_the_real_library_cannot_open(tmp_path, name, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        take(BeamGpio(port=str(tmp_path / name), beams={"a": 17}), 1)


def test_without_the_library_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod.line", None)
    with pytest.raises(InputError, match="pip install 'gpiod"):
        take(BeamGpio(beams={"a": 17}), 1)


def test_events_that_the_kernel_dropped_leave_a_gap():
    transcript = r"""
        < 5000000000000\n
        < 5000500000000 17 1 1\n5000750000000 17 0 2\n5001000000000\n
        < 5001500000000 17 0 8\n5003000000000\n
    """
    reports = replay(BeamGpio(port="tcp://chip:1", beams={"a": 17}), transcript)
    rows = [(each.time - START, each.values["beam_broken"]) for each in reports.readings]
    assert rows == [(0, 0.25), (2, 0)]
    assert [each.time - START for each in reports.events] == pytest.approx([0.5, 0.75], abs=1e-5)


def test_the_emulators_train():
    with GpioBeamEmulator(speed=25) as emulator:
        reports = take(BeamGpio(**emulator.options()), 18)
    assert reports.events[-1].data == {"speed_ms": 20, "direction": "a-to-b", "breaks": 4}
    assert sum(reports.values("beam_broken")) == pytest.approx(0.8, abs=0.01)
    assert {each.flags for each in reports.readings} == {Flag.SIMULATED}


def test_arbitrary_bytes():
    fuzz_function(parse_report, [b"5000000000000\n", b"5000250000000 17 0 2\n"])
