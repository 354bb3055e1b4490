import itertools

import pytest

from railnoised import Flag, InstrumentError
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.benetech_gm1356.driver import Gm1356, _requests
from railnoised_drivers.benetech_gm1356.emulator import Gm1356Emulator
from railnoised_drivers.benetech_gm1356.protocol import Settings, parse
from tests.drivers.exchanges import START, heard, said
from tests.links.stand_ins import Usb

# From a real meter, in the notes of dobra-noc/gm1356: 65.8 dB, Fast, maximum hold, C, 80-130.
REAL = bytes.fromhex("02 92 74 9b 90 dd c0 ff")
ASK, *OTHERS = map(said, itertools.islice(_requests(START), 13))


def answer(tenths, settings):
    return heard(tenths.to_bytes(2) + bytes([settings]) + REAL[3:])


class TestContract(DriverContract):
    driver = Gm1356


def test_it_reads_and_sets_a_meter_through_hidapi(monkeypatch, tmp_path):
    usb = Usb(monkeypatch, tmp_path)
    with Gm1356Emulator([{"LAeq": 61.2}, {"LAeq": 104.7}], speed=25) as meter:
        usb.plug(meter)
        reports = take(Gm1356(weighting="C", time_weighting="slow", range="60-110"), 2)
    assert [each.values for each in reports.readings] == [
        {"LAF": 61.2, "LAeq": 61.2},
        {"LCS": 104.7, "LCeq": 104.7},
    ]
    assert [each[:2] for each in usb.device.written] == [b"\0\xb3", b"\0\x56", b"\0\xb3"]
    assert usb.device.written[1] == bytes.fromhex("00 56 13 00 00 00 00 00 00")


def test_the_real_frame_is_a_held_maximum_and_so_is_not_logged():
    assert parse(REAL) == (65.8, Settings("C", "fast", "80-130", holds_maximum=True))
    reports = replay(Gm1356(), ASK + heard(REAL))
    assert reports.readings == []
    assert reports.identities[0].settings["range"] == "80-130"
    with pytest.raises(InstrumentError, match="press MAX"):
        replay(Gm1356(), (ASK + heard(REAL)) * 4)


@pytest.mark.parametrize(
    ("tenths", "settings", "name", "flag"),
    [
        (658, 0x00, "LAS", Flag.NONE),
        (658, 0x54, "LCF", Flag.UNDER_RANGE),
        (799, 0x41, "LAF", Flag.NONE),
        (800, 0x41, "LAF", Flag.OVERLOAD),
        (1000, 0x12, "LCS", Flag.OVERLOAD),
    ],
)
def test_a_level_is_named_and_flagged_by_the_meters_settings(tenths, settings, name, flag):
    (reading,) = replay(Gm1356(), ASK + answer(tenths, settings)).readings
    assert reading.values == {name: tenths / 10, f"{name[:2]}eq": tenths / 10}
    assert (reading.flags, reading.duration) == (Flag.ESTIMATED | flag, None)


@pytest.mark.parametrize(
    "stray", [b"\xc4" + bytes(7), b"\xff" * 8, bytes(8), REAL[:7], b"\2\x92\x05" + bytes(5)]
)
def test_a_report_that_is_no_reading_is_passed_over(stray):
    assert replay(Gm1356(), ASK + heard(stray) + answer(501, 0)).values("LAS") == [50.1]


def test_an_unanswered_request_is_repeated_with_other_bytes():
    assert len({ASK, *OTHERS}) == 13
    transcript = ASK + (OTHERS[0] + answer(501, 0)) * 2
    assert replay(Gm1356(), transcript).values("LAS") == [50.1, 50.1]
    with pytest.raises(InstrumentError, match="does not answer"):
        replay(Gm1356(), ASK + "".join(f"{START + 0.001} {each}" for each in OTHERS[:11]))


def test_a_setting_is_repeated_until_it_is_obeyed():
    wrong = ASK + heard(REAL) + said(bytes.fromhex("56 00 00 00 00 00 00 00"))
    transcript = wrong * 2 + heard(b"\xc4" + bytes(7)) + (ASK + answer(440, 0)) * 2
    driver = Gm1356(weighting="A", time_weighting="slow", range="30-130")
    assert replay(driver, transcript).values("LAS") == [44, 44]


def test_arbitrary_bytes():
    fuzz_function(parse, [REAL, b"\xc4" + bytes(7)])
