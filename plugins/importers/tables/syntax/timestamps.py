"""Dates and times of day as they are written, before any zone applies."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railnoised_plugins.importers.tables.syntax.cells import Column, Floats
from railnoised_plugins.importers.tables.syntax.headings import SECONDS
from railnoised_plugins.importers.tables.syntax.numbers import (
    is_number,
    read_durations,
    read_numbers,
    shape_of,
)

DAY = 86400
UNDATED = 0
BAD_DATE = 1
_EPOCH = 19700101

# English, German, French, Spanish, Italian, Dutch and Polish, by how the names begin.
_MONTHS = (
    "jan|ene|gen|sty",
    "feb|fev|lut",
    "mar|mrz|mrt|maa",
    "apr|avr|abr|kwi",
    "may|mai|maj|mag|mei",
    "jun|juin|giu|cze",
    "jul|juil|lug|lip",
    "aug|aou|ago|sie",
    "sep|set|wrz",
    "oct|okt|ott|paz",
    "nov|lis",
    "dec|dez|dic|gru",
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONES |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "cet": 1, "cest": 2}
_AFTER_CLOCK = (
    r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
    rf"(?:\s*(?P<zone>{'|'.join(_ZONES)})\b)?"
    r"(?:\s*(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
)
_CLOCKS = [
    re.compile(pattern + _AFTER_CLOCK)
    for pattern in (
        r"t?(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,:](?P<part>0{1,9}))?)?",
        r"(?<=00)[ t_]+(?P<hour>00?)[-.](?P<minute>00)[-.](?P<second>00)(?:[.,](?P<part>0{1,9}))?",
        r"(?<=0{8})[ t_]?(?P<hour>00)(?P<minute>00)(?P<second>00)(?:\.(?P<part>0{1,9}))?(?!0)",
    )
]
_AROUND = r"[\s\"'=,_]*"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DATES = [
    re.compile(f"{_AROUND}{_WEEKDAY}{pattern}{_AROUND}")
    for pattern in (
        r"(?P<year>0000)[-/.](?:(?P<month>00?)|(?P<name>[a-z]+))[-/.](?P<day>00?)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",
        r"(?P<one>00?)[-/.] ?(?P<two>00?)[-/.] ?(?P<year>0000|00)",
        r"(?P<day>00?)[-/. ]*(?P<name>[a-z]+)[-/., ]*(?P<year>0000|00)",
        r"(?P<name>[a-z]+)[-/. ]+(?P<day>00?)(?:st|nd|rd|th)?[-/, ]+(?P<year>0000|00)",
    )
]


class Notation(Enum):
    """The way that a column writes time."""

    TEXT = auto()
    SERIAL = auto()
    UNIX = auto()
    DAY_FRACTION = auto()
    COUNTED = auto()
    """Plain numbers, in the form's `unit` or else in seconds."""
    ELAPSED = auto()
    """Such as `26:00:00`."""
    DOTTED = auto()
    """Such as `22.00.01`, which only the date beside it shows to be a time of day."""


class Form(NamedTuple):
    """What the timestamps of a column hold."""

    notation: Notation
    dated: bool
    timed: bool
    unit: str = ""


@dataclass
class Stamps:
    """Timestamps as written.

    `day` is YYYYMMDD, or minus YYYYAABB where A and B are day and month in an unknown order.
    `clock` counts seconds from that day's start. It and `offset` are NaN where none is written.
    """

    day: NDArray[np.int32]
    clock: Floats
    offset: Floats


class _Spelling(NamedTuple):
    """Where the date and the time stand in cells of one shape."""

    date: re.Match[str] | None
    clock: re.Match[str] | None
    month: int


