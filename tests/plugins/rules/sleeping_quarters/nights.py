"""Nights made of known sounds that add as energy, and the entries that go with them."""

import numpy as np

from railnoised import Series
from tests import fieldwork
from tests.fieldwork import HOUR, at, calibrations, entry, equipment, facts, record, sheet

NIGHT, EIGHT = at("2025-02-04T22:00"), 8 * HOUR
SITE = {"windows_closed": True, "hvac_excluded": True, "microphone_placed": True}
FLOOR = (0, EIGHT, 35)
FURNACE = [(start, 600, 60) for start in range(600, EIGHT, 1800)]


def energy(*sounds):
    """Of (start, seconds, level) sounds."""
    return sum(seconds * 10 ** (level / 10) for _, seconds, level in sounds)


def leq8(*sounds):
    return round(10 * np.log10(energy(*sounds) / EIGHT), 2)


def levels(*sounds, length=EIGHT):
    total = np.zeros(length)
    for start, seconds, level in sounds:
        total[start : start + seconds] += 10 ** (np.asarray(level) / 10)
    return 10 * np.log10(total)


def stored(folder, *sounds, step=1, length=EIGHT, flags=0, **others):
    each = 10 ** (levels(*sounds, length=length) / 10)
    columns = {"LAeq": 10 * np.log10(each.reshape(-1, step).mean(axis=1)), **others}
    series = Series.of(NIGHT + np.arange(0, length, step), step, columns, flags=flags)
    return record(folder, series, name=f"{len(list(folder.iterdir()))}.db")


def sound(heard, cause, level=None, **keys):
    start, seconds, _ = heard
    return entry("sound", NIGHT + start, seconds, level, cause=cause, **keys)


def furnace(runs=FURNACE, level=60, **keys):
    return [sound(run, "hvac", level, **keys) for run in runs]


def arguments(folder, path, *log, length=EIGHT, **given):
    log = [*calibrations(NIGHT, length), *equipment(NIGHT), *log]
    return [*filter(None, [path]), *sheet(folder, *log), *facts(**SITE | given)]


def judged(folder, path, *log, **given):
    return fieldwork.finding("sleeping-quarters", *arguments(folder, path, *log, **given))


def outcome(found):
    return found.verdict, "provisional" if found.provisional else "firm"
