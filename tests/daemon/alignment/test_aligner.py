"""The aligner on virtual time: nothing is lost, and nothing invented."""

import math
import random
from itertools import pairwise
from typing import NamedTuple

import pytest

from railnoised import Combine, Flag, Quantity
from railnoised.daemon.alignment.aligner import Aligner
from railnoised.daemon.alignment.row_builder import Sample
from railnoised.model.measurements.quantity import find_quantity

T = 1_800_000_000
QUANTITIES = {name: find_quantity(name) for name in ("LAeq", "wind_speed", "rain")}
QUANTITIES["count"] = Quantity("count", "", Combine.SUM)
SEEDS = range(25)


class Sent(NamedTuple):
    arrival: float
    values: dict
    duration: float | None = 1.0
    time: float | None = None


def align(sent, began=T):
    """The rows, and when each was collected. The writer looks twice a second, as in the daemon."""
    aligner, rows, collected = Aligner(QUANTITIES, began), [], []
    look = began + 0.35

    def look_until(moment):
        nonlocal look
        while look < moment:
            found = aligner.collect(look)
            rows.extend(found)
            collected.extend([look] * len(found))
            look += 0.5

    for each in sorted(sent, key=lambda each: each.arrival):
        look_until(each.arrival)
        aligner.add(Sample(dict(each.values), each.duration, 0, each.arrival), each.time)
    look_until(look + 4)
    assert aligner.collect() == []
    return rows, collected


def level(chance):
    return {"LAeq": round(chance.uniform(30, 110), 2), "count": 1}


def stream(chance, count, *, period=1.0, duration=1.0, jitter=0.0, timed=False):
    start, sent = T + chance.random(), []
    for n in range(count):
        arrival = start + (n + 1) * period + chance.uniform(0, jitter)
        time = arrival - (duration or 0) if timed else None
        sent.append(Sent(arrival, level(chance), duration, time))
    return sent


def stalled(sent, start, seconds, spacing=1e-4):
    """What was due during a stall arrives after it, in order."""
    free, late = start + seconds, []
    for each in sent:
        if each.arrival >= start:
            free = max(each.arrival, free + spacing)
            each = each._replace(arrival=free)
        late.append(each)
    return late


def assert_conserved(sent, rows, flags=0):
    assert all(a.end <= b.start for a, b in pairwise(rows))
    assert sum(row.values["count"] for row in rows) == len(sent)
    assert sum(row.seconds for row in rows) == pytest.approx(sum(s.duration for s in sent))
    energy = sum(row.seconds * 10 ** (row.values["LAeq"] / 10) for row in rows)
    assert energy == pytest.approx(sum(s.duration * 10 ** (s.values["LAeq"] / 10) for s in sent))
    assert {row.flags for row in rows} <= {0, flags}


def assert_one_each(sent, rows):
    assert [row.values for row in rows] == [each.values for each in sent]
    assert [(row.start, row.end) for row in rows] == [
        (rows[0].start + n, rows[0].start + n + 1) for n in range(len(sent))
    ]


def holes(rows):
    return sum(b.start - a.end for a, b in pairwise(rows))


@pytest.mark.parametrize("kind", [{}, {"timed": True}, {"duration": None}], ids=str)
def test_a_steady_stream_gives_consecutive_seconds_with_its_exact_values(kind):
    for seed in SEEDS:
        sent = stream(random.Random(seed), 200, jitter=0.15, **kind)
        rows, collected = align(sent)
        assert_one_each(sent, rows)
        assert all(abs(row.end - s.arrival) < 1.2 for row, s in zip(rows, sent, strict=True))
        # Until a row is written, the record ends where that row starts.
        assert max(at - row.start for at, row in zip(collected, rows, strict=True)) < 2


@pytest.mark.parametrize("timed", [False, True])
def test_heavy_jitter_loses_nothing(timed):
    for seed in SEEDS:
        sent = stream(random.Random(seed), 200, jitter=0.45 if timed else 0.7, timed=timed)
        rows, _ = align(sent)
        assert_conserved(sent, rows)
        assert holes(rows) <= 2


