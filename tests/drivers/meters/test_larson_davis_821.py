import itertools
import json
import math
import time
from typing import ClassVar

import numpy as np
import pytest

from railnoised import Flag, InstrumentError, Record, Series, find_quantity
from railnoised.daemon.alignment.aligner import Aligner
from railnoised.daemon.alignment.row_builder import Sample
from railnoised.testing import DriverContract, fuzz_function, replay
from railnoised_drivers.larson_davis_821 import protocol
from railnoised_drivers.larson_davis_821.driver import LarsonDavis821
from railnoised_drivers.larson_davis_821.emulator import LarsonDavis821Emulator
from tests.drivers.exchanges import START, heard
from tests.support import daemon, wait_for

# Part of a real meter's reply.
EXAMPLE = (
    b'{ "Status":{ "Device":"Larson Davis SoundExpert 821" ,"Serial Number":"40000" ,"LAeq":50.6 '
    b',"LCeq":64.59 ,"LZeq":68.0 ,"LAS":53.9 ,"LAF":49.4 ,"LCpeak":75.2 ,"Mode": 0 ,"Overload": 0 '
    b',"Time":1733495683 ,"LAeq Overall":-999.9 ,"LASMin":385.3 } ,"ResultCode":0,'
    b'"ResultName":"Success" }'
)
REQUEST = r"GET /sdk?func=getPageStatus HTTP/1.1\r\nHost: g4:2565\r\nConnection: close\r\n\r\n"


class TestContract(DriverContract):
    driver = LarsonDavis821
    options: ClassVar = {"pause": 0.01}
    speed = 10


def level(second):
    return 40 + second * 7 % 400 / 10


def exchange(body, at):
    head = b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n" % len(body)
    return f"{START + at} > {REQUEST}\n" + heard(head + body, at + 0.05)


def poll(second, at=None, clock=0, **page):
    """The reply that is asked for just after the meter's `second` has ended."""
    graph = [level(each) for each in range(second - 119, second + 1)]
    usual = {"Time": 5000 + second + clock, "LAeq": level(second), "Live Graph Data": graph}
    body = json.dumps({"Status": usual | page, "ResultCode": 0}).encode()
    return exchange(body, second + 1.1 if at is None else at)


def polls(seconds, **page):
    return "".join(poll(n, **page) + poll(n, n + 1.8, **page) for n in seconds)


def meter(**keys):
    return LarsonDavis821(port="tcp://g4:2565", pause=0.0001, **keys)


def rows(*transcripts):
    """Each row's second and LAeq, from one connection for each transcript."""
    driver, found = meter(), []
    for reports in (replay(driver, each) for each in transcripts):
        found += [(each.time - START, each.values["LAeq"]) for each in reports.readings]
        for block in (each for each in reports if isinstance(each, Series)):
            found += zip(block.start - START, block["LAeq"], strict=True)
    return sorted(found)


def true_rows(*ranges):
    return [(second, level(second)) for second in itertools.chain(*ranges)]


def test_a_real_reply():
    old = EXAMPLE.replace(b"683", b"682")
    identity, reading = replay(meter(), exchange(old, 0.8) + exchange(EXAMPLE, 1.1))
    assert str(identity) == "Larson Davis SoundExpert 821 serial 40000"
    assert reading.values == {"LAeq": 50.6, "LCeq": 64.59, "LZeq": 68, "LAS": 53.9, "LAF": 49.4}
    assert (reading.time, reading.duration, reading.flags) == (START, 1, Flag.NONE)


@pytest.mark.parametrize("blank", [-99.9, -999.9, -9999.900391, 385.3, math.nan, None, True])
def test_a_blank_is_left_out_and_an_overload_is_flagged(blank):
    (reading,) = replay(meter(), polls(range(2), LCeq=blank, Overload=1)).readings
    assert (reading.values, reading.flags) == ({"LAeq": level(1)}, Flag.OVERLOAD)


def test_a_second_that_comes_again_or_out_of_order_is_logged_once():
    assert rows(polls(range(4)) + poll(2, 4.9) + poll(3, 5) + polls([4])) == true_rows(range(1, 5))
    assert rows(polls(range(4)), poll(2, 4.9) + poll(3, 5) + polls([4])) == true_rows(range(1, 5))


@pytest.mark.parametrize("back", [6, 30, 120])
def test_a_gap_is_filled_from_the_graph(back):
    before, after = polls(range(5)), polls(range(back, back + 2))
    assert rows(before, after) == rows(before + after) == true_rows(range(1, back + 2))


def test_a_graph_in_a_string():
    text = ",".join(str(level(each)) for each in range(10))
    assert rows(polls(range(5)) + polls([9], **{"Live Graph Data": text})) == true_rows(
        range(1, 10)
    )


