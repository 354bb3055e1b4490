from typing import ClassVar

import pytest

from railnoised import Flag, InstrumentError
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.rion_nl43.driver import RionNl43
from railnoised_drivers.rion_nl43.emulator import Nl43Emulator
from railnoised_drivers.rion_nl43.protocol import clean, parse_display, parse_step
from tests.drivers.exchanges import START, capture, heard

OFF = ",  -.-,  -.-,  -.-,  -.-,  -.-,  -.-,-,-" * 3
GREETING = r"""
> \x1a
> Type?\r\n
1767225600 < R+0000\r\nNL-43\r\n$
> Serial Number?\r\n
< R+0000\r\n00123456\r\n$
> System Version?\r\n
< R+0001\r\n$
> Frequency Weighting (Main)?\r\n
< $R+0000\r\nA\r\n$
> Time Weighting (Main)?\r\n
< R+0000\r\nS\r\n$
> DRD?\r\n
< R+0000\r\n
"""


class TestContract(DriverContract):
    driver = RionNl43
    options: ClassVar = {"pause": 0.02}


class TestPollingContract(TestContract):
    def emulator(self):
        emulator = super().emulator()
        emulator.streams = False
        return emulator


def line(counter, level=43.7, leq=43.2, maximum=43.8, minimum=43.7, flags="0,0"):
    levels = ["  -.-" if x is None else f"{x:5.1f}" for x in (level, leq, maximum, minimum)]
    return f"{counter:3d},{','.join(levels)}, 54.2,  -.-,{flags}{OFF}\r\n".encode()


def falling(count):
    """Steps of a sound that dies away, each with an Leq 1 dB under its level."""
    return [line(n + 1, 70 - n, 69 - n, 71 - n, 70 - n) for n in range(count)]


def play(lines, greeting=GREETING, times=None):
    times = times or [(n + 1) / 10 for n in range(len(lines))]
    return replay(RionNl43(port="any"), greeting + "".join(map(heard, lines, times)))


def test_identity():
    (identity,) = play([line(1)]).identities
    assert (str(identity), identity.firmware) == ("Rion NL-43 serial 00123456", "")
    assert identity.settings == {"weighting": "A", "time_weighting": "S"}


def test_leq_is_an_estimate_until_the_stream_shows_that_it_is_per_step():
    readings = play(falling(5)).readings
    assert [each.flags for each in readings] == [Flag.ESTIMATED] * 3 + [Flag.NONE] * 2
    assert readings[0].values == {"LAS": 70, "LAeq": 70, "LASmax": 70}
    assert readings[4].values == {"LAS": 66, "LAeq": 65, "LASmax": 67, "LASmin": 66, "LApeak": 54.2}
    assert readings[4].duration == 0.1


@pytest.mark.parametrize("totals", [(55, 80, 40), (None, None, None)], ids=["running", "blank"])
def test_totals_of_a_measurement_are_never_logged_as_steps(totals):
    levels = [50 + n % 7 for n in range(40)]
    reports = play([line(n + 1, level, *totals) for n, level in enumerate(levels)])
    assert reports.values("LAeq") == levels
    assert {each.flags for each in reports.readings} == {Flag.ESTIMATED}


def test_values_that_freeze_are_not_repeated_while_the_level_moves_on():
    frozen = [line(n, 90, 65, 67, 66) for n in range(6, 9)]
    readings = play(falling(5) + frozen).readings[5:]
    assert [(each.values["LAeq"], each.flags) for each in readings] == [(90, Flag.ESTIMATED)] * 3


def test_totals_that_enclose_the_level_lose_their_credit():
    totals = [line(n, 50 + n % 3, 65, 80, 40) for n in range(6, 30)]
    last = play(falling(5) + totals).readings[-1]
    assert (last.values["LAeq"], last.flags) == (52, Flag.ESTIMATED)


