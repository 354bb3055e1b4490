"""Columns that are not each row's level, rows of other lengths, and rows of other meters."""

import numpy as np
import pytest

from railnoised import Record
from tests.plugins.importers.files import at, energy_mean, imported, log, refused, stamps, write
from tests.support import cli, cli_json

FIRST = "2025-03-22 22:00"
TEN = at(FIRST)


def sound(count, seed=1):
    """A restless background, with a train a third of the way through."""
    levels = 45 + np.convolve(np.random.default_rng(seed).normal(0, 2, count), [0.7, 0.5], "same")
    levels[count // 3 : count // 3 + count // 20] += 25
    return levels.round(1)


def averaged(levels, window=None, restart=None):
    firsts = [k // restart * restart if restart else 0 for k in range(len(levels))]
    firsts = [max(k + 1 - window, 0) for k in range(len(levels))] if window else firsts
    return np.round([energy_mean(levels[a : k + 1]) for k, a in enumerate(firsts)], 1)


def table(header, *columns, step=1):
    cells = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return log(stamps(FIRST, len(cells), step), cells, header)


def at_seconds(seconds, levels=None, header="time,LAeq"):
    return log([stamps(FIRST, 2, each)[1] for each in seconds], levels, header)


KINDS = [{}, {"restart": 300}, {"window": 10}, {"window": 60}]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_an_average_over_many_rows_gives_way_to_the_rows_own_level(tmp_path, kind):
    levels = sound(900)
    slow = averaged(levels, **kind)
    for header, name in (("LAS", "LAS"), ("dB(A)", "LAeq"), ("Leq A", "LAeq")):
        got = imported(tmp_path, table(f"time,LAeq,{header}", slow, levels))
        assert (list(got.rows.values), got[name]) == ([name], levels.tolist())
        assert "not the level of each row" in got.notes
    for options in ((), ("--column", "LAeq=LAeq")):
        assert "behaves as an average" in refused(tmp_path, table("time,LAeq", slow), *options)
    vouched = imported(tmp_path, table("time,LAeq", slow), "--column", "LAeq=LAeq 1s")
    assert vouched["LAeq"] == slow.tolist()


def test_a_running_level_of_a_quiet_night_with_one_loud_hour(tmp_path):
    levels = np.array([42.0] * 420 + [67.0] * 60)
    assert "from the start" in refused(tmp_path, table("time,LAeq", averaged(levels), step=60))


def test_a_few_rows_that_could_be_a_running_level(tmp_path):
    levels = [45.0, 45, 60, 60, 45, 45, 45, 45]
    running = averaged(np.array(levels))
    assert "from the start" in refused(tmp_path, table("time,LAeq(t)", running))
    assert imported(tmp_path, table("time,LAeq,LAeq_dt", running, levels))["LAeq"] == levels
    assert "too few rows to tell" in imported(tmp_path, table("time,LAeq", running)).notes


def test_a_few_long_rows_after_many_short_ones(tmp_path):
    got = imported(tmp_path, at_seconds([*range(100), 100, 1000, 1900]))
    assert got.lengths == [1] * 100 + [900] * 3


def test_a_running_lavg(tmp_path):
    levels = sound(300) + 40
    running = 5 * np.log2(np.cumsum(2 ** (levels / 5)) / np.arange(1, 301))
    assert "from the start" in refused(tmp_path, table("time,Lavg", running.round(1), step=60))


def test_a_heading_with_a_longer_time_than_the_rows(tmp_path):
    assert "covers 1 min in rows that are 1 s" in refused(
        tmp_path, table("time,LAeq 1min", [50] * 4)
    )
    got = imported(tmp_path, table("time,LAeq 15min,LAeq 1s", [50] * 4, [51] * 4))
    assert got["LAeq"] == [51] * 4


@pytest.mark.parametrize(
    "levels",
    [
        sound(900),
        [50.0] * 100 + [70.0] * 100,
        np.linspace(60, 58, 200).round(2),
        [40, 45, 48, 49.5, *[50, 50.1, 50.1] * 60],
        ([45.0] * 100 + [90.0] * 30) * 8,
        (sound(3000) / 9 + 77 + 11 * (np.arange(3000) % 6 == 0) * (np.arange(3000) < 900)).round(1),
        [55, 53, 52, 51.5, 51, 50.6, 50.3, 50.1],
    ],
    ids=["restless", "step", "ramp", "fan", "trains", "bursts", "hourly"],
)
def test_true_levels_are_not_taken_for_averages(tmp_path, levels):
    spots = (levels + np.random.default_rng(2).normal(0, 3, len(levels))).round(1)
    assert imported(tmp_path, table("time,LAeq,LAF", levels, spots))["LAeq"] == list(levels)


@pytest.mark.parametrize("seconds", [[0, 1, 1, 3, 4, 5], [0, 2, 2, 3, 4, 5]])
def test_a_repeated_timestamp_fills_the_skipped_second_beside_it(tmp_path, seconds):
    got = imported(tmp_path, at_seconds(seconds, [80, 81, 123, 83, 84, 85]))
    assert (got.starts, got["LAeq"]) == ([TEN + k for k in range(6)], [80, 81, 123, 83, 84, 85])


def test_a_row_with_no_place_is_displaced_once(tmp_path):
    seconds, levels = [0, 1, 1, 1, 1, 2, 3, 4, 5], [80, 81, 123, 81, 99, 82, 83, 84, 85]
    for count in (8, 9):  # the second is a longer export of the same run
        path = write(tmp_path, at_seconds(seconds[:count], levels[:count]))
        result = cli("import", tmp_path / "r.db", path)
        assert "2 more kept aside" in result.stdout and "123.0 dB" in result.stderr
    with Record(tmp_path / "r.db") as record:
        assert record.series("table")["LAeq"].tolist() == [80, 81, 82, 83, 84, 85]
        aside = [
            (row.start[0], row.seconds[0], row["LAeq"][0]) for row in record.displaced("table")
        ]
    assert aside == [(TEN + 1, 1, 123), (TEN + 1, 1, 99)]


def test_a_log_pasted_twice_is_one_log(tmp_path):
    got = imported(tmp_path, at_seconds(range(30)) * 2)
    assert got.lengths == [1] * 30 and "30 exact repeats" in got.notes


@pytest.mark.parametrize("edge", ["start", "end"])
@pytest.mark.parametrize("intervals", [(10, 60), (60, 10), (1, 2, 1), (60, 45, 900)])
def test_a_change_of_interval_leaves_gaps_as_gaps(tmp_path, intervals, edge):
    lengths = np.repeat(intervals, 30)
    ends = np.cumsum(lengths)
    kept = np.delete(np.arange(len(ends)), [12, 44, 45])
    seconds = (ends if edge == "end" else ends - lengths)[kept]
    got = imported(tmp_path, at_seconds(seconds.tolist()), "--stamp", edge)
    assert got.starts == (TEN + ends - lengths)[kept].tolist()
    assert got.lengths == lengths[kept].tolist()
    assert "Rows were taken to last" in got.notes and "(28 rows)" in got.notes


@pytest.mark.parametrize("steps", [(145, 153), (59, 62), (10, 12), (8, 13)])
def test_a_wandering_interval_leaves_only_the_real_gap(tmp_path, steps):
    seconds = np.cumsum(np.random.default_rng(3).integers(*steps, 200))
    got = imported(tmp_path, at_seconds(np.delete(seconds, 90).tolist()), "--stamp", "end")
    before, after = got.rows.spans()
    assert before.end == TEN + seconds[89]
    assert after.start == pytest.approx(TEN + seconds[90], abs=steps[1] - steps[0])


@pytest.mark.parametrize(
    ("heading", "lengths"),
    [("Measurement Time", ["00d 00:10:00.0", "00d 00:01:00.0"]), ("Event duration", [600, 60])],
)
def test_a_column_of_lengths(tmp_path, heading, lengths):
    assert imported(
        tmp_path, table(f"time,{heading},LAeq", lengths, [50, 60], step=600)
    ).lengths == [600, 60]


@pytest.mark.parametrize("heading", ["Period", "Length (m)"])
def test_a_bare_number_under_a_vague_heading_is_not_a_length(tmp_path, heading):
    got = imported(tmp_path, table(f"time,{heading},LAeq", [5, 5], [50, 60], step=900))
    assert got.lengths == [900, 900]


def test_measurement_time_may_be_the_timestamp(tmp_path):
    assert imported(tmp_path, table("Measurement time,LAeq", [50] * 3)).starts[0] == TEN


def two_meters(heading, *, offset=0, in_turn=True):
    rows = [
        (60 * k + offset * m, f"{name},{level + k % 2}")
        for m, (name, level) in enumerate((("north", 60), ("south", 80)))
        for k in range(40)
    ]
    rows.sort(key=lambda row: row[0] if in_turn else 0)
    return at_seconds(*zip(*rows, strict=True), f"time,{heading},LAeq")


@pytest.mark.parametrize("in_turn", [True, False])
@pytest.mark.parametrize("offset", [0, 30])
def test_meters_in_one_table_are_split_or_refused(tmp_path, offset, in_turn):
    for heading, options in (("Location", ()), ("Wo", ("--column", "Wo=monitor"))):
        path = write(tmp_path, two_meters(heading, offset=offset, in_turn=in_turn))
        for name, levels in (("north", [60, 61]), ("south", [80, 81])):
            (got,) = cli_json("levels", path, "--instrument", f"table.{name}", *options)
            assert (got["LAeq"], got["seconds"]) == (round(energy_mean(levels), 2), 2400)
    assert "=monitor" in refused(tmp_path, path)


def test_one_meter_that_is_moved_stays_one(tmp_path):
    got = imported(tmp_path, table("time,Location,LAS", ["cab"] * 5 + ["yard"] * 5, [85] * 10))
    assert len(got.rows) == 10 and "one meter that was moved" in got.notes


def test_each_meter_keeps_its_own_marks(tmp_path):
    rows = ["a,50,", "b,60,x", "A,50,", "b,60,"]
    path = write(tmp_path, at_seconds([0, 0, 1, 1], rows, "time,Sensor ID,LAeq,Exclude"))
    assert cli("import", tmp_path / "r.db", path).exit_code == 0
    with Record(tmp_path / "r.db") as record:
        assert list(record.instruments()) == ["table.a", "table.b"]
        assert [(m.instrument, m.start, m.end) for m in record.marks()] == [
            ("table.b", TEN, TEN + 1)
        ]
