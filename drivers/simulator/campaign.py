"""A simulated dosimetry campaign: six days of four shared dosimeters, and the roster for them."""

import csv
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from railnoised import Entry, InputError, RecordWriter, Series, Span
from railnoised_drivers.simulator.driver import Simulator

RECORD, ROSTER = "campaign.db", "roster.csv"

_ZONE = ZoneInfo("America/Chicago")
_FIRST_MORNING = datetime(2025, 6, 9, 7, tzinfo=_ZONE)
_DAYS = 6
_HOUR = 3600
_AUTHOR = "demo"
_LEVELS = ("LAS", "LASmax")


@dataclass(frozen=True)
class _Job:
    """A job, with its employees' numbers. Each task has its hours, and its dB over the yard's."""

    name: str
    location: str
    numbers: tuple[int, ...]
    tasks: tuple[tuple[str, float, float], ...]
    protector: tuple[str, int]


_JOBS = (
    _Job(
        "conductor",
        "North yard",
        (1042, 1043, 1044),
        (("riding the cab", 3, 1), ("switching", 4, 4), ("paperwork", 1, -15)),
        ("formable-plug", 29),
    ),
    _Job(
        "engineer",
        "Main line",
        (2011, 2012, 2013),
        (("running", 6, 1), ("waiting at signals", 2, -4)),
        ("earmuff", 25),
    ),
    _Job(
        "hostler",
        "Engine house",
        (3005, 3006),
        (("moving engines", 5, 6), ("load test", 3, 11)),
        ("other-plug", 17),
    ),
    _Job("brakeman", "South yard", (4020, 4021), (("lining switches", 8, -3),), ("earmuff", 25)),
)
_THRESHOLD_SHIFT, _NO_BASELINE = 3006, 1044
_FLAT_BATTERY = ("brakeman", 3)


def write(folder: Path, progress: Callable[[float], None]) -> None:
    """The record holds what the dosimeters logged. Who wore them is only in the roster."""
    for taken in (folder / RECORD, folder / ROSTER):
        if taken.exists():
            raise InputError(f"{taken} exists already; give --campaign another folder.")
    shifts = list(itertools.product(range(_DAYS), _JOBS))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / ROSTER).open("w", encoding="utf-8", newline="") as file:
            rows = [_roster_row(*each) for each in shifts]
            roster = csv.DictWriter(file, list(rows[0]))
            roster.writeheader()
            roster.writerows(rows)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}; choose another.") from None
    with RecordWriter(folder / RECORD) as writer:
        writer.describe("demo-campaign", str(_ZONE))
        for role, level in (("meter", None), ("calibrator", 114.0)):
            facts = {"role": role, "class": 1, "certified": "2025-03-03", "maker": "Simulated"}
            writer.add_mark(Entry("equipment", level=level, facts=facts, author=_AUTHOR))
        for done, (day, job) in enumerate(shifts, 1):
            with writer.transaction():
                for mark in _log(writer, day, job):
                    writer.add_mark(replace(mark, instrument=_badge(day, job), author=_AUTHOR))
            progress(done / len(shifts))
        writer.roll_up()
        writer.seal()


def _badge(day: int, job: _Job) -> str:
    return f"badge-{(day + _JOBS.index(job)) % len(_JOBS) + 1}"


def _log(writer: RecordWriter, day: int, job: _Job) -> Iterator[Entry]:
    """Store one shift's rows, and give its marks."""
    start = (_FIRST_MORNING + timedelta(days=day)).timestamp()
    stop = start + (3 if (job.name, day) == _FLAT_BATTERY else 8) * _HOUR
    seed, badge = job.numbers[0] + day, _badge(day, job)
    writer.add_identity(badge, replace(Simulator(plays="crew").identity(), settings={}), start)
    yield Entry("calibration", start - 600, level=114.0)
    for task, hours, gain in job.tasks:
        span = Span(start, min(start + hours * _HOUR, stop))
        busier = seed * 7 % 5 * 0.7 - 1.4  # no two days are alike
        rows = Simulator(plays="crew", seed=seed, gain=gain + busier).series(span)
        levels = {name: rows[name] for name in _LEVELS}
        writer.append(badge, Series(rows.start, rows.end, rows.seconds, rows.flags, levels))
        yield Entry("event", *span, note=task)
        start = span.end
    yield Entry("calibration", stop + 600, level=114.0)


def _roster_row(day: int, job: _Job) -> dict[str, object]:
    start, number = _FIRST_MORNING + timedelta(days=day), job.numbers[day % len(job.numbers)]
    return {
        "employee": f"{job.name.capitalize()} {number}",
        "job": job.name,
        "location": job.location,
        "instrument": _badge(day, job),
        "start": f"{start:%Y-%m-%d %H:%M}",
        "end": f"{start + timedelta(hours=8):%Y-%m-%d %H:%M}",
        "shift_length": "8h",
        "protector": job.protector[0],
        "nrr": job.protector[1],
        "baseline_audiogram": "no" if number == _NO_BASELINE else "yes",
        "threshold_shift": "yes" if number == _THRESHOLD_SHIFT else "no",
        "microphone_placed": "yes",
    }
