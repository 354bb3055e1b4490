import pytest

from railnoised import Flag, InstrumentError
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.uni_t_ut353bt.driver import Ut353bt
from railnoised_drivers.uni_t_ut353bt.emulator import Ut353btEmulator
from railnoised_drivers.uni_t_ut353bt.protocol import parse
from tests.drivers.exchanges import heard, said
from tests.links.stand_ins import Radio

# From real meters, as open programs quote them.
REAL = [
    bytes.fromhex("aa bb 10 01 3b 20 20 33 37 2e 39 64 42 41 3d 34 00 04 1a"),
    bytes.fromhex("aa bb 10 01 3b 20 20 33 38 2e 39 64 42 41 3d 34 00 04 1b"),
    bytes.fromhex("aa bb 10 01 3b 20 31 30 31 2e 31 64 42 41 3d 34 00 04 1a"),
]
ASK = said(b"\x5e")


def changed(old, new):
    start = REAL[0][:17].replace(old, new)
    return start + sum(start).to_bytes(2)


def hear(*frames):
    return replay(Ut353bt(), "".join(ASK + heard(each) for each in frames))


class TestContract(DriverContract):
    driver = Ut353bt


def test_it_reads_and_sets_a_meter_through_bleak(monkeypatch):
    radio = Radio(monkeypatch)
    with Ut353btEmulator([{"LAeq": 61.2}, {"LAeq": 104.7}], speed=25) as meter:
        radio.add(meter)
        reports = take(Ut353bt(time_weighting="slow"), 2)
    assert (reports.values("LAF"), reports.values("LAS")) == ([61.2], [104.7])
    assert radio.written == [
        ("ff01", bytes.fromhex(each), False) for each in ("5e", "aa bb 04 30 44 01 dd", "5e")
    ]
    assert not radio.connected


def test_the_real_frames():
    reports = hear(*REAL)
    assert reports.values("LAF") == reports.values("LAeq") == [37.9, 38.9, 101.1]
    assert {(each.flags, each.duration) for each in reports.readings} == {(Flag.ESTIMATED, None)}
    assert [each.settings["time_weighting"] for each in reports.identities] == ["fast"]


def test_no_frame_with_a_wrong_bit_is_read():
    for bit in range(19 * 8):
        assert parse((int.from_bytes(REAL[0]) ^ 1 << bit).to_bytes(19)) is None


def test_a_malformed_notification_ahead_of_the_reading_is_passed_over():
    assert replay(Ut353bt(), ASK + heard(REAL[0][:9]) + heard(REAL[1])).values("LAF") == [38.9]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        *[(b"4\0", b"4" + bytes([bit]), "HOLD") for bit in (1, 2, 4, 8)],
        (b"37.9", b"  OL", "no number"),
        (b"37.9", b" nan", "no number"),
        (b"\x3b", b"\x3a", "no sound levels"),
    ],
)
def test_what_is_not_a_live_level_is_a_gap_whose_cause_is_named(old, new, complaint):
    assert hear(changed(old, new), REAL[1]).values("LAF") == [38.9]
    with pytest.raises(InstrumentError, match=complaint):
        replay(Ut353bt(), (ASK + heard(changed(old, new))) * 8 + ASK)


def test_the_ends_of_the_range_are_flagged():
    readings = hear(changed(b" 37.9", b"130.0"), changed(b"37.9", b"30.0")).readings
    assert [each.flags & ~Flag.ESTIMATED for each in readings] == [Flag.OVERLOAD, Flag.UNDER_RANGE]


def test_arbitrary_bytes():
    fuzz_function(parse, REAL)
