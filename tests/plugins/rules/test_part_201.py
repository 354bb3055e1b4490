"""The rules of 40 CFR 201. Expected figures are the handbook's or the regulation's."""

from datetime import date

import numpy as np
import pytest

from railnoised import Event, InputError
from tests.plugins.rules.field_day import (
    NOON,
    check,
    day,
    entry,
    event,
    judge,
    one,
    series,
    three_ways,
    write,
)
from tests.support import cli, cli_json

NEW, OLD = date(1980, 1, 1), date(1979, 12, 31)
HANDBOOK_COUPLINGS = [
    *(90.0, 94.7, 92.0, 88.6, 91.3, 83.7, 90.4, 82.5, 95.2, 93.2),
    *(95.2, 90.3, 89.2, 97.9, 93.0, 91.1, 92.2, 83.1, 84.4, 93.0),
    *(90.7, 91.1, 90.3, 89.4, 88.8, 88.9, 88.3, 87.6, 85.5, 87.6),
]


def test_handbook_3_6(tmp_path):
    events = [
        event(0, 20, 92.9),
        event(60, 60, 81.8, source="railcar", speed_mph=50),
        event(300, 20, 80.8),
    ]
    log = day(events, cal=(114.0, 114.4), backgrounds=(52.1, 50.8))
    found = three_ways(tmp_path, "pass-by", log, built=date(1996, 1, 1))["findings"]
    assert [(f["values"]["lmax"], f["values"]["limit"], f["verdict"]) for f in found] == [
        (92.7, 90, "fail"),
        (81.6, 93, "pass"),
        (80.6, 90, "pass"),
    ]


@pytest.mark.parametrize(("source", "limits"), [("locomotive", (93, 73)), ("switcher", (87, 70))])
def test_handbook_4_1_6(tmp_path, source, limits):
    events = [*series([85.1, 81.6], 30, throttle="load"), event(400, 30, 69.2)]
    log = day(events, backgrounds=(34.2, 36.5))
    result = three_ways(tmp_path, "stationary", log, source=source, built=1977)
    assert result["verdict"] == "pass"
    assert [f["values"]["limit"] for f in result["findings"]] == [limits[0], *limits]


@pytest.mark.parametrize(
    ("rule", "facts", "limit"),
    [
        ("pass-by", {}, 96),
        ("pass-by", {"built": OLD}, 96),
        ("pass-by", {"built": NEW}, 90),
        ("pass-by", {"built": 1980}, 90),
        ("pass-by", {"built": [NEW, OLD]}, 96),
        ("pass-by", {"built": [NEW, "unknown"]}, 96),
        ("pass-by", {"source": "switcher", "built": OLD}, 90),
        ("pass-by", {"source": "railcar", "speed_mph": 45}, 88),
        ("pass-by", {"source": "railcar", "speed_mph": 45.1}, 93),
        ("pass-by", {"source": "railcar"}, 93),
        ("stationary", {}, 73),
        ("stationary", {"built": OLD, "throttle": "load"}, 93),
        ("stationary", {"built": NEW}, 70),
        ("stationary", {"built": NEW, "throttle": "load"}, 87),
        ("stationary", {"source": "switcher"}, 70),
        ("stationary", {"source": "switcher", "throttle": "load"}, 87),
        ("stationary", {"source": "load-cell"}, 78),
    ],
)
def test_limit_plus_tolerance(rule, facts, limit):
    found = judge(rule, day(series([limit + 2.04, limit + 2.05], 30)), **facts)
    assert [(f.values["limit"], f.verdict) for f in found] == [(limit, "pass"), (limit, "fail")]


@pytest.mark.parametrize(("seconds", "verdict"), [(30, "pass"), (29, "inconclusive")])
def test_stationary_needs_30_seconds(seconds, verdict):
    assert one("stationary", day([event(0, seconds, 65)])).verdict == verdict


@pytest.mark.parametrize(("speeds", "limit"), [([20.1168], 88), ([20.2], 93), ([10, 12], 93)])
def test_beams_give_the_speed_of_one_train(tmp_path, speeds, limit):
    trains = [Event("passage", NOON, end=NOON + 50, data={"speed_ms": each}) for each in speeds]
    record = write(tmp_path / "r.db", np.full(60, 80.0), events=trains)
    assert one("pass-by", [event(20, 20)], record, source="railcar").values["limit"] == limit


def test_handbook_4_2_6():
    steady = event(0, 1000, l10=67.0, l90=65.1, l99=64.2)
    finding = one("receiving-property", day([steady], (114.0, 114.2), (43, 42)))
    assert (finding.verdict, finding.values["l90"]) == ("pass", 65.1)
    assert "within the tolerance" in check(finding, "limit").detail


def test_receiving_property_three_ways(tmp_path):
    samples = [round(60 + (n * 37 % 100) * 0.03, 2) for n in range(100)]
    levels = np.r_[np.full(100, 45.0), samples, np.full(100, 45.0)]
    record = write(tmp_path / "r.db", levels, -1000, row=10)
    quiet = [entry("background", -1000, 1000), entry("background", 1000, 1000)]
    measured = one("receiving-property", [event(0, 1000), *quiet], record)
    typed = one("receiving-property", day([event(0, 1000, levels=samples)]))
    # The 10th highest, the 11th lowest and the 2nd lowest.
    expected = {"l10": 62.7, "l90": 60.3, "l99": 60.03, "limit": 65}
    assert measured.values == pytest.approx(expected) == typed.values
    assert measured.verdict == typed.verdict == "pass"
    assert check(measured, "background").status == "ok"
    for kind, start, end in (
        ("background", "11:43:20", "12:00:00"),
        ("event", "12:00:00", "12:16:40"),
        ("background", "12:16:40", "12:33:20"),
    ):
        times = ["--from", f"2025-03-21T{start}", "--to", f"2025-03-21T{end}"]
        assert cli("mark", record, kind, *times, "--author", "x").exit_code == 0
    (marked,) = cli_json("evaluate", "receiving-property", record)["findings"]
    assert (marked["verdict"], marked["values"]) == ("pass", expected)
    assert [c["status"] for c in marked["checks"]] == [c.status for c in measured.checks]


