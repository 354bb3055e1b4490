import random
import resource
import shutil
import subprocess
import time

import pytest

from railnoised import Combine, Event, Quantity, Record, RecordWriter, Series
from tests.fieldwork import HOUR, ZONE
from tests.operations.copying.stations import (
    DAY,
    FIRST,
    NIGHT,
    SOAK,
    between,
    done,
    mark,
    nights,
    query,
    verdicts,
)
from tests.support import COMMAND, refusal

BATTERY = Quantity("battery", "V", Combine.MINIMUM, 3, (0, 30))


def station(path, start, name="yard", level=50, quantity=BATTERY):
    with RecordWriter(path) as writer:
        writer.describe(name, ZONE)
        values = {"LAeq": level, "battery": 12.345}
        writer.append("a", Series.of([start, start + 1], 1, values, declared=[quantity]))
        first = mark(writer, "exclude", start, 1)
        mark(writer, "exclude", start + 1, 1, amends=first.id)
        writer.add_event(Event("outage", start, "Unplugged.", instrument="a"))
    return path


def test_a_merge_brings_units_marks_and_events_once(tmp_path):
    record, other = station(tmp_path / "a.db", FIRST), station(tmp_path / "b.db", FIRST + 10)
    before = record.read_bytes()
    done("import", record, other, "--dry-run")
    assert record.read_bytes() == before
    assert "2 rows, 2 marks and 1 event" in done("import", record, other).stdout
    assert "0 rows, 0 marks and 0 events" in done("import", record, other).stdout
    with Record(record) as merged:
        assert merged.series("a")["battery"].tolist() == [12.345] * 4
        assert [each.start for each in merged.marks()] == [FIRST + 1, FIRST + 11]
        assert [each.kind for each in merged.events()] == ["outage", "outage", "merge"]
    done("verify", record)


def test_a_merge_neither_changes_a_value_nor_mixes_two_stations(tmp_path):
    record = station(tmp_path / "a.db", FIRST)
    millivolts = Quantity("battery", "mV", Combine.MINIMUM, 3)
    assert "'mV'" in refusal(
        "import", record, station(tmp_path / "b.db", FIRST + 9, quantity=millivolts)
    )
    other = station(tmp_path / "c.db", FIRST, name="depot", level=60)
    assert "--instrument" in refusal("import", record, other)
    assert "into itself" in refusal("import", record, record)
    done("import", record, other, "--instrument", "depot")
    with Record(record) as merged:
        assert [each.instrument for each in merged.marks()] == [None, "depot"]
    done("import", record, station(tmp_path / "d.db", FIRST, level=70))
    assert query(record, "SELECT LAeq FROM a") == [(50,), (50,)]
    assert query(record, "SELECT count(*) FROM displaced") == [(2,)]


@pytest.mark.parametrize("name", ["rows.csv", "rows.json"])
def test_an_export_carries_its_units_and_reads_back(tmp_path, name):
    odd = Quantity("battery", 'µV, [rms] "%41"', Combine.VECTOR_MEAN, 3, (0, 30))
    record = station(tmp_path / "a.db", FIRST, quantity=odd)
    done("export", record, "-o", tmp_path / name)
    done("import", tmp_path / "b.db", tmp_path / name, "--instrument", "a")
    with Record(tmp_path / "b.db") as back:
        assert back.quantities("a")["battery"] == odd
        assert back.series("a")["battery"].tolist() == [12.345] * 2


