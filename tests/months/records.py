"""A month as the records that stations with more or fewer instruments would have logged."""

import shutil

import numpy as np

from railnoised import Entry, Event, RecordWriter, Series
from tests.months.month import FIRST_NOON, Month
from tests.months.signals import DAY, MINUTE

START = FIRST_NOON.timestamp()
# What each has beside the bedside meter. The aids are a furnace contact, beams and a dispatcher.
SETUPS = {"bedside": (), "outside": ("outside",), "aids": ("aids",), "all": ("outside", "aids")}


def write(folder, seed, wall_loss, days, setups):
    """Write SETUP.db for each set-up, and bedside.db in any case. Returns the nights' truth."""
    month = Month(seed, wall_loss, days)
    with RecordWriter(folder / "bedside.db") as writer:
        writer.describe("bunkhouse", FIRST_NOON.tzinfo.key)
        append(writer, "bedside", *month.readings("bedside"))
        add_calibrations(writer, month)
    for setup in sorted(set(setups) - {"bedside"}):
        shutil.copy(folder / "bedside.db", folder / f"{setup}.db")
        with RecordWriter(folder / f"{setup}.db") as writer:
            if "outside" in SETUPS[setup]:
                append(writer, "outside", *month.readings("outside"))
            if "aids" in SETUPS[setup]:
                add_aids(writer, month)
    return month.nights()


def append(writer, instrument, seconds, values):
    rows = Series.of(START + seconds, 1, values)
    for first in range(0, len(rows), DAY):
        with writer.transaction():
            writer.append(instrument, rows.take(slice(first, first + DAY)))
            writer.seal()


def add_calibrations(writer, month):
    """Without these no verdict could be firm, and so none could be firmly wrong."""
    own = {"instrument": "bedside", "author": "hygienist"}
    for role, level in (("meter", None), ("calibrator", 114.0)):
        facts = {"role": role, "class": 1, "certified": "2024-10-01"}
        writer.add_mark(Entry("equipment", level=level, facts=facts, **own))
    for second in (-10 * MINUTE, month.seconds + 10 * MINUTE):
        writer.add_mark(Entry("calibration", START + second, level=114.0, **own))


def add_aids(writer, month):
    """The dispatcher gives whole minutes, a few minutes off, and misses one train in ten."""
    random, seconds = month.random("dispatcher"), np.arange(month.seconds)
    append(writer, "furnace", seconds, {"hvac_running": month.furnace_running})
    with writer.transaction():
        for train in month.trains:
            data = {
                "direction": "west-to-east" if train.eastward else "east-to-west",
                "speed_ms": round(train.speed, 2),
                "breaks": 4 * train.cars + 12,
            }
            front, rear = START + train.front, START + train.rear
            writer.add_event(Event("passage", front, end=rear, instrument="beams", data=data))
            listed = MINUTE * round(front / MINUTE + random.normal(0, 2.5))
            if random.random() < 0.9 and START < listed < START + month.seconds:
                facts = {"cause": "railroad"}
                writer.add_mark(
                    Entry("sound", listed, note="train", facts=facts, author="dispatcher")
                )
