import pytest

from railnoised import Flag, InputError, InstrumentError, Reading
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.scpi import protocol
from railnoised_drivers.scpi.driver import Scpi
from railnoised_drivers.scpi.emulator import ScpiEmulator

GREETING = "> *IDN?\\n\n< Acme,SLM 1,42,1.0\\n\n" * 2
SIMULATED = """
spec: "1.0"
devices:
  meter:
    eom:
      GPIB INSTR: {q: "\\n", r: "\\n"}
      USB INSTR: {q: "\\n", r: "\\n"}
      ASRL INSTR: {q: "\\n", r: "\\n"}
    dialogues:
      - {q: "*IDN?", r: "Acme,SLM 1,42,1.0"}
      - {q: "TEMP?", r: "+6.80000E+01"}
    properties:
      level:
        default: 0
        getter: {q: "LEV?", r: "{:.1f} dB"}
        setter: {q: "LEV {:f}"}
        specs: {type: float}
resources:
  GPIB0::8::INSTR: {device: meter}
  USB0::0x1111::0x2222::0x1234::0::INSTR: {device: meter}
  ASRL1::INSTR: {device: meter}
"""


class TestContract(DriverContract):
    driver = Scpi
    speed = 50


def instrument(**options):
    return Scpi.parse({"port": "any", "queries": {"LAF": "LEV?"}, **options}, "bench")


def answered(*replies):
    return "".join(f"> LEV?\\n\n< {reply}\\n\n" for reply in replies)


def test_numbers_are_read_as_instruments_write_them():
    replies = ["0", "+5.52000E+01", "55.3 dB", "55.4DBA\\r", "9.91E37", "-9.9E37", " 56"]
    assert replay(instrument(), GREETING + answered(*replies)).values("LAF") == [
        55.2,
        55.3,
        55.4,
        56,
    ]


def test_one_reply_serves_several_quantities_and_infinity_is_an_overload():
    queries = {"LAF": {"query": "LEV?", "field": 1}, "LCF": {"query": "LEV?", "field": 2}}
    driver = instrument(queries=queries, under_range="LOW")
    reports = replay(driver, GREETING + answered("0,0", "130,9.9E37,OK", "20;21;LOW"))
    assert [(each.values, each.flags) for each in reports.readings] == [
        ({"LAF": 130}, Flag.OVERLOAD),
        ({"LAF": 20, "LCF": 21}, Flag.UNDER_RANGE),
    ]


def test_an_overload_without_a_number_is_reported_and_costs_only_its_own_second():
    exchange = answered("0", "OVLD", "9.9E37", "LOW", "56")
    reports = replay(instrument(overload="OVLD", under_range="LOW"), GREETING + exchange)
    assert [(each.values, each.flags) for each in reports.readings] == [
        ({}, Flag.OVERLOAD),
        ({}, Flag.OVERLOAD),
        ({"LAF": 56}, Flag.NONE),
    ]
    with pytest.raises(InstrumentError, match="choose one by 'field'"):
        replay(instrument(overload="OVLD"), GREETING + answered("130,OVLD"))


def test_setup_is_sent_once_and_the_trigger_each_round():
    driver = instrument(setup=["CONF A"], trigger=["INIT"], identify=False, line_end="\r")
    rounds = "".join(f"> INIT\\r\n> LEV?\\r\n< {level}\\r\n" for level in (1, 2, 53, 54))
    assert replay(driver, "> CONF A\\r\n" + rounds).values("LAF") == [53, 54]


def test_a_late_reply_to_an_earlier_connection_is_not_filed():
    late = GREETING.replace("< Acme", "< 99.9\\n\n< Acme", 1)
    reports = replay(instrument(), late + answered("50", "51"))
    assert (reports.identities[0].serial, reports.values("LAF")) == ("42", [51])


@pytest.mark.parametrize(
    ("exchange", "complaint"),
    [
        (answered("55,3"), "several fields"),
        (answered("ERROR 113"), "has no number in field 1"),
        (answered("nan"), "has no number"),
        (answered("\\xff55"), "is not text"),
        (answered("55\\n\n< 56") + answered("57"), "unasked"),
        ("> LEV?\\n", "did not answer"),
    ],
)
def test_a_reply_that_cannot_be_placed_is_refused(exchange, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        replay(instrument(), GREETING + exchange)


def test_a_query_cannot_hide_a_second_line():
    with pytest.raises(InputError, match=r"queries\.LAF\.query"):
        instrument(queries={"LAF": "LEV?\nLEV?"})


@pytest.mark.parametrize(
    "resource", ["GPIB0::8::INSTR", "USB0::0x1111::0x2222::0x1234::0::INSTR", "ASRL1::INSTR"]
)
def test_pyvisa_sims_instruments_are_read(resource, tmp_path, monkeypatch):
    (tmp_path / "meter.yaml").write_text(SIMULATED)
    monkeypatch.setenv("PYVISA_LIBRARY", f"{tmp_path / 'meter.yaml'}@sim")
    fahrenheit = {"query": "TEMP?", "scale": 5 / 9, "offset": -160 / 9}
    queries = {"LAF": "LEV?", "temperature": fahrenheit}
    driver = instrument(port=f"visa:{resource}", setup=["LEV 71.4"], queries=queries, timeout=5)
    reports = take(driver, 2, speed=100)
    assert str(reports.identities[0]) == "Acme SLM 1 serial 42"
    assert reports.values("LAF") == [71.4, 71.4]
    assert reports.values("temperature") == pytest.approx([20, 20])


@pytest.mark.parametrize("transport", ["tcp", "serial"])
def test_the_emulator_is_read_through_pyvisa_py(transport, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    rows = [{"LAeq": 1}, {"LAeq": 61.25, "LAFmax": 64}, Reading({"LAeq": 130}, flags=Flag.OVERLOAD)]
    with ScpiEmulator(rows, port=transport) as emulator:
        emulator.split = True
        number = emulator.port.rpartition(":")[2]
        name = (
            f"TCPIP::127.0.0.1::{number}::SOCKET" if transport == "tcp" else f"ASRL{number}::INSTR"
        )
        options = {**emulator.options(), "port": f"visa:{name}", "timeout": 5}
        first, second = take(instrument(**options), 2, speed=100).readings
    assert (first.values, first.flags) == (rows[1], Flag.NONE)
    assert (second.values, second.flags) == ({"LAeq": 130}, Flag.OVERLOAD)


def test_the_parsers_survive_anything():
    fuzz_function(protocol.identity, [b"Acme,SLM 1,42,1.0\n"])
    fuzz_function(lambda reply: protocol.field(reply, 2, "READ?"), [b"+5.5E+01,60.2 dB,OK\n"])
