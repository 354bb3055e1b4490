"""A measurement as its operator hands it in, and the spoilings that every rule shares."""

import json
from datetime import date, datetime

import numpy as np

from tests.truth.meter import ZONE

CALIBRATOR = 114.0
DAY = 86400
EQUIPMENT = [
    {"role": "meter", "class": 1, "serial": "M-1"},
    {"role": "calibrator", "class": 1, "serial": "C-1", "level": CALIBRATOR},
]

# How an operator states each of these things, which the regulations give no name to.
STATED = {
    "the yard is over 65 dB": {"yard_over_65": True},
    "the horn and its test": {
        "horn_type": "five chimes",
        "mounting": "center of the roof",
        "microphone_height_ft": 15,
    },
    "the cab's model is covered": {"built": 2012, "represents_model": True},
}
ABOUT = {"operator": "Tester", "location": "Test track"}


class Scene:
    """A measurement and its truth. The times in `log` are true seconds from the meter's start."""

    def __init__(self, rule, seed, rng, spoilings):
        self.rule, self.seed, self.rng, self.spoilings = rule, seed, rng, spoilings
        self.meter = self.truth = None
        self.facts, self.log, self.options = {}, [], []
        self.equipment = EQUIPMENT
        self.form = self.pick("record", "record", "marks")  # or "file", or "typed"
        self.may_be_refused = False
        # Bounds are those of what the meter heard. If it was out of calibration, or heard
        # something else, they need hold the truth only when the verdict is firm.
        self.bounded = True

    def __contains__(self, spoiling):
        return spoiling in self.spoilings

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, share=0.5):
        return self.rng.random() < share

    def between(self, low, high):
        return self.rng.uniform(low, high)

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def add(self, kind, span, **keys):
        """Log an entry for a slice of seconds, or for a moment."""
        times = {"start": span}
        if isinstance(span, slice):
            times = {"start": span.start, "end": span.stop}
        self.log.append({"kind": kind, **times, **keys})

    def exclude(self, span, level, note):
        self.meter.hear(span, level)
        self.meter.excluded[span] = True
        self.add("exclude", span, note=note)

    def leave_unstated(self, *facts):
        self.facts = {name: value for name, value in self.facts.items() if name not in facts}
        self.bounded = False

    def calibrate(self, times, closing=-1, most_drift=1.0):
        """Calibrate at these seconds. `closing` is the first of them after all that is judged."""
        meter, seconds = self.meter, np.arange(len(self.meter))
        closing %= len(times)
        errors = np.zeros(len(times))
        sign = self.pick(-1, 1)
        if "drift" in self:
            # The handbook takes off half the drift. Here that is the meter's real error.
            drift = sign * self.whole(4, round(10 * most_drift)) / 10
            errors[closing:] = drift
            meter.gain += np.select(
                [seconds >= times[closing], seconds > times[closing - 1] + 20], [drift, drift / 2]
            )
        if "runaway drift" in self:
            ends, drift = [times[0], times[closing]], sign * self.between(most_drift + 0.3, 3.5)
            errors += np.interp(times, ends, [0, drift])
            meter.gain += np.interp(seconds, ends, [0, drift])
            self.bounded = False
        if "offset" in self:
            offset = sign * self.between(1.3, 5)
            errors += offset
            meter.gain += offset
            self.equipment = self.pick(EQUIPMENT, EQUIPMENT, [])
            self.bounded = False
        if "stale calibration" in self:
            meter.gain += sign * self.between(1, 4)
            times, errors = [-60 * DAY, 60 * DAY], errors[[0, -1]]
            self.bounded = False
        for time, error in zip(times, errors, strict=True):
            level = round(CALIBRATOR + float(error), 1)
            if 0 <= time < len(meter):
                tone = slice(time, time + 15)
                meter.other[tone], meter.tone[tone] = level - meter.gain[tone], True
                self.add("calibration", tone, level=level)
            else:
                self.add("calibration", time, level=level)

    def write(self, folder):
        """Write the scene's files, and return the arguments that evaluate them."""
        log = [self._dated(entry) for entry in sorted(self.log, key=lambda each: each["start"])]
        source = []
        if self.form == "file" and not self.meter.needs_record:
            source = [folder / "meter.csv"]
            self.meter.write_file(*source)
        elif self.form != "typed":
            source = [folder / "record.db"]
            marks, log = (log, []) if self.form == "marks" else ([], log)
            self.meter.write_record(*source, marks)
        certified = date(2025, 3, 1)
        log += [{"kind": "equipment", "certified": certified, **each} for each in self.equipment]
        tables = [("[about]", ABOUT), ("[facts]", self.facts), *(("[[log]]", e) for e in log)]
        sheet = folder / "sheet.toml"
        sheet.write_text("\n".join(_table(*each) for each in tables))
        words = [self.rule, *source, "--sheet", sheet, "--timezone", ZONE.key, *self.options]
        return ["evaluate", *map(str, words)]

    def _dated(self, entry):
        times = {key: float(self.meter.clock(entry[key])) for key in entry.keys() & _TIMES}
        return entry | times


_TIMES = {"start", "end"}


def _table(heading, keys):
    lines = [heading]
    for key, value in keys.items():
        shown = datetime.fromtimestamp(value, ZONE) if key in _TIMES else value
        lines.append(
            f"{key} = {shown.isoformat() if isinstance(shown, date) else json.dumps(shown)}"
        )
    return "\n".join(lines) + "\n"
