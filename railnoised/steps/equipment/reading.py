"""A field calibration's reading against the level that its calibrator gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo

from railnoised.acoustics.decibels import rounded
from railnoised.model.sheet import Entry
from railnoised.model.times import local_time
from railnoised.steps.equipment.entry import Equipment
from railnoised.steps.equipment.problems import Problem

_USUAL_LEVELS = (94.0, 114.0, 124.0)
_TOLERANCE = 1.0  # handbook 2.3.3
_NEAR = 3.0  # dB; a reading this near a calibrator's level was taken at that level
_LEAST_STEP = 9.0  # dB; a calibrator's settings are 10 or 20 dB apart


def level_text(level: float) -> str:
    return f"{level:.2f}".removesuffix("0")


@dataclass(frozen=True)
class ToneReading:
    """What the meter read in one calibration, with the calibrators stated for that time."""

    entry: Entry
    level: float
    calibrators: Sequence[Equipment]

    @property
    def stated(self) -> list[float]:
        own = self.entry.facts.get("calibrator")  # as `railnoised calibrate` logs it
        levels = [level for each in self.calibrators for level in each.levels]
        return levels or ([own] if isinstance(own, int | float) else [])

    @property
    def nominal(self) -> float:
        """The calibrator's level that the reading is nearest to."""
        return min(self.stated or _USUAL_LEVELS, key=self._off)

    def switched(self, initial: "ToneReading") -> float:
        """How far the calibrator's own level has changed since an earlier reading."""
        step = self.nominal - initial.nominal
        near = all(each._off(each.nominal) <= _NEAR for each in (initial, self))
        return step if near and abs(step) >= _LEAST_STEP else 0.0

    def problems(self, zone: tzinfo) -> Iterator[Problem]:
        # Two statements of one setting contradict each other, so the reading must suit both.
        rivals = [each for each in self.stated if abs(each - self.nominal) < _LEAST_STEP]
        nominal = max(rivals, key=self._off, default=self.nominal)
        if (off := self._off(nominal)) <= _TOLERANCE + 1e-9:
            return
        when = "" if self.entry.start is None else f" at {local_time(self.entry.start, zone)}"
        reading = f"The calibration{when} reads {level_text(self.level)} dB"
        if self.stated:
            detail = (
                f"{reading}, which is {level_text(off)} dB from the calibrator's {nominal:g}; "
                f"{_TOLERANCE:g} dB is allowed (handbook 2.3.3)."
            )
            yield "failed", detail, "Adjust the meter to the calibrator, and measure again."
        else:
            remedy = (
                "State the level that is printed on the calibrator or its certificate, not the "
                "meter's reading, in its equipment entry."
            )
            yield "unchecked", f"{reading}, and calibrators give 94, 114 or 124.", remedy

    def switch_problems(self, initial: "ToneReading") -> Iterator[Problem]:
        both = {initial.nominal, self.nominal}
        if not self.switched(initial) or any(both <= set(e.levels) for e in self.calibrators):
            return
        detail = (
            f"The reading went from {level_text(initial.level)} to {level_text(self.level)} dB, "
            "and no calibrator is stated to have both levels."
        )
        remedy = (
            f"If the calibrator was switched, give it `levels = [{min(both):g}, {max(both):g}]` in "
            "its equipment entry. Otherwise have the meter checked, and measure again."
        )
        yield "unchecked", detail, remedy

    def _off(self, nominal: float) -> float:
        return abs(float(rounded(self.level - nominal, 2)))
