"""Recognizing a calibrator's tone as its rows are made."""

import statistics
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from railnoised.daemon.alignment.row_builder import Row
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.reading import Event
from railnoised.steps.measuring.tone_edges import CALIBRATOR_LEVELS, LONGEST_TONE

_LEVELS = ("LAeq", "LAS", "LAF")
_NEAR = 1.5  # a meter that has drifted past the limit of 1 dB must still be seen to have
_FLAT = 0.15  # one step of a display in tenths
_WANDER = 0.3
_MOST_WOBBLES = 3
_SECONDS = 5
_ABRUPT = 6.0
_SETTLING_SECONDS = 7
_FADING_SECONDS = 4
# At 1 kHz every weighting is 0 dB, and a sine's peak is 3 dB up: name, excess and margin.
_PROOFS = (("LZeq_1000", 0, 0.5), ("LAeq_1000", 0, 0.5), ("LCpeak", 3, 2.5), ("LApeak", 3, 2.5))


@dataclass
class _Tone:
    """A tone that is in progress. `proven` says that a peak or a band shows it to be a sine."""

    start: int
    end: int
    level: float
    proven: bool
    wobbles: int = 0


class ToneDetector:
    """A detector of calibrator tones in one channel's rows.

    A tone is flat for five seconds near 94 or 114 dB, and consistent with a 1 kHz sine.

    Without a peak or a band to prove it one, it must also begin abruptly, and it is withdrawn if it
    wavers, does not end so, or lasts longer than anyone calibrates.
    """

    def __init__(self, instrument: str) -> None:
        self._instrument = instrument
        self._recent: deque[float] = deque(maxlen=_SECONDS + _SETTLING_SECONDS)
        self._flat: deque[tuple[int, float]] = deque(maxlen=_SECONDS)
        self._tone: _Tone | None = None
        self._end = 0

    def examine(self, row: Row) -> Event | None:
        """Flag the row if it is part of a tone. Gives the event of a tone that has just ended."""
        level = next((row.values[name] for name in _LEVELS if name in row.values), None)
        if level is None:
            return None
        near = any(abs(level - each) <= _NEAR for each in CALIBRATOR_LEVELS)
        pure = _is_pure(row.values, level) if near and row.end - row.start <= 2 else False
        follows, self._end, ended = 0 <= row.start - self._end <= 2, row.end, None
        self._recent.append(level)
        if tone := self._tone:
            if follows and pure is not False and abs(level - tone.level) <= _WANDER:
                if not tone.proven and row.end - tone.start > LONGEST_TONE:
                    return self._withdrawn("is too long for a calibrator")
                tone.wobbles += abs(level - tone.level) > _FLAT
                if not tone.proven and tone.wobbles > _MOST_WOBBLES:
                    return self._withdrawn("wavers too much for a calibrator")
                tone.end = row.end
                row.flags |= int(Flag.CALIBRATION)
                return None
            if tone.proven or not follows or abs(level - tone.level) >= _ABRUPT:
                ended = self.finish()
            elif row.end - tone.end >= _FADING_SECONDS:
                return self._withdrawn("did not end as a calibrator does")
            else:
                return None
        if pure is False or not follows:
            self._flat.clear()
        if pure is not False:
            self._flat.append((row.start, level))
            self._recognize(row, proven=bool(pure))
        return ended

    def finish(self) -> Event | None:
        """The event of a tone that has ended or is cut short."""
        if not (tone := self._tone):
            return None
        heard = f"{tone.level:.1f} dB on {self._instrument}"
        return self._close(
            tone, f"A calibrator's tone of {heard} lasted {tone.end - tone.start} s."
        )

    def _recognize(self, row: Row, *, proven: bool) -> None:
        levels = [level for _, level in self._flat]
        if len(levels) < _SECONDS or max(levels) - min(levels) > _FLAT:
            return
        level = statistics.median(levels)
        if proven or any(abs(level - earlier) >= _ABRUPT for earlier in self._recent):
            self._tone = _Tone(self._flat[0][0], row.end, level, proven)
            row.flags |= int(Flag.CALIBRATION)

    def _withdrawn(self, reason: str) -> Event:
        assert self._tone
        self._recent.clear()  # the same onset must not vouch for another stretch
        message = f"The steady {self._tone.level:.1f} dB on {self._instrument} {reason}."
        return self._close(self._tone, message, withdrawn=True)

    def _close(self, tone: _Tone, message: str, **more: bool) -> Event:
        self._tone = None
        self._flat.clear()
        data = {"level": round(tone.level, 2), **more}
        return Event(
            "tone", tone.start, message, end=tone.end, instrument=self._instrument, data=data
        )


def _is_pure(values: Mapping[str, float], level: float) -> bool | None:
    """Whether the other quantities are those of a 1 kHz sine; None if they cannot tell."""
    # A hiss is steady and has equal A and C levels too, so these can only rule a tone out. A cab's
    # rumble leaks past a calibrator, hence the wide margin.
    if values.get("LAFmax", level) - level > 0.5 or abs(values.get("LCeq", level) - level) > 1:
        return False
    proofs = [
        abs(values[name] - level - excess) <= margin
        for name, excess, margin in _PROOFS
        if name in values
    ]
    return all(proofs) if proofs else None
