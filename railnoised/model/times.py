"""Local time at the edges: reading and writing times, zones and durations."""

import io
import re
import struct
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from railnoised.model.errors import InputError, closest

HOUR = 3600
DAY = 24 * HOUR

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": HOUR, "d": DAY, "w": 7 * DAY}
_PART = r"(\d+(?:\.\d+)?)\s*(ms|min|s|m|h|d|w)\s*"
_OFFSET = r"(?:UTC)?([+-])(0\d|1[0-4]):([0-5]\d)"
_SLOW_CLOCK = 300
_LONGEST_NIGHT = 16 * HOUR
_EXAMPLES = "write it as 2025-03-22T22:00, with an offset if you like, or as -8h or now"


def parse_zone(name: str) -> ZoneInfo:
    """An IANA zone, or a fixed offset such as `UTC+05:30`, which is all that some files state."""
    if offset := re.fullmatch(_OFFSET, name):
        return _fixed_zone(*offset.groups())
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        match = closest(name, available_timezones())
        hint = f"did you mean '{match}'?" if match else "use an IANA name such as America/Chicago."
        raise InputError(f"'{name}' is not a time zone; {hint}") from None


@cache
def _fixed_zone(sign: str, hours: str, minutes: str) -> ZoneInfo:
    """A zone file (RFC 8536, version 1) with one offset and no transitions."""
    seconds = int(f"{sign}1") * (int(hours) * 3600 + int(minutes) * 60)
    label = f"{sign}{hours}{minutes}\0".encode()
    body = struct.pack(">4s16x6ilBB", b"TZif", 0, 0, 0, 0, 1, len(label), seconds, 0, 0) + label
    return ZoneInfo.from_file(io.BytesIO(body), key=f"UTC{sign}{hours}:{minutes}")


def parse_duration(text: str) -> float:
    """Seconds in a string such as `90s`, `1.5h` or `1h30m`. A bare number is seconds."""
    cleaned = text.strip().lower()
    if re.fullmatch(r"\d+(\.\d+)?", cleaned):
        cleaned += "s"
    if re.fullmatch(f"({_PART})+", cleaned):
        seconds = sum(float(count) * _UNITS[unit] for count, unit in re.findall(_PART, cleaned))
        if 0 < seconds < 4e9:
            return seconds
    raise InputError(f"'{text}' is not a length of time; write it as 30s, 15m, 8h or 1d.")


def parse_time(given: str | datetime | date, zone: tzinfo, now: float) -> float:
    """Unix seconds. A local time that daylight saving repeats or skips is refused.

    A time of day alone is the last time that the clock showed it.
    """
    if isinstance(given, str):
        text = given.strip()
        if text == "now":
            return now
        if text.startswith("-"):
            return now - parse_duration(text[1:])
        try:
            if (clock := _time_of_day(text)) is not None:
                latest = datetime.fromtimestamp(now + _SLOW_CLOCK, zone)
                given = datetime.combine(latest.date() - timedelta(clock > latest.time()), clock)
            else:
                given = datetime.fromisoformat(text)
        except ValueError:
            raise InputError(f"'{text}' is not a time; {_EXAMPLES}.") from None
    moment = given if isinstance(given, datetime) else datetime.combine(given, time())
    if not 1900 <= moment.year <= 2200:
        raise InputError(f"{moment.isoformat()} is not between 1900 and 2200; check the year.")
    if moment.tzinfo:
        return moment.timestamp()
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() < second.timestamp():
        raise InputError(
            f"{moment.isoformat()} happens twice in {zone}; "
            f"write {first.isoformat()} or {second.isoformat()}."
        )
    if first.timestamp() > second.timestamp():
        raise InputError(
            f"{moment.isoformat()} does not exist in {zone}, where the clocks go forward then; "
            "give the time with its offset."
        )
    return first.timestamp()


def parse_edges(
    since: str | None, until: str | None, zone: tzinfo, now: float
) -> tuple[float | None, float | None]:
    """A start and an end. A time of day ends on the start's day, or on the morning after."""
    start = None if since is None else parse_time(since, zone, now)
    if until is None:
        return start, None
    if start is None or (clock := _time_of_day(until.strip())) is None:
        return start, parse_time(until, zone, now)
    began = datetime.fromtimestamp(start, zone).replace(tzinfo=None)
    ended = datetime.combine(began.date(), clock)
    if (ended - began).total_seconds() <= _LONGEST_NIGHT - DAY:
        ended += timedelta(1)
    return start, parse_time(ended, zone, now)


def _time_of_day(text: str) -> time | None:
    clock = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text)
    return time(int(clock[1]), int(clock[2]), int(clock[3] or 0)) if clock else None


def iso_time(seconds: float, zone: tzinfo = UTC) -> str:
    """ISO 8601 with an offset, and milliseconds only where there are some."""
    moment = datetime.fromtimestamp(round(seconds, 3), zone)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


def local_time(seconds: float, zone: tzinfo) -> str:
    """A time for people to read."""
    return f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M:%S}"


def zone_text(zone: tzinfo) -> str:
    """A zone's name for a reader, who would take `Etc/GMT-9` for nine hours behind UTC."""
    fixed = zone.utcoffset(None) if str(zone).startswith("Etc/") else None
    return str(zone if fixed is None else timezone(fixed))


def span_text(start: float, end: float, zone: tzinfo) -> str:
    """Two times for people to read, with the date once if they share it."""
    first, last = local_time(start, zone), local_time(end, zone)
    return f"{first} to {last[11:] if first[:10] == last[:10] else last}"


def duration_text(seconds: float) -> str:
    """A length of time in its two largest units, such as `7 h 12 min`."""
    if seconds < 59.5:
        return f"{round(seconds, 1 if seconds >= 1 else 3):g} s"
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24) if hours >= 48 else (0, hours)
    parts = [(days, "d"), (hours, "h"), (minutes, "min"), (rest, "s")]
    first = next(index for index, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count} {unit}" for count, unit in parts[first : first + 2] if count)
