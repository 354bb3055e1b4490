import pytest

from railnoised import Flag, InputError, InstrumentError, Reading
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.nti_xl2 import protocol
from railnoised_drivers.nti_xl2.driver import Xl2
from railnoised_drivers.nti_xl2.emulator import Xl2Emulator

GREETING = r"""
> ECHO in-step\r\n
< in-step\r\n
> *IDN?\r\n
< NTiAudio, XL2, A2A-12345-D0, FW4.80\r\n
> SYST:OPTI?\r\n
< EAP,REMOTE\r\n
> MEAS:FUNC?\r\n
< SLM TA\r\n
> MEAS:DECI EXTENDED\r\n
> INIT:STAT?\r\n
< RUNNING\r\n
> INPU:RANG?\r\n
< LOW\r\n
> CALI:MIC:TYPE?\r\n
< M2230\r\n
> CALI:MIC:SENS:VALU?\r\n
< 21.54e-3 V,OK\r\n
> CALI:MIC:SENS:SOUR?\r\n
< USER CALIBRATED\r\n
> MEAS:DOMA?\r\n
< Sound\r\n
> MEAS:INIT\r\n
"""


class TestContract(DriverContract):
    driver = Xl2
    options = {"bands": True}  # noqa: RUF012


def poll(*replies, interval="1.002114 sec, OK"):
    lines = [r"> MEAS:INIT\r\n", r"> MEAS:DTTI?\r\n", rf"< {interval}\r\n"]
    if replies:
        lines += [r"> MEAS:SLM:123:dt? LAEQ LCPKMAX\r\n", *(rf"< {each}\r\n" for each in replies)]
    return "\n".join(lines) + "\n"


def play(transcript):
    return replay(Xl2(port="any", quantities=("LAeq", "LCpeak")), transcript)


def emulated(rows=None, readings=1, state=None, **options):
    emulator = Xl2Emulator(rows, speed=25)
    emulator.state.update(state or {})
    with emulator:
        return take(Xl2(**emulator.options(), **options), readings), list(emulator.commands)


def test_a_poll_gives_the_levels_and_the_true_interval():
    identity, reading = play(GREETING + poll("71.4 dB, OK", "92.6 dB,ok"))
    assert (identity.model, identity.serial, identity.firmware) == ("XL2", "A2A-12345-D0", "FW4.80")
    assert identity.settings["range"] == "LOW"
    assert identity.settings["sensitivity"] == "21.54e-3 V,OK"
    assert reading.values == {"LAeq": 71.4, "LCpeak": 92.6}
    assert (reading.duration, reading.flags) == (1.002114, Flag.NONE)
    assert (reading.time + reading.duration) % 1 == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("replies", "values", "flags"),
    [
        (("101.0 dB, OK", "131.2 dB, OVLD"), {"LAeq": 101, "LCpeak": 131.2}, Flag.OVERLOAD),
        (("17.0 dB, LOW", "40 dB, OK"), {"LAeq": 17, "LCpeak": 40}, Flag.UNDER_RANGE),
        (("47.0 dB, OK", "60 dB, LOW"), {"LAeq": 47, "LCpeak": 60}, Flag.NONE),
        (("50.0 dB, OK", "-999 dB, UNDEF"), {"LAeq": 50}, Flag.NONE),
        (("50.0 dB, OK", "0.0 dB, UNDEF"), {"LAeq": 50}, Flag.NONE),
        (("50.0 dB, OK", "-999.0 dB, OVLD"), {"LAeq": 50}, Flag.OVERLOAD),
    ],
)
def test_status_words_become_flags_or_gaps(replies, values, flags):
    (reading,) = play(GREETING + poll(*replies)).readings
    assert (reading.values, reading.flags) == (values, flags)


def test_an_interval_without_values_is_a_gap():
    undefined = poll("-999 dB, UNDEF", "-999 dB, UNDEF")
    assert play(GREETING + undefined + poll("50 dB, OK", "60 dB, OK")).values("LAeq") == [50]


