"""Nights and shifts: the same local hours every day."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo
from itertools import permutations
from typing import Annotated

from pydantic import BeforeValidator

from railnoised.model.span import Span
from railnoised.model.times import DAY

_CLOCK = r"\s*(\d?\d)[:.]?(\d\d)?(?::(\d\d))?\s*(?:([ap])\.?m\.?)?\s*"


def normalized(given: object) -> str:
    written = ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    parts = [part for part in re.split(r"[,;\n]|\band\b", written.lower()) if part.strip()]
    hours = ", ".join(map(_period, parts or [""]))
    for one, other in permutations(hours.split(", "), 2):
        (begins, ends), (inside, _) = _edges(one), _edges(other)
        if begins <= inside < ends if begins < ends else not ends <= inside < begins:
            raise ValueError(
                f"{one} and {other} overlap, and no second may count twice; write them as one "
                "period, or judge each by itself"
            )
    return hours


def _period(written: str) -> str:
    found = re.fullmatch(f"{_CLOCK}(?:-|\u2013|\u2014|to){_CLOCK}", written)
    if not found:
        raise ValueError("write it as 22:00-06:00, with commas between several periods")
    return "-".join(_clock(*found.groups()[first : first + 4]) for first in (0, 4))


def _clock(hour: str, minute: str | None, second: str | None, half: str | None) -> str:
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if max(minutes, seconds) > 59 or (hours, minutes, seconds) > (
        (12, 59, 59) if half else (24, 0, 0)
    ):
        raise ValueError(f"{hour}:{minutes:02} is not a time of day")
    hours = hours % 12 + (12 if half == "p" else 0) if half else hours % 24
    return time(hours, minutes, seconds).isoformat("seconds" if seconds else "minutes")


Hours = Annotated[str, BeforeValidator(normalized)]
"""A fact such as `22:00-06:00`. The same time twice means a whole day.

Several periods, which may touch but not overlap, are given as a list or with commas between them.
The value is always one string, such as `22:00-06:00, 09:00-17:00`.
"""


def _edges(period: str) -> tuple[time, time]:
    begins, ends = map(time.fromisoformat, period.strip().split("-"))
    return begins, ends


def periods(hours: str, span: Span, zone: tzinfo) -> Iterator[Span]:
    """Each whole night or shift that a span touches. Daylight saving lengthens or shortens it."""
    daily = sorted(map(_edges, hours.split(",")))
    day, taken = datetime.fromtimestamp(span.start, zone).date() - timedelta(1), -math.inf
    while True:
        for begins, ends in daily:
            # An end in the hour that daylight saving skips may lie after the next beginning.
            start = max(datetime.combine(day, begins, zone).timestamp(), taken)
            if start >= span.end:
                return
            end = datetime.combine(day + timedelta(ends <= begins), ends, zone).timestamp()
            if end > max(start, span.start):
                yield Span(start, end)
            taken = max(taken, end)
        day += timedelta(1)


def period_at(hours: str, now: float, zone: tzinfo) -> Span:
    """The night or shift that is running, or else the last one."""
    *_, last = periods(hours, Span(now - 3 * DAY, now), zone)
    return last
