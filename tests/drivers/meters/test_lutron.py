import pytest

from railnoised import Flag, InputError, InstrumentError, Reading
from railnoised.testing import DriverContract, fuzz_parser, replay
from railnoised_drivers.lutron.driver import Lutron
from railnoised_drivers.lutron.protocol import Decoder
from tests.drivers.exchanges import heard

# 65.5 dB.
EXAMPLE = bytes.fromhex("02 34 31 31 37 30 31 30 30 30 30 30 36 35 35 0D")
DOSE = b"\x0242030200001234\r"


class TestContract(DriverContract):
    driver = Lutron


class TestDosimeterContract(TestContract):
    def emulator(self):
        emulator = super().emulator()
        emulator.quantities = ("LAeq", "dose")
        return emulator


def meter(**keys):
    return Lutron.parse({"port": "any", "weighting": "A", "time_weighting": "slow", **keys}, "it")


def test_the_station_file_names_the_level():
    identity, reading = replay(meter(weighting="C", time_weighting="fast"), heard(EXAMPLE))
    assert reading == Reading({"LCF": 65.5, "LCeq": 65.5, "LCFmax": 65.5}, flags=Flag.ESTIMATED)
    assert (identity.settings["weighting"], identity.settings["overload_reported"]) == ("C", False)


def test_the_dosimeters_second_display_is_its_dose():
    reports = replay(meter(), heard(EXAMPLE + DOSE))
    assert (reports.values("LAS"), reports.values("dose")) == ([65.5], [12.34])


@pytest.mark.parametrize(
    ("ends", "flag"),
    [([30, 130], Flag.NONE), ([30, 65.5], Flag.OVERLOAD), ([80, 130], Flag.UNDER_RANGE)],
)
def test_the_ends_of_a_stated_range_are_flagged(ends, flag):
    (reading,) = replay(meter(range=ends), heard(EXAMPLE)).readings
    assert reading.flags == flag | Flag.ESTIMATED


@pytest.mark.parametrize(
    "other",
    [
        b"\x0241170100000\x18\x18\x18\r",
        b"\x0241170100000000\r",
        b"\x0241170100009999\r",
        b"\x0241171100000700\r",
        b"\x0241010100000700\r",
        b"\x0242170100000700\r",
        b"\x0201170107000700\r",
        b"\x024117010000700\r",
        b"\x02411701000000700\r",
    ],
    ids=["no digits", "0", "999.9", "minus", "unit", "display 2", "two displays", "short", "long"],
)
def test_a_frame_that_is_not_a_level_is_dropped(other):
    assert replay(meter(), heard(other + EXAMPLE)).values("LAS") == [65.5]


def test_a_frozen_level_is_an_outage_until_it_changes_even_after_reconnecting():
    driver, other = meter(), EXAMPLE.replace(b"655", b"656")
    assert len(replay(driver, "".join(heard(EXAMPLE, at) for at in range(61))).readings) == 61
    for at in (61, 70):
        with pytest.raises(InstrumentError, match=r"stayed at 65\.5 dB.*HOLD"):
            replay(driver, heard(EXAMPLE, at))
    assert replay(driver, heard(other, 71) + heard(EXAMPLE, 72)).values("LAS") == [65.6, 65.5]


def test_a_room_that_stays_under_the_range_is_not_taken_for_hold():
    transcript = "".join(heard(EXAMPLE, at) for at in range(90))
    assert len(replay(meter(range=[80, 130]), transcript).readings) == 90


def test_weightings_are_never_assumed():
    with pytest.raises(InputError, match="time_weighting"):
        Lutron.parse({"port": "any", "weighting": "A"}, "bedside")
    with pytest.raises(InputError, match="lower end first"):
        meter(range=[130, 30])


def test_arbitrary_bytes_and_splits():
    fuzz_parser(Decoder, [EXAMPLE, DOSE])
