import hashlib
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railnoised import Event, Record, RecordWriter
from railnoised.record.verifying import verify
from tests.record.making import NOON, altered, seconds, sql
from tests.support import cli, cli_json, refusal

T = NOON * 1000
FIRST = "bedside, 2025-03-22 12:00:00 to 12:10:00: "
SECOND = "bedside, 2025-03-22 12:10:00 to 12:15:00: "
FILLED = "bedside, 2025-03-22 12:02:00 to 12:02:10: "


def damage(path, kept=None):
    return [part.message for part in verify(path, kept, lambda share: None).damage]


def change(cells, second):
    return f"UPDATE raw_bedside SET {cells} WHERE t = {T + second * 1000}"


def insert(second):
    return f"INSERT INTO raw_bedside VALUES ({T + second * 1000}, 1000, 0, 0, 3000, NULL)"


def newest_chain(path):
    return sql(path, "SELECT chain FROM seals ORDER BY id DESC")[0][0]


def test_an_untouched_record_is_intact_and_stays_untouched(station):
    before = station.read_bytes()
    result = cli("verify", station)
    assert result.exit_code == 0
    assert "is intact: 870 rows and 16 other entries match their seals." in result.stdout
    assert f"Chain value: {newest_chain(station)}" in result.stdout
    assert "Not yet sealed" not in result.stdout
    assert station.read_bytes() == before


def test_a_record_with_nothing_in_it_is_intact(writer):
    found = cli_json("verify", writer.path)
    assert (found["intact"], found["rows"], found["newest_seal"]) == (True, 0, None)


def test_lifting_the_triggers_and_vacuuming_changes_nothing(station):
    altered(station, "SELECT 1")
    sql(station, "VACUUM")
    sql(station, "ANALYZE")
    assert damage(station) == []


@pytest.mark.parametrize(
    ("script", "told"),
    [
        (change("LAeq = LAeq - 1", 5), FIRST + "rows changed since seal 1."),
        (change("LAeq = LAeq - 1", 125), FILLED + "rows changed"),
        (change("LAeq = NULL", 700), SECOND + "rows changed"),
        (change("LCpeak = 9000", 700), SECOND + "rows changed"),
        (change("flags = 8", 700), SECOND + "rows changed"),
        (change("duration = 999", 700), SECOND + "rows changed"),
        (change("measured_minus_duration = -900", 700), SECOND + "rows changed"),
        (change("t = t + 1", 700), SECOND + "rows changed"),
        (change("LAeq = LAeq + 0.5", 899), SECOND + "rows changed to values"),
        (change("LAeq = CAST(LAeq AS BLOB)", 700), SECOND + "rows changed to values"),
        (change("LAeq = 'loud'", 700), SECOND + "rows changed to values"),
        (change(f"LCpeak = {-(2**53)}", 700), SECOND + "rows changed to values"),
        (f"DELETE FROM raw_bedside WHERE t = {T + 700_000}", SECOND + "1 row deleted"),
        (f"DELETE FROM raw_bedside WHERE t - {T} BETWEEN 121000 AND 123000", FILLED + "3 rows del"),
        (insert(150), FIRST + "1 row inserted"),
        (insert(120.5), FILLED + "1 row inserted"),
        (insert(-5), "bedside, 2025-03-22 11:59:55 to 11:59:56: 1 row in no stretch"),
        (insert(900), "bedside, 2025-03-22 12:15:00 to 12:15:01: 1 row in no stretch"),
        ("UPDATE marks SET start = start - 1e-6 WHERE id = 1", "marks, entries 1 to 2 (2025-03-22"),
        ("UPDATE marks SET amends = NULL", "marks, entries 1 to 2"),
        ("UPDATE marks SET note = CAST(note AS BLOB)", "marks, entries 1 to 2"),
        ("UPDATE marks SET note = CAST(x'ff' AS TEXT)", "marks, entries 1 to 2 cannot be read"),
        ("DELETE FROM marks WHERE id = 2", "2 deleted"),
        ("DELETE FROM events WHERE id = 2", "events, entries 1 to 3 (2025-03-22 12:01:40 to 12"),
        ("DELETE FROM events", "events, entries 1 to 3: 1 to 3 deleted"),
        ("INSERT INTO events VALUES (0, 1e300, NULL, 'x', NULL, '', '{}')", "events, entry 0"),
        ("UPDATE identities SET serial = '8'", "identities, entry 1"),
        ("UPDATE quantities SET unit = 'sone' WHERE id = 1", "quantities, entries 1 to 2"),
        ("UPDATE imports SET name = 'other.csv'", "imports, entry 1"),
        ("UPDATE displaced SET \"values\" = '{}'", "displaced, entries 1 to 2"),
        ("UPDATE station SET timezone = 'Nowhere'", "station, entry 1"),
        ("UPDATE flags SET name = 'fine' WHERE id = 1", "The names of the flags"),
        ("UPDATE stretches SET sealed = 0 WHERE id = 2", SECOND + "the stretch has been reopened"),
        ("UPDATE seals SET time = time - 1 WHERE id = 3", "Seal 3 does not follow"),
        ("UPDATE seals SET time = time + 1e-4 WHERE id = 3", "Seal 3 does not follow"),
        ("UPDATE seals SET time = 'never' WHERE id = 3", "Seal 3 does not follow"),
        ("ALTER TABLE raw_mast ADD COLUMN extra", "The table raw_mast has been redefined."),
        ("DROP INDEX events_by_kind", "The index events_by_kind is missing."),
        ("DROP VIEW mast", "The view mast is missing"),
        (
            "DROP VIEW mast; CREATE VIEW mast AS SELECT t, LAeq / 110.0 AS LAeq FROM raw_mast",
            "The view mast has been redefined, so other programs may be shown values other",
        ),
        (
            "CREATE TRIGGER hush BEFORE INSERT ON raw_bedside WHEN new.LAeq > 6000 "
            "BEGIN SELECT RAISE(IGNORE); END",
            "The trigger hush has been added",
        ),
    ],
)
def test_one_change_is_found_and_nothing_else_is_blamed(station, script, told):
    altered(station, script)
    (found,) = damage(station)
    assert told in found


