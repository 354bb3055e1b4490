import numpy as np
import pytest

from railnoised import Flag, Series
from tests.fieldwork import HOUR, at, iso, leq, record, rows, span
from tests.support import cli, cli_json, refusal

DAY = at("2025-01-10T00:00")


@pytest.mark.parametrize(("day", "hours"), [("2025-03-09", 23), ("2025-11-02", 25)])
def test_periods_follow_the_local_clock(tmp_path, day, hours):
    path = record(tmp_path, rows(at(day), (50, (hours + 24) * HOUR), step=60))

    def lengths(every):
        return [each["seconds"] / HOUR for each in cli_json("levels", path, "--every", every)]

    assert lengths("1d") == [hours, 24]
    assert lengths("1h") == [1] * (hours + 24)
    assert lengths("8h") == [hours - 16, 8, 8, 8, 8, 8]
    assert lengths("90m")[-16:] == [1.5] * 16
    assert lengths("1w") == [hours + 24]


@pytest.mark.parametrize(
    ("day", "early"), [("2025-01-10", 7), ("2025-03-09", 6), ("2025-11-02", 8)]
)
def test_ldn_and_lden(tmp_path, day, early):
    parts = (45, early * HOUR), (60, 12 * HOUR), (57, 3 * HOUR), (52, HOUR), (48, HOUR)
    (found,) = cli_json("levels", record(tmp_path, rows(at(day), *parts, step=60)), "--every=1d")
    ldn = leq((leq(*parts[1:3]), 15), (leq(parts[0], *parts[3:]) + 10, 9))
    lden = leq((60, 12), (leq(*parts[2:4]) + 5, 4), (leq(parts[0], parts[4]) + 10, 8))
    assert [found[key] for key in ("LAeq", "Ldn", "Lden")] == [
        round(each, 2) for each in (leq(*parts), ldn, lden)
    ]


def test_a_steady_day_has_the_known_penalties_and_one_without_a_night_has_none(tmp_path):
    parts = (50, 24 * HOUR), (None, 8 * HOUR), (50, 8 * HOUR)
    whole, part = cli_json("levels", record(tmp_path, rows(DAY, *parts, step=60)), "--every=1d")
    assert (whole["Ldn"], whole["Lden"]) == (56.41, 56.4)
    assert (part["Ldn"], part["Lden"], part["coverage"]) == (None, None, 0.333333)


def test_each_period_equals_a_plain_calculation(tmp_path):
    chance = np.random.default_rng(1)
    # From an odd second, and across midnight in UTC, where reading is cut into pieces.
    times = (DAY + 16 * HOUR + 17 + np.arange(4 * HOUR))[chance.random(4 * HOUR) > 0.1]
    levels = np.round(chance.normal(50, 8, len(times)), 2)
    values = {"LAeq": levels, "LAFmax": levels + 3, "LAFmin": levels - 3}
    path = record(tmp_path, Series.of(times, 1, values))
    found = cli_json("levels", path, "--every", "50m", "--percentiles")
    assert sum(each["seconds"] for each in found) == len(times)
    for period in found:
        first = at(period["start"][:19])
        own = np.sort(levels[(times >= first) & (times < first + 3000)])
        expected = {f"L{x}": own[len(own) * (100 - x) // 100] for x in (1, 5, 10, 50, 90, 95, 99)}
        expected |= {"LAFmax": own[-1] + 3, "LAFmin": own[0] - 3, "coverage": len(own) / 3000}
        expected["LAeq"] = 10 * np.log10(np.mean(10 ** (own / 10)))
        assert {key: period[key] for key in expected} == pytest.approx(expected, abs=0.0051)


def test_wind_and_rain_combine_their_own_way(tmp_path):
    values = {
        "wind_speed": [2, 4],
        "wind_gust": [7, 5],
        "wind_direction": [350, 30],
        "rain": [1, 2],
    }
    path = record(tmp_path, Series.of([DAY, DAY + 1], 1, values))
    (found,) = cli_json("levels", path)
    assert "3.00 m/s" in cli("levels", path).stdout
    assert [found[name] for name in values] == [3, 7, 10, 3]


def test_a_gap_is_null_and_a_cut_row_gives_its_share(tmp_path):
    path = record(tmp_path, rows(DAY, (50, HOUR), (None, HOUR), (60, HOUR), step=HOUR))
    found = cli_json("levels", path, "--every=1h", *span(DAY + 1800, 2 * HOUR))
    assert [(each["LAeq"], each["seconds"]) for each in found] == [
        (50, 1800),
        (None, 0),
        (60, 1800),
    ]
    assert found[0]["start"] == iso(DAY + 1800)
    assert "cannot be split" in refusal("levels", path, "--every=1m")
    assert "no data" in refusal("levels", path, *span(DAY + HOUR, HOUR))
    assert "in rows of 1 h" in cli("levels", path, "--percentiles").stderr


def test_tones_and_exclusions_are_left_out(tmp_path):
    parts = (50, 60), (94, 20, Flag.CALIBRATION), (50, 60, Flag.SIMULATED), (80, 60)
    path = record(tmp_path, rows(DAY, *parts))
    cli("mark", path, "exclude", *span(DAY + 140, 60))
    (found,) = cli_json("levels", path, "--percentiles")
    assert (found["LAeq"], found["L1"], found["seconds"]) == (50, 50, 120)
    assert "simulated" in cli("levels", path).stderr
    assert cli_json("levels", path, "--keep-excluded")[0]["LAeq"] == round(leq((50, 2), (80, 1)), 2)
    assert "only excluded data" in refusal("levels", path, *span(DAY + 140, 60))


def test_the_table(tmp_path):
    path = record(tmp_path, rows(DAY, (50, 30), (None, 90), (60, 60, Flag.OVERLOAD)))
    assert cli("levels", path, "--every", "1m").stdout.splitlines() == [
        "start                coverage    LAeq  flags",
        "2025-01-10 00:00:00     50.0%   50.00",
        "2025-01-10 00:01:00      0.0%       -",
        "2025-01-10 00:02:00    100.0%   60.00  overload",
    ]


def test_the_only_meter_is_chosen_and_two_are_not(tmp_path):
    record(tmp_path, rows(DAY, (3, 10), name="wind_speed"), instrument="mast")
    assert cli_json("levels", record(tmp_path, rows(DAY, (50, 10))))[0]["LAeq"] == 50
    path = record(tmp_path, rows(DAY, (60, 10)), instrument="other")
    assert "one of meter, other" in refusal("levels", path)