@pytest.mark.parametrize(
    "graph",
    [
        [level(each) for each in range(-220, 21, 2)],
        [level(each) + 3 for each in range(20)] + [level(20)],
        [level(each) for each in range(20)],
        [level(each) for each in range(3, 21)],
        None,
    ],
    ids=["2 s steps", "another weighting", "a second behind", "too short", "absent"],
)
def test_a_graph_that_does_not_agree_fills_nothing(graph):
    after = polls([20], **{"Live Graph Data": graph})
    assert rows(polls(range(5)) + after) == true_rows(range(1, 5), [20])


@pytest.mark.parametrize(
    ("loud", "filled"),
    [([114, 114.1, 114, 60], False), ([60, 60, 94, 94], False), ([93, 94, 95, 60], True)],
    ids=["a tone", "a tone that is beginning", "a train"],
)
def test_a_gap_that_may_hold_a_calibrators_tone_stays_a_gap(loud, filled):
    after = polls([12], **{"LAeq": loud[-1], "Live Graph Data": [*map(level, range(9)), *loud]})
    seconds = [second for second, _ in rows(polls(range(5)) + after)]
    assert seconds == (list(range(1, 13)) if filled else [1, 2, 3, 4, 12])


def test_a_steady_sound_proves_nothing_about_the_graph():
    steady = polls([0, 1, 2, 3, 4, 9], **{"LAeq": 94, "Live Graph Data": [94] * 120})
    assert [second for second, _ in rows(steady)] == [1, 2, 3, 4, 9]


@pytest.mark.parametrize("step", [1, 2, 60, 3600, -3600])
def test_setting_the_meters_clock_moves_no_row(step):
    assert rows(polls(range(6)) + polls(range(6, 9), clock=step)) == true_rows(range(1, 9))


@pytest.mark.parametrize("period", [0.98, 1.02])
def test_a_meter_that_drifts_loses_and_doubles_no_second(period):
    # A replay's clock stands still between polls, so these bracket each second to 0.35 s.
    times = np.arange(0, 100, 0.2).tolist()
    readings = replay(meter(), "".join(poll(int(at / period), at) for at in times)).readings
    aligner = Aligner({"LAeq": find_quantity("LAeq")}, START)
    for number, each in enumerate(readings, 1):
        assert each.values["LAeq"] == level(number)
        assert abs(each.time - START - (number - 1) * period) < 1.1
        aligner.add(Sample(each.values, 1, 0, each.time + 1), each.time)
    stored = aligner.collect()
    assert sum(row.seconds for row in stored) == len(readings) == int(times[-1] / period)
    assert all(a.end <= b.start for a, b in itertools.pairwise(stored))


def test_what_cannot_be_logged_is_refused(monkeypatch):
    monkeypatch.setattr("railnoised_drivers.larson_davis_821.driver._STALLED_SECONDS", 0.0005)
    for driver, transcript, complaint in [
        (meter(serial="40126"), exchange(EXAMPLE, 0), "now has the meter '40000'"),
        (meter(), exchange(EXAMPLE.replace(b'Code":0', b'Code":5'), 0), "not a meter's status"),
        (meter(), exchange(EXAMPLE, 0) * 9, "time stands still"),
    ]:
        with pytest.raises(InstrumentError, match=complaint):
            replay(driver, transcript)


def test_the_meters_memory_fills_an_outage_and_a_restart_exactly(tmp_path):
    def stored():
        with Record(tmp_path / "site.db") as record:
            return record.series("meter") if "meter" in record.instruments() else ()

    def kinds():
        with Record(tmp_path / "site.db") as record:
            return [event.kind for event in record.events()]

    station = tmp_path / "site.toml"
    levels = ({"LAeq": 40 + n / 10, "LCeq": 70} for n in itertools.count())
    with LarsonDavis821Emulator(levels) as emulator:
        keys = f'driver = "larson-davis-821"\nport = "{emulator.port}"'
        station.write_text(f"[instruments.meter]\n{keys}")
        with daemon(station):
            wait_for(lambda: len(stored()) >= 3)
            emulator.unplug()
            wait_for(lambda: "outage" in kinds())
            time.sleep(2)
            emulator.plug_in()
            wait_for(lambda: "backfill" in kinds())
        time.sleep(1)
        with daemon(station):
            restarted = time.time()
            wait_for(lambda: stored().end[-1] > restarted + 3)
    series = stored()
    assert np.diff(series.start) == pytest.approx(1) and series.seconds == pytest.approx(1)
    assert np.diff(series["LAeq"]) == pytest.approx(0.1)
    assert np.isnan(series["LCeq"]).sum() >= 3
    assert kinds().count("backfill") >= 2 and "gap" not in kinds()


def test_arbitrary_bytes():
    graph = EXAMPLE.replace(b'"Mode": 0', b'"Live Graph Data":"1.5,50.6"')
    fuzz_function(protocol.parse, [EXAMPLE, graph, graph.replace(b'"1.5,50.6"', b"[50.6]")])
