"""Recognising a calibrator's tone as its rows are made."""

import statistics
from collections.abc import Mapping

from railnoised.daemon.slot import Row
from railnoised.model.flags import Flag
from railnoised.model.reading import Event
from railnoised.steps.tones import CALIBRATOR_LEVELS, LONGEST_TONE

_LEVELS = ("LAeq", "LAS", "LAF")
_NEAR = 1.5  # a meter that has drifted past the limit of 1 dB must still be seen to have
_FLAT = 0.15  # one step of a display in tenths
_WANDER = 0.3
_SECONDS = 5
_ONSET_RISE = 6.0
_ONSET_SECONDS = 20
_SINE_CREST = 3.0


class ToneDetector:
    """A tone is flat for five seconds near 94 or 114 dB, and nothing says it is not a 1 kHz sine.

    Where the level is all that the meter gives, the tone must also begin abruptly, and it is
    withdrawn if it lasts longer than anyone calibrates.
    """

    def __init__(self, instrument: str) -> None:
        self._instrument = instrument
        self._recent: list[tuple[Row, float]] = []
        self._flat: list[tuple[Row, float]] = []
        self._tone: tuple[int, float] | None = None
        self._end = 0
        self._proven = False
        self._machine = False

    def examine(self, row: Row) -> Event | None:
        """Flag the row if it is part of a tone. Gives the event of a tone that has just ended."""
        level = next((row.values[name] for name in _LEVELS if name in row.values), None)
        if level is None:
            return None
        near = any(abs(level - each) <= _NEAR for each in CALIBRATOR_LEVELS)
        pure = _is_pure(row.values, level) if near else False
        follows, self._end, ended = row.start - self._end <= 2, row.end, None
        self._recent = [*self._recent[-_ONSET_SECONDS:], (row, level)]
        if self._tone:
            start, tone = self._tone
            if follows and pure is not False and abs(level - tone) <= _WANDER:
                if self._proven or row.end - start <= LONGEST_TONE:
                    row.flags |= int(Flag.CALIBRATION)
                    self._flat = [(row, level)]
                    return None
                self._machine = True
            ended = self.finish()
        if pure is False or row.end - row.start > 2:
            self._flat, self._machine = [], False
            return ended
        self._flat = [*self._flat * follows, (row, level)][-_SECONDS:]
        levels = [each for _, each in self._flat]
        flat = len(levels) == _SECONDS and max(levels) - min(levels) <= _FLAT
        if flat and not self._machine and (pure or self._began_abruptly(level)):
            self._tone, self._proven = (
                (self._flat[0][0].start, statistics.median(levels)),
                bool(pure),
            )
            row.flags |= int(Flag.CALIBRATION)
        return ended

    def finish(self) -> Event | None:
        """The event of a tone that is cut short."""
        if not self._tone:
            return None
        (start, level), end = self._tone, self._flat[-1][0].end
        self._tone, self._flat = None, []
        data: dict[str, object] = {"level": round(level, 2)}
        message = (
            f"A calibrator's tone of {level:.1f} dB on {self._instrument} lasted {end - start} s."
        )
        if self._machine:
            data["withdrawn"] = True
            message = (
                f"The steady {level:.1f} dB on {self._instrument} is too long for a calibrator."
            )
        return Event("tone", start, message, end=end, instrument=self._instrument, data=data)

    def _began_abruptly(self, level: float) -> bool:
        return any(abs(level - earlier) >= _ONSET_RISE for _, earlier in self._recent)


def _is_pure(values: Mapping[str, float], level: float) -> bool | None:
    """Whether the other quantities are those of a 1 kHz sine; None if there are none to tell by."""
    # At 1 kHz every weighting is 0 dB. A cab's rumble leaks past a calibrator, hence the margin.
    telling = [
        abs(values[name] - level - above) <= margin
        for name, above, margin in (
            ("LCeq", 0, 1.0),
            ("LZeq_1000", 0, 0.5),
            ("LAeq_1000", 0, 0.5),
            ("LCpeak", _SINE_CREST, 2.5),
        )
        if name in values
    ]
    if values.get("LAFmax", level) - level > 0.5 or not all(telling):
        return False
    return True if telling else None
