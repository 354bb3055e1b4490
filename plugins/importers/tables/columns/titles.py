"""What the lines above a table say about rows that have no timestamps."""

import re

from railnoised_plugins.importers.tables.syntax.cells import Column, folded
from railnoised_plugins.importers.tables.syntax.numbers import read_durations
from railnoised_plugins.importers.tables.syntax.timestamps import form_of, is_written_stamp

_LEAD = r"(?:^\W*|[;,\t] *)(?:(?:measurement|recording|log(?:ging)?|test|session|data)[ _]?)?"
_START = re.compile(
    rf"(?i){_LEAD}(?:start(?:ed)?|begin|recorded)"
    r"(?:[ _/&]*(?:date|time|and|at|on))*\b[\s:=,;]*(?=(.*))"
)
_DATE = re.compile(r"(?i)^\W*(?:date|time)\b[\s:=,;]*(.*)")
_RATE = re.compile(
    rf"(?i)(?:{_LEAD}|\b(?=sampl))(?:(?:sampl(?:e|ing)|storage|record|time)[ _]?)?"
    r"(?P<what>interval|period|rate|(?<=[eg].)frequency|step)"
    r"(?:[ _]?[(\[_](?P<early>[a-z]+)[)\]]?)?[\s:=,;]*"
    r"(?P<number>\d+(?::\d\d:\d\d)?(?:[.,]\d+)?)(?![\d:/-])\s*(?P<unit>[a-z/]+)?"
)
_UNITS = {
    "ms|millis.*|msec": 0.001,
    "s|secs?|seconds?": 1,
    "m|mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
}


def stated_start(lines: list[str]) -> str:
    """The date and time at which the measurement began, as written, or nothing."""
    lines = list(map(folded, lines))
    texts = [found[1] for line in lines for found in _START.finditer(line)]
    texts += [found[1] for line in lines if (found := _DATE.match(line))]
    days, clocks = [], []
    for text in texts:
        words = re.sub(r"[,;\t]", " ", text).split()[:7]
        beginnings = (" ".join(words[:count]) for count in range(len(words), 0, -1))
        stamp = next(filter(is_written_stamp, beginnings), "")
        if form := stamp and form_of([stamp]):
            if form.dated and form.timed:
                return stamp
            days += [stamp] if form.dated else []
            clocks += [stamp] if form.timed else []
    return f"{days[0]} {clocks[0]}" if days and clocks else ""


def stated_interval(lines: list[str]) -> float | None:
    """The seconds between rows. A rate without a unit could be seconds or hertz, so it is none."""
    intervals = set()
    for found in (each for line in lines for each in _RATE.finditer(folded(line))):
        number = float(read_durations(Column.of([found["number"]]))[0])
        unit = (found["early"] or found["unit"] or "").lower()
        scale = next((v for names, v in _UNITS.items() if re.fullmatch(names, unit)), None)
        if ":" in found["number"] or (not unit and found["what"].lower() == "interval"):
            intervals.add(number)
        elif scale:
            intervals.add(number * scale)
        elif number and re.fullmatch(r"hz|(samples)?/s(ec)?", unit):
            intervals.add(1 / number)
    intervals = {each for each in intervals if each >= 0.01}  # not the microphone's sample rate
    return intervals.pop() if len(intervals) == 1 else None
