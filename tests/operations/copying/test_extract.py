import gzip
import os
import shutil

import pytest

from railnoised import Event, Flag, Identity, Record, RecordWriter, Span
from tests.fieldwork import HOUR, ZONE, at, rows
from tests.operations.copying.stations import (
    DAY,
    FIRST,
    NIGHT,
    SOAK,
    between,
    done,
    equip,
    mark,
    night,
    nights,
    query,
    steady,
    tamper,
    verdicts,
)
from tests.support import ROOT, cli, refusal


@pytest.fixture
def source(tmp_path):
    return tmp_path / "station.db"


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "copy.db"


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(40 if SOAK else 3))
def test_a_night_has_the_same_verdict(source, copy, seed):
    nights(source, seed)
    done("extract", source, copy, *night(2))
    expected = verdicts("sleeping-quarters", source, *NIGHT, *night(2))
    assert verdicts("sleeping-quarters", copy, *NIGHT, *night(2)) == expected
    assert verdicts("sleeping-quarters", copy, *NIGHT) == expected
    assert query(copy, "SELECT count(*) FROM meter")[0][0] < 8 * HOUR / 10 + 800
    done("verify", copy)
    with Record(source) as original, Record(copy) as record:
        (event,) = record.events(kinds=["extract"])
        assert event.data["source"] == "station.db"
        assert event.data["chain"] == original.newest_seal().chain
        assert record.identities() == original.identities()
        assert record.events(kinds=["start"])[0].data["watches"]


def test_dose_beside_a_shift_still_counts_against_it(source, copy):
    start = at("2025-06-10T06:00")
    with RecordWriter(source) as writer:
        writer.describe("crew", ZONE)
        writer.append("badge", rows(start, (84, 8 * HOUR), (60, 2 * HOUR), (105, HOUR), name="LAS"))
        writer.append("other", rows(start, (70, 600), name="LAS"))
    asked = [*between(start, start + 8 * HOUR), "--instrument", "badge"]
    done("extract", source, copy, *asked)
    expected = verdicts("exposure", source, *asked)
    assert ("unjudged dose", "unchecked") in expected[0][3]
    assert verdicts("exposure", copy) == expected
    assert query(copy, "SELECT name FROM instruments") == [("badge",)]


def test_an_event_keeps_its_weather_backgrounds_and_calibrations(source, copy):
    start = at("2025-06-10T12:00")
    with RecordWriter(source) as writer:
        writer.describe("track", ZONE)
        equip(writer)
        writer.append(
            "mic", rows(start - 2 * HOUR, (55, 2 * HOUR), (87, 30), (55, HOUR), name="LAFmax")
        )
        writer.append("mast", rows(start - HOUR, (9, 2 * HOUR), name="wind_speed"))
        mark(writer, "event", start, 30)
        mark(writer, "event", start + 1800, 30, level=99.0)
        mark(writer, "background", start - 2 * HOUR, 60)
        mark(writer, "calibration", start - 3 * DAY, level=94.0)
        mark(writer, "calibration", start + 3 * DAY, level=94.8)
    asked = [*between(start - 60, start + 90), "--instrument", "mic"]
    done("extract", source, copy, *asked)
    facts = ["--set=built=1990"]
    expected = verdicts("pass-by", source, *facts, *asked)
    assert any(status == "failed" for _, status in expected[0][3])
    assert verdicts("pass-by", copy, *facts) == expected


@pytest.mark.parametrize(
    ("table", "statement"),
    [
        ("raw_meter", "UPDATE raw_meter SET LAeq = 4000 WHERE LAeq = 9000"),
        ("raw_meter", "DELETE FROM raw_meter WHERE LAeq = 9000"),
        ("raw_meter", "UPDATE raw_meter SET LAeq = 'x' WHERE LAeq = 9000"),
        ("marks", "UPDATE marks SET start = start - 60 WHERE kind = 'exclude'"),
        ("marks", "UPDATE marks SET facts = '{' WHERE id = 3"),
        ("quantities", "UPDATE quantities SET decimals = 3"),
        ("seals", "DELETE FROM seals WHERE id = 2"),
    ],
)
def test_an_altered_record_is_never_made_to_look_sound(source, copy, tmp_path, table, statement):
    tamper(nights(source, count=2), table, statement)
    again, merged = tmp_path / "again.db", tmp_path / "merged.db"
    assert "is damaged" in done("extract", source, copy, *night(1), status=1).stderr
    done("extract", copy, again, status=1)
    assert "is damaged" in refusal("import", merged, source)
    assert not merged.exists()
    done("archive", source, tmp_path / "old.db", status=1)
    for path in [copy, again, merged][: 3 if cli("import", merged, copy).exit_code == 0 else 2]:
        done("verify", path, status=1)
        ((_, verdict, _, checks),) = verdicts("sleeping-quarters", path, *NIGHT, *night(1))
        assert verdict == "inconclusive"
        assert ("seals", "failed") in checks


