"""Copies of records with `shift` marks. Rows last a minute, which keeps these quick."""

import numpy as np
import pytest

from railnoised import Event, Identity, Record, RecordWriter, Series
from tests.fieldwork import HOUR, ZONE, at
from tests.operations.copying.stations import between, done, mark, query, tamper, verdicts
from tests.support import refusal

START = at("2025-06-10T06:00")


@pytest.fixture
def source(tmp_path):
    return tmp_path / "crew.db"


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "copy.db"


def log(writer, instrument, hour, hours, level):
    starts = START + hour * HOUR + 60 * np.arange(hours * 60)
    writer.append(instrument, Series.of(starts, 60, {"LAS": level}))


def shift(writer, employee, instrument, hour, hours, facts=None, **more):
    facts = {"employee": employee, **(facts or {})}
    start = START + hour * HOUR
    return mark(writer, "shift", start, hours * HOUR, instrument=instrument, facts=facts, **more)


def wear(writer, employee, instrument, hour, hours, level, **more):
    log(writer, instrument, hour, hours, level)
    return shift(writer, employee, instrument, hour, hours, **more)


def judged(path, *more):
    found = verdicts("exposure", path, *more)
    for _, _, values, _ in found:
        for sample in values["samples"]:
            del sample["mark"]
    return found


@pytest.mark.parametrize("employee", [[], ["--employee", "Ada"]])
def test_a_workday_that_the_request_cuts_is_copied_whole(source, copy, employee):
    with RecordWriter(source) as writer:
        writer.describe("crew", ZONE)
        log(writer, "one", 0, 2, 60)
        log(writer, "one", 2, 2, 90)
        shift(writer, "Ada", "one", 0, 4)
        wear(writer, "Ada", "two", 5, 4, 95)
    asked = [*between(START + 3 * HOUR, START + 4 * HOUR), "--instrument", "one"]
    done("extract", source, copy, *asked, *employee)
    ((_, verdict, values, _),) = found = judged(copy, *asked)
    assert (verdict, values["dose"]) == ("fail", pytest.approx(25 + 100))
    assert found == judged(source, *asked)


def test_a_neighboring_shift_is_not_cut_down_to_its_loud_part(source, copy):
    with RecordWriter(source) as writer:
        wear(writer, "Ada", "one", 0, 8, 85)
        log(writer, "one", 8, 6, 91)
        log(writer, "one", 14, 2, 60)
        shift(writer, "Grace", "one", 8, 8)
    done("extract", source, copy, *between(START, START + 8 * HOUR))
    wider = between(START, START + 16 * HOUR)
    assert judged(copy, *wider) == judged(source, *wider)


def test_an_archive_keeps_the_whole_of_a_workday_that_its_last_day_cuts(source, copy):
    with RecordWriter(source) as writer:
        writer.describe("crew", ZONE)
        log(writer, "one", 0, 1, 108)
        log(writer, "one", 1, 7, 70)
        shift(writer, "Ada", "one", 0, 8)
        wear(writer, "Ada", "one", 24, 2, 70)
    expected = judged(source)
    done("archive", source, copy)
    assert expected[0][1] == "fail"
    assert judged(source) == expected


def test_dose_that_may_be_the_employees_goes_with_them(source, copy):
    with RecordWriter(source) as writer:
        writer.describe("crew", ZONE)
        wear(writer, "Ada", "one", 0, 8, 88)
        log(writer, "one", 8, 2, 100)
        mark(writer, "exclude", START + 9 * HOUR, HOUR, note="on the bench")
        wear(writer, "Grace", "one", 10, 8, 97)
    done("extract", source, copy, "--employee", "Ada")
    assert judged(copy) == judged(source)[:1]
    assert ("unjudged dose", "unchecked") in judged(copy)[0][3]
    assert query(copy, "SELECT DISTINCT LAS FROM one") == [(88,), (100,)]


