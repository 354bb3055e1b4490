"""Records with everything in them that a verdict can rest on."""

import json
import os
import sqlite3
from contextlib import closing

import numpy as np

from railnoised import Entry, Event, Identity, RecordWriter, Series
from tests.fieldwork import HOUR, ZONE, at, iso, rows
from tests.support import cli

DAY = 24 * HOUR
SOAK = bool(os.environ.get("RAILNOISED_SOAK"))
FIRST = at("2025-03-17T22:00")
NIGHT = ["--set=hours=22:00-06:00", "--set=windows_closed=true", "--set=hvac_excluded=true"]


def mark(writer, kind, start=None, seconds=None, **more):
    end = seconds and start + seconds
    return writer.add_mark(Entry(kind, start, end, author="inspector", **more))


def equip(writer):
    known = {"class": 1, "certified": "2025-01-10"}
    mark(writer, "equipment", facts={"role": "meter", **known})
    mark(writer, "equipment", level=94.0, facts={"role": "calibrator", **known})


def nights(path, seed=0, count=5, step=10):
    """Only the first evening and the last morning have a calibration, measured from its tone."""
    random = np.random.default_rng(seed)
    with RecordWriter(path) as writer, writer.transaction():
        writer.describe("bunkhouse", ZONE)
        equip(writer)
        watch = {"rule": "sleeping-quarters", "instrument": "meter", "facts": {}}
        setup = {"instruments": {"meter": "simulator"}, "watches": [watch]}
        writer.add_event(Event("start", FIRST - HOUR, data=setup))
        writer.add_identity("meter", Identity(maker="Acme", serial="7"), FIRST - HOUR)
        for start, level in (FIRST - 1800, 94.0), (FIRST + (count - 1) * DAY + 9 * HOUR, 94.6):
            writer.append("meter", rows(start - 20, (40, 20), (level, 30), (40, 20)))
            mark(writer, "calibration", start + 5, 20)
        for night in range(count):
            start, level = FIRST + night * DAY, random.choice([45, 54, 55.2, 58])
            loud = int(random.integers(HOUR, 6 * HOUR)) // step * step
            parts = (level, loud), (90, 120), (level, 8 * HOUR - loud - 120)
            unset = 4 * (random.random() < 0.2)
            writer.append("meter", rows(start, *parts, step=step, flags=unset))
            wrong = mark(writer, "exclude", start + 60, 120, note="a shower")
            if random.random() < 0.8:
                mark(writer, "exclude", start + loud, 120, note="a shower", amends=wrong.id)
            if random.random() < 0.3:
                writer.add_displaced("meter", rows(start + 600, (88, 30)))
                back = {"seconds": -30}
                writer.add_event(Event("clock-step", start + 600, end=start + 630, data=back))
        if random.random() < 0.3:  # it puts the times of all the nights before in doubt
            end = FIRST + (count + 3) * DAY
            writer.add_event(Event("clock-step", end, end=end + HOUR, data={"seconds": HOUR}))
    return path


def between(start, end):
    return ["--from", iso(start), "--to", iso(end)]


def night(number):
    return between(FIRST + number * DAY, FIRST + number * DAY + 8 * HOUR)


def verdicts(rule, path, *more):
    """All that `evaluate` says of each finding, less the numbers of marks and seals."""
    result = cli("evaluate", rule, path, *more, "--json")
    assert result.exit_code != 2, result.stderr
    return [
        (
            each["start"],
            each["verdict"],
            each["values"],
            [(c["name"], c["status"]) for c in each["checks"]],
        )
        for each in json.loads(result.stdout)["findings"]
    ]


def done(*arguments, status=0):
    result = cli(*arguments)
    assert result.exit_code == status, result.output
    return result


def query(path, statement):
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as connection:
        return connection.execute(statement).fetchall()


def tamper(path, table, statement):
    """As a careful forger would, who puts the triggers back."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        found = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        triggers = connection.execute(found, [table]).fetchall()
        for name, _ in triggers:
            connection.execute(f"DROP TRIGGER {name}")
        assert connection.execute(statement).rowcount
        for _, sql in triggers:
            connection.execute(sql)


def steady(start, seconds, level, **more):
    return Series.of(start + np.arange(seconds), 1, {"LAeq": level}, **more)
