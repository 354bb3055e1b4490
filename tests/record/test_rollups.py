import cmath
import math
from itertools import pairwise

import numpy as np
import pytest

from railnoised import Flag, Series, Span
from tests.record.making import NOON, seconds, sql
from tests.support import cli


def mean(parts, convert=float):
    return sum(convert(value) * time for value, time, _ in parts) / sum(p[1] for p in parts)


BY_HAND = {
    "LAeq": lambda parts: 10 * math.log10(mean(parts, lambda level: 10 ** (level / 10))),
    "LAFmax": lambda parts: max(value for value, _, _ in parts),
    "LAFmin": lambda parts: min(value for value, _, _ in parts),
    "wind_speed": mean,
    "wind_direction": lambda parts: (
        math.degrees(cmath.phase(mean(parts, lambda to: cmath.rect(1, math.radians(to))))) % 360
    ),
    "rain": lambda parts: sum(value * share for value, _, share in parts),
    "dose": lambda parts: parts[-1][0],
}


def parts_of(rows, name, start, end, removed):
    """The value, the seconds and the share of each row's part in a period, by plain loops."""
    found = []
    columns = (rows.start, rows.end, rows.seconds, rows.flags, rows[name])
    for first, last, measured, flags, value in zip(*(c.tolist() for c in columns), strict=True):
        low, high = max(first, start), min(last, end)
        if high > low and not flags & Flag.CALIBRATION and not math.isnan(value):
            lost = sum(max(0, min(high, cut.end) - max(low, cut.start)) for cut in removed)
            if share := (high - low - lost) / (last - first):
                found.append((value, measured * share, share))
    return found


@pytest.mark.parametrize("seed", range(8))
def test_totals_equal_brute_force(writer, seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr("railnoised.record.rows.rollups._LONG_RUN", 0)
    random = np.random.default_rng(seed)
    count = 2500 if seed == 1 else 300
    duration = random.choice([0.125, 1, 10, 60, 900], count, p=[0.1, 0.6, 0.2, 0.08, 0.02])
    gap = random.choice([0, 1, 700], count, p=[0.9, 0.09, 0.01])
    start = NOON + 11.5 * 3600 + np.cumsum(duration + gap) - duration
    values = {name: random.integers(10, 1100, count) / 10 for name in BY_HAND}
    for name in list(values)[1:]:
        values[name][random.random(count) < 0.2] = np.nan
    flags = random.choice([0, 1, 2, Flag.CALIBRATION], count, p=[0.9, 0.03, 0.02, 0.05])
    measured = duration + random.integers(-20, 20, count) / 1000
    rows = Series.of(start, duration, values, flags=flags, seconds=measured)

    # In any order, with roll-ups that are made, missing or out of date.
    cuts = [0, *sorted(random.integers(0, 300, 5)), count]
    for first, stop in random.permutation(list(pairwise(cuts))):
        writer.append("meter", rows.take(slice(first, stop)))
        if random.random() < 0.6:
            writer.roll_up(random.uniform(start[0], start[-1] + 2000))
    aligned = np.arange(start[0] // 300 * 300 - 900, rows.end[-1] + 900, 1500)
    edges = np.unique(np.r_[aligned, np.round(random.uniform(start[0], start[-1], 3))])
    times = np.round(np.sort(random.uniform(start[0], start[-1], seed % 3 * 2)))
    removed = [Span(*pair) for pair in times.reshape(-1, 2).tolist()]

    expected = {
        name: {a: p for a, b in pairwise(edges) if (p := parts_of(rows, name, a, b, removed))}
        for name in BY_HAND
    }
    for step in (writer.seal, writer.roll_up, writer.rebuild_rollups):
        step()
        for name, totals in writer.record.totals("meter", edges, without=removed).items():
            periods = expected[name].values()
            assert totals.start.tolist() == list(expected[name])
            assert totals.values == pytest.approx(list(map(BY_HAND[name], periods)), abs=1e-5)
            assert totals.seconds == pytest.approx([sum(p[1] for p in each) for each in periods])
        if step != writer.rebuild_rollups:
            assert cli("verify", writer.path).exit_code == 0


def test_whole_periods_are_read_from_the_roll_ups(writer):
    writer.append("meter", seconds(0, 600))
    writer.roll_up(NOON + 599)
    assert sql(writer.path, "SELECT time FROM rollups_due") == [(NOON + 300,)]
    sql(writer.path, "UPDATE rollups SET high = 99")
    highs = writer.record.totals("meter", [NOON, NOON + 300, NOON + 600])["LAeq"].high
    assert highs.tolist() == [99, 55.99]


def test_a_long_period_has_every_flag_of_its_rows(writer):
    flags = [Flag.OVERLOAD, Flag.NONE, Flag.UNDER_RANGE, Flag.CALIBRATION | Flag.ESTIMATED]
    writer.append("meter", Series.of(NOON + np.arange(4) * 9000, 9000, {"LAeq": 50}, flags=flags))
    writer.roll_up()
    totals = writer.record.totals("meter", [0, 2 * NOON])["LAeq"]
    assert (totals.flags.tolist(), totals.seconds.tolist()) == ([3], [27_000])
