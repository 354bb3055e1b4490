from statistics import fmean

import pytest

from railnoised import Flag, InputError, InstrumentError
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.vaisala_wxt.driver import VaisalaWxt
from railnoised_drivers.vaisala_wxt.emulator import WxtEmulator
from railnoised_drivers.vaisala_wxt.protocol import parse
from tests.drivers.exchanges import heard
from tests.support import shared

WIND = b"0R1,Dn=160D,Dm=182D,Dx=197D,Sn=3.0M,Sm=4.1M,Sx=5.8M\r\n"
AIR = b"0R2,Ta=25.0C,Ua=38.4P,Pa=1008.1H\r\n"
SETTINGS = r"""
> 0WU\r\n
< 0WU,R=11111100&01001000,I=%d,A=%d,G=1,U=M,D=0,N=W,F=4\r\n
"""
ROUND = r"""
> 0R1\r\n
< 0R1,Dn=160D,Dm=182D,Dx=197D,Sn=3.0M,Sm=4.1M,Sx=5.8M\r\n
> 0R2\r\n
< 0R2,Ta=25.0C,Ua=38.4P,Pa=1008.1H\r\n
> 0R3\r\n
< 0R3,Rc=%.2fM,Rd=10s,Ri=0.6M,Hc=0.0M,Hd=0s,Hi=0.0M\r\n
"""


class TestContract(DriverContract):
    driver = VaisalaWxt
    tolerance = 0.501  # directions are whole degrees


class TestListeningContract(TestContract):
    def emulator(self):
        emulator = super().emulator()
        emulator.automatic = True
        return emulator


def poll(transcript, **options):
    return replay(VaisalaWxt(port="any", **options), transcript)


def hear(*lines, **options):
    transcript = "".join(heard(line, at) for at, line in enumerate(lines))
    return poll(transcript, poll=False, **options)


def test_each_round_is_one_reading():
    reports = poll(SETTINGS % (1, 1) + ROUND % 0.01 + ROUND % 0.04)
    first, second = reports.readings
    wind = {"wind_direction": 182, "wind_speed": 4.1, "wind_gust": 5.8}
    air = {"temperature": 25, "humidity": 38.4, "pressure": 1008.1}
    assert first.values == {**wind, **air, "rain_intensity": 0.6}
    assert second.values == {**first.values, "rain": 0.03}
    assert (second.duration, second.flags) == (1, Flag.NONE)
    assert reports.identities[0].settings["F"] == "4"


def test_a_slower_unit_keeps_its_duration_and_a_partial_mean_is_an_estimate():
    (reading,) = poll(SETTINGS % (5, 3) + ROUND % 0).readings
    assert (reading.duration, reading.flags) == (5, Flag.ESTIMATED)


def test_a_unit_slower_than_the_deadline_is_refused():
    with pytest.raises(InstrumentError, match="interval = 1, or deadline = 120"):
        poll(SETTINGS % (60, 60))


def test_the_interval_is_set_if_asked_for():
    with WxtEmulator(speed=25) as emulator:
        emulator.interval, emulator.average = 60, 30
        reports = take(VaisalaWxt(port=emulator.port, interval=1), 1)
    assert (emulator.interval, emulator.average, reports.readings[0].duration) == (1, 1, 1)
    with pytest.raises(InputError, match="poll = false"):
        VaisalaWxt.parse({"port": "any", "interval": 1, "poll": False}, "mast")


def test_a_model_without_air_and_rain_is_asked_for_them_once():
    absent = "> 0R%d\\r\\n\n< 0TX,Unable to measure error\\r\\n\n"
    wind = "> 0R1\\r\\n\n" + heard(WIND)
    reports = poll(SETTINGS % (1, 1) + wind + absent % 2 + absent % 3 + wind + wind)
    assert reports.values("wind_speed") == [4.1] * 3


def test_a_refused_question_about_air_or_rain_does_not_cost_the_wind():
    refused = ROUND.replace("0R2,Ta=25.0C,Ua=38.4P,Pa=1008.1H", "0TX,Unknown cmd error")
    reports = poll(SETTINGS % (1, 1) + refused % 0 + ROUND % 0)
    assert (reports.values("wind_speed"), reports.values("temperature")) == ([4.1, 4.1], [25])