@pytest.mark.parametrize(
    ("seconds", "keys", "background", "verdict"),
    [
        (900, {}, 45, "pass"),
        (899, {}, 45, "inconclusive"),
        (900, {"samples": 99}, 45, "inconclusive"),
        (1200, {}, 45, "inconclusive"),
        (900, {"l10": 70.1}, 45, "inconclusive"),
        (900, {"l90": 67.1}, 45, "fail"),
        (900, {"l90": 70, "source": "both"}, 45, "pass"),
        (900, {"l10": 71, "l90": 70.1, "l99": 69, "source": "both"}, 45, "fail"),
        (900, {}, 62, "pass"),
        (900, {}, 62.1, "inconclusive"),
    ],
)
def test_receiving_property_boundaries(seconds, keys, background, verdict):
    keys = {"l10": 70, "l90": 67, "l99": 66, "samples": 100, **keys}
    log = day([event(0, seconds, **keys)], backgrounds=(45, background))
    assert one("receiving-property", log).verdict == verdict


@pytest.mark.parametrize(("lower", "verdicts"), [(59, ["fail"]), (59.1, ["pass", "pass"])])
def test_the_higher_of_two_l90s_is_used_as_it_is(lower, verdicts):
    log = day([event(0, 900, levels=[lower] * 100), event(1000, 900, levels=[69] * 100)])
    assert [f.verdict for f in judge("receiving-property", log, source="both")] == verdicts


@pytest.mark.parametrize(
    ("levels", "minutes", "expected"),
    [
        (HANDBOOK_COUPLINGS, 200, (91.40, -8.24, 83.16)),
        ([85] * 10 + [80] * 10 + [97] * 3 + [75] * 7, 75, (88.11, -3.98, 84.13)),
    ],
)
def test_handbook_couplings(tmp_path, levels, minutes, expected):
    result = three_ways(tmp_path, "car-coupling", day(series(levels, None)), minutes=minutes)
    values = result["findings"][0]["values"]
    assert (values["lave_max"], values["adjustment"], values["ladj_ave_max"]) == expected
    assert result["verdict"] == "pass"


def test_retarder_three_ways(tmp_path):
    result = three_ways(tmp_path, "retarder", day(series([90] * 31, 4)), minutes=62)
    assert (result["verdict"], result["findings"][0]["values"]["ladj_ave_max"]) == ("fail", 86.99)


@pytest.mark.parametrize(
    ("rule", "meter_class", "highest"),
    [("car-coupling", 1, 94), ("car-coupling", 2, 96), ("retarder", 1, 85), ("retarder", 2, 89)],
)
def test_yard_limits(rule, meter_class, highest):
    for level, verdict in ((highest, "pass"), (highest + 0.1, "fail")):
        log = day(series([level] * 60, None, 60, meter_class=meter_class))
        assert one(rule, log, minutes=60).verdict == verdict


@pytest.mark.parametrize(
    ("count", "minutes", "stands"),
    [(30, 60, True), (29, 60, False), (30, 59.9, False), (30, 240, True), (30, 240.1, False)],
)
def test_thirty_events_in_60_to_240_minutes(count, minutes, stands):
    finding = one("car-coupling", day(series([80] * count, None)), minutes=minutes)
    assert finding.verdict == ("pass" if stands else "inconclusive")


def test_the_period_is_the_span_or_else_first_to_last():
    log = day(series([80] * 31, None, 180))
    assert one("retarder", log).values["minutes"] == 90
    asked = {"start": NOON - 600, "end": NOON + 6600}
    assert one("retarder", log, asked=asked).values["minutes"] == 120
    assert check(one("retarder", log, minutes=60), "period").status == "unchecked"
    with pytest.raises(InputError, match="--set minutes"):
        one("retarder", [event(level=80)])


def test_a_sound_that_rises_by_under_10_db_is_not_counted(tmp_path):
    levels = np.full(300, 70.0)
    levels[[50, 150]] = 80.0, 79.9
    measured = one("retarder", [event(52), event(148)], write(tmp_path / "r.db", levels))
    typed = one("retarder", [event(52, None, 80.0), event(148, None, 79.9)], before=70)
    for finding in (measured, typed):
        assert (finding.values["events"], finding.values["lave_max"]) == (1, pytest.approx(80))
        assert "rose by only 9.9 dB" in finding.notes[0]


def test_close_couplings_keep_their_own_maxima(tmp_path):
    levels = np.full(200, 50.0)
    levels[[50, 60, 134, 166]] = 100, 80, 80, 110
    finding = one(
        "car-coupling", [event(50), event(60), event(149)], write(tmp_path / "r.db", levels)
    )
    assert finding.steps[0] == "LAFmax of each: 100.0, 80.0, 80.0."


@pytest.mark.parametrize(("last", "verdict"), [(8, "pass"), (8.1, "fail")])
def test_coupling_at_8_mph_is_a_defence(last, verdict):
    events = [*series([105] * 30, None, speed_mph=6), event(3600, None, 105, speed_mph=last)]
    assert one("car-coupling", day(events)).verdict == verdict
