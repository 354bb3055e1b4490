"""Calibrator tones, from the intake through the record to a night's finding."""

import math
import random
import time

import pytest

from railnoised import Flag, Series, Span
from railnoised.daemon.alignment.row_builder import Row
from railnoised.daemon.alignment.tone_detector import ToneDetector
from railnoised.model.times import iso_time, parse_zone
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter
from tests.daemon.virtual import Bench
from tests.support import cli, cli_json, shared

T = 1_700_006_400  # midnight, UTC
ROOM = 35.0


def integrated(tone, on, seconds, count):
    """Each second's Leq, for a tone that is switched on part of the way through one."""
    shares = (max(0, min(n + 1, on + seconds) - max(n, on)) for n in range(count))
    return [decibels(share * 10 ** (tone / 10)) for share in shares]


def slow(tone, on, seconds, count):
    """A detector with a time constant of one second, read at the end of each."""

    def risen(since):
        return -math.expm1(-max(since, 0))

    shares = (risen(n + 1 - on) - risen(n + 1 - on - seconds) for n in range(count))
    return [decibels(share * 10 ** (tone / 10)) for share in shares]


def decibels(energy):
    return round(10 * math.log10(energy + 10 ** (ROOM / 10)), 1)


def sine(level):
    return {"LAeq": level, "LCeq": level, "LAFmax": level, "LCpeak": level + 3}


def heard(rows):
    bench = Bench(T)
    bench.play(rows)
    return bench.finish(), bench.events


def night(path, rows, name="LAeq"):
    """Eight quiet hours, with these rows from the first hour on."""
    bench, resumed = Bench(T + 3600), T + 3600 + len(rows)
    bench.play(rows)
    with RecordWriter(path) as writer:
        writer.describe("test", "UTC")
        writer.append("bedside", Series.of(range(T, T + 3600), 1, {name: ROOM}))
        bench.store(writer)
        writer.append("bedside", Series.of(range(resumed, T + 8 * 3600), 1, {name: ROOM}))
    return path


def judged(path, *arguments):
    (finding,) = cli_json("evaluate", "sleeping-quarters", path, *arguments)["findings"]
    return finding["values"]["leq8"], {each["name"]: each for each in finding["checks"]}


@pytest.mark.parametrize("level", [94.0, 114.0, 92.8, 115.2])
def test_a_tone_is_flagged_and_stored_as_an_event(level):
    rows, (event,) = heard([{"LAeq": ROOM}] * 10 + [sine(level)] * 15 + [{"LAeq": ROOM}] * 5)
    assert (event.kind, event.time, event.end) == ("tone", T + 10, T + 25)
    assert (event.instrument, event.data) == ("bedside", {"level": level})
    assert rows.take(rows.flagged(Flag.CALIBRATION)).spans() == [Span(T + 14, T + 25)]


def test_a_calibrator_switched_from_94_to_114_gives_two_tones():
    levels = [ROOM] * 5 + [94.0] * 10 + [114.0] * 10 + [ROOM] * 5
    _, events = heard({"LAeq": level} for level in levels)
    assert [(e.time - T, e.end - T, e.data["level"]) for e in events] == [
        (5, 15, 94),
        (15, 25, 114),
    ]


@pytest.mark.parametrize("phase", [0, 0.3, 0.6, 0.97])
@pytest.mark.parametrize("tone", [94, 114])
@pytest.mark.parametrize(("name", "detector"), [("LAeq", integrated), ("LAS", slow)])
def test_a_tone_leaves_the_night_untouched_and_is_named(tmp_path, name, detector, tone, phase):
    levels = detector(tone, 10 + phase, 20.4, 70)
    leq, checks = judged(night(tmp_path / "n.db", [{name: each} for each in levels], name))
    assert leq == ROOM
    assert checks["tones"]["status"] == "unchecked"
    assert "01:00:1" in checks["tones"]["detail"]


@pytest.mark.parametrize("logged", range(19, 52, 4))
def test_a_tone_counts_for_nothing_while_the_rows_end_in_it_or_its_decay(tmp_path, logged):
    bench = Bench(T)
    bench.play({"LAS": level} for level in slow(114, 10.3, 20, logged))
    with RecordWriter(tmp_path / "n.db") as writer:
        bench.store(writer)
    assert judged(tmp_path / "n.db")[0] < ROOM + 2


