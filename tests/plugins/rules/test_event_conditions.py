"""What every rule about events shares: drift, background, weather, bad data and bad logs."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railnoised import Evidence, Finding, Flag, InputError, Record, Sheet
from railnoised.steps import EventRule, Metric, Observer
from tests.plugins.rules.field_day import (
    CALM,
    NOON,
    check,
    day,
    entry,
    event,
    judge,
    one,
    recorded,
    series,
    sheet,
    write,
)
from tests.plugins.rules.test_firm_events import EQUIPMENT
from tests.support import cli, refusal

LOGGED = ["pass-by", "stationary", "receiving-property", "car-coupling", "retarder", "horn"]
LOGGED += ["horn-timing", "cab"]
MONTH = 30 * 86400


@pytest.mark.parametrize(
    ("rule", "drift", "adjustment", "status"),
    [
        ("pass-by", 0.3, 0, "ok"),
        ("pass-by", -0.3, 0, "ok"),
        ("pass-by", 0.31, -0.155, "ok"),
        ("pass-by", 0.6, -0.3, "ok"),
        ("pass-by", -1.0, 0.5, "ok"),
        ("pass-by", 1.01, -0.505, "failed"),
        ("stationary", 1.0, -0.5, "ok"),
        ("stationary", -1.01, 0.505, "failed"),
        ("cab", 0.5, -0.25, "ok"),
        ("cab", 0.51, -0.255, "failed"),
        ("horn", 0.49, -0.245, "ok"),
        ("horn", -0.5, 0.25, "failed"),
    ],
)
def test_drift(rule, drift, adjustment, status):
    finding = one(rule, day([event(0, 30, 80)], cal=(114, 114 + drift)))
    assert finding.figure.value == pytest.approx(80 + adjustment)
    assert check(finding, "calibration").status == status


@pytest.mark.parametrize(
    ("backgrounds", "status"),
    [((70, 70), "ok"), ((70.1, 50), "failed"), ((50, 70.1), "failed"), ((50,), "unchecked")],
)
def test_background(backgrounds, status):
    finding = one("pass-by", day([event(0, 30, 80)], backgrounds=backgrounds))
    assert check(finding, "background").status == status


@pytest.mark.parametrize(
    ("weather", "verdict"),
    [
        ({"wind_mph": 12, "gust_mph": 20}, "pass"),
        ({"wind_ms": 5.36448}, "pass"),
        ({"wind_ms": 5.4}, "inconclusive"),
        ({"gust_mph": 20.1}, "inconclusive"),
        ({"precipitation": True}, "inconclusive"),
    ],
)
def test_typed_weather(weather, verdict):
    assert one("pass-by", day([event(0, 30, 80)], weather=weather)).verdict == verdict


def test_weather_is_checked_over_each_events_own_seconds(tmp_path):
    wind, rain = np.full(500, 2.0), np.zeros(500)
    wind[[99, 110]] = 30  # just outside the second event
    wind[205], rain[305] = 9, 0.01
    record = write(tmp_path / "r.db", {"wind_speed": wind, "rain": rain}, instrument="mast")
    found = judge("pass-by", series([80] * 6, every=100), record)
    weather = [
        [check(f, name).status for name in ("wind", "gusts", "precipitation")] for f in found
    ]
    assert weather == [
        ["ok", "ok", "ok"],
        ["ok", "ok", "ok"],
        ["ok", "failed", "ok"],
        ["ok", "ok", "failed"],
        ["ok", "ok", "ok"],
        ["unchecked"] * 3,
    ]


def test_simulated_wind_is_labelled(tmp_path):
    record = write(tmp_path / "r.db", {"wind_speed": np.ones(60)}, flags=Flag.SIMULATED)
    assert one("pass-by", [event(0, 30, 80)], record).simulated


def test_simulated_wind_labels_the_finding_and_leaves_the_observation_alone(tmp_path):
    path = write(tmp_path / "r.db", {"wind_speed": np.ones(60)}, flags=Flag.SIMULATED)

    class Plain(EventRule):
        def evaluate(self, evidence):
            observer = Observer(self, evidence, Metric("max", ("LAFmax",)))
            seen = observer.observe(*observer.events())
            checks = observer.weather([seen], "")
            assert not seen.simulated
            yield Finding(subject="", span=None, values={}, checks=checks)

    with Record(path) as record:
        (found,) = Plain().evaluate(Evidence(sheet=Sheet(log=(event(0, 30, 80),)), record=record))
    assert found.simulated


def test_nothing_is_taken_as_met_and_everything_can_be():
    bare = one("pass-by", [event(level=80)])
    assert {c.name for c in bare.checks if c.status == "ok"} == {"limit", "identified"}
    facts = dict.fromkeys(("site_clear", "microphone_placed", "track_suitable"), True)
    assert not one("pass-by", [*day([event(0, 30, 80)]), *EQUIPMENT], **facts).provisional
    assert one(
        "pass-by", [*day([event(0, 30, 80, confirmed=False)]), *EQUIPMENT], **facts
    ).provisional
    assert one("pass-by", day([event(0, 30, 80)]), site_clear=False).verdict == "inconclusive"


def test_a_log_without_times_goes_by_the_order_written():
    quiet, loud = entry("background", level=50), entry("background", level=75)
    log = [quiet, event(level=80), replace(quiet), event(level=80), loud]
    assert [f.verdict for f in judge("pass-by", log)] == ["pass", "inconclusive"]


def test_another_months_test_lends_nothing():
    earlier = day(series([100] * 6), backgrounds=(99, 99), weather=CALM | {"wind_mph": 30})
    later = [event(MONTH + 60 * n, 10, 100) for n in range(6)]
    log = [*earlier, *later, entry("calibration", MONTH + 900, 10, 114)]
    first, second = judge("horn", log)
    assert (first.verdict, second.verdict) == ("inconclusive", "pass")
    assert {check(second, n).status for n in ("background", "wind", "calibration times")} == {
        "unchecked"
    }
    assert one("horn", log, asked={"start": NOON + MONTH}).checks == second.checks


def test_void_and_excluded_events_are_left_out(tmp_path):
    levels = np.full(100, 80.0)
    levels[[15, 55]] = 99
    log = [event(0, 30), entry("exclude", 14, 3, note="thunder"), event(50, 10, void="a truck")]
    log += [event(70, 10, 99), entry("exclude", 65, 20)]
    finding = one("pass-by", log, write(tmp_path / "r.db", levels))
    assert (finding.values["lmax"], finding.left_out[0][1]) == (80, "thunder")


@pytest.mark.parametrize(
    ("written", "seconds", "verdicts"),
    [
        ({"flags": Flag.OVERLOAD}, 30, ["inconclusive", "fail"]),
        ({"flags": Flag.UNDER_RANGE}, 30, ["pass", "inconclusive"]),
        ({"names": ["LAF"]}, 30, ["inconclusive", "fail"]),
        ({}, 29, ["inconclusive", "fail"]),
    ],
)
def test_a_bound_decides_only_one_way(tmp_path, written, seconds, verdicts):
    write(tmp_path / "r.db", np.full(seconds, 80.0), **written)
    record = write(tmp_path / "r.db", np.full(seconds, 99.0), 120, **written)
    assert [f.verdict for f in judge("pass-by", series([None] * 2, 30), record)] == verdicts


@pytest.mark.parametrize(
    ("rule", "written", "message"),
    [
        ("horn", {"row": 300}, "rows of 5 min"),
        ("pass-by", {"names": ["LASmax", "LAeq"]}, "needs LAFmax"),
        ("stationary", {"names": ["LAFmax", "LAeq"]}, "needs LASmax"),
        ("receiving-property", {"names": ["LAS"]}, "needs LAF"),
    ],
)
def test_unfit_data_is_refused(tmp_path, rule, written, message):
    with pytest.raises(InputError, match=message):
        judge(rule, [event(0, 30)], write(tmp_path / "r.db", np.full(60, 80.0), **written))


@pytest.mark.parametrize(
    ("rule", "bad", "words"),
    [
        ("pass-by", event(40, 5, 80, speed=40), "did you mean 'speed_mph'"),
        ("pass-by", event(40, 5, 80, source="boxcar"), "'source' cannot be 'boxcar'"),
        ("pass-by", event(40, 5, 80, built="6/7/85"), "write it as 1985-06-30"),
        ("pass-by", event(9000, 5), "is outside the data of meter"),
        ("pass-by", entry("background", 9000, 5), "is outside the data of meter"),
        ("pass-by", entry("weather", 0, wind_mhp=3), "did you mean 'wind_mph'"),
        ("pass-by", entry("weather", 0, wind_mph=3, wind_ms=1), "not both"),
        ("pass-by", event(), "has no level"),
        ("horn", event(5, 10), "overlaps"),
        ("car-coupling", event(0, 10), "overlaps"),
        ("receiving-property", event(40, 5, l90=60), "needs l10, l90 and l99"),
        ("receiving-property", event(40, 5, l10=58, l90=60, l99=61), "out of order"),
    ],
)
def test_a_message_names_the_entry(tmp_path, rule, bad, words):
    record = write(tmp_path / "r.db", np.full(60, 80.0))
    message = refusal(
        "evaluate", rule, record, "--sheet", sheet(tmp_path / "s.toml", [event(0, 10), bad])
    )
    assert "s.toml, entry 2" in message
    assert words in message


def test_an_entry_that_ends_before_it_starts(tmp_path):
    path = sheet(tmp_path / "s.toml", [event(30, 10, 80)])
    path.write_text(path.read_text().replace("12:00:40", "12:00:20"))
    assert "entry 1 (event) ends before it starts" in refusal("evaluate", "horn", "--sheet", path)


def test_one_test_has_one_set_of_facts():
    with pytest.raises(InputError, match=r"differs from .* in 'horn'"):
        judge("horn", [event(level=99, horn="wayside"), event(level=99, horn="locomotive")])


@pytest.mark.parametrize("rule", [*LOGGED, "cab-fleet"])
def test_without_events_a_watch_waits_and_evaluate_explains(tmp_path, rule):
    record = write(tmp_path / "r.db", np.full(60, 80.0))
    asked = {"start": NOON - 86400, "end": NOON + 60, "now": NOON + 60}
    assert judge(rule, [], record, asked) == []
    assert judge(rule, [event(59.5)], record, asked) == []
    assert "There " in refusal("evaluate", rule, record)


@pytest.mark.parametrize("rule", ["pass-by", "stationary", "receiving-property"])
def test_a_span_alone_is_an_unconfirmed_event(tmp_path, rule):
    record = write(tmp_path / "r.db", np.full(900, 60.0))
    finding = one(rule, [], record, {"start": NOON, "end": NOON + 900})
    assert (finding.verdict, check(finding, "identified").status) == ("pass", "unchecked")


@pytest.mark.parametrize("rule", LOGGED)
def test_the_template_can_be_judged_and_reported(tmp_path, rule):
    (tmp_path / "s.toml").write_text(cli("evaluate", rule, "--template").stdout)
    result = cli("evaluate", rule, "--sheet", tmp_path / "s.toml", "--report", tmp_path / "r.html")
    # Three sounds are not the thirty that a yard needs.
    assert result.exit_code == (3 if rule in ("car-coupling", "retarder") else 0), result.output
    assert "CFR" in (tmp_path / "r.html").read_text()


tenths = st.integers(700, 1120).map(lambda each: each / 10)
drifts = st.integers(-12, 12).map(lambda each: each / 10)
rules = st.sampled_from(["pass-by", "stationary", "car-coupling", "retarder", "horn", "cab"])


def a_test(rule, levels, drift):
    if rule == "cab":
        events = [event(60 * n, 30, db, position="ABCD"[n % 4]) for n, db in enumerate(levels)]
        return day(events, cal=(114, 114 + drift))
    yard = rule in ("car-coupling", "retarder")
    events = series(levels * 5, 2, 125) if yard else series(levels, 10 if rule == "horn" else 30)
    return day(events, cal=(114, 114 + drift))


@settings(max_examples=20)
@given(rules, st.lists(tenths, min_size=6, max_size=6), drifts)
def test_typed_and_recorded_agree(rule, levels, drift):
    log = a_test(rule, levels, drift)
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder) / "r.db"
        measured = judge(rule, recorded(record, log), record)
    for typed, other in zip(judge(rule, log), measured, strict=True):
        assert (typed.verdict, typed.values) == (other.verdict, pytest.approx(other.values))


@given(rules, st.lists(tenths, min_size=6, max_size=6), drifts, st.randoms())
def test_the_order_of_entries_does_not_matter(rule, levels, drift, chance):
    log = a_test(rule, levels, drift)
    assert judge(rule, chance.sample(log, len(log))) == judge(rule, log)


@given(rules, st.lists(st.tuples(tenths, st.integers(0, 15)), min_size=6, max_size=6), drifts)
def test_louder_never_turns_too_loud_into_a_pass(rule, pairs, drift):
    quiet = judge(rule, a_test(rule, [level for level, _ in pairs], drift))
    loud = judge(rule, a_test(rule, [level + more for level, more in pairs], drift))
    for before, after in zip(quiet, loud, strict=True):
        too_loud = before.verdict == "fail" and " is over " in check(before, "limit").detail
        levels = [{f.label: f.value for f in each.figures} for each in (before, after)]
        assert all(levels[1][k] >= v - 1e-9 for k, v in levels[0].items() if "deviation" not in k)
        assert not (too_loud and after.verdict == "pass")
