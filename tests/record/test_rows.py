import math
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railnoised import Combine, Flag, InputError, Quantity, Record, RecordWriter, Series, Span
from tests.record.making import NOON, seconds, sql
from tests.support import cli, program

hundredths = st.none() | st.integers(-10_000, 20_000)
milliseconds = st.sampled_from([1, 125, 1000, 1000, 60_000, 90_000_000])
stored_rows = st.lists(
    st.tuples(
        st.sampled_from([0, 0, 1, 1000, 10**9]),
        milliseconds,
        milliseconds | st.integers(900, 1100),
        st.integers(0, 63),
        st.integers(-10_000, 20_000),
        hundredths,
    ),
    min_size=1,
    max_size=30,
)


@settings(max_examples=30)
@given(st.sampled_from([-5000, 0, NOON * 1000, 7 * 10**12]), stored_rows, st.integers(1, 30))
def test_rows_come_back_as_given(tmp_path_factory, t, drawn, size):
    rows = []
    for gap, duration, measured, flags, level, peak in drawn:
        peak = None if peak is None else peak / 100
        rows.append((t + gap, duration / 1000, measured / 1000, flags, level / 100, peak))
        t += gap + duration
    t, duration, measured, flags, level, peak = np.array(rows, dtype=float).T
    values = {"LAeq": level, "LCpeak": peak}
    series = Series.of(t / 1000, duration, values, seconds=measured, flags=flags)
    path = tmp_path_factory.mktemp("rows") / "rows.db"
    with RecordWriter(path) as writer, writer.transaction():
        for first in reversed(range(0, len(rows), size)):
            writer.append("meter", series.take(slice(first, first + size)))
        assert writer.append("meter", series) == (0, len(rows), 0)
    with Record(path) as record:
        for back in (record.series("meter"), Series.joined(list(record.pieces("meter")))):
            found = [back.start, back.seconds, back.flags, back["LAeq"], back["LCpeak"]]
            np.testing.assert_array_equal(found, [t / 1000, measured, flags, level, peak])
            np.testing.assert_allclose(back.end - back.start, duration, atol=1e-5)
    found = sql(path, "SELECT t, duration, seconds, flags, LAeq FROM meter")
    assert found == [row[:5] for row in rows]


def test_a_bulk_run_with_holes_comes_back_whole(writer):
    level = np.random.default_rng(1).integers(3000, 9000, 130_000) / 100
    peak = np.where(np.arange(130_000) % 7, np.nan, level)
    writer.append("meter", Series.of(NOON + np.arange(130_000), 1, {"LAeq": level, "LCpeak": peak}))
    back = writer.record.series("meter")
    np.testing.assert_array_equal([back["LAeq"], back["LCpeak"]], [level, peak])
    assert cli("verify", writer.path).exit_code == 0


def test_the_sqlite3_shell_shows_real_units_and_iso_time(writer):
    values = {"LAeq": [45.336], "wind_speed": [2.5]}
    rows = Series.of([NOON + 0.125], 1, values, seconds=1.002, flags=Flag.OVERLOAD)
    writer.append("array.1", rows)
    shell = [program("sqlite3"), "-header", writer.path, "SELECT * FROM array_1"]
    assert subprocess.run(shell, capture_output=True, text=True).stdout.splitlines() == [
        "time|duration|seconds|LAeq|wind_speed|flags|t",
        "2025-03-22T12:00:00.125Z|1.0|1.002|45.34|2.5|1|1742644800125",
    ]


def test_a_cut_row_gives_its_share_and_whole_rows_do_not(writer):
    writer.append("mast", Series.of([NOON, NOON + 60], 60, {"rain": [6.0, 3.0]}))
    record, span = writer.record, Span(NOON + 50, NOON + 80)
    assert record.series("mast", span)["rain"] == pytest.approx([1, 1])
    assert record.whole_rows("mast", span)["rain"].tolist() == [6, 3]
    assert record.next_row("mast", NOON + 59) == NOON
    assert record.next_row("mast", NOON + 120) is None
    assert record.latest("mast")["rain"].tolist() == [3]
    assert record.extent() == (NOON, NOON + 120)


def test_an_absurd_value_is_kept_and_flagged_and_an_empty_row_is_a_gap(writer):
    levels = [999.0, math.inf, math.nan, 50.0]
    assert writer.append("meter", Series.of(NOON + np.arange(4), 1, {"LAeq": levels})).stored == 3
    back = writer.record.series("meter")
    assert (back.start - NOON).tolist() == [0, 1, 3]
    assert back.flags.tolist() == [Flag.IMPLAUSIBLE, Flag.IMPLAUSIBLE, 0]
    assert back["LAeq"][0] == 999
    assert writer.record.totals("meter", [NOON, NOON + 4])["LAeq"].values == pytest.approx([50])


def test_an_instrument_without_a_value_is_harmless(writer):
    writer.append("meter", Series.of([NOON], 1, {"LAeq": [math.nan]}))
    assert writer.record.extent() is None
    assert len(writer.record.latest("meter")) == 0
    assert cli("verify", writer.path).exit_code == 0