@pytest.mark.parametrize(
    ("ppm", "timed"), [(100, False), (-100, False), (2000, True), (-2000, True)]
)
def test_drift_slips_only_by_the_seconds_that_it_adds_up_to(ppm, timed):
    """8.64 s, which at 100 ppm takes a day."""
    sent = stream(
        random.Random(ppm), 8_640_000 // abs(ppm), period=1 - ppm / 1e6, jitter=0.05, timed=timed
    )
    rows, collected = align(sent)
    assert_conserved(sent, rows)
    doubled = sum(row.seconds == 2 for row in rows)
    assert (doubled, holes(rows)) in ([(8, 0), (9, 0)] if ppm > 0 else [(0, 8), (0, 9)])
    assert max(at - row.start for at, row in zip(collected, rows, strict=True)) < 2


def test_a_missing_reading_is_a_hole_at_its_own_second():
    for seed in SEEDS:
        sent = stream(random.Random(seed), 40, jitter=0.01)
        whole, _ = align(sent)
        rows, _ = align(sent[:20] + sent[21:])
        assert rows == whole[:20] + whole[21:]


@pytest.mark.parametrize("spacing", [1e-4, 0.2])
@pytest.mark.parametrize("duration", [1.0, None])
def test_a_burst_after_a_stall_goes_back_to_its_own_seconds(duration, spacing):
    for seed in SEEDS:
        chance = random.Random(seed)
        sent = stream(chance, 60, duration=duration, jitter=0.02)
        rows, _ = align(stalled(sent, T + chance.uniform(15, 16), chance.uniform(0.2, 15), spacing))
        assert_one_each(sent, rows)


def test_spot_readings_from_a_burst_are_flagged_since_their_times_are_inferred():
    sent = [Sent(T + n + 0.5, {"wind_speed": n}, None) for n in range(30)]
    rows, _ = align(stalled(sent, T + 10, 5.6))
    assert [row.start - T for row in rows if row.flags & Flag.ESTIMATED] == [10, 11, 12, 13, 14]


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("duration", [0.1, 0.125, 0.25, 0.5, 0.6, 0.9, 1.1, 1.5, 2, 2.5, 10, 60])
def test_any_length_of_reading_is_conserved_through_drift_and_a_stall(duration, timed):
    for seed in range(10):
        chance = random.Random(seed)
        period = duration * (1 + chance.uniform(-1e-4, 1e-4))
        count = max(12, round(40 / duration))
        sent = stream(chance, count, period=period, duration=duration, jitter=0.02, timed=timed)
        rows, _ = align(stalled(sent, T + chance.uniform(10, 20), chance.uniform(0, 8)))
        # Only its arrival dates a long reading, so one that the stall holds up is stored late.
        dated_late = duration > 1 and not timed
        assert_conserved(sent, rows, flags=Flag.ESTIMATED * dated_late)
        shift = min(duration + 1, 8) if dated_late else 1
        assert holes(rows) <= shift
        assert rows[-1].end - rows[0].start == pytest.approx(count * duration, abs=shift + 1)


def test_a_slow_instrument_keeps_its_true_duration():
    sent = stream(random.Random(1), 20, period=60, duration=60, jitter=0.1)
    rows, _ = align(sent)
    assert [(row.end - row.start, row.values) for row in rows] == [(60, s.values) for s in sent]


@pytest.mark.parametrize("meter_is_late", [False, True])
def test_late_polls_keep_the_time_that_was_really_measured(meter_is_late):
    """As an XL2 is polled: on each whole second, for the interval since the poll before."""
    for seed in SEEDS:
        chance, latched, sent = random.Random(seed), T, []
        for _ in range(200):
            asked = math.floor(latched + 0.02) + 1
            now = asked + (chance.uniform(0, 1.9 if meter_is_late else 6) * (chance.random() < 0.1))
            duration, latched = now - latched, now
            time = (asked if meter_is_late else now) - duration
            sent.append(Sent(now + 0.02, level(chance), duration, time))
        rows, _ = align(sent)
        assert_conserved(sent, rows)
        assert rows[0].start == round(sent[0].time)
        assert abs(rows[-1].end - latched) < 1


