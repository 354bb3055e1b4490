from statistics import fmean

import pytest

from railnoised import InstrumentError
from railnoised.testing import DriverContract, fuzz_function, replay
from railnoised_drivers.gill_windsonic.driver import GillWindSonic
from railnoised_drivers.gill_windsonic.protocol import parse
from tests.drivers.exchanges import heard, said
from tests.support import shared

# The manual's examples.
BREEZE = b"\x02Q,229,002.74,M,00,\x0316\r\n"
CALM = b"\x02Q,,000.04,M,00,\x032A\r\n"
BLOCKED = b"\x02Q,,,M,04,\x0334\r\n"


class TestContract(DriverContract):
    driver = GillWindSonic
    tolerance = 0.501  # directions are whole degrees


class TestPolledContract(TestContract):
    def emulator(self):
        emulator = super().emulator()
        emulator.polled = True
        return emulator


def message(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"\x02{body}\x03{checksum:02X}\r\n".encode()


def hear(data, **options):
    return replay(GillWindSonic(port="any", **options), heard(data))


def test_the_manuals_messages_after_start_up_text():
    reports = hear(b"WINDSONIC (Gill Instruments Ltd)\r\n" + BREEZE + BLOCKED + CALM, serial="77")
    assert [reading.values for reading in reports.readings] == [
        {"wind_speed": 2.74, "wind_gust": 2.74, "wind_direction": 229},
        {"wind_speed": 0.04, "wind_gust": 0.04},
    ]
    (identity,) = reports.identities
    assert (identity.serial, identity.settings) == ("77", {"node": "Q", "unit": "M"})


@pytest.mark.parametrize(
    ("field", "speed"),
    [("010.00,N", 5.14444), ("012.00,P", 5.36448), ("036.00,K", 10), ("1000.0,F", 5.08)],
)
def test_speeds_come_in_metres_per_second(field, speed):
    assert parse(message(f"Q,010,{field},00,")).speed == pytest.approx(speed, abs=1e-5)


def test_a_direction_repeated_in_a_calm_is_left_out():
    assert parse(message("Q,237,000.04,M,00,")).direction is None


def test_lines_may_end_in_a_carriage_return_alone():
    assert hear((BREEZE[:-1]) * 2).values("wind_speed") == [2.74, 2.74]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (BLOCKED, "both axes are blocked"),
        (b"\x02Q,999,999.99,M,04,\x031A\r\n", "both axes are blocked"),
        (message("Q,999,999.99,M,00,"), "holds no wind"),
        (message("Q,+001.59,-002.74,M,00,"), "UV format"),
        (BREEZE.replace(b"2.74", b"2.75"), "checksum"),
        (b"$IIMWV,120,R,002.10,M,A*0F\r\n", "nmea-wind"),
        (b"\xf8\x80\r", "baud rate"),
    ],
)
def test_nothing_but_bad_lines_is_an_outage_that_names_the_cause(line, cause):
    with pytest.raises(InstrumentError, match=cause):
        replay(GillWindSonic(port="any"), "".join(heard(line, at) for at in range(10)))


def test_polling_takes_only_the_node_that_was_asked():
    transcript = said(b"?Q!") + heard(message("R,100,009.00,M,00,") + BREEZE)
    assert replay(GillWindSonic(port="any", poll="Q"), transcript).values("wind_speed") == [2.74]


@pytest.mark.parametrize(
    ("sensor", "count", "mean", "highest"),
    [(b"SUS", 1667, 10.033, 13.56), (b"PUS", 1666, 9.472, 12.88)],
)
def test_a_research_ships_anemometers(sensor, count, mean, highest):
    lines = shared("samples/wind-gill/NBP1406_mwx1-2014-08-01").read_bytes().splitlines()
    sent = [line.partition(b" " + sensor + b",")[2] for line in lines]
    reports = hear(b"".join(line + b"\r\n" for line in sent if line))
    assert len(reports.readings) == count
    assert fmean(reports.values("wind_speed")) == pytest.approx(mean, abs=0.0005)
    assert max(reports.values("wind_gust")) == highest


def test_arbitrary_bytes():
    fuzz_function(parse, [BREEZE, CALM, message("A,325,009.31,M,+344.00,+020.63,60,")])