def test_an_unsealed_mark_stays_in_doubt_until_someone_vouches_for_it(source, copy):
    forged = f"INSERT INTO marks VALUES (NULL, 1, 'x', NULL, 'exclude', NULL, {FIRST}, {FIRST + 9}"
    tamper(nights(source, count=1), "marks", f"{forged}, NULL, '', '', '{{}}')")
    assert "not sealed" in done("extract", source, copy).stderr
    assert ("seals", "unchecked") in verdicts("sleeping-quarters", copy, *NIGHT, *night(0))[0][3]
    done("mark", copy, "note", "--note", "This alone vouches for no mark.")
    assert ("seals", "unchecked") in verdicts("sleeping-quarters", copy, *NIGHT, *night(0))[0][3]
    ((number,),) = query(copy, "SELECT id FROM marks WHERE author = 'x'")
    done("mark", copy, "exclude", "--amends", number, "--note", "It is genuine.")
    assert ("seals", "ok") in verdicts("sleeping-quarters", copy, *NIGHT, *night(0))[0][3]


def test_rows_that_a_crash_left_unsealed_stay_provisional(source, copy):
    writer = RecordWriter(nights(source, count=1))
    writer.append("meter", steady(FIRST + 8 * HOUR, 60, 45))
    writer.close(finish=False)
    done("extract", source, copy)
    asked = between(FIRST, FIRST + 8 * HOUR + 60)
    expected = verdicts("sleeping-quarters", source, *asked)
    assert ("seals", "unchecked") in expected[0][3]
    assert verdicts("sleeping-quarters", copy, *asked) == expected


def test_salvage_copies_every_readable_row_and_names_the_rest(source, copy):
    with RecordWriter(source) as writer:
        writer.append("a", steady(FIRST, 20_000, 45))
    content = bytearray(source.read_bytes())
    # By SQLite's file format, a table's leaf begins with 13 and has its count of rows at 3.
    pages = [at for at in range(4096, len(content), 4096) if content[at] == 13]
    full = [at for at in pages if int.from_bytes(content[at + 3 : at + 5]) > 150]
    lost = 0
    for page in full[10], full[12], full[13], full[40]:
        lost += int.from_bytes(content[page + 3 : page + 5])
        content[page : page + 4096] = bytes(4096)
    source.write_bytes(content)
    assert done("extract", source, copy, status=1).stderr.count("lost, since") == 3
    with Record(copy) as record:
        saved = record.series("a")
        named = [e.data["span"] for e in record.events() if "lost, since" in e.message]
    assert len(saved) == 20_000 - lost
    assert [pytest.approx(list(gap), abs=1) for gap in saved.gaps(saved.span)] == named


@pytest.mark.parametrize("page_size", [1024, 4096])
def test_a_file_that_was_cut_short_gives_what_is_left(source, copy, page_size):
    with RecordWriter(source, _page_size=page_size) as writer:
        writer.append("a", steady(FIRST, 20_000, 45))
    os.truncate(source, source.stat().st_size - 20 * 4096)
    done("extract", source, copy, status=1)
    assert 15_000 < query(copy, "SELECT count(*) FROM a")[0][0] < 20_000


def boot(writer, true_start, level, *, corrected=True):
    """A minute in 1970, then the step and a minute at the true time."""
    writer.add_event(Event("start", 100.0, data={"instruments": {"a": "x"}}))
    writer.append("a", steady(100, 60, level, flags=Flag.UNSYNCHRONISED), displace=True)
    if not corrected:
        writer.add_event(Event("stop", 160.0))
        return
    step = {"seconds": true_start - 100}
    writer.add_event(Event("clock-step", 160.0, end=true_start + 60, data=step))
    writer.append("a", steady(true_start + 60, 60, 40))
    writer.add_event(Event("stop", true_start + 120))


def test_redating_gives_each_start_its_own_rows(source, copy):
    with RecordWriter(source) as writer:
        boot(writer, FIRST, 90)
        boot(writer, None, 70, corrected=False)
        boot(writer, FIRST + DAY, 80)
    done("extract", source, copy, "--redate")
    found = query(copy, "SELECT LAeq, min(t) / 1000, count(*), flags FROM a GROUP BY 1 ORDER BY 1")
    assert found == [
        (40, FIRST + 60, 120, 0),
        (70, 100, 60, 4),
        (80, FIRST + DAY, 60, 132),
        (90, FIRST, 60, 132),
    ]
    assert not query(copy, "SELECT * FROM displaced")
    assert query(copy, "SELECT count(*) FROM events WHERE kind = 'clock-step'") == [(0,)]
    done("verify", copy)
    assert "unsynchronised redated" in done("export", copy).stdout


def test_a_later_mark_on_rows_of_1970_moves_with_them(source, copy):
    with RecordWriter(source) as writer:
        boot(writer, FIRST, 90)
        mark(writer, "exclude", 110, 20, made=FIRST + 100)
        mark(writer, "exclude", 150, FIRST + 70 - 150, made=FIRST + 100)
        mark(writer, "exclude", FIRST + 5, 1, made=120)
    done("extract", source, copy, "--redate")
    found = query(copy, f"SELECT start - {FIRST}, end - {FIRST} FROM marks")
    assert found == [(10, 30), (50, 70), (5, 6)]


