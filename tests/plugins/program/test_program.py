import sqlite3
from collections import defaultdict
from csv import DictReader
from math import log10

import pytest

from railnoised import Record, Span
from tests.fieldwork import at
from tests.plugins.program.rosters import campaign, worn
from tests.support import cli, cli_json, refusal

PLUG = {"protector": "other-plug", "nrr": 17}  # takes off (17 - 7) x 0.4 = 4 dB
ANSWERS = ("enrolled", "protectors_required", "protectors_suffice")
CASES = {
    "under": (worn("", 84.9), (False, False, None)),
    "at the action level": (worn("", 85, **PLUG), (True, False, True)),
    "at the limit": (worn("", 90), (True, True, None)),
    "no baseline": (worn("", 85, baseline_audiogram=False), (True, True, None)),
    "no baseline, quiet": (worn("", 84, baseline_audiogram=False), (False, False, None)),
    "just protected": (worn("", 94, **PLUG), (True, True, True)),
    "unprotected": (worn("", 94.1, **PLUG), (True, True, False)),
    "shifted": (worn("", 89, threshold_shift=True, **PLUG), (True, True, True)),
    "shifted, unprotected": (worn("", 89.1, threshold_shift=True, **PLUG), (True, True, False)),
    "depends on the type": (worn("", 96, nrr=17), (True, True, None)),
    "no type would do": (worn("", 98.1, nrr=17), (True, True, False)),
    "flat battery": (worn("", 81, hours=3, **PLUG), (None, None, None)),
    "flat battery, loud": (worn("", 96, hours=2, **PLUG), (True, None, None)),
    "flat battery, failed": (worn("", 101, hours=2, **PLUG), (True, True, None)),
    "most of a shift": (worn("", 81, hours=7), (None, None, None)),
    "drifted": (worn("", 81, drift=3, **PLUG), (None, None, None)),
    "drifted, loud": (worn("", 99, drift=3, **PLUG), (None, None, None)),
    "silent": (worn("", 70), (False, False, None)),
    "unstated": (worn("", 86, baseline_audiogram=None), (True, False, None)),
}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    for name, (shift, _) in CASES.items():
        shift.employee = name
    record = campaign(tmp_path_factory.mktemp("cases"), *(shift for shift, _ in CASES.values()))
    return cli_json("program", record)


def by(key, found):
    return {each[key]: each for each in found}


@pytest.mark.parametrize("name", CASES)
def test_what_the_regulation_requires_of_each(cases, name):
    employee = by("employee", cases["employees"])[name]
    assert tuple(employee[key] for key in ANSWERS) == CASES[name][1]


def test_what_is_open_must_be_repeated(cases):
    expected = {"flat battery", "flat battery, loud", "most of a shift", "drifted", "drifted, loud"}
    assert by("employee", cases["repeat"]).keys() == {*expected, "flat battery, failed"}
    assert by("employee", cases["employees"])["drifted, loud"]["max_twa"] is None


def test_a_no_that_rests_on_an_unstated_audiogram_says_so(cases):
    employees = by("employee", cases["employees"])
    assert employees["unstated"]["unstated"] == ["baseline_audiogram"]
    assert employees["unstated"]["provisional"]
    assert not employees["at the action level"]["provisional"]


def test_a_zero_dose_is_counted_and_explained(cases):
    (job,) = cases["jobs"]
    assert (job["shifts"], job["n"], job["zero_doses"], job["gm_dose"]) == (19, 15, 1, None)
    assert "leave out 4 inconclusive shifts" in job["remarks"][0]
    assert "1 shift had a dose of zero" in job["remarks"][1]


def test_a_quiet_shift_does_not_close_an_open_one(tmp_path):
    found = cli_json("program", campaign(tmp_path, worn("A 1", 81, hours=3), worn("a 1", 81)))
    assert [(each["shifts"], each["enrolled"]) for each in found["employees"]] == [(2, None)]
    assert found["jobs"][0]["enrolled"] is None


def test_a_threshold_shift_holds_outside_the_time_asked_about(tmp_path):
    record = campaign(tmp_path, worn("A 1", 81, threshold_shift=True), worn("A 1", 86))
    (employee,) = cli_json("program", record, "--from", "2025-06-10T00:00")["employees"]
    assert (employee["shifts"], employee["protectors_required"]) == (1, True)
    assert "No shift" in refusal("program", record, "--from", "2025-07-01T00:00")


def test_the_statistics_of_a_job(tmp_path):
    """The expected figures were computed with scipy.stats."""
    twas = (82.1, 84.6, 80.3, 86.0, 83.2, 85.1)
    (job,) = cli_json("program", campaign(tmp_path, *(worn("A 1", twa) for twa in twas)))["jobs"]
    assert (job["n"], job["gm_dose"], job["gsd"], job["remarks"]) == (6, 40.9, 1.34, [])
    assert (job["p95_twa"], job["utl_twa"]) == pytest.approx((87.0, 91.4), abs=0.05)
    assert job["over_limit"] == pytest.approx(0.00113, abs=1e-5)


