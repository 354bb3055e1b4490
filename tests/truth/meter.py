"""A meter in the field: what it hears, what goes wrong with it, and the file that it leaves."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from railnoised import Entry, Event, Flag, RecordWriter, Series
from tests.truth.regulation import SILENCE, dose_rate, leq, level_of_rate, together

ZONE = ZoneInfo("America/Chicago")


class Meter:
    """A meter that logs `sound`, the level of the source under test in each second from `start`.

    The sound is steady within a second, so that Fast, Slow and Leq agree there. Times are true
    seconds from the start, until `clock` turns them into the station's.
    """

    def __init__(self, start, sound, quantities):
        self.start = datetime.fromisoformat(start).replace(tzinfo=ZONE).timestamp()
        self.sound, self.quantities = sound, quantities
        self.other = np.full(len(sound), SILENCE)  # sound that the rule does not judge
        self.gain = np.zeros(len(sound))
        self.missing, self.excluded, self.blank, self.tone = np.zeros((4, len(sound)), bool)
        self.floor, self.ceiling = -np.inf, np.inf
        self.row = 1
        self.step_at, self.step = 0, 0
        self.behind = 0  # how slow the clock is before its step
        self.unsynchronized = False
        self.no_dose = "0.0"  # how a dosimeter writes a row that is wholly under its threshold

    def __len__(self):
        return len(self.sound)

    def clock(self, second):
        return self.start + second - self.behind + self.step * (second >= self.step_at)

    def hear(self, span, level):
        self.other[span] = together(self.other[span], level)

    def lose(self, span):
        """A row is lost whole."""
        self.missing[span] = True
        self.missing = np.repeat(self.missing.reshape(-1, self.row).any(1), self.row)

    def set_clock(self, at, by):
        self.step_at = at // self.row * self.row
        self.step = int(np.sign(by)) * -(-abs(by) // self.row) * self.row

    def readings(self):
        """Each second's level as the meter has it, and its flags."""
        heard = together(self.sound, self.other) + self.gain
        shown = np.where(self.tone, heard, np.clip(heard, self.floor, self.ceiling))
        flags = np.where(shown < heard, Flag.OVERLOAD, 0)
        return shown, flags | np.where(shown > heard, Flag.UNDER_RANGE, 0)

    def rows(self):
        """The true start, the flags and the values of each row that was logged."""
        levels, flags = (each.reshape(-1, self.row) for each in self.readings())
        values = {name: _combined(name, levels).round(1) for name in self.quantities}
        values[self.quantities[0]][self.blank[:: self.row]] = np.nan
        kept = ~self.missing[:: self.row]
        seconds = np.arange(0, len(self), self.row)
        flags = np.bitwise_or.reduce(flags, axis=1)
        if self.unsynchronized:
            flags[seconds < self.step_at] |= Flag.UNSYNCHRONISED
        return seconds[kept], flags[kept], {name: each[kept] for name, each in values.items()}

    @property
    def needs_record(self):
        """A meter's own file has no flags, and knows of no clock step."""
        return bool(self.step or self.blank.any() or self.readings()[1].any())

    def write_record(self, path, marks):
        seconds, flags, values = self.rows()
        rows = Series.of(self.clock(seconds), self.row, values, flags=flags)
        with RecordWriter(path) as writer, writer.transaction():
            writer.describe("truth", ZONE.key)
            writer.append("meter", rows.take(seconds < self.step_at))
            writer.append("meter", rows.take(seconds >= self.step_at), displace=self.step < 0)
            if self.step:
                writer.add_event(self._step_event())
            for mark in marks:
                writer.add_mark(_entry(**mark))

    def write_file(self, path):
        seconds, _, values = self.rows()
        lines = [",".join(["Time", *values])]
        for second, *cells in zip(self.clock(seconds), *values.values(), strict=True):
            time = datetime.fromtimestamp(second, ZONE).strftime("%Y-%m-%d %H:%M:%S")
            texts = (self.no_dose if cell == SILENCE else f"{cell:.1f}" for cell in cells)
            lines.append(",".join([time, *texts]))
        path.write_text("\n".join(lines) + "\n")

    def _step_event(self):
        after = self.clock(self.step_at)
        first, last = sorted([after - self.step, after])
        message = f"The clock was set by {self.step:+} s."
        return Event("clock-step", first, message, end=last, data={"seconds": self.step})


def _combined(quantity, levels):
    if quantity.endswith("max"):
        return levels.max(1)
    if quantity == "Lavg":
        return level_of_rate(dose_rate(levels).mean(1))
    return leq(levels, 1)


def _entry(kind, start, end=None, level=None, note="", **facts):
    made = end or start
    return Entry(kind, start, end, level=level, note=note, facts=facts, author="Tester", made=made)
