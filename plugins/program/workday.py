"""What one finding of the rule `exposure` establishes, and what it leaves open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from railnoised import Figure, Finding
from railnoised.acoustics.decibels import rounded
from railnoised.acoustics.dose import CRITERION_SECONDS, DoseSettings
from railnoised.steps import ShiftEntry
from railnoised_plugins.program.answers import Answer

FRA = DoseSettings(criterion=90, exchange_rate=5, threshold=80)  # 49 CFR 227 App. A
ACTION_LEVEL = 85.0  # 227.5; also the most under a protector after a threshold shift: 227.117(c)
LIMIT = 90.0  # 227.115(d), 227.117(b)
_LEAST_DERATING = 0.4  # App. B I, for plugs that are not formable


@dataclass(frozen=True)
class Workday:
    """One employee's shift, with the entries of all its samples."""

    finding: Finding
    entries: Sequence[ShiftEntry]
    start: datetime
    end: datetime

    @property
    def employee(self) -> str:
        return self.entries[0].employee

    @property
    def job(self) -> str | None:
        job: str | None = self.finding.values["job"]
        return job

    @property
    def locations(self) -> list[str]:
        return list(dict.fromkeys(each.location for each in self.entries if each.location))

    def number(self, key: str) -> float | None:
        value = self.finding.values.get(key)
        return None if value is None else float(value)

    @property
    def valid(self) -> bool:
        """Whether the figures mean anything. After a failed calibration, say, they do not."""
        # Missing time, and whatever else a figure's bounds allow for, leaves those bounds valid.
        bounded = {doubt.name for each in self.finding.figures for doubt in each.doubts}
        spoiled = (self._failed("inconclusive") - {"coverage"}) | (
            self._failed("no-fail") - bounded
        )
        return not spoiled and self.number("dose") is not None

    @property
    def conclusive(self) -> bool:
        return self.valid and self.finding.verdict != "inconclusive"

    @property
    def complete(self) -> bool:
        """Whether nothing was missed. A shift can fail on what was measured, and still not be."""
        return self.conclusive and not self._failed("no-pass")

    @property
    def twa(self) -> float | None:
        """The measured TWA, if it is valid and there was any dose."""
        return self.number("twa") if self.valid else None

    @property
    def whole_dose(self) -> float | None:
        """The dose of the whole shift, projected if need be, or None if it is inconclusive."""
        return self.number("projected_dose") if self.conclusive else None

    @property
    def action_level(self) -> Answer:
        return self._supported(self.finding.values["action_level"])

    @property
    def reaches_limit(self) -> Answer:
        return self._supported(self.finding.values["protectors_required"])

    @property
    def too_loud(self) -> bool:
        """Whether it broke a limit on the highest levels (227.105(c), (d)), whatever its TWA."""
        outside = [each for each in self.finding.figures if each.outside]
        others = [each for each in outside if each.label not in ("TWA", "Projected TWA")]
        # A doubtful maximum counts only if the shift has failed on it.
        decided = any(each.settled for each in others) or 0 < len(others) == len(outside)
        return self.finding.verdict == "fail" and decided

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the most that the TWA can be."""
        figure = self._figure
        if not figure or not self.valid:
            return -math.inf, math.inf
        return figure.least, figure.most

    @property
    def has_protector(self) -> bool:
        return self.number("nrr") is not None

    @property
    def attenuation(self) -> tuple[float, float] | None:
        """The least and the most dB that the protector takes off. Its type may be unstated."""
        twa, protected = self.number("twa"), self.number("protected_twa")
        if twa is None or protected is None:
            return None
        untyped = [each.nrr for each in self.entries if each.nrr and not each.protector]
        if not self.finding.values["protector"]:
            untyped.append(self.number("nrr") or 0)
        most = twa - protected
        return min([most, *(max(nrr - 7, 0) * _LEAST_DERATING for nrr in untyped)]), most

    def protected_to(self, target: float) -> Answer:
        """Whether the TWA under the protector, if any, is at most the target."""
        if self.action_level is False:
            return True
        (least, most), attenuation = self.bounds, self.attenuation
        weakest, strongest = attenuation or (0, math.inf)
        if self.complete and _compared(most - weakest) <= target:
            return True
        return False if attenuation and _compared(least - strongest) > target else None

    @property
    def eight_hour_twa(self) -> float | None:
        """The TWA of eight such hours, if fewer were worn and nothing says that was the day."""
        length, dose = self.number("shift_length"), self.whole_dose
        stated = any(each.shift_length for each in self.entries)
        if stated or not (dose and length) or length >= CRITERION_SECONDS:
            return None
        return FRA.twa(dose * CRITERION_SECONDS / length)

    def hangs_on_length(self, target: float) -> bool:
        """Whether eight such hours would change an answer. `target` is under the protector."""
        if (longer := self.eight_hour_twa) is None or (twa := self.twa) is None:
            return False
        off = self.attenuation[0] if self.attenuation else math.inf
        return any(_compared(twa) < at <= _compared(longer) for at in (ACTION_LEVEL, LIMIT)) or (
            _compared(twa - off) <= target < _compared(longer - off)
        )

    @property
    def must_repeat(self) -> bool:
        return not self.complete or None in (self.action_level, self.reaches_limit)

    @property
    def doubts(self) -> list[str]:
        """Why the shift must be repeated."""
        checks = self.finding.checks
        found = [c.detail for c in checks if c.status == "failed" and c.effect != "fail"]
        if not found and self._figure:
            found = [doubt.detail for doubt in self._figure.doubts]
        return list(dict.fromkeys(filter(None, found))) or ["The data does not settle its TWA."]

    @property
    def _figure(self) -> Figure | None:
        return next((each for each in self.finding.figures if each.label == "TWA"), None)

    def _failed(self, effect: str) -> set[str]:
        return {c.name for c in self.finding.checks if c.status == "failed" and c.effect == effect}

    def _supported(self, answer: Answer) -> Answer:
        """Part of a shift can show that a level was reached, but never that it was not."""
        if answer is None or not self.valid:
            return None
        return True if answer else False if self.complete else None


def _compared(level: float) -> float:
    return float(rounded(level)) if math.isfinite(level) else level