def test_a_long_interval_that_was_asked_for_is_waited_for():
    (reading,) = poll(SETTINGS % (60, 60) + ROUND % 0, interval=60).readings
    assert reading.duration == 60


def test_another_kind_of_line_is_not_the_reply():
    late = ROUND.replace("> 0R2\\r\\n\n", "> 0R2\\r\\n\n< 0R1,Sm=9.9M\\r\\n\n")
    (reading,) = poll(SETTINGS % (1, 1) + late % 0).readings
    assert (reading.values["wind_speed"], reading.values["temperature"]) == (4.1, 25)


def test_an_unanswered_question_ends_the_session():
    with pytest.raises(InstrumentError, match=r"did not answer 0R1 \(it said 'Unknown cmd"):
        poll(SETTINGS % (1, 1) + "> 0R1\\r\\n\n< 0TX,Unknown cmd error\\r\\n\n" + ROUND % 0)


@pytest.mark.parametrize(
    ("field", "name", "value"),
    [
        ("Sm=36.0K", "wind_speed", 10),
        ("Sm=12.0S", "wind_speed", 5.36448),
        ("Sx=10.0N", "wind_gust", 5.14444),
        ("Ta=-40.0F", "temperature", -40),
        ("Pa=101325P", "pressure", 1013.25),
        ("Pa=1.0133B", "pressure", 1013.3),
        ("Pa=760.0M", "pressure", 1013.25),
        ("Pa=29.92I", "pressure", 1013.208),
        ("Ri=0.50I", "rain_intensity", 12.7),
    ],
)
def test_units(field, name, value):
    assert parse(f"0R0,{field}".encode()).values == pytest.approx({name: value}, abs=0.001)


@pytest.mark.parametrize(
    "line",
    [
        b"0R1,Dn=000#,Dm=000#,Dx=000#,Sn=0.0#,Sm=0.0#,Sx=0.0#",
        b"0R1,Dn=0m=032D,Sm=0.1M,Ta=27.9C,Ua=39.4P,Pa=1003.2H,Rc=0.00M,Th=28.3C,Vh=0.0N",
        b"0R1,Dm=182D,Sm=4.1M,Dm=051D,Sm=0.1M",
        b"0R1,Dm=182D,Sm=4.1Q",
        b"1R1,Dm=182D,Sm=4.1M",
        b"0TX,Start-up",
    ],
)
def test_invalid_damaged_and_foreign_lines_give_nothing(line):
    assert hear(line + b"\r\n", b"\0" + WIND).values("wind_speed") == [4.1]


@pytest.mark.parametrize(
    ("totals", "options", "rain"),
    [
        ([76.74, 76.74, 76.79], {}, [0, 0.05]),
        ([76.74, 0.02, 0.03], {}, [0.02, 0.01]),
        ([76.74, 6.74, 76.75, 76.76], {}, [0.01]),  # a lost digit is no cloudburst
        ([0.02, 0.02, 0.03], {"rain_resets": True}, [0.02, 0.03]),
    ],
)
def test_rain_comes_from_the_running_total(totals, options, rain):
    lines = [f"0R3,Rc={total:.2f}M\r\n".encode() for total in totals]
    assert hear(*lines, **options).values("rain") == rain


def test_a_real_wxt520():
    lines = shared("samples/wind-vaisala-wxt/wx-data.txt").read_bytes().splitlines()
    reports = hear(*(line.partition(b"\t")[2] + b"\r\n" for line in lines))
    speeds = reports.values("wind_speed")
    assert (len(speeds), round(fmean(speeds), 3)) == (87, 8.933)
    assert max(reports.values("wind_gust")) == 11.0
    assert reports.values("rain") == [0]


def test_arbitrary_bytes():
    fuzz_function(parse, [WIND, AIR, b"0WU,R=1&1,I=5,A=3\r\n", b"0R3,Rc=0.01M,Id=x\r\n"])