@lru_cache(maxsize=4096)
def _spelling(shape: str) -> _Spelling | None:
    if len(shape := shape.rstrip()) > 64:
        return None
    clock = next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)), None)
    if clock:
        shape = shape[: clock.start()] + " " * len(clock[0]) + shape[clock.end() :]
        if re.fullmatch(_AROUND, shape):
            return _Spelling(None, clock, 0)
    date = next(filter(None, (pattern.fullmatch(shape) for pattern in _DATES)), None)
    if not date or not (name := date.groupdict().get("name")):
        return date and _Spelling(date, clock, 0)
    months = [number for number, names in enumerate(_MONTHS, 1) if re.match(names, name)]
    return _Spelling(date, clock, months[0]) if months else None


def is_written_stamp(text: str) -> bool:
    """Whether a cell is a date or a time of day, and could not be a number."""
    return _spelling(shape_of(text)) is not None and not is_number(text)


def is_cut_stamp(text: str) -> bool:
    """Whether a cell is `mm:ss.0`, all that a spreadsheet leaves of a timestamp with a fraction."""
    return bool(re.fullmatch(r"[0-5]\d:[0-5]\d[.,]\d", text))


def form_of(samples: list[str], unit: str = "", *, elapsed: bool = False) -> Form | None:
    """How a column's timestamps are written, to judge by its first cells and its heading's `unit`.

    `elapsed` says that timestamps without a date are not times of day.
    """
    clock = r"\d+:\d\d(:\d\d)?([.,]\d+)?"
    if samples and all(map(is_cut_stamp, samples)):
        unit = "mmss"
    if (elapsed or unit == "mmss") and samples and all(re.fullmatch(clock, s) for s in samples):
        return Form(Notation.ELAPSED, False, True, unit)
    spellings = [each for text in samples if (each := _spelling(shape_of(text)))]
    if spellings:
        dated = (read_stamps(Column.of(samples), Notation.TEXT).day // 2 != 0).any()
        return Form(Notation.TEXT, bool(dated), any(each.clock for each in spellings))
    numbers = read_numbers(Column.of(samples))
    if not len(numbers := numbers[np.isfinite(numbers)]):
        return None
    if numbers[0] > 1e8:
        return Form(Notation.UNIX, True, True)
    # A heading such as `hh:mm` may only say how a spreadsheet shows its serials.
    if unit in SECONDS or (unit and not (numbers % 1).any()):
        return Form(Notation.COUNTED, False, True, unit)
    # Serials of 1982 to 2091. Seconds since midnight can be as large, but count up faster.
    if 30_000 < numbers[0] < 70_000 and (len(numbers) < 2 or np.abs(np.diff(numbers)).min() < 1):
        return Form(Notation.SERIAL, True, bool((numbers % 1).any()))
    below_one = ((numbers >= 0) & (numbers < 1)).all()
    # Times of day need more decimals than tenths or hundredths of a second do.
    is_fraction = below_one and (np.abs(numbers - numbers.round(3)) > 1e-9).any()
    return Form(Notation.DAY_FRACTION if is_fraction else Notation.COUNTED, False, True)


def read_stamps(
    column: Column, notation: Notation, serial_of_1970: int = 25569, unit: str = ""
) -> Stamps:
    size = len(column)
    stamps = Stamps(np.full(size, BAD_DATE, np.int32), np.full(size, np.nan), np.full(size, np.nan))
    if notation is Notation.DOTTED:
        column = Column(np.where(column.matrix == ord("."), np.uint8(ord(":")), column.matrix))
    elif notation is not Notation.TEXT:
        _read_counted(column, notation, serial_of_1970, unit, stamps)
        return stamps
    for shape, rows, cells in column.shapes():
        if spelling := _spelling(shape):
            day = _day(cells, spelling.date, spelling.month) if spelling.date else UNDATED
            if spelling.clock:
                stamps.clock[rows] = clock = _clock(cells, spelling.clock)
                stamps.offset[rows] = _offset(cells, spelling.clock)
                day = np.where(np.isnan(clock), BAD_DATE, day)
            stamps.day[rows] = day
        elif not shape.strip(' \t"'):
            stamps.day[rows] = UNDATED
    return stamps


def _field(cells: Column, found: re.Match[str], name: str) -> Floats:
    return cells.number(range(*found.span(name)))


def _day(cells: Column, found: re.Match[str], month: int) -> Floats:
    year = _field(cells, found, "year")
    if len(found["year"]) == 2:
        year += np.where(year < 70, 2000, 1900)
    if "one" in found.groupdict():
        day = -(year * 10000 + _field(cells, found, "one") * 100 + _field(cells, found, "two"))
    else:
        months = month or _field(cells, found, "month")
        day = year * 10000 + months * 100 + _field(cells, found, "day")
    if year.min() <= 1900 or year.max() >= 2200:
        # A spreadsheet dates a bare time of day at the turn of 1900.
        bare = (year == 1899) | (year == 1900)
        return np.where(bare, UNDATED, np.where((year > 1900) & (year < 2200), day, BAD_DATE))
    return day


def _clock(cells: Column, found: re.Match[str]) -> Floats:
    hour, minute, second = (_field(cells, found, name) for name in ("hour", "minute", "second"))
    valid = (minute < 60) & (second <= 60)
    if found["half"]:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (found["half"] == "p")
    clock = hour * 3600 + minute * 60 + second
    if found["part"]:
        clock += _field(cells, found, "part") / 10 ** len(found["part"])
    return np.where(valid & (clock <= DAY), clock, np.nan)


def _offset(cells: Column, found: re.Match[str]) -> Floats | float:
    if not found["sign"]:
        return _ZONES[found["zone"]] * 3600 if found["zone"] else np.nan
    seconds = _field(cells, found, "zone_hour") * 3600 + _field(cells, found, "zone_minute") * 60
    return -seconds if found["sign"] == "-" else seconds


def _read_counted(
    column: Column, notation: Notation, serial_of_1970: int, unit: str, stamps: Stamps
) -> None:
    numbers = read_durations(column, unit) if notation is Notation.ELAPSED else read_numbers(column)
    blank = np.isnan(numbers)
    numbers[np.isinf(numbers)] = np.nan
    if notation is Notation.UNIX:
        for _ in ("milliseconds", "microseconds", "nanoseconds"):
            numbers[numbers > 1e11] /= 1000
        valid = (numbers > 1e8) & (numbers < 7e9)
        stamps.offset[:] = 0
    elif notation in (Notation.COUNTED, Notation.ELAPSED):
        numbers = _in_seconds(numbers, unit) if notation is Notation.COUNTED else numbers
        valid = (numbers >= 0) & (numbers < 1e9)
    elif notation is Notation.SERIAL:
        valid = (numbers > 20_000) & (numbers < 100_000)
        numbers = _snapped((numbers - serial_of_1970) * DAY, column)
    else:
        valid = (numbers >= 0) & (numbers < 366)
        numbers = _snapped(numbers * DAY, column)
    stamps.clock[valid] = numbers[valid]
    stamps.day[valid] = _EPOCH if notation in (Notation.UNIX, Notation.SERIAL) else UNDATED
    stamps.day[blank] = UNDATED


def _in_seconds(numbers: Floats, unit: str) -> Floats:
    if unit not in ("hhmm", "hhmmss", "mmss"):
        return numbers * SECONDS[unit or "s"]
    digits = numbers * 100 if unit == "hhmm" else numbers
    hours, minutes, seconds = digits // 10000, digits // 100 % 100, digits % 100
    valid = (minutes < 60) & (seconds == 0 if unit == "hhmm" else seconds < 60)
    return np.where(valid, hours * 3600 + minutes * 60 + seconds, np.nan)


def _snapped(seconds: Floats, column: Column) -> Floats:
    """Days written with few decimals miss their whole second by up to half of the last one."""
    fractions = (re.search(r"[.,](0+)", shape) for shape, _, _ in column.shapes())
    decimals = max((len(found[1]) for found in fractions if found), default=0)
    whole = np.round(seconds)
    return np.where(np.abs(seconds - whole) <= 0.51 * DAY / 10.0**decimals, whole, seconds)
