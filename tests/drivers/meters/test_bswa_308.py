import pytest

from railnoised import Flag, InstrumentError
from railnoised.testing import DriverContract, fuzz_function, fuzz_parser, replay
from railnoised_drivers.bswa_308.driver import Bswa308
from railnoised_drivers.bswa_308.protocol import Decoder, Frame, parse_profiles
from tests.drivers.exchanges import heard, said

# Printed in the manuals.
ACCEPTED = bytes.fromhex("02 01 06 03 06 0D 0A")
MEM = bytes.fromhex("02 01 43 4D 45 4D 3F 03 39 0D 0A")
LEVEL_METER = bytes.fromhex("02 01 41 31 03 70 0D 0A")
DMA = bytes.fromhex("02 01 41 30 2C 30 2C 30 2C 30 37 34 2E 33 2C 30 03 6F 0D 0A")
TPR = b"\x02\x01A0,0,0,074.4,2,0,0,076.2,3,0,0,076.4,0\x03\x6f\r\n"

GREETING = said(bytes.fromhex("02 01 43 54 50 52 30 20 3F 03 3A 0D 0A")) + heard(ACCEPTED, 0)
GREETING += said(MEM) + heard(LEVEL_METER, 0)
EVERY_SECOND = said(bytes.fromhex("02 01 43 54 50 52 32 20 3F 03 38 0D 0A"))
EVERY_INTEGRATION = said(bytes.fromhex("02 01 43 54 50 52 33 20 3F 03 39 0D 0A"))


class TestContract(DriverContract):
    driver = Bswa308
    speed = 15


def answer(leq=60, status=",0"):
    return bytes(Frame(1, b"A", f"0,1,2,{leq:05.1f},0,1,0,071.0,2,0,1,093.5{status}".encode()))


def play(frames, times=None, integrating=True):
    stream = "".join(map(heard, frames, times or range(1, len(frames) + 1)))
    start = GREETING + (EVERY_INTEGRATION if integrating else EVERY_SECOND)
    return replay(Bswa308(port="any", integrating=integrating), start + stream)


def test_the_manuals_answer_gives_each_seconds_maxima():
    (reading,) = play([TPR, DMA, TPR], integrating=False).readings
    assert reading.values == {"LAFmax": 74.4, "LCFmax": 76.2, "LZFmax": 76.4}
    assert (reading.duration, reading.flags) == (1, Flag.NONE)


def test_integrations_are_logged_once_they_are_known_to_last_a_second():
    reports = play([answer(60 + n) for n in range(7)])
    assert reports.values("LAeq") == [64, 65, 66]
    assert reports.readings[0].values == {"LAeq": 64, "LASmax": 71, "LCpeak": 93.5}


@pytest.mark.parametrize(
    "times",
    [[0, 0.1, 2.1, 4.1, 6.1, 8.1, 10.1, 12.1, 14.1], [2, 4, 6, 9, 10, 12.9, 14, 16.9, 18]],
    ids=["an old result first", "read late"],
)
def test_longer_integrations_are_refused(times):
    assert play([answer()] * 8, times).readings == []
    with pytest.raises(InstrumentError, match="period to 1 s"):
        play([answer()] * 9, times)


def test_a_long_measurement_gives_neither_its_leq_nor_its_old_overload():
    readings = play([answer(status=f",{code}") for code in "0330132"], integrating=False).readings
    assert {tuple(each.values) for each in readings} == {("LASmax",)}
    assert [each.flags for each in readings] == [1, 0, 0, 1, 0, 2]


def test_the_status_of_each_integration_is_a_flag():
    readings = play([answer(status=f",{code}") for code in "0000133240"]).readings
    assert [each.flags for each in readings] == [1, 1, 1, 2, 2, 0]


def test_old_firmware_is_recorded_as_reporting_no_overload():
    (identity,) = play([answer(status="")] * 5).identities
    assert identity.settings["overload_reported"] is False


def test_a_true_maximum_wins_over_spl_and_an_impulse_leq_is_left_out():
    frame = bytes(Frame(1, b"A", b"1,1,3,072.0,1,1,0,071.0,0,2,2,065.0,0"))
    assert play([frame] * 5).readings[0].values == {"LBSmax": 72}


def test_a_damaged_frame_and_another_meters_are_dropped():
    other = bytes(Frame(2, b"A", TPR[3:-4]))
    frames = [TPR, TPR.replace(b"074", b"084"), other, TPR]
    assert play(frames, integrating=False).values("LAFmax") == [74.4]


@pytest.mark.parametrize("address", [2, 3, 10, 13, 11, 4, 5])
def test_an_address_or_a_check_byte_may_be_a_delimiter(address):
    frames = [Frame(address, b"\x06"), Frame(address, b"\x15", b"\0\0\0\3")]
    assert Decoder().feed(b"".join(map(bytes, frames))) == frames


@pytest.mark.parametrize(
    ("instead", "complaint"),
    [
        (heard(bytes(Frame(1, b"A", b"0"))), "level meter mode"),
        (heard(bytes(Frame(1, b"\x15", b"0003"))), "refused a command"),
        ("", "`baud` and `address`"),
    ],
)
def test_a_greeting_that_goes_wrong(instead, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        replay(Bswa308(port="any"), GREETING.replace(heard(LEVEL_METER, 0), instead))


def test_arbitrary_bytes_and_splits():
    fuzz_parser(Decoder, [TPR, DMA, ACCEPTED])
    fuzz_function(parse_profiles, [TPR[3:-4]])
