"""Nights and shifts as records and as sheets, with plain arithmetic to check them by."""

import json
import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from railnoised import RecordWriter, Series
from tests.support import cli

ZONE = "America/Chicago"
HOUR = 3600
EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(ZONE)).timestamp()


def iso(seconds):
    return datetime.fromtimestamp(seconds, ZoneInfo(ZONE)).isoformat()


def leq(*parts):
    """Of (level, seconds) pairs."""
    energy = sum(seconds * 10 ** (level / 10) for level, seconds in parts)
    return 10 * math.log10(energy / sum(seconds for _, seconds in parts))


def rows(start, *parts, name="LAeq", step=1, flags=0, **others):
    """Steady stretches of (level, seconds) or (level, seconds, flags). A level of None is a gap."""
    counts = [round(part[1] / step) for part in parts]
    levels = np.repeat([np.nan if part[0] is None else part[0] for part in parts], counts)
    marked = np.repeat([int(part[2]) if len(part) > 2 else int(flags) for part in parts], counts)
    starts = start + step * np.arange(len(levels))
    return Series.of(starts, step, {name: levels, **others}, flags=marked).having(name)


def record(folder, *series, instrument="meter", name="record.db"):
    with RecordWriter(folder / name) as writer:
        writer.describe("test", ZONE)
        for each in series:
            writer.append(instrument, each)
    return folder / name


def entry(kind, start=None, seconds=None, level=None, **facts):
    end = None if seconds is None else iso(start + seconds)
    keys = {"kind": kind, "start": start and iso(start), "end": end, "level": level, **facts}
    return {key: value for key, value in keys.items() if value is not None}


def events(start, *parts, typed=True):
    """An event for each (level, seconds), end to end. A level of None is a gap."""
    found = []
    for level, seconds in parts:
        if level is not None:
            found.append(entry("event", start, seconds, level if typed else None))
        start += seconds
    return found


def calibrations(start, seconds, initial=114.0, final=114.0):
    return [
        entry("calibration", start - 600, level=initial),
        entry("calibration", start + seconds + 600, level=final),
    ]


def equipment(start, level=114.0):
    """A meter and a calibrator of class 1, which a laboratory calibrated 100 days before."""
    certified = iso(start - 100 * 24 * HOUR)[:10]
    return [
        entry("equipment", role="meter", certified=certified, **{"class": 1}),
        entry("equipment", level=level, role="calibrator", certified=certified, **{"class": 1}),
    ]


def sheet(folder, *entries):
    """The arguments that give a command this log."""
    tables = (
        "[[log]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in each.items())
        for each in entries
    )
    (folder / "sheet.toml").write_text("".join(tables))
    return ["--sheet", folder / "sheet.toml", "--timezone", ZONE]


def span(start, seconds):
    return ["--from", iso(start), "--to", iso(start + seconds)]


def facts(**given):
    return [f"--set={key}={json.dumps(value)}" for key, value in given.items()]


class Result(dict):
    """A finding of `evaluate --json`, whose values read as attributes."""

    def __getattr__(self, name):
        return self["values"][name] if name in self["values"] else self[name]

    def check(self, name):
        return next((check for check in self["checks"] if check["name"] == name), None)

    def status(self, name):
        return (self.check(name) or {}).get("status")


def findings(rule, *arguments):
    result = cli("evaluate", rule, *arguments, "--json")
    assert result.exit_code != 2, result.stderr
    shown = json.loads(result.stdout)
    assert result.exit_code == EXIT_STATUS[shown["verdict"]]
    return [Result(each) for each in shown["findings"]]


def finding(rule, *arguments):
    (only,) = findings(rule, *arguments)
    return only