@pytest.mark.parametrize("period", [0.05, 0.25, 0.5])
def test_fast_spot_readings_fill_every_second_even_across_a_stall(period):
    for seed in range(10):
        chance = random.Random(seed)
        sent = stream(chance, round(30 / period), period=period, duration=None, jitter=0.002)
        rows, _ = align(stalled(sent, T + 15, 6))
        assert sum(row.values["count"] for row in rows) == len(sent)
        assert {(row.end - row.start, row.seconds) for row in rows} == {(1, 1)}
        assert holes(rows) == 0
        assert max(row.values["count"] for row in rows) <= 1 / period + 2


def test_slow_spot_readings_stand_for_one_second_each():
    sent = stream(random.Random(2), 20, period=5, duration=None)
    rows, _ = align(sent)
    assert [(row.start, row.seconds) for row in rows] == [(int(s.arrival), 1) for s in sent]


def test_mixed_streams_share_rows_and_lose_nothing():
    for seed in SEEDS:
        chance = random.Random(seed)
        levels = stream(chance, 120, jitter=0.05)
        wind = [
            each._replace(values={"wind_speed": 3.0})
            for each in stream(chance, 480, period=0.25, duration=None)
        ]
        rain = [
            each._replace(values={"rain": 0.25})
            for each in stream(chance, 12, period=10, duration=None)
        ]
        mixed = sorted(levels + wind + rain, key=lambda each: each.arrival)
        rows, _ = align(stalled(mixed, T + 50, chance.uniform(0, 8)))
        assert all(a.end == b.start for a, b in pairwise(rows))
        assert sum(row.values.get("rain", 0) for row in rows) == 3
        assert_conserved(levels, [row for row in rows if "LAeq" in row.values], Flag.ESTIMATED)
        # Spot readings that are held up for about a second are not dated back.
        assert sum("wind_speed" not in row.values for row in rows[1:-1]) <= 1


def test_a_drivers_own_backlog_keeps_its_times():
    chance = random.Random(3)
    sent = [Sent(T + 0.001 * n, level(chance), 1.0, T - 3600 + n) for n in range(3600)]
    rows, _ = align(sent)
    assert_one_each(sent, rows)
    assert rows[0].start == T - 3600


def test_parts_of_a_second_that_always_come_late_stay_together():
    chance = random.Random(4)
    sent = [Sent(T + n / 4 + 7, level(chance), 0.25, T + n / 4) for n in range(80)]
    rows, _ = align(sent)
    assert_conserved(sent, rows)
    assert [(row.start, row.seconds) for row in rows] == [(T + n, 1) for n in range(20)]


def test_a_second_that_a_suspension_cuts_waits_for_its_other_half():
    aligner = Aligner(QUANTITIES, T)

    def add(tenths, arrival):
        for n in tenths:
            aligner.add(Sample({"count": 1}, 0.1, 0, arrival), T + n / 10)

    add(range(5), T + 0.5)
    rows = aligner.collect(T + 0.6) + aligner.collect(T + 4)  # the writer wakes before the driver
    add(range(5, 40), T + 4.01)
    rows += aligner.collect(T + 4.5)
    assert [(row.start - T, row.values["count"]) for row in rows] == [(n, 10) for n in range(4)]


def test_a_reading_that_comes_twice_is_not_counted_twice():
    sent = [Sent(T + n + 1.01, {"LAeq": 50.0 + n}, 1.0, T + n) for n in range(5)]
    rows, _ = align([*sent, sent[2]._replace(arrival=sent[2].arrival + 0.01)])
    # The repeat is a row of its own on the same second, which the record keeps aside.
    assert sorted((row.start - T, row.seconds) for row in rows) == [
        (n, 1) for n in (0, 1, 2, 2, 3, 4)
    ]


@pytest.mark.parametrize("time", [None, T], ids=["untimed", "stuck clock"])
@pytest.mark.parametrize("duration", [1.0, 0.5, None])
def test_a_flood_invents_no_time_and_is_written_as_it_goes(duration, time):
    sent = [Sent(T + n / 200, {"count": 1}, duration, time) for n in range(4000)]
    rows, collected = align(sent)
    assert sum(row.values["count"] for row in rows) == len(sent)
    assert min(row.start for row in rows) >= T - 1
    assert max(row.end for row in rows) <= T + 22
    assert all(row.seconds < 3 for row in rows)
    assert max(b - a for a, b in pairwise([T, *collected])) < 4