@pytest.mark.parametrize(
    ("script", "told"),
    [
        ("DELETE FROM seals WHERE id = 1", ["Seal 1 is missing.", FIRST + "the seal of these"]),
        ("DELETE FROM seals", [FIRST + "the seal of these rows is missing."]),
        ("DELETE FROM seals WHERE subject = 'identities'", ["is missing."]),
        ("UPDATE seals SET digest = 'f' WHERE id = 1", ["Seal 1 does not follow", FIRST]),
        ("DELETE FROM stretches WHERE id = 2", ["Stretch 2, which seal", SECOND + "300 rows in"]),
        ("DELETE FROM stretches WHERE id = 3", ["Stretch 3,", FIRST + "10 rows inserted"]),
        ("DELETE FROM stretches WHERE id = 4; DELETE FROM raw_mast", ["Stretch 4,"]),
        ("UPDATE stretches SET last_t = last_t - 1000 WHERE id = 2", ["1 row deleted"]),
        ("UPDATE stretches SET last_t = last_t + 1000 WHERE id = 2", ["rows changed"]),
        ("UPDATE stretches SET first_t = 'x' WHERE id = 2", ["Stretch 2 of bedside has been"]),
        ("UPDATE stretches SET first_t = last_t + 9 WHERE id = 2", ["300 rows deleted"]),
        ("UPDATE stretches SET instrument = 'mast' WHERE id = 2", [SECOND, "mast, 2025-03-22"]),
        ("UPDATE quantities SET decimals = 3", ["quantities, entries", "The view bedside has"]),
        ("UPDATE quantities SET combine = 'x'", ["quantities, entries", "of bedside cannot be"]),
        ("UPDATE instruments SET row_table = 'raw_mast'", ["instruments, entry 1"]),
        ("DELETE FROM instruments WHERE name = 'mast'", ["instruments, entry 2", "Stretch 4,"]),
        ("DROP TABLE raw_mast", ["The table raw_mast is missing.", "The rows of mast cannot"]),
        (
            "DROP VIEW bedside; ALTER TABLE raw_bedside DROP COLUMN LCpeak",
            ["The table raw_bedside has been redefined.", FIRST],
        ),
        *(
            (f"DROP TABLE {table}", [f"The table {table} is missing."])
            for table in ("marks", "seals", "stretches", "rollups", "station", "flags")
        ),
        ("DROP TABLE instruments", ["The table instruments is missing."]),
    ],
)
def test_changes_to_the_bookkeeping_are_found(station, script, told):
    altered(station, script)
    result = cli("verify", station)
    assert result.exit_code == 1
    assert "is DAMAGED" in result.stdout
    assert [each for each in told if each not in result.stdout] == []


def test_json_names_the_instrument_and_span_or_the_entries(station):
    altered(station, change("LAeq = 0", 700) + "; UPDATE events SET message = ''")
    found = cli_json("verify", station)
    entries, rows = found["damage"]
    assert (found["intact"], found["rows"], found["entries"]) == (False, 570, 13)
    assert [entries[key] for key in ("kind", "table", "first", "last")] == [
        *("entries", "events", 1, 3)
    ]
    assert [rows[key] for key in ("kind", "instrument", "start", "end")] == [
        *("rows", "bedside", "2025-03-22T12:10:00+00:00", "2025-03-22T12:15:00+00:00")
    ]


