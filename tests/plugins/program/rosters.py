"""Small campaigns of steady levels, whose doses follow from Table A-1 of 49 CFR 227."""

from dataclasses import dataclass, field

from railnoised import Entry, RecordWriter
from tests.fieldwork import ZONE, at, rows

HOUR = 3600
MONDAY = at("2025-06-09T07:00:00")


@dataclass
class Worn:
    """An eight-hour shift, of which `hours` were logged. Each has a day of its own."""

    employee: str
    level: float
    facts: dict = field(default_factory=dict)
    hours: float = 8
    drift: float = 0
    task: str = ""


def worn(employee, level, *, hours=8, drift=0, task="", **facts):
    usual = {"job": "conductor", "baseline_audiogram": True, "threshold_shift": False}
    given = {key: value for key, value in (usual | facts).items() if value is not None}
    return Worn(employee, level, given, hours, drift, task)


def campaign(folder, *shifts, name="record.db"):
    with RecordWriter(folder / name) as writer:
        writer.describe(name, ZONE)
        marks = [
            Entry("equipment", level=level, facts={"role": role, "class": 1, **_CERTIFIED})
            for role, level in (("meter", None), ("calibrator", 114.0))
        ]
        for day, shift in enumerate(shifts):
            start = MONDAY + day * 24 * HOUR
            end = start + 8 * HOUR
            writer.append("badge", rows(start, (shift.level, shift.hours * HOUR), name="LAS"))
            facts = {"employee": shift.employee, "microphone_placed": True, **shift.facts}
            marks += [
                Entry("calibration", start - 600, level=114.0),
                Entry("calibration", end + 600, level=114.0 + shift.drift),
                Entry("shift", start, end, instrument="badge", facts=facts),
            ]
            if shift.task:
                marks.append(Entry("event", start, start + 6 * HOUR, note=shift.task))
        for mark in marks:
            writer.add_mark(Entry(**{**vars(mark), "author": "hygienist"}))
    return folder / name


_CERTIFIED = {"certified": "2025-03-03"}
