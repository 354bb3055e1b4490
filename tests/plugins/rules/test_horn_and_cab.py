"""The rules of 49 CFR 222 and 229. Expected figures are the handbook's or the regulation's."""

import numpy as np
import pytest

from railnoised import Event, Flag, InputError
from tests.plugins.rules.field_day import (
    CALM,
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


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([99.7, 99.4, 99.6, 100.3, 99.8, 99.6], (99.73, 0.31, "pass")),
        ([111, 114, 108, 98, 94, 103], (104.67, 7.74, "fail")),
    ],
)
def test_handbook_horns(tmp_path, levels, expected):
    (found,) = three_ways(tmp_path, "horn", day(series(levels)))["findings"]
    assert (found["values"]["mean"], found["values"]["stdev"], found["verdict"]) == expected


@pytest.mark.parametrize(
    ("horn", "levels", "verdict"),
    [
        ("locomotive", [96] * 6, "pass"),
        ("locomotive", [95.9] * 6, "fail"),
        ("locomotive", [110] * 6, "pass"),
        ("locomotive", [110.1] * 6, "fail"),
        ("wayside", [92] * 6, "pass"),
        ("wayside", [91.9] * 6, "fail"),
        ("locomotive", [100] * 5, "inconclusive"),
        ("locomotive", [100], "inconclusive"),
        ("locomotive", [100, *[98.5, 101.5] * 3], "fail"),  # a deviation of exactly 1.5
        ("locomotive", [100, *[98.51, 101.49] * 3], "pass"),
    ],
)
def test_horn_boundaries(horn, levels, verdict):
    assert one("horn", day(series(levels)), horn=horn).verdict == verdict


@pytest.mark.parametrize(
    ("key", "inside", "outside"),
    [
        ("temperature_f", 32, 31.9),
        ("temperature_f", 104, 104.1),
        ("humidity", 20, 19.9),
        ("humidity", 95, 95.1),
        ("wind_mph", 12, 12.1),
    ],
)
def test_horn_weather(key, inside, outside):
    for value, verdict in ((inside, "pass"), (outside, "inconclusive")):
        assert one("horn", day(series([100] * 6), weather=CALM | {key: value})).verdict == verdict


@pytest.mark.parametrize(
    ("level", "verdict"), [(95, "inconclusive"), (100, "inconclusive"), (111, "fail")]
)
def test_an_overloaded_horn_can_only_be_too_loud(tmp_path, level, verdict):
    record = write(
        tmp_path / "r.db",
        np.tile([level] * 10 + [50] * 110, 6),
        flags=np.tile([Flag.OVERLOAD] * 10 + [0] * 110, 6),
    )
    assert one("horn", series([None] * 6), record).verdict == verdict


def test_a_long_sounding_is_measured_in_its_middle(tmp_path):
    record = write(tmp_path / "r.db", np.r_[70, 90, [100] * 10, 90, 70])
    assert one("horn", [event(0, 14)], record).values["mean"] == pytest.approx(100)
    assert check(one("horn", [event(2, 9)], record), "duration").status == "failed"


def positions(*levels, seconds=30):
    pairs = enumerate(zip("ABCD", levels, strict=False))
    return [event(60 * n, seconds, level, position=at) for n, (at, level) in pairs]


def test_handbook_5_2_6(tmp_path):
    log = day(positions(82.4, 80.7, 83.1, 84.8), cal=(114.0, 113.6))
    (found,) = three_ways(tmp_path, "cab", log, original_level=85)["findings"]
    assert (found["values"], found["verdict"]) == ({"leq": 85.0, "limit": 85.0}, "pass")


@pytest.mark.parametrize(
    ("events", "facts", "verdict"),
    [
        (positions(70, 70, 70, 82), {"original_level": 81.9}, "pass"),
        (positions(70, 70, 70, 82.1), {"original_level": 81.9}, "fail"),
        (positions(70, 85, 70, 70), {"original_level": 82}, "pass"),
        (positions(70, 85.1, 70, 70), {"original_level": 82}, "fail"),
        (positions(82, 70, 70, 70), {"self_loading": False}, "pass"),
        (positions(82.1, 70, 70, 70), {"self_loading": False}, "fail"),
        (positions(70, 70, 70), {}, "inconclusive"),
        (positions(70, 70, 86), {}, "fail"),
        (positions(70, 70, 70, 70, seconds=29), {}, "inconclusive"),
    ],
)
def test_cab_boundaries(events, facts, verdict):
    assert one("cab", day(events), **facts).verdict == verdict


