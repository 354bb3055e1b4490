"""A verdict is only as good as the seals of what it read."""

import shutil
from types import SimpleNamespace

import pytest

from railnoised import (
    Check,
    Entry,
    Event,
    Evidence,
    Finding,
    Identity,
    Record,
    RecordWriter,
    Rule,
    Span,
)
from railnoised.operations.judging import seal_check
from railnoised.operations.judging.evaluation import evaluate
from railnoised.operations.judging.watch import Watch
from railnoised.plugin.registry import Registry
from tests.fieldwork import HOUR, ZONE, at, finding, findings, rows, span
from tests.record.making import altered, sql
from tests.support import cli, refusal

NIGHT = at("2025-03-21T22:00")
NEXT = NIGHT + 24 * HOUR
T = round(NIGHT * 1000)
FIRST_NIGHT = span(NIGHT, 8 * HOUR)
EXCLUSION = (
    "INSERT INTO marks (made, author, kind, start, end, note, void, facts) VALUES "
    f"({NIGHT}, 'A. Inspector', 'exclude', {NIGHT + 3600}, {NIGHT + 7200}, 'thunder', '', '{{}}')"
)
WATCHES = [
    {"rule": "sleeping-quarters", "instrument": "meter", "facts": {"hours": "22:00-06:00"}},
    {"rule": "exposure", "instrument": "meter", "facts": {"hours": "22:00-06:00"}},
    {"rule": "exposure", "instrument": "meter", "facts": {"hours": "23:00-05:00"}},
]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Two nights, sealed each hour. The first fails by its second hour, and the other passes."""
    path = tmp_path_factory.mktemp("seals") / "station.db"
    with RecordWriter(path) as writer:
        writer.describe("bunkhouse", ZONE)
        writer.add_identity("meter", Identity(serial="A1"), NIGHT)
        writer.add_event(Event("start", NIGHT, "Started.", data={"watches": WATCHES}))
        writer.add_mark(Entry("calibration", NIGHT - 600, level=94, author="A. Inspector"))
        for start in (night + hour * HOUR for night in (NIGHT, NEXT) for hour in range(8)):
            level = 70 if start == NIGHT + HOUR else 45
            writer.append("meter", rows(start, (level, HOUR), step=10))
            writer.seal()
        writer.append("mast", rows(NIGHT, (2, HOUR), name="wind_speed", step=10))
    return path


@pytest.fixture
def station(original, tmp_path):
    return shutil.copy(original, tmp_path / "station.db")


def night(station, *more):
    return finding("sleeping-quarters", station, *FIRST_NIGHT, *more)


def test_an_untouched_record_says_that_it_matches(station):
    found = night(station)
    assert (found.verdict, found.status("seals")) == ("fail", "ok")


LOUD = f"t BETWEEN {T + 3_600_000} AND {T + 7_199_000}"


@pytest.mark.parametrize(
    ("script", "told"),
    [
        (f"UPDATE raw_meter SET LAeq = 4500 WHERE {LOUD}", "rows changed since seal"),
        (f"UPDATE raw_meter SET flags = 8 WHERE {LOUD}", "rows changed"),
        (f"UPDATE raw_meter SET LAeq = 'quiet' WHERE {LOUD}", "cannot be read"),
        (f"DELETE FROM raw_meter WHERE t = {T + 3_600_000}", "1 row deleted"),
        (f"DELETE FROM raw_meter WHERE t < {T + 9 * 3_600_000}", "360 rows deleted"),
        (f"INSERT INTO raw_meter VALUES ({T + 500}, 1, 0, 0, 3000)", "1 row inserted"),
        (f"DELETE FROM raw_meter WHERE {LOUD}; DELETE FROM stretches WHERE id = 2", "Stretch 2"),
        (
            f"DELETE FROM raw_meter WHERE {LOUD}; UPDATE stretches SET first_t = 1, last_t = 2 "
            "WHERE id = 2",
            "360 rows deleted",
        ),
        *(
            (
                f"DELETE FROM raw_meter WHERE {rows}; UPDATE stretches SET {moved} WHERE id = {n}",
                "rows",
            )
            for n, rows in ((1, f"t < {T + 3_600_000}"), (2, LOUD))
            for moved in (
                "instrument = 'mast'",
                "instrument = 'mast', first_t = 2, last_t = 1",
                "instrument = 'mast', first_t = 1, last_t = 2",
                "first_t = first_t + 999000000, last_t = last_t + 999000000",
            )
        ),
        ("UPDATE raw_meter SET duration = 'x'", "cannot be read"),
        ("DROP TABLE raw_meter", "cannot be read"),
        ("UPDATE marks SET level = 114", "marks, entry 1"),
        ("DELETE FROM marks", "1 deleted"),
        ("UPDATE identities SET serial = 'B2'", "identities, entry 1"),
        ("UPDATE events SET time = 0", "events, entry 1"),
        ("UPDATE quantities SET decimals = 3", "quantities"),
        (
            "INSERT INTO quantities SELECT NULL, instrument, name, unit, combine, 3, "
            "plausible_low, plausible_high FROM quantities WHERE id = 1",
            "defined a second time",
        ),
        ("UPDATE seals SET time = time + 1 WHERE id = 15", "Seal 15 does not follow"),
        ("DELETE FROM seals WHERE id = 15", "Seal 15 is missing"),
    ],
)
def test_any_change_to_what_was_used_is_inconclusive(station, script, told):
    altered(station, script)
    found = night(station)
    assert (found.verdict, found.status("seals")) == ("inconclusive", "failed")
    assert told in found.check("seals")["detail"]


def test_a_mark_that_cannot_be_read_is_refused_plainly(station):
    altered(station, "UPDATE marks SET facts = '1'")
    assert "run `railnoised verify`" in refusal("evaluate", "sleeping-quarters", station)


def test_a_last_night_that_is_gone_is_missed(station):
    altered(station, f"DELETE FROM raw_meter WHERE t >= {NEXT * 1000}")
    found = findings("sleeping-quarters", station, "--set", "hours=22:00-06:00")
    assert {each.verdict for each in found} == {"inconclusive"}


def test_damage_to_rows_that_were_not_used_leaves_the_verdict(station):
    altered(station, f"UPDATE raw_meter SET LAeq = 1 WHERE t > {(NEXT + 2 * HOUR) * 1000}")
    altered(station, "DELETE FROM raw_mast")
    assert night(station).verdict == "fail"


def test_a_mark_that_a_finished_record_has_not_sealed_is_named(station):
    sql(station, EXCLUSION)
    found = night(station)
    assert (found.provisional, found.status("seals")) == (True, "unchecked")
    assert "mark 2 (exclude, by A. Inspector)" in found.check("seals")["detail"]


@pytest.mark.parametrize("running", [False, True])
def test_an_inserted_mark_stays_named_until_someone_answers_for_it(station, running):
    writer = RecordWriter(station) if running else None
    sql(station, EXCLUSION)
    assert night(station).status("seals") == "unchecked"
    if writer:
        writer.close()
    assert cli("mark", station, "note", "--note", "All is well.").exit_code == 0
    seals = night(station).check("seals")
    assert seals["status"] == "unchecked"
    assert "mark 2 (exclude, by A. Inspector)" in seals["detail"]
    assert "mark 3" not in seals["detail"]
    assert cli("mark", station, "exclude", "--amends", "2", "--author", "B").exit_code == 0
    seals = night(station).check("seals")
    assert seals["status"] == "ok"
    assert "mark 2 (exclude, by A. Inspector)" in seals["detail"]


def test_a_crash_leaves_no_mark_unsealed(station):
    writer = RecordWriter(station)
    writer.add_mark(Entry("note", NIGHT, note="Quiet.", author="A. Inspector"))
    writer.close(finish=False)
    assert night(station).status("seals") == "ok"


def test_the_last_stretch_cannot_be_moved_out_of_sight(station):
    last = round(NEXT + 7 * HOUR) * 1000
    altered(
        station,
        f"DELETE FROM raw_meter WHERE t >= {last}; "
        "UPDATE stretches SET instrument = 'mast' WHERE id = 16",
    )
    assert finding("sleeping-quarters", station, *span(NEXT, 8 * HOUR)).status("seals") == "failed"


def test_what_a_running_record_has_not_sealed_is_no_fault_until_it_crashes(station):
    writer = RecordWriter(station)
    writer.append("meter", rows(NEXT + 8 * HOUR, (45, 60), step=10))
    longer = ("sleeping-quarters", station, *span(NEXT, 9 * HOUR))
    running = finding(*longer).check("seals")
    writer.close(finish=False)
    assert running["status"] == "ok"
    assert "not yet sealed" in running["detail"]
    assert finding(*longer).status("seals") == "unchecked"
    assert cli("mark", station, "note", "--note", "The power failed.").exit_code == 0
    assert finding(*longer).status("seals") == "ok"


class Calm(Rule):
    """A third party's rule, which knows nothing of seals and reads only roll-ups."""

    def evaluate(self, evidence):
        totals = evidence.record.totals("mast", Span(NIGHT, NIGHT + HOUR), ["wind_speed"])
        status = "ok" if totals["wind_speed"].high[0] < 1 else "failed"
        checks = [Check("calm", status, "", effect="fail")]
        yield Finding(subject="Wind", span=None, values={}, checks=checks)