def test_nothing_of_a_colleague_is_in_an_employees_extract(source, copy):
    with RecordWriter(source) as writer:
        writer.describe("crew", ZONE)
        first = wear(writer, "Ada", "one", 0, 7, 88)
        wrong = shift(writer, "José Hopper", "one", 0, 7, amends=first.id)
        job = {"job": "Helper to José Hopper"}
        shift(writer, "Ada", "one", 0, 8, job, amends=wrong.id, note="with Jose\u0301")
        wear(writer, "José Hopper", "two", 0, 8, 97)
        wear(writer, "Ada", "two", 24, 8, 85)
        writer.add_identity("two", Identity(settings={"employee_id": 987654321}), START)
        for kind, name, data in [
            ("result", None, {}),
            ("alert", "two", {"type": "result"}),
            ("alert-cleared", "two", {"type": "level"}),
            ("rejected", "two", {}),
        ]:
            writer.add_event(Event(kind, START + HOUR, "TWA 97 dB", instrument=name, data=data))
    done("extract", source, copy, "--employee", "Ada")
    content = copy.read_bytes()
    traces = ["Hopper", "José", "Jose", "987654321", "TWA 97"]
    assert [each for each in traces if each.encode() in content] == []
    with Record(copy) as record:
        assert [each.span.seconds for each in record.marks()] == [8 * HOUR] * 2
    assert "cannot be merged back" in refusal("import", source, copy)


def test_a_forged_shift_of_someone_else_keeps_an_employees_result_in_doubt(source, copy):
    with RecordWriter(source) as writer:
        wear(writer, "Ada", "one", 0, 8, 88)
        log(writer, "one", 8, 1, 105)
    cells = (
        f"'one', {START + 8 * HOUR}, {START + 9 * HOUR}, NULL, '', '', '{{\"employee\":\"Bo\"}}'"
    )
    tamper(source, "marks", f"INSERT INTO marks VALUES (NULL, 1, 'x', NULL, 'shift', {cells})")
    done("extract", source, copy, "--employee", "Ada")
    assert ("seals", "unchecked") in judged(copy)[0][3]


@pytest.mark.parametrize("command", ["import", "archive"])
def test_an_inserted_mark_stays_in_doubt_through_a_merge_or_an_archive(source, copy, command):
    with RecordWriter(source) as writer:
        wear(writer, "Ada", "one", 0, 8, 88)
    cells = f"NULL, {START - 900 * HOUR}, {START - 899 * HOUR}, NULL, '', '', '{{}}'"
    tamper(source, "marks", f"INSERT INTO marks VALUES (NULL, 1, 'x', NULL, 'exclude', {cells})")
    done(command, *((copy, source) if command == "import" else (source, copy)))
    for path in source, copy:
        assert ("seals", "unchecked") in judged(path)[0][3]


@pytest.mark.parametrize("employee", [[], ["--employee", "Ada"]])
def test_a_mistyped_calibration_is_still_contradicted_by_its_tone(source, copy, employee):
    with RecordWriter(source) as writer:
        wear(writer, "Ada", "one", 0, 8, 88)
        for start, tone in (START - 20 * HOUR, 94), (START + 9 * HOUR, 94):
            levels = [40] * 60 + [tone - 2 * (start < START)] * 10 + [40] * 60
            writer.append("one", Series.of(start + np.arange(-60, 70), 1, {"LAS": levels}))
            mark(writer, "calibration", start, 10, level=94.0)
    asked = between(START, START + 8 * HOUR)
    done("extract", source, copy, *asked, *employee)
    assert ("calibration", "unchecked") in judged(source, *asked)[0][3]
    assert judged(copy, *asked) == judged(source, *asked)


def test_another_stations_shift_counts_once(source, copy):
    with RecordWriter(source) as writer:
        writer.describe("crew", ZONE)
        log(writer, "one", 0, 8, 90)
        writer.append("mast", Series.of([START], 1, {"wind_speed": 3}))
        shift(writer, "Ada", None, 0, 8)
        shift(writer, "Bo", None, 0, 8, {"dose": 40})
    with RecordWriter(copy) as writer:
        writer.describe("office", ZONE)
        log(writer, "two", 0, 1, 50)
    done("import", copy, source)
    assert [round(values["dose"]) for _, _, values, _ in judged(copy)] == [100, 40]


def test_a_merge_tells_of_a_mark_that_both_records_amended(source, copy):
    with RecordWriter(source) as writer:
        first = wear(writer, "Ada", "one", 0, 8, 88, made=1.0)
    done("extract", source, copy)
    for path, hours in (copy, 6), (source, 7):
        with RecordWriter(path) as writer:
            shift(writer, "Ada", "one", 0, hours, amends=first.id, made=float(hours))
    assert "Mark 3, from copy.db, now replaces mark 2" in done("import", source, copy).stderr


def test_a_meter_that_returns_after_a_merge_of_older_data_is_noted(source):
    old, new = Identity(serial="1"), Identity(serial="2")
    with RecordWriter(source) as writer:
        writer.add_identity("one", new, START)
        writer.add_identity("one", old, START - HOUR, dated=True)
        assert writer.add_identity("one", old, START + HOUR)
        assert not writer.add_identity("one", old, START + 2 * HOUR)
