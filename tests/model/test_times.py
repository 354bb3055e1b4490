from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from railnoised import InputError, Span
from railnoised.model.times import (
    duration_text,
    iso_time,
    parse_duration,
    parse_edges,
    parse_time,
    parse_zone,
    span_text,
)
from railnoised.steps.measuring.hours import period_at, periods
from tests.fieldwork import HOUR, ZONE, at

CHICAGO = ZoneInfo(ZONE)
NOW = at("2025-01-11T03:00")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("now", "2025-01-11T03:00"),
        ("-1h30m", "2025-01-11T01:30"),
        ("2025-01-10", "2025-01-10T00:00"),
        ("2025-01-10 22:00:01.5", "2025-01-10T22:00:01.5"),
        ("2025-01-10T22:00Z", "2025-01-10T16:00"),
        ("1:10", "2025-01-11T01:10"),
        ("03:01", "2025-01-11T03:01"),
        ("23:50:10", "2025-01-10T23:50:10"),
    ],
)
def test_times(text, expected):
    assert parse_time(text, CHICAGO, NOW) == at(expected)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("2025-11-02T01:30", "happens twice"),
        ("2025-03-09T02:30", "does not exist"),
        ("0225-01-01", "check the year"),
        ("25:00", "is not a time"),
        ("-8 bananas", "is not a length"),
    ],
)
def test_times_that_are_refused(text, said):
    with pytest.raises(InputError, match=said):
        parse_time(text, CHICAGO, NOW)


@pytest.mark.parametrize(
    ("since", "until", "hours"),
    [
        ("22:00", "06:00", 8),
        ("2024-05-01T07:00", "15:00", 8),
        ("2024-11-02T22:00", "06:00", 9),
        ("01:10", "00:10", -1),
    ],
)
def test_an_end_of_day_follows_its_start(since, until, hours):
    start, end = parse_edges(since, until, CHICAGO, NOW)
    assert end - start == hours * HOUR


def test_zones():
    assert iso_time(0, parse_zone("UTC+05:30")) == "1970-01-01T05:30:00+05:30"
    assert iso_time(2e9 + 0.25, parse_zone("-03:30")) == "2033-05-18T00:03:20.250-03:30"
    assert parse_zone("-03:30").key == "UTC-03:30"
    with pytest.raises(InputError, match="America/Chicago"):
        parse_zone("America/Chicgo")


def test_durations():
    assert [parse_duration(each) for each in ("90", "1.5H", "1d 2min", "250ms")] == [
        *(90, 5400, 86520, 0.25)
    ]
    assert [duration_text(each) for each in (0.125, 59.6, 3661, 47 * HOUR, 50 * HOUR)] == [
        *("0.125 s", "1 min", "1 h 1 min", "47 h", "2 d 2 h")
    ]
    assert span_text(0, 60, UTC) == "1970-01-01 00:00:00 to 00:01:00"
    with pytest.raises(InputError):
        parse_duration("0s")


def test_every_night_of_a_year():
    year = Span(at("2025-01-01T12:00"), at("2026-01-01T12:00"))
    lengths = [night.seconds / HOUR for night in periods("22:00-06:00", year, CHICAGO)]
    assert sorted(lengths) == [7, *[8] * 363, 9]
    assert period_at("22:00-06:00", NOW, CHICAGO).start == at("2025-01-10T22:00")
    assert period_at("07:00-15:00", NOW, CHICAGO).end == at("2025-01-10T15:00")