def test_four_microphones_measure_one_cab_each_with_its_own_drift(tmp_path):
    log = []
    for at, level, final in zip("ABCD", (80, 84, 81, 82), (114, 113.6, 114, 114), strict=True):
        name = f"cab.{at}"
        write(tmp_path / "r.db", np.full(30, level), instrument=name)
        log.append(event(0, 30, position=at, instrument=name))
        log += [
            entry("calibration", t, 5, db, instrument=name) for t, db in ((-99, 114), (99, final))
        ]
    assert one("cab", log, tmp_path / "r.db").values["leq"] == pytest.approx(84.2)


def test_handbook_fleet():
    levels = [75] * 100 + [83] * 75 + [87] * 23 + [89] * 2 + [85] * 40 + [77] * 10
    finding = one("cab-fleet", [], levels=levels)
    figures = [finding.values[key] for key in ("mean", "stdev", "upper_limit")]
    assert (figures, finding.verdict) == (pytest.approx([80.30, 4.71, 80.99], abs=0.005), "pass")


@pytest.mark.parametrize(
    ("levels", "verdict"),
    [
        ([85, 85], "pass"),
        ([85.1, 85.1], "fail"),
        ([82, 83, 84], "pass"),  # t = 6.965 from a table: 83 + 6.965 / sqrt(3) = 87.02
        ([82.1, 83.1, 84.1], "fail"),
        ([80], "inconclusive"),
    ],
)
def test_fleet_boundaries(levels, verdict):
    assert one("cab-fleet", [], levels=levels).verdict == verdict


@pytest.mark.parametrize(
    ("lead", "facts", "verdict", "provisional"),
    [
        (14.9, {}, "fail", False),
        (15, {}, "pass", False),
        (20, {}, "pass", False),
        (20.1, {}, "pass", True),
        (20.1, {"good_faith": False}, "fail", False),
        (25, {"good_faith": True}, "pass", False),
        (25.1, {"good_faith": True}, "fail", False),
        (12, {"speed_mph": 60}, "fail", False),
        (12, {"speed_mph": 75}, "pass", False),  # 110 ft/s, so 1,320 ft
        (12.1, {"speed_mph": 75}, "fail", False),
        (0, {"speed_mph": 75}, "fail", False),
        (12, {"speed_mph": None}, "fail", True),
        (5, {"stopped": True}, "pass", False),
        (14.9, {"horn": "wayside"}, "fail", False),
        (40, {"horn": "wayside"}, "pass", False),
    ],
)
def test_timing_boundaries(lead, facts, verdict, provisional):
    stated = {"speed_mph": 40, "horn": "locomotive", "stopped": False}
    finding = one("horn-timing", [event(lead_seconds=lead)], **stated | facts)
    assert (finding.verdict, finding.provisional) == (verdict, provisional)


def crossing(path, lead, **more):
    """A train that arrives at 100 s, with a bang before it and a long, long, short, long horn."""
    levels = np.maximum(50, 85 - 0.9 * np.abs(np.arange(200.0) - 100))
    levels[60] = 95
    for offset in range(lead):
        if offset not in (4, 5, 10, 12):
            levels[100 - lead + offset] = 100
    beam = Event("passage", NOON + 100, end=NOON + 140, data={"speed_ms": 17.8816})
    return write(path, levels, events=[beam], **more)


def test_timing_from_a_stopwatch_a_mark_or_a_beam(tmp_path):
    record = crossing(tmp_path / "r.db", 18)
    typed = one("horn-timing", [event(82, 18)], speed_mph=40)
    marked = one("horn-timing", [event(102)], record)
    seen = one("horn-timing", [], record)
    expected = {"lead_seconds": 18, "speed_mph": 40, "distance_feet": pytest.approx(1056)}
    assert typed.values == marked.values == seen.values == expected
    assert [(f.verdict, f.provisional) for f in (typed, marked, seen)] == [
        ("pass", False),
        ("pass", False),
        ("pass", True),
    ]


def test_timing_from_a_mark_in_the_record(tmp_path):
    record = crossing(tmp_path / "r.db", 18)
    cli("mark", record, "event", "--from", "2025-03-21T12:01:42", "--author", "x")
    (found,) = cli_json("evaluate", "horn-timing", record)["findings"]
    assert (found["values"]["lead_seconds"], found["provisional"]) == (18, False)


def test_a_train_without_a_horn_is_not_given_one(tmp_path):
    finding = one("horn-timing", [], crossing(tmp_path / "r.db", 0))
    assert (finding.verdict, finding.values["lead_seconds"]) == ("inconclusive", None)


def test_an_onset_in_the_row_at_the_limit_is_provisional(tmp_path):
    finding = one("horn-timing", [event(100)], crossing(tmp_path / "r.db", 15))
    assert (finding.verdict, check(finding, "onset").status) == ("pass", "unchecked")


def test_a_voided_train_is_not_judged(tmp_path):
    with pytest.raises(InputError, match="no train"):
        judge("horn-timing", [event(100, void="a truck")], crossing(tmp_path / "r.db", 18))