def test_after_an_archive_the_last_night_has_the_same_verdict(tmp_path):
    record, old = nights(tmp_path / "station.db", step=2), tmp_path / "old.db"
    every = verdicts("sleeping-quarters", record, *NIGHT)
    size = record.stat().st_size
    with RecordWriter(record) as writer:
        writer.save_state("driver:meter", 7)
        chain = writer.record.newest_seal().chain
    done("archive", record, old)
    assert verdicts("sleeping-quarters", old, *NIGHT) == every
    assert verdicts("sleeping-quarters", record, *NIGHT) == every[-1:]
    assert record.stat().st_size < size / 2
    done("verify", old, "--digest", chain)
    done("verify", record)
    with Record(record) as new:
        assert new.events(kinds=["archive"])[0].data["chain"] == chain
        assert new.state("driver:meter") == 7
    done("import", record, old)
    assert verdicts("sleeping-quarters", record, *NIGHT) == every


def test_rows_of_many_days_are_copied_whole_and_once(tmp_path):
    record, part, old = (tmp_path / name for name in ("a.db", "part.db", "old.db"))
    with RecordWriter(record) as writer:
        writer.describe("yard", ZONE)
        starts = [FIRST + 7 + n * 9 * DAY for n in range(5)]
        writer.append("a", Series.of(starts, 9 * DAY, {"LAeq": [50, 51, 52, 53, 54]}))
    every = query(record, "SELECT * FROM a")
    done("extract", record, part, *between(FIRST + 20 * DAY, FIRST + 21 * DAY))
    assert every[2] in query(part, "SELECT * FROM a")
    done("archive", record, old)
    assert every[-1] in query(record, "SELECT * FROM a")
    done("import", record, part, old)
    assert query(record, "SELECT * FROM a") == every
    assert not query(record, "SELECT * FROM displaced")
    for path in record, part:
        done("verify", path)


def test_an_archive_keeps_what_an_output_has_not_delivered(tmp_path):
    record = nights(tmp_path / "station.db")
    with RecordWriter(record) as writer:
        (second,) = (s for s in writer.record.stretches() if s.first_t == (FIRST + DAY) * 1000)
        (seal,) = (s for s in writer.record.seals() if s[2:4] == ("stretches", second.id))
        writer.save_state("output:mqtt", {"delivered_seal": seal.id})
    assert "mqtt has not delivered" in done("archive", record, tmp_path / "old.db").stderr
    since = f"SELECT count(*) FROM meter WHERE t >= {(FIRST + 2 * DAY) * 1000}"
    assert query(record, since) == query(tmp_path / "old.db", since)


ROWS = "SELECT t, LAeq FROM raw_meter"


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(25 if SOAK else 1))
@pytest.mark.parametrize("fault", ["kill", "full disk"])
@pytest.mark.parametrize("command", ["extract", "import", "archive"])
def test_a_fault_at_any_moment_leaves_no_half_made_record(tmp_path, command, fault, seed):
    chance = random.Random(f"{command} {fault} {seed}")
    record, other = nights(tmp_path / "station.db", count=3, step=1), tmp_path / "other.db"
    every, size = query(record, ROWS), record.stat().st_size
    if command == "import":
        shutil.move(record, other)
        with RecordWriter(record) as writer:
            writer.describe("bunkhouse", ZONE)
    limit = int(size * chance.uniform(0.05, 1.05)) if fault == "full disk" else -1
    known = set(tmp_path.iterdir())
    process = subprocess.Popen(
        [*COMMAND, command, record, other],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    if fault == "kill":
        while set(tmp_path.iterdir()) == known and process.poll() is None:
            time.sleep(0.002)
        time.sleep(chance.uniform(0, 0.6))
        process.kill()
    said = process.communicate()[1]
    assert process.returncode in (0, 2, -9) and b"has a fault" not in said
    whole = [path for path in (record, other) if path.exists()]
    for path in whole:
        done("verify", path)
    held = query(record, ROWS) if query(record, "SELECT 1 FROM instruments") else []
    if other.exists():
        assert query(other, ROWS) == every
    if command == "archive" and query(record, "SELECT 1 FROM events WHERE kind = 'archive'"):
        assert other.exists() and held[-8 * HOUR :] == every[-8 * HOUR :]
    else:
        assert held == every or (command == "import" and process.returncode and not held)
