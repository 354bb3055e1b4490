"""Equipment as marks: stating it, listing it, and being warned before a certificate lapses."""

import shlex
import time
from datetime import date, timedelta

import pytest

from railnoised import Entry, Record, RecordWriter
from railnoised.steps.equipment.entry import Equipment
from tests.daemon import logged
from tests.daemon.plugins import installed
from tests.fieldwork import HOUR, at, calibrations, finding, record, rows, sheet
from tests.support import cli, cli_json, daemon, refusal, wait_for

NIGHT = at("2025-02-03T22:00")


@pytest.fixture
def path(tmp_path):
    return record(tmp_path, rows(NIGHT, (45, 8 * HOUR), step=60))


def state(path, settings, *more):
    given = [f"--set={each}" for each in shlex.split(settings)]
    result = cli("mark", path, "equipment", "--author", "x", *given, *more)
    assert result.exit_code == 0, result.stderr
    return result


def test_equipment_marked_afterward_applies_to_the_night_and_is_sealed(path, tmp_path):
    state(path, "role=meter class=1 certified=2024-09-30 serial=12.10 'model=SLM 3'")
    state(path, "role=Calibrator 'class=Type 1' certified=2024-09-30", "--level", "114")
    log = sheet(tmp_path, *calibrations(NIGHT, 8 * HOUR))
    assert finding("sleeping-quarters", path, *log).status("equipment") == "ok"
    assert (
        "meter SLM 3 serial 12.10, class 1, certified 2024-09-30, valid through 2025-09-30, "
        "for every instrument, at all times, by x"
    ) in cli("marks", path).stdout
    stored = cli_json("marks", path)[1]
    assert stored["facts"] == {"role": "calibrator", "class": 1, "certified": "2024-09-30"}
    assert cli("verify", path).exit_code == 0


def test_a_wrong_mark_is_not_stored(path):
    assert "has no role" in refusal("mark", path, "equipment")
    assert "unknown rule" in refusal("mark", path, "event", "--level=80", "--set=rule=hron")
    wrong = ("--level=80", "--set=rule=horn", "--set=throttle=idle")
    assert "horn does not have the fact 'throttle'" in refusal("mark", path, "event", *wrong)
    assert cli_json("marks", path) == []


def test_another_meter_does_not_take_over_earlier_data(path):
    state(path, "role=meter class=1 certified=2020-01-01 serial=1")
    second = state(path, "role=meter class=1 certified=2025-01-01 serial=2")
    assert "from now on" in second.stderr
    assert "2020-01-01" in finding("sleeping-quarters", path).check("equipment")["detail"]


def test_amending_a_calibrators_level_replaces_it(path):
    state(path, "role=calibrator", "--level", "94")
    assert "calibrator, 114 and 124 dB" in state(path, "levels=[114,124]", "--amends=1").stdout
    assert "calibrator, 114 dB" in state(path, "", "--level=114", "--amends=2").stdout
    assert "calibrator, 94 dB" in state(path, "level=94", "--amends=3").stdout


def test_a_certificate_of_a_leap_day():
    stated = Equipment.of(Entry("equipment", facts={"role": "meter", "certified": "2024-02-29"}))
    assert stated.valid_through == date(2025, 2, 28)


@pytest.mark.parametrize(
    ("today", "left", "words"),
    [
        ("2025-05-14", 32, None),
        ("2025-05-15", 31, "is valid through 2025-06-15"),
        ("2025-06-16", -1, "was valid through 2025-06-15"),
    ],
)
def test_status_warns_a_month_ahead_until_the_renewal(path, monkeypatch, today, left, words):
    monkeypatch.setattr(time, "time", lambda: at(f"{today}T23:00"))
    state(path, "role=meter class=1 certified=2024-06-15 serial=9")
    (shown,) = cli_json("status", path)["equipment"]
    assert shown["days_left"] == left
    text = " ".join(cli("status", path).stdout.split())
    assert words in shown["warning"] if words else shown["warning"] is None
    assert words in text if words else "warning" not in text
    state(path, "role=meter certified=2025-05-10")
    (shown,) = cli_json("status", path)["equipment"]
    assert (shown["valid_through"], shown["warning"]) == ("2026-05-10", None)
    assert "serial 9, class 1" in shown["description"]


def test_the_daemons_alert_outlasts_a_restart_and_clears_on_renewal(tmp_path):
    source = "from railnoised.daemon import alert_conditions as a\na.CERTIFICATE_SECONDS = 0\n"
    env = installed(tmp_path, source + logged.STEADY, drivers={"counting": "Counting"})
    station = logged.station(tmp_path, {"bedside": 'driver = "counting"'})
    path, key = station.with_suffix(".db"), "certificate:calibrator"
    RecordWriter(path).close()
    state(path, f"role=calibrator class=1 certified={date.today() - timedelta(350)}")
    with daemon(station, env=env):
        wait_for(lambda: logged.alerts(station, key))
        shown = cli_json("status", path)
        assert key in [each["key"] for each in shown["alerts"]]
        assert shown["equipment"][0]["warning"]
    with daemon(station, env=env):
        logged.more_rows(station, "bedside", 1)
        assert logged.alerts(station, key) == ["alert"]
        state(path, f"role=calibrator certified={date.today() - timedelta(2)}")
        wait_for(lambda: len(logged.alerts(station, key)) > 1)
    assert logged.alerts(station, key) == ["alert", "alert-cleared"]
    with Record(path) as stored:
        assert len(stored.marks()) == 2