def test_a_missing_trigger_is_damage_and_somebodys_own_view_is_not(station):
    sql(station, 'CREATE VIEW "loud\x1b[2J" AS SELECT * FROM bedside WHERE LAeq > 55')
    result = cli("verify", station)
    assert result.exit_code == 0
    assert "The view loud\\x1b[2J is not part of a record" in result.stdout
    sql(station, "DROP TRIGGER marks_no_delete")
    assert damage(station) == [
        "The trigger marks_no_delete is missing, so the record is not guarded against changes."
    ]


@pytest.mark.parametrize(
    ("script", "span"),
    [
        (
            f"UPDATE rollups SET total = total * 0.999 WHERE time = {NOON + 300}",
            "12:05:00 to 12:10",
        ),
        ("UPDATE rollups SET high = high - 0.01 WHERE quantity = 2", "12:00:00 to 12:10"),
        (f"UPDATE rollups SET flags = 1 WHERE time = {NOON + 600}", "12:10:00 to 12:15"),
        (f"DELETE FROM rollups WHERE time = {NOON + 600}", "12:10:00 to 12:15"),
        (f"INSERT INTO rollups VALUES (1, {NOON - 864000}, 300, 0, 1, 0, 1, 1)", "03-12 12:00"),
        (f"INSERT INTO rollups VALUES (1, {NOON + 864000}, 300, 0, 1, 0, 1, 1)", "04-01 12:00"),
        ("UPDATE rollups SET total = 'x' WHERE quantity = 1", "cannot be read"),
    ],
)
def test_roll_ups_that_disagree_are_found_and_rebuilt(station, script, span):
    right = sql(station, "SELECT * FROM rollups"), newest_chain(station)
    sql(station, script)
    result = cli("verify", station)
    assert result.exit_code == 1
    assert span in result.stdout
    assert f"railnoised verify {station} --rebuild-rollups" in result.stdout
    assert cli("verify", station, "--rebuild-rollups").exit_code == 0
    assert (sql(station, "SELECT * FROM rollups"), newest_chain(station)) == right


def test_roll_ups_are_not_rebuilt_from_changed_rows(station):
    altered(station, change("LAeq = 0", 700))
    before = station.read_bytes()
    result = cli("verify", station, "--rebuild-rollups")
    assert result.exit_code == 1
    assert "were not rebuilt" in result.stderr
    assert station.read_bytes() == before


def test_what_is_not_yet_sealed_is_told(station):
    writer = RecordWriter(station)
    writer.append("bedside", seconds(140, 5))
    writer.add_event(Event("outage", NOON + 150))
    writer.close(finish=False)
    result = cli("verify", station)
    assert result.exit_code == 0
    assert (
        "Not yet sealed, so not verified:\n"
        "  events, entry 4 (2025-03-22 12:02:30 to 12:02:30)\n"
        "  bedside, 2025-03-22 12:02:20 to 12:02:25: 5 rows\n"
    ) in result.stdout
    altered(station, f"DELETE FROM raw_bedside WHERE t = {T + 141_000}")
    assert damage(station) == ["bedside, 2025-03-22 12:02:20 to 12:02:25: 1 row deleted."]


def test_a_kept_value_is_found_however_it_was_copied(station):
    kept = newest_chain(station)
    with RecordWriter(station) as writer:
        writer.add_event(Event("start", NOON + 999))
    result = cli("verify", station, "--digest", f" {kept[:40].upper()}\n{kept[40:]}")
    assert result.exit_code == 0
    assert "does not cover what was sealed after that" in result.stdout
    assert cli_json("verify", station, "--digest", kept)["digest_seal"]["chain"] == kept


@pytest.mark.parametrize("given", ["", "abc123", "g" * 64, "0" * 65])
def test_a_mistyped_value_is_bad_input_and_not_damage(station, given):
    assert "all 64 hexadecimal digits" in refusal("verify", station, "--digest", given)


def test_only_a_kept_value_finds_a_record_that_was_cut_short(station):
    kept = newest_chain(station)
    altered(station, "DELETE FROM displaced; DELETE FROM seals WHERE subject = 'displaced'")
    assert damage(station) == []
    result = cli("verify", station, "--digest", kept)
    assert result.exit_code == 1
    assert "No seal has the chain value given" in result.stdout


def test_only_a_kept_value_finds_a_record_that_was_sealed_afresh(station):
    kept = newest_chain(station)
    (first,) = sql(station, "SELECT id FROM seals WHERE subject = 'events'")[0]
    altered(station, f"UPDATE events SET message = ''; DELETE FROM seals WHERE id >= {first}")
    RecordWriter(station).close()
    assert damage(station) == []
    assert "No seal has the chain value" in damage(station, kept)[0]