def test_a_tone_is_offered_and_confirmed_by_a_mark(tmp_path):
    path, start = tmp_path / "n.db", int(time.time()) - 120
    bench = Bench(start)
    bench.play([{"LAeq": ROOM}] * 10 + [sine(94.1)] * 15 + [{"LAeq": ROOM}] * 30)
    with RecordWriter(path) as writer:
        writer.describe("test", "UTC")
        bench.store(writer)
    offer = cli("marks", path).stderr
    assert f"--from {iso_time(start + 10, parse_zone('UTC'))}" in offer
    assert cli("mark", path, "calibration", "--author", "x").exit_code == 0
    with Record(path) as record:
        (mark,) = record.marks()
    assert (mark.level, mark.span) == (94.1, Span(start + 10, start + 25))
    assert "confirm" not in cli("marks", path).stderr
    leq, checks = judged(path)
    assert leq == ROOM
    assert "tones" not in checks


def test_a_void_mark_makes_a_tone_count_as_noise(tmp_path):
    path = night(tmp_path / "n.db", [{"LAeq": ROOM}] * 10 + [sine(94)] * 20 + [{"LAeq": ROOM}] * 9)
    times = ("--from", "2023-11-15T01:00:10", "--to", "2023-11-15T01:00:30")
    cli("mark", path, "calibration", *times, "--void", "a whistle", "--author", "x")
    expected = 10 * math.log10((20 * 10**9.4 + 28_780 * 10**3.5) / 28_800)
    assert judged(path)[0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    "machine",
    [
        {"LAeq": 94, "LCeq": 101},
        {"LAeq": 94, "LCeq": 94, "LCpeak": 106},
        {"LAeq": 114, "LZeq_1000": 104},
        {"LAeq": 94, "LAFmax": 96},
        sine(100),
    ],
    ids=str,
)
def test_a_steady_machine_is_told_by_its_other_quantities(machine):
    rows, events = heard([{"LAeq": ROOM}] * 10 + [machine] * 30 + [{"LAeq": ROOM}] * 10)
    assert events == []
    assert not rows.flags.any()


def test_by_its_level_alone_a_machine_that_runs_up_slowly_is_no_tone():
    _, events = heard({"LAeq": min(80 + n / 3, 94)} for n in range(120))
    assert events == []


@pytest.mark.parametrize("also", [{}, {"LCeq": 94.0}], ids=["level alone", "a hiss"])
def test_a_machine_that_outlasts_any_calibration_counts_in_full(tmp_path, also):
    path = night(tmp_path / "n.db", [{"LAeq": ROOM}] * 10 + [{"LAeq": 94.0, **also}] * 400)
    leq, checks = judged(path)
    assert leq == pytest.approx(
        10 * math.log10((400 * 10**9.4 + 28_400 * 10**3.5) / 28_800), abs=0.01
    )
    assert "tones" not in checks
    assert "confirm" not in cli("marks", path).stderr


def test_a_machine_that_wavers_is_never_left_standing_as_a_tone():
    suspected = 0
    for seed in range(100):
        chance = random.Random(seed)
        running = [round(chance.gauss(94, 0.15), 1) for _ in range(120)]
        detector, levels = ToneDetector("cab"), enumerate([60] * 5 + running + [60] * 5)
        events = [detector.examine(Row(n, n + 1, 1, 0, {"LAeq": level})) for n, level in levels]
        assert all(event.data.get("withdrawn") for event in events if event)
        suspected += any(events)
    assert suspected


def test_a_tone_after_the_clock_was_set_back_leaves_the_stored_rows_in(tmp_path):
    bench = Bench(T)
    bench.play([{"LAeq": 70.0}] * 60)
    bench.clock.step(-60)
    bench.play([{"LAeq": ROOM}] * 10 + [sine(94)] * 15 + [{"LAeq": ROOM}] * 5)
    with RecordWriter(tmp_path / "n.db") as writer:
        bench.store(writer)
    assert "tones" not in judged(tmp_path / "n.db")[1]


@pytest.mark.parametrize(("number", "gain", "tones"), [("000", 0, 1), ("003", 3.7, 0)])
def test_a_real_xl2_tells_its_calibrator_from_steady_noise(tmp_path, number, gain, tones):
    log = shared(f"samples/nti-xl2/2026-02-06_SLM_{number}_123_Log.txt")
    cli("import", tmp_path / "r.db", log, "--instrument", "xl2", "--timezone", "UTC")
    with Record(tmp_path / "r.db") as record:
        real = record.series("xl2", record.extent())
    rows = [{n: column[row] + gain for n, column in real.values.items()} for row in range(10)]
    assert rows[0]["LAeq"] == pytest.approx(94)
    assert len(heard([{"LAeq": ROOM}] * 5 + rows)[1]) == tones
