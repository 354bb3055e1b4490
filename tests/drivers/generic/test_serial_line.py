from statistics import fmean

import pytest

from railnoised import Flag, InputError, InstrumentError
from railnoised.links.transcript import Chunk
from railnoised.testing import DriverContract, fuzz_parser, replay
from railnoised_drivers.serial_line.driver import SerialLine
from railnoised_drivers.serial_line.protocol import Lines
from tests.support import shared


class TestContract(DriverContract):
    driver = SerialLine


def instrument(**options):
    return SerialLine.parse({"port": "any", "patterns": {"LAF": r"(\S+) dB"}, **options}, "meter")


def hear(data, **options):
    return replay(instrument(**options), str(Chunk("<", data)))


def test_a_line_joined_midway_is_dropped():
    assert hear(b"5.3 dB\r\n105.3 dB\r\n106.0 dB\r107 dB\n10").values("LAF") == [105.3, 106, 107]


def test_the_end_of_an_endless_line_is_dropped():
    stream = "\n".join(["< \\n", "< " + "x" * 2000, "< 5.3 dB\\n", "< 61 dB\\n"])
    assert replay(instrument(), stream).values("LAF") == [61]


def test_what_is_no_number_is_a_gap():
    patterns = {"LAF": {"pattern": r"(\S+) dB", "missing": [-99.9]}}
    data = b"\n--.- dB\nnan dB\n1e999 dB\n53,6 dB\n-99.9 dB\n50 dB\n"
    assert hear(data, patterns=patterns).values("LAF") == [50]


def test_decimal_commas_are_read_when_declared():
    assert hear(b"\n53,6 dB\n", decimal_comma=True).values("LAF") == [53.6]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_degree_sign_is_matched_in_either_encoding(encoding):
    patterns = {"temperature": r"(\S+)°C"}
    assert hear("\n-3.5°C\n".encode(encoding), patterns=patterns).values("temperature") == [-3.5]


def test_words_in_a_line_flag_its_reading():
    reports = hear(b"\n130 dB OVER\n30 dB UNDER\n60 dB\n", overload="OVER", under_range="UNDER")
    assert [each.flags for each in reports.readings] == [Flag.OVERLOAD, Flag.UNDER_RANGE, Flag.NONE]


def test_an_overload_in_place_of_the_number_is_reported():
    (reading,) = hear(b"\nOVER dB\n", overload="OVER").readings
    assert (reading.values, reading.flags) == ({}, Flag.OVERLOAD)


def test_an_averaged_line_keeps_its_true_length():
    driver = {"patterns": {"LAeq": r"(\S+) dB"}, "averaged": True, "period": 0.5}
    (reading,) = hear(b"\n60 dB\n", **driver).readings
    assert (reading.duration, reading.flags) == (0.5, Flag.NONE)


def test_an_instrument_that_must_be_asked_may_answer_in_several_lines():
    driver = instrument(request="R\r", patterns={"LAF": r"L=(\S+)", "temperature": r"T=(\S+)"})
    rounds = "".join(f"> R\\r\n< L={level}\\r\\n\n< T=7\\r\\n\n" for level in (1, 2, 53, 54))
    assert [each.values for each in replay(driver, rounds).readings] == [
        {"LAF": 53, "temperature": 7},
        {"LAF": 54, "temperature": 7},
    ]
    with pytest.raises(InstrumentError, match="no line with temperature"):
        replay(driver, rounds + "> R\\r\n< L=55\\r\\n\n> R\\r")


@pytest.mark.parametrize(
    ("pattern", "complaint"), [(r"\S+ dB", "exactly one group"), ("(", "regular expression")]
)
def test_a_bad_pattern_is_refused(pattern, complaint):
    with pytest.raises(InputError, match=complaint):
        instrument(patterns={"LAF": pattern})


def test_a_real_weather_stations_log_gives_its_known_mean():
    log = shared("samples/wind-vaisala-wxt/wx-data.txt").read_bytes()
    reports = hear(
        b"\n" + log + b"\n",
        patterns={"wind_speed": "0R1.*Sm=(.*?)M", "wind_gust": "0R1.*Sx=(.*?)M"},
    )
    assert len(reports.readings) == 87
    assert fmean(reports.values("wind_speed")) == pytest.approx(8.933, abs=0.0005)
    assert max(reports.values("wind_gust")) == 11


def test_the_parser_survives_anything():
    fuzz_parser(Lines, [b"55.2 dB\r\n", b"LAF=55.2 T=15.1\n", b"61\r"])