def test_overload_and_under_range():
    readings = play([line(1, flags="1,0"), line(2, flags="0,1")]).readings
    assert [each.flags & ~Flag.ESTIMATED for each in readings] == [Flag.OVERLOAD, Flag.UNDER_RANGE]


def test_the_counter_dates_a_burst_and_shows_lost_and_repeated_lines():
    counters = [598, 599, 600, 600, 1, 4]
    readings = play(map(line, counters), times=[0.1, 0.2, 2, 2, 2, 2]).readings
    starts = [each.time - START for each in readings]
    assert starts == pytest.approx([0, 0.1, 0.2, 0.3, 0.6], abs=0.005)


@pytest.mark.parametrize(
    "other",
    [b"46.2, 43.7, 53.7" + b",  -.-" * 61 + b"\r\n", line(1)[:-2] + b",0\r\n", line(1, None)],
    ids=["DOD", "34 fields", "channel off"],
)
def test_other_layouts_are_refused(other):
    assert play([other, line(2)]).values("LAS") == [43.7]
    with pytest.raises(InstrumentError, match="are not the 33"):
        play([other] * 30)


@pytest.mark.parametrize(
    ("usual", "instead", "complaint"),
    [
        ("NL-43", "NL-52", "only NL-43 and NL-53"),
        (r"\r\nA\r\n", r"\r\n1.0\r\n", "'1.0' and 'S' as weightings"),
        ("< $R+0000", "< $R+0004", "present state"),
        ("< R+0001", "1767225609 < R+0001", r"did not answer System Version\?"),
    ],
)
def test_a_greeting_that_goes_wrong(usual, instead, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        play([], GREETING.replace(usual, instead))


# A level of 46.2 dB, and then the totals of a measurement that has ended.
DISPLAY = b"46.2, 43.7, 53.7, 44.1, 43.4, 44.2, 44.2, 43.7, 43.4, 43.3, 59.0,  -.-,  -.-,  -.-,0,0"
DISPLAY += (b",  -.-" * 14 + b",-,-") * 3 + b"\r\n"


@pytest.mark.parametrize("refusal", ["R+0001", "R+0004"])
def test_a_meter_that_refuses_to_stream_is_polled_and_the_remedy_is_named(refusal):
    displays = (DISPLAY, DISPLAY.replace(b",0,0", b",1,0"), line(1))
    parts = [GREETING.replace("< R+0000\\r\\n\n", f"< {refusal}\\r\\n$\n")]
    parts += ["> DOD?\\r\\n\n" + heard(b"R+0000\r\n" + each + b"$") for each in displays]
    reports = play([], "".join(parts[:-1]))
    assert [(each.values, each.flags) for each in reports.readings] == [
        ({"LAS": 46.2, "LAeq": 46.2, "LASmax": 46.2}, Flag.ESTIMATED | flag)
        for flag in (Flag.NONE, Flag.OVERLOAD)
    ]
    assert "NX-43EX" in reports.events[0].message and reports.identities[0].settings["polled"]
    with pytest.raises(InstrumentError, match="is not the 64"):
        play([], "".join(parts))


def test_echo_and_a_stream_left_running():
    with Nl43Emulator(port="serial", speed=25) as emulator:
        emulator.echo = True
        for _ in range(2):
            reports = take(RionNl43(port=emulator.port, pause=0.2), 1)
    assert reports.identities[0].serial == "EMULATED"


def test_a_capture_can_be_replayed():
    with Nl43Emulator(speed=25) as emulator:
        driver = RionNl43(port=emulator.port, pause=0.02)
        reports, transcript = capture(driver, 12)
    assert replay(driver, transcript).values("LAeq")[:12] == reports.values("LAeq")


def test_arbitrary_bytes():
    fuzz_function(lambda data: parse_display(clean(data)), [DISPLAY])
    fuzz_function(lambda data: parse_step(clean(data)), [line(163), b"$" + line(91, leq=None)])
