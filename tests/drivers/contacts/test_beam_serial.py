import asyncio
import itertools
import threading

import pytest

from railnoised import InputError, InstrumentError, ModemLine, Session
from railnoised.testing import DriverContract, Reports, fuzz_parser, replay, take
from railnoised.testing.collect import run
from railnoised_drivers.beam_serial.driver import BeamSerial
from railnoised_drivers.beam_serial.emulator import SerialBeamEmulator
from railnoised_drivers.contacts.local_port import LineComparer
from railnoised_drivers.contacts.rfc2217 import TelnetParser
from railnoised_drivers.contacts.signs import Edge, Missed
from tests.drivers.contacts.stand_ins import DTR_IS_ON, DTR_ON, PyserialServer
from tests.drivers.exchanges import START, heard, said

PAIR = {"beams": {"north": "cts", "south": "dsr"}, "spacing": 5, "gap": 1}
GREETING = bytes.fromhex("fffb2c fffd2c fffa2c050bfff0 fffa2c0bfffffff0 fffa2c07fff0")


class TestContract(DriverContract):
    driver = BeamSerial

    def emulator(self):
        # Shares are timed by the host, so only those of an empty track are known exactly.
        return SerialBeamEmulator(itertools.repeat({"beam_broken": 0}), speed=self.speed)


def looks(*steps):
    """The signs from looks at CTS, each a time, a level and a counter."""
    comparer = LineComparer({"a": "cts"}, False, 0.005)
    signs = [
        sign
        for at, on, count in steps
        for sign in comparer.look({"cts": ModemLine(on, count)}, at, at)
    ]
    return [sign for sign in signs if isinstance(sign, Edge | Missed)]


def test_an_edge_lies_between_two_looks():
    assert looks((1, True, 10), (1.0625, False, 11)) == [Edge("a", True, 1.03125, 0.03125)]


def test_a_whole_pulse_between_two_looks_is_missed_not_invented():
    assert looks((1, True, 10), (1.05, True, 12)) == [Missed(1, 1.05)]
    assert looks((1, True, 10), (1.002, True, 12)) == []


@pytest.mark.parametrize(("counts", "missed"), [((0, 0), 1), ((None, None), 1), ((0, 2), 0)])
def test_a_stall_is_harmless_only_with_counters_that_move(counts, missed):
    found = looks((1, True, counts[0]), (1.002, True, counts[1]), (3, True, counts[1]))
    assert found == [Missed(1.002, 3)] * missed


class Adapter(Session):
    """A local port with a vehicle at 12.5 m/s, on a clock that each look moves on by 2 ms."""

    def __init__(self):
        super().__init__(now=lambda: START + self.clock, monotonic=lambda: self.clock)
        self.clock = 0

    async def open(self, port, **settings):
        return self

    def modem_lines(self):
        self.clock += 0.002
        if self.clock > 2.5:
            raise InstrumentError("unplugged")
        broken = {"dsr": 0.2 < self.clock < 0.7, "cts": 0.6 < self.clock < 1.1}
        return {line: ModemLine(not state, None) for line, state in broken.items()}


def test_a_local_port_is_polled_until_it_is_unplugged():
    reports, driver = Reports(), BeamSerial(port="/dev/any", interval=0.0005, **PAIR)
    with pytest.raises(InstrumentError, match="unplugged"):
        asyncio.run(run(driver, Adapter(), reports))
    assert [each.kind for each in reports.events] == ["beam"] * 4 + ["passage"]
    speed = pytest.approx(12.5, abs=0.1)
    assert reports.events[-1].data == {
        "direction": "south-to-north",
        "speed_ms": speed,
        "breaks": 1,
    }
    assert not [each for each in threading.enumerate() if each.name.startswith("contacts")]


def test_a_port_without_modem_lines_says_so():
    with SerialBeamEmulator(port="serial") as terminal, pytest.raises(InstrumentError) as refusal:
        take(BeamSerial(port=terminal.port), 1)
    assert "no modem lines" in str(refusal.value)


def state(bits, at):
    return heard(b"\xff\xfa\x2c\x6b" + bytes([bits]) + b"\xff\xf0", at)


def test_a_serial_servers_reports():
    changes = {1: 0x21, 2: 0x02, 3: 0x11, 4: 0x32}
    transcript = said(GREETING) + said(DTR_ON) + state(0x30, 0) + heard(DTR_IS_ON, 0)
    for beat in range(1, 14):
        if beat in changes:
            transcript += state(changes[beat], beat / 4)
        transcript += said(DTR_ON) + heard(DTR_IS_ON, beat / 4)
    reports = replay(BeamSerial(port="tcp://server:2217", **PAIR), transcript)
    assert reports.values("beam_broken") == [0.75, 0, 0]
    passage = reports.events[-1]
    assert (passage.time, passage.end) == (START + 0.25, START + 1)
    assert passage.data == {"direction": "north-to-south", "speed_ms": 20, "breaks": 1}


def test_reports_that_were_held_up_leave_a_gap_and_a_quiet_stall_does_not():
    def seconds(held_up):
        transcript = said(GREETING) + said(DTR_ON) + state(0x30, 0) + heard(DTR_IS_ON, 0)
        transcript += said(DTR_ON) + held_up + heard(DTR_IS_ON, 2.5)
        transcript += said(DTR_ON) + heard(DTR_IS_ON, 4.1)
        reports = replay(BeamSerial(port="tcp://server:2217"), transcript)
        return [each.time - START for each in reports.readings]

    assert seconds(state(0x21, 2.5) + state(0x31, 2.5)) == [3]
    assert seconds("") == [0, 1, 2, 3]


def test_a_plain_serial_server_is_refused():
    with pytest.raises(InstrumentError, match="RFC 2217"):
        replay(BeamSerial(port="tcp://server:2217"), said(GREETING) + said(DTR_ON))


def test_against_pyserials_server():
    with PyserialServer() as server:
        reports = take(BeamSerial(port=server.port), 20)
    assert [each.data for each in reports.events] == [{"beam": "a", "broken": True}]
    assert reports.values("beam_broken")[-1] == 1
    assert server.lines.dtr and server.lines.rts


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"beams": {}}, "one beam, or a pair"),
        ({"beams": {"a": "cts", "b": "cts"}}, "same input"),
        ({"beams": {"a-b": "cts"}}, "letters, digits"),
        ({"beams": {"a": "ri"}}, "'cts', 'dsr' or 'dcd'"),
        ({"spacing": 5}, "needs a pair"),
    ],
)
def test_bad_options(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        BeamSerial.parse({"port": "/dev/any", **keys}, "gate")


def test_arbitrary_bytes_and_splits():
    fuzz_parser(TelnetParser, [DTR_IS_ON, b"\xff\xfa\x2c\x6b\xff\xff\xff\xf0", GREETING])