@pytest.mark.parametrize(
    ("start", "duration", "measured"),
    [
        ([math.nan], 1, 1),
        ([math.inf], 1, 1),
        ([NOON * 1000], 1, 1),
        ([NOON], 0, 1),
        ([NOON], -1, 1),
        ([NOON], 1e10, 1),
        ([NOON], 1, math.nan),
        ([NOON], 1, -1),
        ([NOON, NOON + 0.5], 1, 1),
        ([NOON + 1, NOON], 1, 1),
    ],
)
def test_impossible_rows_are_refused_and_leave_nothing(writer, start, duration, measured):
    with pytest.raises(InputError, match="for meter"):
        writer.append("meter", Series.of(start, duration, {"LAeq": 50}, seconds=measured))
    assert writer.record.instruments() == []


def test_stored_rows_are_never_replaced(writer):
    writer.append("meter", seconds(0, 10))
    assert writer.append("meter", seconds(5, 10)) == (5, 5, 0)
    with pytest.raises(InputError, match="already has different data at 2025-03-22T12:00:14"):
        writer.append("meter", seconds(14, 5, 60))
    with pytest.raises(InputError, match="already has different data"):
        writer.append("meter", Series.of([NOON - 30], 60, {"LAeq": 50}))
    assert writer.record.series("meter")["LAeq"] == pytest.approx(50 + np.arange(15) / 100)


def test_displaced_rows_are_kept_and_count_for_nothing(writer):
    writer.append("meter", seconds(0, 2))
    values = {"LAeq": [50.0, 80.0, 50.0], "LCpeak": [math.nan, 99.0, math.nan]}
    again = Series.of(NOON + np.arange(3), 1, values, seconds=[1, 1.002, 1], flags=[0, 4, 0])
    assert writer.append("meter", again, displace=True) == (1, 0, 2)
    same, other = writer.record.displaced("meter")
    assert (same.start[0], same["LAeq"][0], list(same.values)) == (NOON, 50, ["LAeq"])
    assert (other.seconds[0], other.flags[0], other["LCpeak"][0]) == (1.002, 4, 99)
    assert len(writer.record.displaced("meter", Span(NOON + 1, NOON + 9))) == 1
    assert writer.record.totals("meter", [NOON, NOON + 3])["LAeq"].high.tolist() == [50.01]


def test_odd_instrument_names_get_tables_of_their_own(tmp_path):
    names = [
        *("a", "A", "a_", "a.1", "a-1", "a 1", "raw_a", "a_no_update", "raw", "RAW", "_", "1"),
        *("events", "seals_by_subject", "order", "sqlite", "SQLite", "sqlite_master"),
        *("pragma_user_version", "_sqlite_migrations", 'x"; DROP TABLE marks; --', "寝室", "é"),
    ]
    with RecordWriter(tmp_path / "odd.db") as writer, writer.transaction():
        for level, name in enumerate(names):
            writer.append(name, seconds(0, 1, level))
    with Record(tmp_path / "odd.db") as record:
        assert [record.series(name)["LAeq"][0] for name in names] == list(range(len(names)))
    views = dict(sql(record.path, "SELECT name, row_view FROM instruments"))
    assert (views["a.1"], views["寝室"]) == ("a_1", "寝室")
    for level, name in enumerate(names):
        assert sql(record.path, f'SELECT LAeq FROM "{views[name]}"') == [(level,)]
    assert cli("verify", record.path).exit_code == 0


@pytest.mark.parametrize("name", ["", " ", "a\nb", "a\0", "\udcff", "x" * 101])
def test_unusable_instrument_names_are_refused(writer, name):
    with pytest.raises(InputError, match="cannot name an instrument"):
        writer.append(name, seconds(0, 1))


def declaring(*names, unit="V"):
    declared = [Quantity(name, unit, Combine.MEAN, 6) for name in names]
    return Series.of([NOON], 1, dict.fromkeys(names, 1.000001), declared=declared)


def test_odd_quantity_names_and_very_many_are_stored(writer):
    names = ["select", "group", "band_31.5", "NULL", "count", *(f"q{n}" for n in range(300))]
    writer.append("meter", declaring(*names))
    writer.seal()
    assert {name: v[0] for name, v in writer.record.series("meter").values.items()} == (
        dict.fromkeys(names, 1.000001)
    )
    assert sql(writer.path, 'SELECT "band_31.5", "NULL" FROM meter') == [(1.000001, 1.000001)]
    assert cli("verify", writer.path).exit_code == 0


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (declaring("fresh", "VOLTS"), "differs only in case from 'volts'"),
        (declaring("fresh", "Fresh"), "differs only in case from 'fresh'"),
        (declaring("measured_minus_duration"), "is reserved"),
        (declaring("volts", unit="mV"), "stores volts in V, not mV"),
        (declaring(*(f"q{n}" for n in range(1000))), "cannot have more than"),
    ],
)
def test_quantities_that_do_not_fit_are_refused_whole(writer, rows, told):
    writer.append("meter", declaring("volts"))
    with writer.transaction(), pytest.raises(InputError, match=told):
        writer.append("meter", rows)
    assert list(writer.record.quantities("meter")) == ["volts"]
