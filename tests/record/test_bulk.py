"""Reading in bulk gives what a plain query gives, and finds what reading strings finds."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from railnoised import InputError, Record, RecordWriter, Series, Span
from railnoised.record.connection import open_for_reading, snapshot
from railnoised.record.rows.block import MISSING
from railnoised.record.rows.bulk import BulkConnection
from railnoised.record.rows.row_table import RowTable
from railnoised.record.verifying import verify, verify_reads
from tests.record.making import NOON, altered, seconds, sql

pytestmark = pytest.mark.skipif(
    not hasattr(sqlite3.Connection, "serialize"), reason="This SQLite cannot serialize."
)

T = NOON * 1000
EDGES = [sign * 2**bits + step for bits in range(63) for sign in (1, -1) for step in (-1, 0, 1)]
WHOLE = [None, 2**63 - 1, -(2**63), *(each for each in EDGES if each != MISSING)]


def through_bulk(rows, columns):
    with closing(BulkConnection(":memory:", isolation_level=None)) as connection:
        connection.execute(f"CREATE TABLE given ({', '.join(f'c{n}' for n in range(columns))})")
        connection.executemany(f"INSERT INTO given VALUES ({', '.join('?' * columns)})", rows)
        return connection.integers("SELECT * FROM given", [], columns)


@pytest.mark.parametrize(
    ("count", "columns"), [(0, 3), (1, 1), (400, 1), (17_000, 5), (900, 30), (300, 126)]
)
def test_integers_of_every_size_come_back(count, columns):
    picks = np.random.default_rng(count).integers(len(WHOLE), size=(count, columns))
    rows = [[WHOLE[pick] for pick in row] for row in picks]
    expected = [[MISSING if cell is None else cell for cell in row] for row in rows]
    assert through_bulk(rows, columns).T.tolist() == expected


def test_a_column_of_one_value_comes_back():
    for value in WHOLE:
        expected = MISSING if value is None else value
        assert through_bulk([(value, 7)] * 2, 2).tolist() == [[expected] * 2, [7, 7]]


@pytest.mark.parametrize(
    "odd", [0.5, 5.0, 1e300, "", "5", "loud" * 20, b"", b"5", b"\r" * 50_000, MISSING], ids=type
)
@pytest.mark.parametrize("row", [0, 1999])
def test_anything_else_is_refused(odd, row):
    rows = [(n, odd if n == row else n) for n in range(2000)]
    assert through_bulk(rows, 2) is None


def test_too_many_columns_are_refused():
    assert through_bulk([[1] * 127], 127) is None


@pytest.fixture(scope="module")
def _hours(tmp_path_factory):
    """Three hours in quarters, with a gap that was filled later and a quantity that came late."""
    path = tmp_path_factory.mktemp("bulk") / "hours.db"
    with RecordWriter(path) as writer, writer.transaction():
        for first in range(0, 10_800, 900):
            rows = seconds(first, 900, **({"LCpeak": 90.0} if first > 3600 else {}))
            writer.append("bedside", rows.without([Span(NOON + 2000, NOON + 2100)]))
            writer.seal()
        writer.append("bedside", seconds(2010, 50))
        writer.roll_up()
    return path


@pytest.fixture
def hours(_hours, tmp_path):
    return shutil.copyfile(_hours, tmp_path / "hours.db")


READS = [
    (-50, 4000, ["LAeq"]),
    (3000.5, 7000, ["LCpeak", "absent", "LAeq"]),
    (4990, 5010, None),
    (6000, 20_000, None),
    (2000, 2200, []),
]


def all_that_is_found(path):
    with Record(path) as record, record._noting(ahead=True) as reads:
        rows = []
        for first, stop, names in READS:
            try:
                read = record.whole_rows("bedside", Span(NOON + first, NOON + stop), names)
                parts = (read.start, read.end, read.seconds, read.flags, *read.values.values())
                rows.append((list(read.values), [each.tobytes() for each in parts]))
                read.flags[:] = 255  # as a careless rule might
            except (InputError, sqlite3.DatabaseError, ValueError, TypeError) as error:
                rows.append(repr(error))
        alone = verify_reads(record, reads)
        reads.rollups["bedside"].append(Span(NOON, NOON + 10_800))
        return rows, (alone, verify_reads(record, reads)), verify(path, None, lambda share: None)


def found_both_ways(path, monkeypatch):
    found = all_that_is_found(path)
    monkeypatch.setattr(BulkConnection, "prepare", lambda *_: False)  # as with an old SQLite
    assert found == all_that_is_found(path)
    return found


ODD = ["NULL", "0", "0.5", "1e300", "9e999", "'loud'", "''", "'1,2'", "x''", 2**63 - 1, MISSING]
ROW = f"WHERE t = {T + 5000_000}"


@pytest.mark.parametrize(
    "script",
    [
        *(f"UPDATE raw_bedside SET LAeq = {value} {ROW}" for value in ODD),
        *(f"UPDATE raw_bedside SET flags = {value} {ROW}" for value in ODD[2:]),
        f"UPDATE raw_bedside SET LAeq = CAST(LAeq AS BLOB) {ROW}",
        f"UPDATE raw_bedside SET LAeq = LAeq + 1e-9 {ROW}",
        f"UPDATE raw_bedside SET LCpeak = {MISSING} WHERE t = {T}",
        f"UPDATE raw_bedside SET duration = 7200000 {ROW}",
        f"DELETE FROM raw_bedside {ROW}",
        f"DELETE FROM raw_bedside WHERE t < {T + 4000_000}",
        f"INSERT INTO raw_bedside VALUES ({T + 899_500}, 500, 0, 0, 1, 1)",
        f"INSERT INTO raw_bedside VALUES ({T + 2005_000}, 1000, 0, 0, 1, 1)",
        "INSERT INTO raw_bedside SELECT t + 1, 1, 0, 0, 1, 1 FROM raw_bedside",
        "DELETE FROM stretches WHERE id = 5",
        "UPDATE stretches SET sealed = 0 WHERE id = 5",
        'UPDATE stretches SET "rows" = 899 WHERE id = 5',
        "DELETE FROM seals WHERE subject = 'stretches' AND first_id = 5",
        "UPDATE stretches SET last_t = last_t + 5000 WHERE id = 5",
        "UPDATE stretches SET first_t = last_t + 9 WHERE id = 5",
        f"UPDATE rollups SET total = total * 2 WHERE time - {NOON} IN (0, 3000, 3300, 10500)",
        f"UPDATE rollups SET low = 'x' WHERE time = {NOON + 3000}",
        f"UPDATE rollups SET time = time + 1 WHERE time = {NOON + 3000}",
        f"DELETE FROM rollups WHERE time > {NOON + 3000}",
        "DROP VIEW bedside; ALTER TABLE raw_bedside DROP COLUMN LCpeak",
    ],
)
def test_an_alteration_is_found_alike_by_both_routes(hours, monkeypatch, script):
    altered(hours, script)
    assert found_both_ways(hours, monkeypatch)[2].damage


def test_a_wrecked_page_is_found_alike_by_both_routes(hours, monkeypatch):
    content = bytearray(hours.read_bytes())
    (root,) = sql(hours, "SELECT rootpage FROM sqlite_master WHERE name = 'raw_bedside'")[0]
    last = int.from_bytes(content[(root - 1) * 4096 + 8 :][:4])
    content[(last - 1) * 4096 : last * 4096] = b"\xff" * 4096
    hours.write_bytes(content)
    _, _, whole = found_both_ways(hours, monkeypatch)
    assert whole.damage
    assert whole.intact_rows > 9000


def test_intact_rows_are_read_in_bulk_and_only_once(hours, monkeypatch):
    counts, real = [], BulkConnection.integers

    def counting(*arguments):
        counts.append((cells := real(*arguments)).shape[1])
        return cells

    monkeypatch.setattr(BulkConnection, "integers", counting)
    outcome = verify(hours, None, lambda share: None)
    assert (outcome.damage, outcome.intact_rows) == ([], 10_750)
    assert 10_750 <= sum(counts) < 11_500


def test_an_untouched_record_is_read_alike_by_both_routes(hours, monkeypatch):
    _, for_verdicts, whole = found_both_ways(hours, monkeypatch)
    for each in (*for_verdicts, whole):
        assert (each.damage, each.intact_rows) == ([], 10_750)


def test_a_rule_and_its_seal_check_share_one_read(writer):
    for first in range(0, 9000, 900):
        writer.append("bedside", seconds(first, 900, LCpeak=90.0))
        writer.seal()
    with Record(writer.path) as record, record._noting(ahead=True) as reads:
        record.series("bedside", Span(NOON + 2700, NOON + 7000), ["LAeq"])
        statements = []
        record._connection.set_trace_callback(statements.append)
        record.series("bedside", Span(NOON + 4000, NOON + 4100), ["LCpeak"])
        outcome = verify_reads(record, reads, Span(NOON + 2700, NOON + 7000))
    assert (outcome.damage, outcome.intact_rows) == ([], 4500)
    assert statements
    assert not [each for each in statements if "LAeq" in each or "LCpeak" in each]


@pytest.mark.parametrize("again", ["whole_rows", "pieces", "nested"])
def test_rows_that_are_altered_between_two_reads_are_found(hours, again):
    early = Span(NOON + 2700, NOON + 6300)
    with Record(hours) as record, record._noting(ahead=True) as reads:
        record.series("bedside", Span(NOON + 2700, NOON + 6400))
        record.series("bedside", Span(NOON + 7200, NOON + 10_900))
        altered(hours, f"UPDATE raw_bedside SET LAeq = 1 {ROW}")
        if again == "pieces":
            (rows,) = record.pieces("bedside", early)
        elif again == "nested":
            with record._noting():
                rows = record.series("bedside", early)
        else:
            rows = record.series("bedside", Span(NOON + 2700, NOON + 6400))
        assert rows["LAeq"].min() == 0.01
        (found,) = verify_reads(record, reads).damage
    assert "rows changed" in found.message


def test_a_bulk_read_keeps_the_snapshot_and_leaves_none(hours):
    with closing(open_for_reading(hours)) as connection, RecordWriter(hours) as writer:
        table = RowTable.load(connection, "bedside")
        table.prepare()
        with snapshot(connection):
            before = len(table.read(0, 2**62))
            writer.append("bedside", seconds(20_000, 5))
            assert len(table.read(0, 2**62)) == before
        assert len(table.read(0, 2**62)) == before + 5
        assert not connection.in_transaction
        assert sql(hours, "PRAGMA wal_checkpoint(TRUNCATE)")[0][0] == 0


def test_rows_before_1970_and_wide_rows_are_read(tmp_path):
    levels = {f"LZeq_{n}": np.arange(1000) / 100 + n / 2 for n in range(130)}
    with RecordWriter(tmp_path / "wide.db") as writer:
        writer.append("bands", Series.of(np.arange(-500, 500), 1, levels))
    with Record(tmp_path / "wide.db") as record:
        for names in (list(levels), ["LZeq_7"]):
            rows = record.series("bands", names=names)
            assert rows.start.tolist() == list(range(-500, 500))
            np.testing.assert_allclose(rows["LZeq_7"], levels["LZeq_7"])
