"""Copies of records with `sound` and `occupied` marks judge as their sources do."""

from dataclasses import replace

import pytest

from railnoised import Entry, Event, Flag, Record, RecordWriter
from railnoised.operations.field_log.store import store_all
from railnoised_plugins.mqtt.protocol.logs import unwrapped, wrapped
from tests.fieldwork import HOUR, ZONE, leq, rows
from tests.operations.copying.stations import DAY, FIRST, NIGHT, between, done, mark, verdicts
from tests.support import cli

ASKED = [*NIGHT, "--instrument", "bed"]
FURNACE = {"cause": "hvac", "pattern": "furnace", "confirmed": False}


def bunkhouse(path, facts=None):
    """Eight nights, of which the first and the last are slept in, and one more is booked."""
    with RecordWriter(path) as writer, writer.transaction():
        writer.describe("bunkhouse", ZONE)
        watch = {"rule": "sleeping-quarters", "instrument": "bed", "facts": facts or {}}
        writer.add_event(Event("start", FIRST - HOUR, data={"watches": [watch]}))
        for name in "bed", "porch", "kitchen":
            writer.append(name, rows(FIRST, (leq((50, 1), (58, 1)) + 3.01, 176 * HOUR), step=300))
        writer.append("contact", rows(FIRST, (1, 176 * HOUR), step=300, name="hvac_running"))
        for night in 0, 7, 20:
            mark(writer, "occupied", FIRST + night * DAY, 8 * HOUR, note="Crew of Grace")
        start = FIRST + 7 * DAY
        mark(writer, "sound", start, 8 * HOUR, level=58, instrument="bed", facts=FURNACE)
        mark(writer, "sound", start + HOUR, facts={"cause": "railroad"})
    return path


def judged(path, *more):
    return verdicts("sleeping-quarters", path, *ASKED, *more)


def marks(path, kind):
    with Record(path) as record:
        return [each for each in record.marks() if each.kind == kind]


@pytest.mark.parametrize(("night", "levels"), [(3, []), (7, [50])])
def test_an_extract_judges_the_same_nights_with_the_same_sounds(tmp_path, night, levels):
    source, copy = bunkhouse(tmp_path / "source.db"), tmp_path / "copy.db"
    asked = between(FIRST + night * DAY, FIRST + night * DAY + 8 * HOUR)
    done("extract", source, copy, *asked, "--instrument", "bed")
    words = *ASKED, *asked, "--set", "confirmed_patterns=furnace", "--json"
    whole, part = (cli("evaluate", "sleeping-quarters", each, *words) for each in (source, copy))
    assert part.exit_code == whole.exit_code
    if levels:
        assert (found := judged(copy, *asked)) == judged(source, *asked)
        assert [values["leq8"] for _, _, values, _ in found] == pytest.approx(levels, abs=0.05)
    else:
        assert whole.exit_code == 2
        assert "pattern" not in part.stderr
        assert [each.start for each in marks(copy, "occupied")] == [FIRST, FIRST + 7 * DAY]


@pytest.mark.parametrize("outside", [True, False])
def test_an_extract_has_what_its_watch_attributes_from(tmp_path, outside):
    source = bunkhouse(tmp_path / "source.db", {"outside": "porch"} if outside else {})
    start = FIRST + 3 * DAY
    with RecordWriter(source) as writer:
        for at in start + 60, start + 3 * DAY:
            writer.add_event(Event("passage", at, end=at + 60, instrument="beams"))
    done("extract", source, tmp_path / "c.db", *between(start, start + HOUR), "--instrument", "bed")
    with Record(tmp_path / "c.db") as copy:
        assert set(copy.instruments()) == {"bed", "contact", *(["porch"] if outside else [])}
        assert [each.time for each in copy.events(kinds=["passage"])] == [start + 60]
        for name in copy.instruments():
            assert (copy.extent(name).start <= start - 14 * HOUR) == outside


def test_an_archived_record_keeps_the_roster_that_is_ahead(tmp_path):
    source = bunkhouse(tmp_path / "source.db")
    before = judged(source)
    done("archive", source, tmp_path / "old.db")
    assert [each.start for each in marks(source, "occupied")][-1] == FIRST + 20 * DAY
    assert judged(source) == before[1:]
    assert judged(tmp_path / "old.db") == before


def test_a_merge_keeps_a_stations_roster_and_trains_to_its_meters(tmp_path):
    source, host = bunkhouse(tmp_path / "source.db"), tmp_path / "host.db"
    with RecordWriter(host) as writer:
        writer.describe("another", ZONE)
        writer.append("own", rows(FIRST, (40, 8 * HOUR), step=300))
    for _ in range(2):
        done("import", host, source)
    assert judged(host) == judged(source)
    trains = [each.instrument for each in marks(host, "sound") if each.level is None]
    assert sorted(trains) == ["bed", "kitchen", "porch"]


def test_an_employees_copy_does_not_say_who_slept_there(tmp_path):
    source = bunkhouse(tmp_path / "source.db")
    with RecordWriter(source) as writer:
        mark(writer, "shift", FIRST, HOUR, instrument="kitchen", facts={"employee": "Ada"})
    done("extract", source, tmp_path / "ada.db", "--employee", "Ada")
    assert [(m.start, m.note) for m in marks(tmp_path / "ada.db", "occupied")] == [
        (FIRST, "[withheld]")
    ]


def test_proposals_move_with_their_rows_and_a_dispatchers_list_stays(tmp_path):
    source, wrong = tmp_path / "source.db", FIRST - DAY
    with RecordWriter(source) as writer:
        writer.add_event(Event("start", wrong, data={"instruments": {"bed": "simulator"}}))
        writer.append("bed", rows(wrong, (50, 600), flags=Flag.UNSYNCHRONISED))
        writer.add_event(Event("clock-step", wrong + 600, end=FIRST + 600, data={"seconds": DAY}))
        for offset in 100, 200:
            mark(writer, "sound", wrong + offset, facts={"cause": "railroad"}, made=wrong + 300)
    store_all(source, [Entry("sound", wrong + 60, wrong + 120, level=45, facts=FURNACE)])
    done("extract", source, tmp_path / "copy.db", "--redate")
    starts = [each.start for each in marks(tmp_path / "copy.db", "sound")]
    assert starts == [wrong + 100, wrong + 200, FIRST + 60]


@pytest.mark.parametrize("kind", ["sound", "occupied"])
def test_an_older_collector_gets_them_as_notes(kind):
    entry = Entry(kind, FIRST, FIRST + 60, instrument="bed", note="A")
    entry = replace(entry, level=54, facts=FURNACE) if kind == "sound" else entry
    assert wrapped(entry).kind == "note"
    assert unwrapped(wrapped(entry)) == entry
