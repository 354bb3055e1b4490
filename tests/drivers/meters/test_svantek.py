from typing import ClassVar

import pytest

from railnoised import Flag, InstrumentError
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.svantek import protocol
from railnoised_drivers.svantek.driver import Svantek
from railnoised_drivers.svantek.emulator import SvantekEmulator
from railnoised_drivers.svantek.protocol import Message

# Profile 1 is A, Fast with a Z peak in the level meter, and A, Slow with a C peak in the dosimeter.
SETTINGS = (
    "> #1;\n< #1,U{model},N1234,W1.05.1,Q0.01,M{function},F2:1,F3:2,F2:4,J1:1,J3:4,C1:1,C0:2,C2:4,"
    "d1s,D{period},K0,L0,XC115:1,XD-1:1,S{running},c1:1,h0:1,x5:1;\n"
)
CYCLE = "> #2,a,1,t?,v?,V?,T?,R?,M?,N?,P?;\n< #2,a,1,{};\n"
DOSE = "> #2,1,v?,V?,T?,S?,D?,W?,M?,P?;\n< #2,1,{};\n"


class TestContract(DriverContract):
    driver = Svantek
    options: ClassVar = {"pause": 0.01}


class TestDosimeterContract(TestContract):
    def emulator(self):
        emulator = super().emulator()
        emulator.settings.update(M="4", S="1")
        return emulator


def settings(model=971, function=1, period="1s", running=1):
    return SETTINGS.format(**locals())


def cycle(second, leq="85.86", status="v0,V0,T1"):
    return CYCLE.format(f"{status},t10:00:{second:02},P124.39,M90.10,N?,R{leq}")


def play(*parts, **options):
    return replay(Svantek(port="any", **options), "".join(parts))


def test_each_cycle_is_logged_once():
    reports = play(settings(), cycle(0), cycle(1), cycle(1), cycle(2), cycle(2), cycle(3, "70.00"))
    assert reports.values("LAeq") == [85.86, 85.86, 70]
    assert reports.readings[0].values == {"LAeq": 85.86, "LAFmax": 90.1, "LZpeak": 124.39}
    assert reports.readings[0].duration == 1
    (identity,) = reports.identities
    assert (str(identity), identity.firmware) == ("Svantek 971 serial 1234", "1.05.1")


def test_a_moment_without_results_does_not_repeat_a_cycle():
    nothing = CYCLE.replace("#2,a,1,{};", "#2,?;")
    assert len(play(settings(), cycle(0), cycle(1), nothing, cycle(1)).readings) == 1


def test_a_damaged_repeat_of_a_cycle_is_not_another_second():
    reports = play(settings(), cycle(0), cycle(1), cycle(1, "95.86"), cycle(1), cycle(2, "70.00"))
    assert reports.values("LAeq") == [85.86, 70]


def test_cycles_that_share_a_start_time_are_told_apart_by_their_results():
    reports = play(settings(), cycle(0), cycle(0, "71.00"), cycle(0, "71.00"), cycle(0, "72.00"))
    assert reports.values("LAeq") == [71, 72]


def test_the_977_is_sent_no_code_that_is_confirmed_only_for_others():
    stopped = settings(model=977, running=0)
    parts = [stopped, "> #1,D1s,K0;\n", stopped, "> #1,S1;\n", settings(model=977)]
    assert play(*parts, weighting="A", time_weighting="fast").identities[0].model == "977"


def test_overload_and_under_range():
    reports = play(settings(), cycle(0), cycle(1, status="v0,V1,T1"), cycle(2, status="v3,V0,T1"))
    assert [each.flags for each in reports.readings] == [Flag.OVERLOAD, Flag.UNDER_RANGE]


def test_a_stopped_meter_is_set_up_and_started():
    reports = play(
        settings(period="10s", running=0),
        "> #1,D1s,K0,L0;\n",
        settings(running=0),
        "> #1,S1;\n",
        settings(),
        CYCLE.format("?").replace("#2,a,1,?;", "#2,?;"),
        cycle(0),
    )
    assert reports.values("LAeq") == [85.86]


