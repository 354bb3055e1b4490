from railnoised_example.driver import ExampleDriver, parse

from railnoised import Flag
from railnoised.testing import DriverContract, fuzz_function, replay

# `railnoised check station.toml --capture FILE` saves such a transcript from a real meter.
TRANSCRIPT = r"""
> PING\r\n
< PONG\r\n
> SERIAL?\r\n
< 1234\r\n
> READ?\r\n
< 86.020,48.0,77.1,OK\r\n
> READ?\r\n
< 1.002,131.4,134.0,OVER\r\n
"""


class TestContract(DriverContract):
    driver = ExampleDriver


def test_a_transcript_gives_its_reading():
    identity, reading = replay(ExampleDriver(port="any"), TRANSCRIPT)
    assert identity.serial == "1234"
    assert reading.values == {"LAeq": 131.4, "LAFmax": 134.0}
    assert (reading.duration, reading.flags) == (1.002, Flag.OVERLOAD)


def test_the_parser_survives_anything():
    fuzz_function(parse, [b"1.002,61.4,64.0,OK\r\n"])
