"""Judging every shift of a record, and sorting the findings by employee and by job."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cached_property

from railnoised import Evidence, InputError
from railnoised.commands import evaluate_rule
from railnoised.steps import ShiftEntry
from railnoised_plugins.program.employee import Employee
from railnoised_plugins.program.job import Job
from railnoised_plugins.program.workday import Workday

UNASSIGNED = ("unjudged dose", "unassigned dose")


@dataclass(frozen=True)
class Campaign:
    """The judged shifts of a record. `entries` are all of its `shift` entries."""

    shifts: Sequence[Workday]
    entries: Sequence[ShiftEntry]
    zone: tzinfo

    @classmethod
    def of(cls, evidence: Evidence) -> "Campaign":
        entries = [ShiftEntry.of(each) for each in evidence.entries("shift")]
        if not entries:
            raise InputError(
                "The record does not say who wore the dosimeters; load a roster with "
                "`railnoised mark RECORD shift --table FILE`."
            )
        marks, zone = {each.entry.id: each for each in entries}, evidence.zone
        shifts = []
        asked = any(_is_asked(each, evidence) for each in entries)
        for finding in evaluate_rule("exposure", evidence) if asked else ():
            if not finding.span:  # the record is too damaged to judge
                raise InputError(" ".join(f"{c.detail} {c.remedy}" for c in finding.checks))
            if not finding.values.get("employee"):
                continue
            own = [marks[sample["mark"]] for sample in finding.values["samples"]]
            start, end = (datetime.fromtimestamp(edge, zone) for edge in finding.span)
            shifts.append(Workday(finding, own, start, end))
        shifts.sort(key=lambda each: each.start.timestamp())
        return cls(shifts, entries, zone)

    @cached_property
    def employees(self) -> list[Employee]:
        shifts, entries = defaultdict(list), defaultdict(list)
        for shift in self.shifts:
            shifts[shift.entries[0].person].append(shift)
        spellings: dict[str, dict[str, str]] = defaultdict(dict)
        for entry in sorted(self.entries, key=lambda each: each.span):
            entries[entry.person].append(entry)
            spellings[_loosely(entry.person)][entry.person] = entry.employee
        return [
            Employee(
                shifts[person],
                entries[person],
                [name for other, name in spellings[_loosely(person)].items() if other != person],
            )
            for person in sorted(shifts)
        ]

    @cached_property
    def jobs(self) -> list[Job]:
        shifts = defaultdict(list)
        for shift in self.shifts:
            shifts[_job_key(shift.job)].append(shift)
        return [Job(shifts[key]) for key in sorted(shifts, key=lambda key: (not key, key))]

    def job_enrolled(self, employee: Employee) -> bool:
        """Whether any job that the employee did belongs in the program."""
        return any(_job_key(each.job) in self._enrolled_jobs for each in employee.shifts)

    @property
    def to_repeat(self) -> list[Workday]:
        return [each for each in self.shifts if each.must_repeat]

    @property
    def unassigned(self) -> list[str]:
        """A sentence for each place where dose was logged that no shift covers."""
        checks = (check for each in self.shifts for check in each.finding.checks)
        return list(dict.fromkeys(each.detail for each in checks if each.name in UNASSIGNED))

    @property
    def simulated(self) -> bool:
        return any(each.finding.simulated for each in self.shifts)

    @property
    def provisional(self) -> bool:
        return any(each.provisional for each in self.employees)

    @cached_property
    def _enrolled_jobs(self) -> set[str]:
        return {_job_key(job.name) for job in self.jobs if job.name and job.enrolled}


def _is_asked(shift: ShiftEntry, evidence: Evidence) -> bool:
    """Without one such shift, the rule would judge the instrument's rows as nobody's."""
    worn, chosen = shift.entry.instrument, evidence.instrument
    return (
        (not chosen or worn in (None, chosen, chosen.partition(".")[0]))
        and (evidence.start is None or evidence.start < shift.span.end)
        and (evidence.end is None or shift.span.start < evidence.end)
    )


def _loosely(person: str) -> str:
    """A name without order, accents, punctuation or the leading zeros that Excel drops."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", person) if not unicodedata.combining(c)
    )
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"['\u2019]", "", plain))
    return " ".join(sorted(part.lstrip("0") for part in parts))


def _job_key(job: str | None) -> str:
    return unicodedata.normalize("NFKC", job or "").casefold()
