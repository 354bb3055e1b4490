"""A day's measurements, as typed levels, as times over a record, or as marks in one."""

import json
from datetime import UTC, date, datetime

import numpy as np

from railnoised import Entry, Evidence, Record, RecordWriter, Series, Sheet
from railnoised.operations.judging.evaluation import evaluate
from railnoised.plugin.registry import Registry
from tests.support import cli_json

NOON = datetime(2025, 3, 21, 12, tzinfo=UTC).timestamp()
LEVELS = ("LAeq", "LAF", "LAS", "LAFmax", "LASmax")
CALM = {"wind_mph": 5, "gust_mph": 9, "precipitation": False, "temperature_f": 60, "humidity": 50}
REGISTRY = Registry()


def entry(kind, start=None, seconds=None, level=None, **facts):
    """Times are seconds after noon."""
    named = {key: facts.pop(key) for key in ("void", "instrument", "note") if key in facts}
    start = None if start is None else NOON + start
    end = None if seconds is None else start + seconds
    return Entry(kind, start, end, level=level, facts=facts, **named)


def event(start=None, seconds=None, level=None, **facts):
    return entry("event", start, seconds, level, **facts)


def day(events, cal=(114.0, 114.0), backgrounds=(45.0, 45.0), weather=CALM):
    """The events between calibrations, and between backgrounds of 15 minutes."""
    last = max(each.end or each.start for each in events) - NOON
    log = [entry("calibration", -1200, 10, cal[0]), *events]
    log.append(entry("calibration", last + 1100, 10, cal[1]))
    places = zip((-1000, last + 60), backgrounds, strict=False)
    log += [entry("background", at, 900, level) for at, level in places]
    return log + ([entry("weather", 0, **weather)] if weather else [])


def series(levels, each=10, every=120, **facts):
    return [event(n * every, each, level, **facts) for n, level in enumerate(levels)]


def judge(rule, log, record=None, asked=None, **facts):
    """The findings. `asked` holds the instrument, the span or `now`."""
    opened = Record(record) if record else None
    try:
        sheet = Sheet(facts=facts, log=tuple(log))
        evidence = Evidence(sheet=sheet, record=opened, **(asked or {}))
        return evaluate(rule, evidence, REGISTRY).findings
    finally:
        if opened:
            opened.close()


def one(rule, log, record=None, asked=None, **facts):
    (finding,) = judge(rule, log, record, asked, **facts)
    return finding


def check(finding, name):
    (found,) = [each for each in finding.checks if each.name == name]
    return found


def write(path, levels, start=0, *, instrument="meter", names=LEVELS, row=1, flags=0, events=()):
    """Add rows to a record: `levels` in each of `names`, or a dict of quantities."""
    values = levels if isinstance(levels, dict) else dict.fromkeys(names, levels)
    times = NOON + start + row * np.arange(len(next(iter(values.values()))))
    with RecordWriter(path) as writer:
        writer.describe("yard", "UTC")
        writer.append(instrument, Series.of(times, row, values, flags=flags))
        for each in events:
            writer.add_event(each)
    return path


def recorded(path, log, floor=40.0):
    """A record in which each entry's level was heard, and the log without its levels."""
    start = min(each.start for each in log) - 60
    levels = np.full(int(max(each.end or each.start for each in log) - start) + 60, floor)
    for each in log:
        if each.level is not None:
            levels[int(each.start - start) : int((each.end or each.start + 1) - start)] = each.level
    write(path, levels, start - NOON)
    return [
        Entry(e.kind, e.start, e.end, facts=e.facts, void=e.void, author="A. Inspector")
        for e in log
    ]


def sheet(path, log, **facts):
    def line(key, value):
        return f"{key} = {value.isoformat() if isinstance(value, date) else json.dumps(value)}"

    lines = ["[facts]", *(line(*pair) for pair in facts.items())]
    for each in log:
        edges = {"start": each.start, "end": each.end}
        keys = {k: datetime.fromtimestamp(t, UTC) for k, t in edges.items() if t is not None}
        keys |= {"kind": each.kind, "level": each.level, "void": each.void or None, **each.facts}
        lines += ["[[log]]", *(line(k, v) for k, v in keys.items() if v is not None)]
    path.write_text("\n".join(lines) + "\n")
    return path


def three_ways(folder, rule, log, **facts):
    """The JSON of the typed sheet, once the record with times or with marks has given the same."""
    record = folder / "day.db"
    times = recorded(record, log)
    typed = cli_json("evaluate", rule, "--sheet", sheet(folder / "typed.toml", log, **facts))
    timed = cli_json("evaluate", rule, record, "--sheet", sheet(folder / "t.toml", times, **facts))
    with RecordWriter(record) as writer:
        for each in times:
            writer.add_mark(each)
    marked = cli_json("evaluate", rule, record, "--sheet", sheet(folder / "f.toml", [], **facts))

    def essence(result):
        return [(each["verdict"], each["values"]) for each in result["findings"]]

    assert essence(typed) == essence(timed) == essence(marked)
    assert all(each["digest"] for each in timed["findings"])
    return typed
