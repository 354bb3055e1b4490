"""The demo's field log: its equipment, its calibrations, and whose noise each night's was."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railnoised import Entry, Span
from railnoised.acoustics.decibels import to_level
from railnoised_drivers.simulator import bunkhouse, yard
from railnoised_drivers.simulator.chance import SeededRandom
from railnoised_drivers.simulator.yard import DAY

_HOUR = 3600
_SHORTEST_TRAIN = 30
_AUTHOR = "demo"
_CALIBRATED = {"bedside": (-2.2, 6.2), "outside": (-2.3, 6.3), "crew": (-1.2, 7.2)}


def equipment(made: float) -> Iterator[Entry]:
    certified = time.strftime("%Y-%m-%d", time.gmtime(made - 30 * DAY))
    for role, level in (("meter", None), ("calibrator", 114.0)):
        facts = {"role": role, "class": 1, "certified": certified, "maker": "Simulated"}
        yield Entry("equipment", level=level, facts=facts, author=_AUTHOR, made=made)


def calibrations(midnight: float, instrument: str, *, finished: bool) -> Iterator[Entry]:
    if hours := _CALIBRATED.get(instrument):
        yield replace(_mark("calibration", midnight, hours[0], 10, instrument), level=114.0)
        if finished:
            yield replace(_mark("calibration", midnight, hours[1], 10, instrument), level=114.1)


def tonight(midnight: float) -> Iterator[Entry]:
    yield replace(_mark("note", midnight, -1.5, 0, "bedside"), note="Windows closed, furnace on")
    yield replace(_mark("exclude", midnight, 0.5, 720, "bedside"), note="Room door left open")


def sounds(seed: int, utc_offset: int, midnight: float, *, confirmed: bool) -> list[Entry]:
    """A night's sounds, taken from the scene. The room's own are proposals unless `confirmed`."""
    first, offset = int(midnight - 2.5 * _HOUR), utc_offset * _HOUR
    chance = SeededRandom(seed, np.arange(first, first + 9 * _HOUR))
    heard = bunkhouse.bed(chance, offset)
    others = sum(energy for name, energy in heard.items() if name not in ("blower", "voice"))

    def entries(mask: bunkhouse.Mask, note: str, cause: str, reason: str = "") -> Iterator[Entry]:
        for begins, ends in np.flatnonzero(np.diff(mask, prepend=0, append=0)).reshape(-1, 2):
            if not reason and ends - begins < _SHORTEST_TRAIN:
                continue  # a train's last cars waver about the threshold
            facts: dict[str, object] = {"cause": cause}
            if reason:
                pattern = "furnace" if cause == "hvac" else "room"  # as `attribute` names them
                facts |= {"confirmed": confirmed, "pattern": pattern, "reason": reason}
            if cause == "other":
                rest = np.asarray(others)[begins:ends].mean()
                facts["residual"] = round(float(to_level(rest)), 1)
            yield Entry(
                "sound",
                *Span(float(first + begins), float(first + ends)),
                level=bunkhouse.FURNACE_LEVEL if cause == "hvac" else None,
                note=note,
                instrument="bedside",
                facts=facts,
                author=_AUTHOR,
                made=midnight + 7 * _HOUR,
            )

    steady = "A steady level switched on and off indoors, and not outside."
    indoors = "The level rose indoors, and not outside."
    found = [
        *entries(yard.train_passing(chance), "train", "railroad"),
        *entries(bunkhouse.parked(chance, offset), "idling locomotive", "railroad"),
        *entries(bunkhouse.furnace(chance, offset), "furnace", "hvac", steady),
        *entries(bunkhouse.television(chance, offset), "television", "other", indoors),
        *entries(bunkhouse.snoring(chance, offset), "snoring", "other", indoors),
    ]
    return sorted(found, key=lambda entry: entry.start or 0)


def _mark(kind: str, midnight: float, hour: float, seconds: float, instrument: str) -> Entry:
    start = midnight + round(hour * _HOUR)
    end = start + seconds
    return Entry(kind, start, end, instrument=instrument, author=_AUTHOR, made=end)
