import itertools

import pytest
import serial
from dt8852 import Dt8852

from railnoised import Flag, InstrumentError
from railnoised.testing import DriverContract, fuzz_parser, replay
from railnoised_drivers.cem_dt8852.driver import CemDt8852
from railnoised_drivers.cem_dt8852.emulator import Dt8852Emulator
from railnoised_drivers.cem_dt8852.protocol import Decoder
from tests.drivers.exchanges import START, heard, said

FAST = bytes.fromhex("a519 a502 a51f a51a")
SLOW = FAST.replace(b"\x02", b"\x03")
# Automatic range, live, in range, 41.9 dB on the digits, A-weighted, 22:29:04.
BLOCK = bytes.fromhex("a540 a50e a511 a50d0419 a50b00 a51b00 a506302904")


class TestContract(DriverContract):
    driver = CemDt8852


def hear(data, **options):
    return replay(CemDt8852(port="any", **options), heard(data))


def test_a_level_is_a_spot_reading_and_its_leq_an_estimate():
    reports = hear(FAST + BLOCK + SLOW + BLOCK)
    assert [reading.values for reading in reports.readings] == [
        {"LAF": 41.9, "LAeq": 41.9, "LAFmax": 41.9},
        {"LAS": 41.9, "LAeq": 41.9, "LASmax": 41.9},
    ]
    assert {(each.flags, each.duration) for each in reports.readings} == {(Flag.ESTIMATED, None)}
    assert [each.settings["time_weighting"] for each in reports.identities] == ["fast", "slow"]


def test_a_level_takes_the_weighting_that_follows_it():
    reports = hear(FAST + BLOCK + BLOCK.replace(b"\x1b", b"\x1c"), weighting="C")
    assert [min(reading.values) for reading in reports.readings] == ["LAF", "LCF"]


@pytest.mark.parametrize("padding", [b"", b"\xff", b"\xa5", b"\x0d"])
def test_the_unknown_byte_may_be_anything_or_absent(padding):
    assert hear(FAST + BLOCK.replace(b"\0", padding) * 2).values("LAF") == [41.9, 41.9]


@pytest.mark.parametrize(("token", "flag"), [(b"\x07", Flag.OVERLOAD), (b"\x08", Flag.UNDER_RANGE)])
def test_out_of_range_is_flagged(token, flag):
    (reading,) = hear(FAST + BLOCK.replace(b"\x11", token)).readings
    assert reading.flags == flag | Flag.ESTIMATED


@pytest.mark.parametrize("size", [20_000, 4096])
def test_levels_that_queued_up_are_spread_at_twenty_a_second(size):
    queued = FAST + BLOCK * 601
    reads = [heard(queued[n : n + size], at=40) for n in range(0, len(queued), size)]
    readings = replay(CemDt8852(port="any"), "".join(reads) + heard(BLOCK, at=41)).readings
    starts = [each.time - START for each in readings[:601:20]]
    assert starts == pytest.approx(list(range(10, 41)), abs=0.051)


def test_a_held_maximum_is_not_a_level():
    held = BLOCK.replace(b"\x0e", b"\x04")
    live = held.replace(b"\x0b\x00", b"\x0c").replace(b"\x04\x19", b"\x03\x88")
    assert hear(FAST + held + live).values("LAF") == [38.8]


@pytest.mark.parametrize(
    "stream",
    [
        BLOCK,
        FAST + b"\xff" * 9 + BLOCK,
        FAST + BLOCK.replace(b"\x04\x19", b"\x04\x1a"),
        FAST + BLOCK.replace(b"\x04\x19", b"\x19"),
        FAST + BLOCK.replace(b"\x04\x19", b"\x12\x04\x19"),
    ],
    ids=["time weighting unknown", "after hold", "not BCD", "byte lost", "byte added"],
)
def test_a_level_that_cannot_be_placed_is_dropped(stream):
    assert hear(stream).readings == []


def test_hold_is_named_as_the_cause_of_an_outage():
    with pytest.raises(InstrumentError, match="HOLD"):
        hear(b"\xff" * 3000)


def test_a_command_is_repeated_slowly_until_the_meter_obeys():
    def stream(state, *times):
        return "".join(heard(state + BLOCK, at) for at in times)

    toggle = said(b"\x77")
    transcript = stream(FAST, 0) + toggle + stream(FAST, 0.5, 1, 1.6) + toggle + stream(SLOW, 2, 4)
    reports = replay(CemDt8852(port="any", time_weighting="slow"), transcript)
    assert (len(reports.values("LAF")), len(reports.values("LAS"))) == (4, 2)


def test_a_low_battery_is_reported_once():
    low = FAST.replace(b"\x1f", b"\x0f") + BLOCK
    assert [event.message for event in hear(FAST + BLOCK + low * 3).events] == [
        "The meter's battery is low."
    ]


def test_an_outside_client_reads_and_sets_the_emulator():
    wanted = [Dt8852.Time_weighting.SLOW, Dt8852.Frequency_weighting.DBC]
    with (
        Dt8852Emulator(itertools.repeat({"LAeq": 104.7}), speed=10) as emulator,
        serial.Serial(emulator.port, timeout=30) as port,
    ):
        client = Dt8852(port)
        for _ in itertools.islice(client.decode_next_token(changes_only=False), 200):
            pass
        assert (client.current_spl, client.time_weighting.value) == (104.7, "Fast")
        assert client.range_mode == Dt8852.Range_mode.R_30_130_AUTO
        client.set_mode(wanted)
        # It takes each mode off the list once the stream has shown it.
        assert any(not wanted for _ in itertools.islice(client.decode_next_token(False), 50_000))


def test_arbitrary_bytes_and_splits():
    fuzz_parser(Decoder, [FAST + BLOCK, SLOW + BLOCK.replace(b"\x04\x19", b"\x10\x21")])
