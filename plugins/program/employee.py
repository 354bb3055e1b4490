"""What 49 CFR 227.107, .115 and .117 require for one employee."""

from collections.abc import Sequence
from dataclasses import dataclass

from railnoised.steps import ShiftEntry
from railnoised_plugins.program.answers import Answer, all_of, any_of
from railnoised_plugins.program.workday import ACTION_LEVEL, LIMIT, Workday


@dataclass(frozen=True)
class Employee:
    """An employee's shifts, in order.

    `entries` are all of theirs, even outside the time judged. `namesakes` are other employees'
    names that may be this one, written another way.
    """

    shifts: Sequence[Workday]
    entries: Sequence[ShiftEntry]
    namesakes: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.shifts[-1].employee

    @property
    def person(self) -> str:
        return self.entries[0].person

    @property
    def job(self) -> str | None:
        return next((each.job for each in reversed(self.shifts) if each.job), None)

    @property
    def loudest(self) -> Workday | None:
        measured = (each for each in self.shifts if each.twa is not None)
        return max(measured, key=lambda each: each.twa or 0, default=None)

    @property
    def max_twa(self) -> float | None:
        return self.loudest.twa if self.loudest else None

    @property
    def enrolled(self) -> Answer:
        return any_of(each.action_level for each in self.shifts)

    @property
    def reaches_limit(self) -> Answer:
        return any_of(each.reaches_limit for each in self.shifts)

    @property
    def too_loud(self) -> bool:
        return any(each.too_loud for each in self.shifts)

    @property
    def threshold_shift(self) -> bool | None:
        """Once stated, it holds until that entry is amended."""
        stated = self._stated("threshold_shift")
        return any(stated) if stated else None

    @property
    def baseline_audiogram(self) -> bool | None:
        return next(reversed(self._stated("baseline_audiogram")), None)

    @property
    def protectors_from_action_level(self) -> bool:
        """227.115(c)."""
        return self.threshold_shift is True or self.baseline_audiogram is False

    @property
    def protectors_required(self) -> Answer:
        return self.enrolled if self.protectors_from_action_level else self.reaches_limit

    @property
    def unstated(self) -> list[str]:
        """The keys that no entry gives, and on which a "no" to protectors rests."""
        if self.protectors_required is not False or self.enrolled is False:
            return []
        return [key for key in ("baseline_audiogram", "threshold_shift") if not self._stated(key)]

    @property
    def has_protector(self) -> bool:
        return any(each.has_protector for each in self.shifts)

    @property
    def target(self) -> float:
        """The most that the TWA may be under the protector."""
        return ACTION_LEVEL if self.threshold_shift else LIMIT

    def protected_to(self, target: float) -> Answer:
        if not self.has_protector:
            return None
        return all_of(each.protected_to(target) for each in self.shifts)

    @property
    def protected_twa(self) -> float | None:
        """The highest TWA under a protector. One of unstated type is taken as the weakest."""
        shifts = (each for each in self.shifts if each.twa is not None)
        return max(
            ((each.twa or 0) - each.attenuation[0] for each in shifts if each.attenuation),
            default=None,
        )

    @property
    def short_shifts(self) -> list[Workday]:
        """Those on which an answer rests although they may be only part of a workday."""
        return [each for each in self.shifts if each.hangs_on_length(self.target)]

    @property
    def doubtful(self) -> bool:
        """Whether the measurements themselves are provisional."""
        unchecked = any(each.finding.provisional for each in self.shifts)
        return unchecked or bool(self.short_shifts or self.namesakes)

    @property
    def provisional(self) -> bool:
        return bool(self.unstated) or self.doubtful

    def _stated(self, key: str) -> list[bool]:
        given = [getattr(each, key) for each in self.entries]
        given = [each for each in given if each is not None] or [
            each.finding.values.get(key) for each in self.shifts
        ]
        return [each for each in given if each is not None]