@pytest.mark.parametrize(
    ("script", "verdict"),
    [
        ("SELECT 1", "fail"),
        ("UPDATE rollups SET high = 0", "inconclusive"),
        ("UPDATE raw_mast SET wind_speed = 0", "inconclusive"),
    ],
)
def test_any_rule_is_checked_by_what_it_read(station, script, verdict):
    altered(station, script)
    with Record(station) as record:
        registry = SimpleNamespace(load=lambda *_: Calm)
        assert evaluate("calm", Evidence(record=record), registry).verdict == verdict


def test_a_watch_checks_once_until_the_record_changes(station, monkeypatch):
    calls, real = [], seal_check.verify_reads
    monkeypatch.setattr(seal_check, "verify_reads", lambda *a: calls.append(1) or real(*a))
    watch, registry = Watch(**WATCHES[0]), Registry()

    def verdict():
        with Record(station) as record:
            return watch.follow(record, registry, NIGHT + 9 * HOUR).verdict

    assert [verdict(), verdict(), len(calls)] == ["fail", "fail", 1]
    altered(station, f"UPDATE raw_meter SET LAeq = 4500 WHERE {LOUD}")
    assert verdict() == "inconclusive"


def test_a_watch_gives_its_facts_and_set_overrides_them(station):
    assert [f.verdict for f in findings("sleeping-quarters", station, "--watch")] == [
        "fail",
        "pass",
    ]
    later = findings("sleeping-quarters", station, "--watch", "--set", "hours=00:00-08:00")
    assert later[0].start.startswith("2025-03-22T00:00")


def test_the_watch_meant_must_be_clear(station, tmp_path):
    assert "Several watches fit" in refusal("evaluate", "--watch", station)
    assert '"23:00-05:00"' in refusal("evaluate", "exposure", station, "--watch")
    chosen = cli("evaluate", "--watch", station, "--set", "hours=23:00-05:00")
    assert "Using the watch exposure on meter" in chosen.stderr
    assert "no [[watch]] of horn" in refusal("evaluate", "horn", station, "--watch")
    assert "give the record" in refusal("evaluate", "horn", "--watch")
    RecordWriter(tmp_path / "empty.db").close()
    assert "has no [[watch]];" in refusal("evaluate", "horn", tmp_path / "empty.db", "--watch")
