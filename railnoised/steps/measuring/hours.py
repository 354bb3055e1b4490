"""Nights and shifts: the same local hours every day."""

import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo
from typing import Annotated

from pydantic import BeforeValidator

from railnoised.model.span import Span
from railnoised.model.times import DAY

_CLOCK = r"\s*(\d?\d)[:.]?(\d\d)?(?::(\d\d))?\s*(?:([ap])\.?m\.?)?\s*"


def _normalized(given: object) -> str:
    found = re.fullmatch(f"{_CLOCK}(?:-|\u2013|\u2014|to){_CLOCK}", str(given).lower())
    if not found:
        raise ValueError("write it as 22:00-06:00")
    return "-".join(_clock(*found.groups()[first : first + 4]) for first in (0, 4))


def _clock(hour: str, minute: str | None, second: str | None, half: str | None) -> str:
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if max(minutes, seconds) > 59 or (hours, minutes, seconds) > (
        (12, 59, 59) if half else (24, 0, 0)
    ):
        raise ValueError(f"{hour}:{minutes:02} is not a time of day")
    hours = hours % 12 + (12 if half == "p" else 0) if half else hours % 24
    return time(hours, minutes, seconds).isoformat("seconds" if seconds else "minutes")


Hours = Annotated[str, BeforeValidator(_normalized)]
"""A fact such as `22:00-06:00`. The same time twice means a whole day."""


def periods(hours: str, span: Span, zone: tzinfo) -> Iterator[Span]:
    """Each whole night or shift that a span touches. Daylight saving lengthens or shortens it."""
    begins, ends = map(time.fromisoformat, hours.split("-"))
    day = datetime.fromtimestamp(span.start, zone).date() - timedelta(1)
    while (start := datetime.combine(day, begins, zone).timestamp()) < span.end:
        end = datetime.combine(day + timedelta(ends <= begins), ends, zone).timestamp()
        if end > max(start, span.start):
            yield Span(start, end)
        day += timedelta(1)


def period_at(hours: str, now: float, zone: tzinfo) -> Span:
    """The night or shift that is running, or else the last one."""
    *_, last = periods(hours, Span(now - 3 * DAY, now), zone)
    return last