def test_a_kept_value_pasted_into_a_seal_does_not_pass(station):
    kept = hashlib.sha256(b"another record").hexdigest()
    altered(station, f"UPDATE seals SET chain = '{kept}' WHERE id = (SELECT max(id) FROM seals)")
    assert "does not follow" in damage(station, kept)[0]


@pytest.mark.parametrize("name", ["raw_bedside", "events_by_kind", "seals", "rollups"])
def test_a_wrecked_page_is_damage(station, name):
    (page,) = sql(station, "SELECT rootpage FROM sqlite_master WHERE name = ?", name)[0]
    with station.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)
    found = cli_json("verify", station)
    assert not found["intact"]
    assert found["damage"][0]["kind"] == "file"


def test_an_index_that_hides_an_entry_is_damage(station):
    (page,) = sql(station, "SELECT rootpage FROM sqlite_master WHERE name = 'events_by_kind'")[0]
    content = bytearray(station.read_bytes())
    content[content.index(b"outage", (page - 1) * 4096)] = ord("p")
    station.write_bytes(content)
    assert "missing from index events_by_kind" in damage(station)[0]


def test_a_file_that_lost_its_end_is_damage(station):
    station.write_bytes(station.read_bytes()[:-20_000])
    result = cli("verify", station)
    assert result.exit_code == 1
    assert "malformed" in result.stdout


def test_writing_between_any_two_transactions_is_no_damage(station, monkeypatch):
    """A daemon fills holes, extends stretches, adds columns and seals, whenever it can."""
    writer, turns = RecordWriter(station), iter(range(10_000))

    def write():
        if (turn := next(turns)) > 200:
            return
        second = 131 + turn // 2 if turn // 8 % 2 else 900 + turn
        more = {f"LZeq_{turn}": 40.0} if turn % 20 == 0 else {}
        writer.append("bedside", seconds(second, 1, **more), displace=True)
        if turn % 7 == 0:
            writer.append(f"new {turn % 21}", seconds(turn, 1))
            writer.roll_up()
            writer.seal()

    class Interleaved(sqlite3.Connection):
        def execute(self, *arguments):
            if not self.in_transaction:
                write()
            return super().execute(*arguments)

    def opened(path):
        return Interleaved(path, isolation_level=None)

    monkeypatch.setattr("railnoised.record.verifying.open_for_reading", opened)
    monkeypatch.setattr("os.cpu_count", lambda: 1)  # the writer takes its turns in one thread
    writer._connection.execute("PRAGMA synchronous = OFF")
    with closing(writer):
        assert damage(station) == []
    assert next(turns) > 100


def test_progress_rises_to_the_whole_and_no_transaction_spans_its_steps(station, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 1)  # another thread would be amid its own step
    shares = []
    with RecordWriter(station) as writer:

        def advance(share):
            shares.append(share)
            writer.save_state("turn", len(shares))
            busy, _, _ = sql(station, "PRAGMA wal_checkpoint(TRUNCATE)")[0]
            assert not busy

        verify(station, None, advance)
    assert shares == sorted(shares)
    assert shares[0] < 0.5
    assert shares[-1] == 1


@settings(max_examples=10)
@given(
    st.lists(st.tuples(*(st.integers(1, top) for top in (100, 30, 9))), min_size=2, max_size=6),
    st.integers(0, 10_000),
)
def test_rows_written_in_any_order_verify_until_one_is_changed(tmp_path_factory, runs, pick):
    path = tmp_path_factory.mktemp("order") / "any.db"
    with RecordWriter(path) as writer, writer.transaction():
        for first, count, step in runs:
            rows = seconds(first, count * step).take(slice(None, None, step))
            writer.append("bedside", rows, displace=True)
            if count % 3 == 0:
                writer.seal()
    assert damage(path) == []
    with Record(path) as record:
        stamps = record.series("bedside").start
    victim = stamps[pick % len(stamps)]
    altered(path, change("LAeq = 1", victim - NOON))
    (found,) = verify(path, None, lambda share: None).damage
    assert found.span.start <= victim < found.span.end


def test_a_span_checks_its_own_rows_and_every_entry(station):
    altered(station, change("LAeq = 1", 700))
    early = cli("verify", station, "--to", "2025-03-22T12:05:00Z")
    assert early.exit_code == 0
    assert "is intact in that span" in early.stdout
    late = cli("verify", station, "--from", "2025-03-22T12:12:00Z")
    assert (late.exit_code, SECOND + "rows changed" in late.stdout) == (1, True)
    altered(station, "UPDATE marks SET note = 'other'")
    assert cli("verify", station, "--to", "2025-03-22T12:05:00Z").exit_code == 1


def test_a_span_must_make_sense(station):
    assert "is empty" in refusal("verify", station, "--from", "-1h", "--to", "-2h")
    assert "every row" in refusal("verify", station, "--from", "-1h", "--rebuild-rollups")