def test_a_row_that_either_of_two_starts_may_have_logged_keeps_its_time(source, copy):
    with RecordWriter(source) as writer:
        writer.add_event(Event("start", 100.0))
        writer.add_event(Event("stop", 160.0))
        boot(writer, FIRST, 90)
    assert "60 rows are unchanged" in done("extract", source, copy, "--redate").stderr
    assert query(copy, "SELECT min(t), max(flags) FROM a") == [(100_000, 4)]


def test_a_record_copied_without_its_log_is_told_so(source, copy, tmp_path):
    with RecordWriter(source) as writer:
        writer.append("a", steady(FIRST, 5, 45))
        shutil.copy(source, copy)
        assert "copy.db-wal" in refusal("verify", copy)
        writer.checkpoint()
        shutil.copy(source, older := tmp_path / "older.db")
    assert "older.db-wal" in done("verify", older).output
    assert "-wal" not in done("verify", source).output


def test_an_employee_gets_their_own_shifts_and_nothing_of_anyone_else(source, copy):
    start = at("2025-06-10T06:00")
    later = start + 8 * HOUR
    with RecordWriter(source) as writer:
        writer.describe("crew of Grace Hopper", ZONE)
        equip(writer)
        writer.append("badge", rows(start - 120, (94, 30), (None, 90), (88, 8 * HOUR), name="LAS"))
        writer.append("badge", rows(later, (97, HOUR), name="LAS"))
        writer.append("spare", rows(start, (99, 60), name="LAS"))
        mark(writer, "calibration", start - 115, 20)
        mark(writer, "calibration", later + 2 * HOUR, level=94.0, note="after HOPPER's run")
        worn = {"instrument": "badge"}
        mistaken = mark(writer, "shift", start, 8 * HOUR, facts={"employee": "Alan Turing"}, **worn)
        own = {"employee": "Ada Lovelace", "job": "conductor"}
        mark(writer, "shift", start, 8 * HOUR, facts=own, amends=mistaken.id, **worn)
        mark(writer, "shift", later, HOUR, facts={"employee": "Grace Hopper"}, **worn)
        mark(writer, "note", start + 60, note="Ada Lovelace rode with Grace.")
        writer.add_identity("badge", Identity(settings={"employee": "Linus"}), later)
        writer.add_import("grace_hopper.csv", "0", "csv", "badge", Span(start, later + HOUR))
    done("extract", source, copy, "--employee", "ada lovelace")
    content = copy.read_bytes().lower()
    assert not [n for n in (b"grace", b"hopper", b"alan", b"turing", b"linus") if n in content]
    assert b"ada lovelace rode with [withheld]" in content
    assert query(copy, "SELECT LAS, count(*) FROM badge GROUP BY 1") == [(88, 8 * HOUR), (94, 30)]
    assert query(copy, "SELECT name FROM instruments") == [("badge",)]
    ((_, _, values, checks),) = verdicts("exposure", copy, *between(start, later))
    assert values["dose"] == pytest.approx(100 * 2 ** ((88 - 90) / 5), abs=0.01)
    assert ("calibration", "ok") in checks
    done("verify", copy)


def test_a_marks_account_goes_with_it_and_with_no_other(source, copy):
    with RecordWriter(source) as writer:
        writer.append("a", steady(FIRST, 5, 45))
        for made, start in (5.0, FIRST), (FIRST + 1, FIRST + 9 * DAY):
            mark(writer, "note", start, made=made)
            writer.add_event(Event("mark-account", made))
    done("extract", source, copy, *between(FIRST, FIRST + 5))
    assert query(copy, "SELECT time FROM events WHERE kind = 'mark-account'") == [(5.0,)]


def test_bad_requests_leave_no_file(source, copy):
    nights(source, count=1)
    assert "no rows or marks" in refusal("extract", source, copy, *night(40))
    assert "no instrument 'metre'" in refusal("extract", source, copy, "--instrument", "metre")
    assert "No shift of" in refusal("extract", source, copy, "--employee", "Ada")
    assert "never overwrites" in refusal("extract", source, source)
    assert {each.name.partition("-")[0] for each in source.parent.iterdir()} == {"station.db"}


def test_a_version_1_record_goes_through_every_command(source, copy, tmp_path):
    source.write_bytes(gzip.decompress((ROOT / "tests/record/version-1.sqlite.gz").read_bytes()))
    tables = [name for (name,) in query(source, "SELECT row_view FROM instruments")]

    def contents(path):
        every = [*tables, "marks", "displaced", "identities", "imports"]
        return [
            sorted(repr(row[name not in tables :]) for row in query(path, f"SELECT * FROM {name}"))
            for name in every
        ]

    expected = contents(source)
    done("extract", source, copy)
    done("import", tmp_path / "merged.db", source)
    done("extract", source, tmp_path / "redated.db", "--redate")
    done("archive", source, tmp_path / "old.db")
    done("import", source, tmp_path / "old.db")
    for name in "copy", "merged", "old", "station":
        assert contents(tmp_path / f"{name}.db") == expected
        done("verify", tmp_path / f"{name}.db")
