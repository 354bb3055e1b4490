import asyncio
import itertools

import pytest

from railnoised import Flag, InputError, InstrumentError, ModemLine, Session
from railnoised.testing import DriverContract, Reports, replay, take
from railnoised.testing.collect import run
from railnoised_drivers.contacts.emulated import be_gpio_chip
from railnoised_drivers.hvac_contact.driver import HvacContact
from railnoised_drivers.hvac_contact.emulator import HvacContactEmulator
from tests.drivers.contacts.stand_ins import Chip, PyserialServer
from tests.drivers.exchanges import START
from tests.support import cli


class OnAChip(HvacContactEmulator):
    def options(self):
        return {"port": self.port, "line": 17}

    async def talk(self, link):
        await be_gpio_chip(link, self.changes(), [17], self.now())


class TestContract(DriverContract):
    driver = HvacContact

    def emulator(self):
        # The host's seconds cut the emulator's, so only a steady furnace's shares are known.
        return HvacContactEmulator(itertools.repeat({"hvac_running": 1}), speed=self.speed)


class TestContractOnAChip(DriverContract):
    driver = HvacContact

    def emulator(self):
        return OnAChip(itertools.repeat({"hvac_running": 0}), speed=self.speed)


def test_shares_are_all_that_is_stored_and_dropped_events_are_a_gap():
    transcript = r"""
        < 5000000000000\n
        < 5000250000000 17 1 1\n5000251000000 17 0 2\n5000252000000 17 1 3\n5002000000000\n
        < 5002500000000 17 0 4\n5003000000000\n
        < 5004500000000 17 0 8\n5030000000000\n
    """
    reports = replay(HvacContact(port="tcp://chip:1", line=17), transcript)
    rows = {each.time - START: each.values for each in reports.readings}
    shares = {0: 0.749, 1: 1, 2: 0.5} | dict.fromkeys(range(5, 30), 0)
    assert rows == {at: {"hvac_running": pytest.approx(shares[at], abs=1e-5)} for at in shares}
    assert reports.events == []


def test_the_emulators_furnace():
    rows = [{"hvac_running": share} for share in [0, 0, 1, 1, 0.25, 0, 0, 0, 0, 0]]
    with OnAChip(rows, speed=25) as emulator:
        reports = take(HvacContact(**emulator.options()), 7)
    assert sum(reports.values("hvac_running")) == pytest.approx(2.25, abs=0.01)
    assert {each.flags for each in reports.readings} == {Flag.SIMULATED}


class Adapter(Session):
    """A local port whose DSR is on until its wire is cut, and whose polls stall once."""

    def __init__(self):
        super().__init__(now=lambda: START + self.clock, monotonic=lambda: self.clock)
        self.clock = -1 / 32

    async def open(self, port, **settings):
        return self

    def modem_lines(self):
        self.clock += 0.5 if self.clock == 1.25 else 1 / 32
        if self.clock > 4.3:
            raise InstrumentError("unplugged")
        return {"dsr": ModemLine(self.clock < 2.5, None)}


def test_a_stall_is_a_gap_and_a_cut_wire_is_a_furnace_that_is_off(monkeypatch):
    monkeypatch.setattr("railnoised_drivers.hvac_contact.driver._POLL", 0.001)
    reports = Reports()
    with pytest.raises(InstrumentError, match="unplugged"):
        asyncio.run(run(HvacContact(port="/dev/any", line="DSR"), Adapter(), reports))
    rows = {each.time - START: each.values["hvac_running"] for each in reports.readings}
    assert rows == {0: 1, 2: pytest.approx(0.5, abs=1 / 32), 3: 0}


def test_an_open_gpio_line_is_pulled_to_off(monkeypatch):
    gpiod = pytest.importorskip("gpiod")
    chip, reports = Chip([]), Reports()
    monkeypatch.setattr(gpiod, "Chip", lambda path: chip)
    asyncio.run(run(HvacContact(line="GPIO27"), Session(), reports, 1))
    ((lines, settings),) = chip.config.items()
    assert (lines, settings.active_low, settings.bias) == ((27,), True, gpiod.line.Bias.PULL_UP)
    assert reports.values("hvac_running") == [0]


def test_against_pyserials_server():
    with PyserialServer() as server:
        reports = take(HvacContact(port=server.port, line="cts"), 20)
    assert reports.values("hvac_running")[-1] == 0
    assert server.lines.dtr


def test_an_adapter_whose_cts_is_always_on_is_refused(tmp_path):
    (port := tmp_path / "usb-Arduino").symlink_to(tmp_path / "ttyACM0")
    with pytest.raises(InstrumentError, match="DSR or DCD"):
        take(HvacContact(port=str(port), line="cts"), 1)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({}, "line"),
        ({"line": -1}, "line"),
        ({"line": True}, "line"),
        ({"line": "cts"}, "give that as 'port'"),
        ({"line": 8, "port": "/dev/ttyUSB0"}, "'cts', 'dsr' or 'dcd'"),
        ({"line": "ri", "port": "/dev/serial/by-id/any"}, "'cts', 'dsr' or 'dcd'"),
    ],
)
def test_bad_options(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        HvacContact.parse(keys, "furnace")


def test_check_shows_whether_it_runs(tmp_path):
    station = tmp_path / "station.toml"
    with HvacContactEmulator() as emulator:
        station.write_text(
            '[station]\nname = "camp"\nrecord = "camp.db"\n[instruments.furnace]\n'
            f'driver = "hvac-contact"\nport = "{emulator.port}"\nline = "cts"\n'
        )
        shown = cli("check", station).stdout
    assert "furnace (hvac-contact): Heating and cooling contact\n  hvac_running 1\n" in shown
