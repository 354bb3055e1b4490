"""A job's shifts as a sample of everyone who does that job."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from railnoised import plural
from railnoised.acoustics.decibels import rounded
from railnoised_plugins.program.answers import Answer, any_of
from railnoised_plugins.program.lognormal import Lognormal
from railnoised_plugins.program.workday import ACTION_LEVEL, FRA, Workday

FEWEST_SAMPLES = 6
NO_JOB = "(no job stated)"


@dataclass(frozen=True)
class Job:
    """The shifts of one job, and their statistics."""

    shifts: Sequence[Workday]

    @property
    def name(self) -> str | None:
        return self.shifts[0].job

    @property
    def label(self) -> str:
        return self.name or NO_JOB

    @property
    def employees(self) -> int:
        return len({each.entries[0].person for each in self.shifts})

    @cached_property
    def doses(self) -> list[float]:
        return [dose for each in self.shifts if (dose := each.whole_dose) is not None]

    @cached_property
    def fit(self) -> Lognormal | None:
        # Shifts that lack a job have nothing in common.
        return Lognormal.of(self.doses) if self.name else None

    @property
    def max_twa(self) -> float | None:
        return max((each.twa for each in self.shifts if each.twa is not None), default=None)

    @property
    def p95_twa(self) -> float | None:
        return FRA.twa(self.fit.p95) if self.fit else None

    @property
    def utl_twa(self) -> float | None:
        return FRA.twa(self.fit.utl) if self.fit else None

    @property
    def over_limit(self) -> float | None:
        return self.fit.share_over(100) if self.fit else None

    @property
    def too_few(self) -> bool:
        return len(self.doses) < FEWEST_SAMPLES

    @property
    def sampled_at_action_level(self) -> Answer:
        return any_of(each.action_level for each in self.shifts)

    @property
    def enrolled(self) -> Answer:
        """Statistics cannot put a job in the program, but they can keep it from being cleared."""
        sampled = self.sampled_at_action_level
        return None if sampled is False and _reaches(self.p95_twa) else sampled

    def remarks(self) -> Iterator[str]:
        if not self.name:
            yield "These shifts have no statistics; amend their entries to give a job."
            return
        if self.too_few:
            yield (
                f"Too few samples: {len(self.doses)}, where statistics need {FEWEST_SAMPLES} "
                "or more to be trusted."
            )
        if left_out := len(self.shifts) - len(self.doses):
            yield f"The statistics leave out {plural(left_out, 'inconclusive shift')}."
        if zeros := self.doses.count(0):
            yield (
                f"There are no statistics, because {plural(zeros, 'shift')} had a dose of zero, "
                "which has no logarithm."
            )
        if self.sampled_at_action_level:
            return
        if _reaches(self.p95_twa):
            yield (
                "No sample is known to reach the action level, but the 95th percentile does. "
                "Enroll the job, or sample more."
            )
        elif _reaches(self.utl_twa):
            yield (
                "No sample is known to reach the action level, but the upper tolerance limit "
                "does. Sample more before you rule it out."
            )


def _reaches(twa: float | None) -> bool:
    return twa is not None and bool(rounded(twa) >= ACTION_LEVEL)
