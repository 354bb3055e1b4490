import pytest

from railnoised import Flag, InstrumentError
from railnoised.testing import DriverContract, fuzz_parser, replay, take
from railnoised_drivers.pce_322a.driver import Pce322a
from railnoised_drivers.pce_322a.emulator import Pce322aEmulator
from railnoised_drivers.pce_322a.protocol import Decoder
from tests.drivers.exchanges import capture, heard, said
from tests.support import wait_for

# 65.5 dB, A, Fast, 30 to 130 dB.
EXAMPLE = bytes.fromhex("7F 02 8F 00 00 00 00 00 00 00 00 00 00")
CONNECT = said(b"\xac\xff")


class TestContract(DriverContract):
    driver = Pce322a


def frame(tenths, weightings=0, mode=0):
    return b"\x7f" + tenths.to_bytes(2) + bytes([weightings, mode]) + bytes(8)


def hear(*frames):
    return replay(Pce322a(port="any"), CONNECT + heard(b"".join(frames) + b"\x7f"))


def test_levels_are_named_by_their_own_frame():
    reports = hear(EXAMPLE, frame(639, weightings=3, mode=2))
    assert [each.values for each in reports.readings] == [
        {"LAF": 65.5, "LAeq": 65.5, "LAFmax": 65.5},
        {"LCS": 63.9, "LCeq": 63.9, "LCSmax": 63.9},
    ]
    assert {(each.flags, each.duration) for each in reports.readings} == {(Flag.ESTIMATED, None)}
    assert [each.settings["range"] for each in reports.identities] == ["30-130", "50-100"]


def test_a_pause_confirms_a_frame_so_that_it_is_not_filed_under_the_next_ones_time():
    transcript = CONNECT + heard(EXAMPLE, 0) + heard(b"\0", 1)
    assert replay(Pce322a(port="any"), transcript).values("LAF") == [65.5]


def test_the_ends_of_the_range_are_flagged():
    readings = hear(*(frame(tenths, mode=1) for tenths in (300, 301, 799, 800))).readings
    flags = [each.flags & ~Flag.ESTIMATED for each in readings]
    assert flags == [Flag.UNDER_RANGE, Flag.NONE, Flag.NONE, Flag.OVERLOAD]


@pytest.mark.parametrize("level", [655, 639])
def test_no_lost_or_added_byte_gives_another_level(level):
    good = frame(level, weightings=2)
    for place in range(1, 13):
        added = (good[:place] + byte + good[place:] for byte in (b"\0", b"\2", b"\3"))
        for damaged in (good[:place], good[place:], good[:place] + good[place + 1 :], *added):
            frames = Decoder().feed(good + damaged + good * 3)
            assert {(each.level, each.time_weighting) for each in frames} == {(level / 10, "slow")}


@pytest.mark.parametrize("mode", [4, 8])
def test_a_held_maximum_or_minimum_is_an_outage(mode):
    with pytest.raises(InstrumentError, match="MAX/MIN"):
        hear(frame(900, mode=mode))


def test_another_instruments_stream_is_named():
    with pytest.raises(InstrumentError, match="not a PCE-322A's stream"):
        hear(b"\xa5\x0d\x04\x19" * 300)


def test_a_capture_can_be_replayed_and_the_meter_is_disconnected():
    with Pce322aEmulator(speed=25) as emulator:
        reports, transcript = capture(Pce322a(port=emulator.port), 6)
        wait_for(lambda: not emulator.connected)
        assert take(Pce322a(port=emulator.port), 1).readings
    assert replay(Pce322a(port="any"), transcript).values("LAF")[:5] == reports.values("LAF")[:5]


def test_arbitrary_bytes_and_splits():
    fuzz_parser(
        Decoder, [EXAMPLE[1:] + EXAMPLE + b"\x7f", frame(639, 3)[1:] + frame(639) + b"\x7f"]
    )