@pytest.mark.parametrize(
    ("parts", "options", "complaint"),
    [
        ([settings(period="15m")], {}, "stop it so that the driver can set it up"),
        ([settings(running=0)], {"start": False}, "set that and start it"),
        ([settings(model=958)], {}, "'958' is not one of"),
        ([settings(model=977)], {}, "copy profile 1 from its screen"),
        ([settings()], {"profile": 3}, "weightings of profile 3"),
        ([settings(), cycle(0), cycle(1, status="T60")], {}, "lasted 60 s"),
        ([settings(), cycle(0) * 20], {}, "no new one-second result"),
        ([settings(function=4), DOSE.format("T7,S85.00") * 20], {}, "not advancing"),
    ],
)
def test_what_cannot_be_logged_is_refused(parts, options, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        play(*parts, **options)


def test_a_late_reply_is_not_taken_for_another():
    late = settings().replace("< ", "< #2,a,1,T1,R99.00;")
    assert play(late, cycle(0), cycle(1)).values("LAeq") == [85.86]
    on_time, too_late = (cycle(0).replace("< ", f"{1767225600 + at} < ") for at in (0, 9))
    with pytest.raises(InstrumentError, match="did not answer #2"):
        play(settings(), on_time, too_late)


@pytest.mark.parametrize(
    "reply", ["a,2,T1,R80.00", "1,T1,R80.00", "a,1,T1,R8000", "a,1,T1,R80.00,R81.00", "a,1,T1,80.0"]
)
def test_a_reply_that_cannot_be_placed_is_skipped(reply):
    odd = CYCLE.replace("a,1,{}", reply)
    assert play(settings(), cycle(0), odd, cycle(0), cycle(1)).values("LAeq") == [85.86]


@pytest.mark.parametrize("model", [977, 979])
def test_numbered_cycles_with_weightings_from_the_station_file(model):
    exchange = "> #2,a,1,C?,V?,T?,R?,M?,N?;\n< #2,a,1,C{},V0,T1,M117.60,R105.43;\n"
    polls = map(exchange.format, (5, 6, 6, 7))
    reports = play(settings(model=model), *polls, weighting="C", time_weighting="slow")
    assert [each.values for each in reports.readings] == [{"LCeq": 105.43, "LCSmax": 117.6}] * 2


def test_a_979_logs_a_steady_sound_after_its_start_delay():
    with SvantekEmulator([{"LAeq": 94}] * 1000, speed=25) as emulator:
        emulator.settings.update(U="979", Z="1")
        emulator.start_delay = 5
        driver = Svantek(port=emulator.port, pause=0.01, weighting="A", time_weighting="slow")
        assert take(driver, 3).values("LAeq") == [94] * 3


def test_a_meter_in_vibration_mode_is_refused_and_not_started():
    with SvantekEmulator() as emulator, pytest.raises(InstrumentError, match="vibration mode"):
        emulator.settings.update(U="977", Z="0")
        take(Svantek(port=emulator.port, weighting="A", time_weighting="slow"), 1)
    assert emulator.settings["S"] == "0"


def test_a_start_delay_is_waited_for_while_the_settings_stay_the_same():
    nothing = CYCLE.replace("#2,a,1,{};", "#2,?;")
    three_seconds = settings() + nothing * 15
    assert play(three_seconds * 20, settings(), cycle(0)).values("LAeq") == [85.86]
    late = nothing.replace("< ", f"{1767225600 + 130} < ").replace("> ", f"{1767225600 + 130} > ")
    for rest in (nothing * 15 + settings(function=2), late * 16):
        with pytest.raises(InstrumentError, match="no new one-second result"):
            play(three_seconds.replace("> #1", "1767225600 > #1"), settings(), rest)


def test_a_dosimeter_is_only_read():
    polls = [
        "v0,V0,T7,P124.39,M95.00,S85.00,D0,W0.00",
        "v3,V0,T8,P124.39,M95.00,S60.00,D0,W0.00",
        "v2,V0,T8,P124.39,M95.00,S60.00,D0,W0.00",
        "v2,V1,T9,P141.20,M121.50,S118.00,D0.2,W45.17",
        "v2,V1,T10,P141.20,M121.50,S90.00,D0.2,W45.18",
        "v0,V0,T1,P100.00,M81.00,S80.00,D0,W?",
    ]
    reports = play(settings(function=4, period="0"), *map(DOSE.format, polls))
    assert [(each.values, each.flags) for each in reports.readings] == [
        ({"LAS": 60, "dose": 0}, Flag.UNDER_RANGE),
        ({"LAS": 118, "dose": 0.2, "twa": 45.17, "LASmax": 121.5, "LCpeak": 141.2}, Flag.OVERLOAD),
        ({"LAS": 90, "dose": 0.2, "twa": 45.18}, Flag.NONE),
        ({"LAS": 80, "dose": 0, "LASmax": 81, "LCpeak": 100}, Flag.NONE),
    ]
    found = reports.identities[0].settings
    assert (found["function"], found["exchange_rate"]) == ("dosimeter", "5")


def dosimeter(*polls):
    return play(settings(function=4, period="0"), *map(DOSE.format, polls)).readings


@pytest.mark.parametrize(
    "odd", ["T5001,P?,M?,S80.00", "T501,P141.00,M118.00,S80.00"], ids=["unavailable", "digit lost"]
)
def test_a_runs_old_maximum_is_never_filed_under_a_later_second(odd):
    usual = "T{},P141.00,M118.00,S80.00"
    readings = dosimeter(usual.format(5000), odd, usual.format(5002))
    assert [each.values for each in readings] == [{"LAS": 80}] * 2


def test_a_higher_peak_in_a_run_that_has_overloaded_is_an_overload():
    peaks = ("141.00", "141.00", "142.50", "142.50")
    readings = dosimeter(*(f"V1,T{50 + n},P{peak},S80.00" for n, peak in enumerate(peaks)))
    assert [each.flags for each in readings] == [Flag.NONE, Flag.OVERLOAD, Flag.NONE]


def test_the_104s_dose_letters_are_used_only_when_trusted():
    greeting = settings(model=104).replace(",F2:4", "").replace("C1:1", "C2:1")
    polls = [DOSE.format(f"T{n},S85.00,D12,W74.70") for n in (1, 2)]
    assert play(greeting, *polls, trust_dose=True).values("dose") == [12]
    (reading,) = play(greeting, *(poll.replace("D?,W?,", "") for poll in polls)).readings
    assert reading.values == {"LAS": 85}


def test_arbitrary_bytes():
    def parse(data):
        if message := protocol.parse(data):
            protocol.settings(message)
            found = protocol.results(message, Message("2", ["1"]))
            protocol.numbers(found or {}, {"R": "LAeq", "T": "time", "t": "start"})

    examples = [b"#2,1,V0,T7,t10:00:00,P124.39,R85.86,L(10)89.50;", b"#1,U971,N1234,F2:1,S1;"]
    fuzz_function(parse, examples)