@pytest.mark.parametrize(
    ("exchange", "complaint"),
    [
        (poll(";"), "LAeq is not known to this XL2"),
        (poll("50 dB, OK", "-999 dB, OPTION_REQUIRED"), "LCpeak needs an option"),
        (poll("-3.2 dBu, OK"), "set its display to dB"),
        (poll("71,4 dB, OK"), "does not answer the question"),
        (poll("71.4 dB, FINE"), "does not answer the question"),
        (poll(interval="-999 sec, UNDEF"), "stopped or paused"),
        (poll(interval="71.4 dB, OK"), "the interval in dB"),
        (poll("50 dB, OK") + r"> never sent", "did not answer within 2 s"),
    ],
)
def test_a_reply_that_cannot_be_placed_is_refused(exchange, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        play(GREETING + exchange)


def test_levels_that_repeat_count_only_while_the_meter_says_that_it_runs():
    twice = GREETING + poll("94.0 dB, OK", "97.0 dB, OK") * 2 + "> INIT:STAT?\\r\\n\n"
    assert play(twice + r"< RUNNING\r\n").values("LAeq") == [94, 94]
    with pytest.raises(InstrumentError, match="stopped or paused"):
        play(twice + r"< PAUSED\r\n")


def test_silence_is_told_from_a_missing_licence_and_from_a_slow_meter():
    unanswered = "> ECHO in-step\\r\\n\n> *IDN?\\r\\n\n"
    name = "< NTiAudio,XL2,A2A-12345-D0,FW4.80\\r\\n\n"
    with pytest.raises(InstrumentError, match="USB mode is COM port"):
        play(unanswered)
    for exchange in (unanswered + name, GREETING[: GREETING.index("< EAP")]):
        with pytest.raises(InstrumentError, match="no Remote Measurement option"):
            play(exchange)
    slow = unanswered + "< in-step\\r\\n\n" + name + GREETING[GREETING.index("> *IDN") :]
    assert play(slow + poll("50 dB, OK", "60 dB, OK")).values("LAeq") == [50]


def test_an_overload_without_levels_is_reported():
    (reading,) = play(GREETING + poll("-999 dB, OVLD", "-999 dB, OVLD")).readings
    assert (reading.values, reading.flags) == ({}, Flag.OVERLOAD)


def test_a_reset_that_would_leave_the_meter_stopped_is_refused():
    with pytest.raises(InputError, match="needs start = true"):
        Xl2.parse({"port": "any", "reset": True, "start": False}, "bedside")


def test_a_late_reply_to_an_earlier_connection_is_skipped():
    late = GREETING.replace("< in-step", "< 99.9 dB, OK\\r\\n\n< in-step")
    assert play(late + poll("50 dB, OK", "60 dB, OK")).values("LAeq") == [50]


def test_firmware_that_ignores_a_settings_query_still_logs():
    mute = GREETING.replace(r"< Sound\r\n", "> ECHO in-step\\r\\n\n< in-step\\r\\n")
    assert play(mute + poll("50 dB, OK", "60 dB, OK")).values("LAeq") == [50]


def test_a_recalibration_is_recorded_within_a_minute():
    snapshot = GREETING[GREETING.index("> INPU") : GREETING.index("> MEAS:INIT")]
    minute = "".join(poll(f"{30 + n} dB, OK", "99 dB, OK") for n in range(60))
    reports = play(GREETING + minute + snapshot + minute + snapshot.replace("21.54", "22.00"))
    sensitivities = [each.settings["sensitivity"] for each in reports.identities]
    assert sensitivities == ["21.54e-3 V,OK", "22.00e-3 V,OK"]


def test_rows_and_third_octaves_come_through_a_real_port():
    rows = [
        {"LAeq": 41.25, "LAF": 40.5, "LZeq_6.3": 30.1, "LZeq_1000": 38.2, "LZeq_20000": 9.3},
        Reading({"LAeq": 120.5}, flags=Flag.OVERLOAD),
    ]
    reports, _ = emulated(rows, 2, bands=True)
    first, second = reports.readings
    assert (first.values, first.flags) == (rows[0], Flag.NONE)
    assert (second.values, second.flags) == ({"LAeq": 120.5}, Flag.OVERLOAD)


def test_more_than_ten_quantities_take_several_queries():
    names = tuple(f"L{w}{d}" for w in "ACZ" for d in ("eq", "Fmax", "Fmin", "Smax", "peak"))
    row = {name: 50.0 + place for place, name in enumerate(names)}
    reports, commands = emulated([row], quantities=names)
    assert reports.readings[0].values == row
    assert [len(each.split()) - 1 for each in commands if "123:dt" in each] == [10, 5]


def test_a_running_measurement_is_left_alone():
    _, commands = emulated(state={"INIT:STAT": "RUNNING"})
    assert {each for each in commands if "?" not in each} == {
        "ECHO in-step",
        "MEAS:DECI EXTENDED",
        "MEAS:INIT",
    }


def test_a_stopped_meter_is_set_and_started():
    reports, _ = emulated(state={"MEAS:SLM:RTA:RESO": "OCT"}, range="low", bands=True)
    assert reports.identities[0].settings["range"] == "LOW"
    assert "LZeq_31.5" in reports.readings[0].values


def test_a_reset_is_sent_once_and_not_at_each_reconnection():
    state = {"*IDN": "NTiAudio,XL2,TO-BE-RESET,FW4.80"}
    assert [emulated(state=state, reset=True)[1].count("*RST") for _ in range(2)] == [1, 0]


@pytest.mark.parametrize(
    ("state", "options", "complaint"),
    [
        ({"*IDN": "Keysight,34461A,1,2"}, {}, "not an XL2"),
        ({"SYST:OPTI": "EAP"}, {}, "shows no Remote Measurement option"),
        ({"MEAS:FUNC": "FFT"}, {}, "choose SLMeter"),
        ({"MEAS:DOMA": "Vibration"}, {}, "switch it to sound"),
        ({}, {"start": False}, "not measuring; start it"),
        ({"INIT:STAT": "PAUSED"}, {}, "resume or stop it"),
        ({"INIT:STAT": "RUNNING"}, {"range": "high"}, "in the range 'mid'"),
        ({"INIT:STAT": "RUNNING", "MEAS:SLM:RTA:RESO": "OCT"}, {"bands": True}, "whole octaves"),
        ({"MEAS:SLM:RTA:WEIG": "XF"}, {"bands": True}, "choose A, C or Z"),
    ],
)
def test_a_meter_in_the_wrong_state_is_named_with_the_remedy(state, options, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        emulated(state=state, **options)


def test_a_low_peak_does_not_put_the_leq_under_range():
    row = {"LAeq": 57, "LCpeak": 69}
    with Xl2Emulator([row, Reading(row, flags=Flag.UNDER_RANGE)], speed=25) as emulator:
        emulator.lowest_peak = 70
        readings = take(Xl2(port=emulator.port, quantities=("LCpeak", "LAeq")), 2).readings
    assert [(each.values, each.flags) for each in readings] == [(row, 0), (row, Flag.UNDER_RANGE)]


def test_a_netbox_that_refuses_is_quoted_without_the_password():
    emulator = Xl2Emulator(port="tcp")
    emulator.password, emulator.netbox_refusal = "sesame", "sesame: in use"
    with emulator, pytest.raises(InstrumentError, match=r"answered '\.\.\.: in use'.*Gateway Mode"):
        take(Xl2(port=emulator.port, password="sesame"), 1)


def test_a_netbox_needs_its_password():
    emulator = Xl2Emulator([{"LAeq": 50}], port="tcp", speed=25)
    emulator.password = "sesame"
    with emulator:
        with pytest.raises(InstrumentError, match="check the password"):
            take(Xl2(port=emulator.port, password="barley"), 1)
        assert take(Xl2(port=emulator.port, password="sesame"), 1).values("LAeq") == [50]


@pytest.mark.parametrize("quantities", [["LAeq", "LAE\r\nSYST:MSD"], ["LAF"], []])
def test_quantities_that_the_meter_cannot_give_are_refused(quantities):
    with pytest.raises(InputError, match="'quantities'"):
        Xl2.parse({"port": "any", "quantities": quantities}, "bedside")


def test_the_parsers_survive_anything():
    fuzz_function(protocol.identity, [b"NTiAudio,XL2,A2A-12345-D0,FW4.80\r\n"])
    fuzz_function(
        lambda line: protocol.result(line, "LAeq"), [b"36.0 dB, OK\r\n", b"-999 dB,UNDEF"]
    )
