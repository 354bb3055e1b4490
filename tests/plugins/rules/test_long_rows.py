"""The same sound, known to the second and logged in long rows: a firm verdict is the true one."""

import numpy as np
import pytest

from railnoised import Series
from tests.fieldwork import HOUR, at, entry, finding, record, sheet

START, EIGHT = at("2025-01-10T22:00"), 8 * HOUR


def night_fails(levels, kept):
    energy, seconds = (np.cumsum(np.r_[0, each]) for each in (10 ** (levels / 10) * kept, kept))
    means = (energy[EIGHT:] - energy[:-EIGHT]) / (seconds[EIGHT:] - seconds[:-EIGHT])
    return 10 * np.log10(means.max()) >= 55.05


def shift_fails(levels, kept):
    counted = levels[kept & (levels >= 79.95)]
    return 16.61 * np.log10((2 ** ((counted - 90) / 5)).sum() / EIGHT) >= 0.05


@pytest.mark.parametrize(
    ("rule", "fails", "hours", "step", "usual", "bursts", "knock"),
    [
        ("sleeping-quarters", night_fails, 10, HOUR, (45, 55), (60, 78), 95),
        ("exposure", shift_fails, 8, 60, (80, 92), (90, 113), 124),
    ],
)
def test_a_wrong_verdict_is_never_firm(tmp_path, rule, fails, hours, step, usual, bursts, knock):
    firm = set()
    for seed in range(25):
        chance, count = np.random.default_rng(seed), hours * HOUR
        levels, kept, log = (
            chance.normal(chance.uniform(*usual), 2, count),
            np.ones(count, bool),
            [],
        )
        for first in chance.integers(0, count, chance.integers(25)):
            levels[first : first + chance.integers(1, 90)] = chance.uniform(*bursts)
        for first in chance.integers(0, count - 60, seed % 2).tolist():
            levels[first + 1], kept[first : first + 60] = knock, False
            log.append(entry("exclude", START + first, 60))
        blocks = levels.reshape(-1, step)
        values = {"LAeq": 10 * np.log10((10 ** (blocks / 10)).mean(1)), "LASmax": blocks.max(1)}
        series = Series.of(START + np.arange(0, count, step), step, values)
        found = finding(rule, record(tmp_path, series, name=f"{seed}.db"), *sheet(tmp_path, *log))
        if found.verdict != "inconclusive" and not found.check("resolution"):
            assert (found.verdict == "fail") == fails(levels, kept), seed
            firm.add(found.verdict)
    assert firm == {"pass", "fail"}