def test_statistics_that_reach_the_action_level_keep_a_job_open(tmp_path):
    # The mean is 82.5 and the deviation 2, so the 95th percentile is 85.8.
    record = campaign(tmp_path, *(worn("A 1", twa) for twa in (80.5, 82.5, 84.5)))
    assert cli_json("program", record)["jobs"][0]["enrolled"] is None
    shown = cli("program", record).stdout
    assert "Too few samples: 3" in shown
    assert "No sample is known to reach the action level, but the 95th percentile does" in shown


def test_an_altered_record_clears_nobody(tmp_path):
    record = campaign(tmp_path, worn("A 1", 81))
    with sqlite3.connect(record) as database:
        for (name,) in database.execute(_MARK_TRIGGERS).fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        database.execute("UPDATE marks SET author = 'forger' WHERE kind = 'shift'")
    database.close()
    (employee,) = cli_json("program", record)["employees"]
    assert (employee["enrolled"], employee["max_twa"]) == (None, None)


_MARK_TRIGGERS = "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'marks'"


def test_a_record_without_a_roster_says_how_to_load_one(tmp_path):
    assert "shift --table" in refusal("program", campaign(tmp_path))


def test_everyone_in_the_demo_against_plain_arithmetic(tmp_path):
    assert cli("demo", "--campaign", tmp_path).exit_code == 0
    assert "exists already" in refusal("demo", "--campaign", tmp_path)
    path, roster = tmp_path / "campaign.db", tmp_path / "roster.csv"
    assert cli("mark", path, "shift", "--table", roster).exit_code == 0
    twas = defaultdict(list)
    with Record(path) as record, roster.open() as file:
        for row in DictReader(file):
            levels = record.series(row["instrument"], Span(at(row["start"]), at(row["end"])))["LAS"]
            dose = sum(2 ** ((each - 90) / 5) / 288 for each in levels.tolist() if each >= 80)
            twas[row["employee"]].append(16.61 * log10(dose / 100) + 90)
    found = cli_json("program", path)
    assert found["simulated"]
    assert {each["employee"]: each["max_twa"] for each in found["employees"]} == pytest.approx(
        {name: max(each) for name, each in twas.items()}, abs=0.006
    )
    enrolled = {each["employee"] for each in found["employees"] if each["enrolled"]}
    assert enrolled == {name for name, each in twas.items() if max(each) >= 84.95}


def _summaries(folder, *lines):
    """A record with a calibrated, fully described summary for each employee,job,start,end,dose."""
    record, roster = campaign(folder, worn("Other 9", 70, job="clerk")), folder / "roster.csv"
    head = "employee,job,start,end,dose,baseline_audiogram,threshold_shift,microphone_placed,"
    head += "lmax,threshold,exchange_rate,criterion,instrument"
    rest = ",no,yes,100,80,5,90,badge"
    roster.write_text("\n".join([head, *(line + rest for line in lines)]))
    return record, ("mark", record, "shift", "--table", roster)


def _answers(folder, *lines):
    record, load = _summaries(folder, *lines)
    assert cli(*load).exit_code == 0
    return record, cli_json("program", record)


def test_a_workday_in_two_jobs_counts_for_the_loud_one(tmp_path):
    _, found = _answers(
        tmp_path,
        "A 1,pilot,2025-06-10 07:00,2025-06-10 12:00,1,yes",
        "A 1,hostler,2025-06-10 12:00,2025-06-10 15:00,86,yes",
    )
    assert [each["job"] for each in found["jobs"] if each["enrolled"]] == ["hostler"]


def test_a_no_from_a_short_sample_or_a_split_name_is_not_firm(tmp_path):
    record, found = _answers(
        tmp_path,
        "Short 1,pilot,2025-06-10 07:00,2025-06-10 09:00,25,yes",
        "Quiet 2,pilot,2025-06-10 09:00,2025-06-10 11:00,5,yes",
        "Zulu 007,pilot,2025-06-11 07:00,2025-06-11 15:00,30,yes",
        "7 (Zulu),pilot,2025-06-11 15:00,2025-06-11 23:00,30,yes",
    )
    employees = by("employee", found["employees"])
    assert [name for name, each in employees.items() if each["short_shifts"]] == ["Short 1"]
    assert employees["Zulu 007"]["namesakes"] == ["7 (Zulu)"]
    shown = " ".join(cli("program", record).stdout.split())
    assert "Short 1 pilot 1 80.0 no, provisional" in shown
    assert "Other 9 clerk 1 -- no no " in shown
    assert "would give a TWA of 90.0" in shown


def test_the_latest_shift_tells_of_the_baseline_whatever_was_loaded_last(tmp_path):
    _, found = _answers(
        tmp_path,
        "A 1,pilot,2025-06-12 07:00,2025-06-12 15:00,60,no",
        "A 1,pilot,2025-06-10 07:00,2025-06-10 15:00,60,yes",
    )
    assert by("employee", found["employees"])["A 1"]["protectors_required"] is True


def test_an_audiogram_that_is_only_booked_is_refused(tmp_path):
    _, load = _summaries(tmp_path, "A 1,pilot,2025-06-10 07:00,2025-06-10 15:00,60,2099-01-05")
    assert "row 2 (shift) has a baseline audiogram on 2099-01-05" in refusal(*load)
