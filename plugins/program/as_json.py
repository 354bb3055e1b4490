"""What `program --json` prints."""

from typing import Any

from railnoised import iso_time
from railnoised.acoustics.decibels import rounded
from railnoised_plugins.program.campaign import Campaign
from railnoised_plugins.program.employee import Employee
from railnoised_plugins.program.job import Job
from railnoised_plugins.program.workday import ACTION_LEVEL, Workday


def as_json(campaign: Campaign) -> dict[str, Any]:
    return {
        "provisional": campaign.provisional,
        "simulated": campaign.simulated,
        "employees": [_employee(each, campaign) for each in campaign.employees],
        "jobs": [_job(each) for each in campaign.jobs],
        "shifts": [_shift(each, campaign) for each in campaign.shifts],
        "repeat": [
            _who_and_when(each, campaign) | {"reasons": each.doubts} for each in campaign.to_repeat
        ],
        "unassigned": campaign.unassigned,
    }


def _employee(employee: Employee, campaign: Campaign) -> dict[str, Any]:
    return {
        "employee": employee.name,
        "job": employee.job,
        "shifts": len(employee.shifts),
        "max_twa": _number(employee.max_twa),
        "enrolled": employee.enrolled,
        "protectors_required": employee.protectors_required,
        "unstated": employee.unstated,
        "job_enrolled": campaign.job_enrolled(employee),
        "threshold_shift": employee.threshold_shift,
        "baseline_audiogram": employee.baseline_audiogram,
        "protected_twa": _number(employee.protected_twa),
        "protectors_suffice": employee.protected_to(employee.target),
        "protectors_suffice_after_threshold_shift": employee.protected_to(ACTION_LEVEL),
        "too_loud": employee.too_loud,
        "namesakes": employee.namesakes,
        "short_shifts": len(employee.short_shifts),
        "provisional": employee.provisional,
    }


def _job(job: Job) -> dict[str, Any]:
    return {
        "job": job.name,
        "n": len(job.doses),
        "gm_dose": _number(job.fit.gm if job.fit else None),
        "gsd": _number(job.fit.gsd if job.fit else None, 3),
        "p95_twa": _number(job.p95_twa),
        "utl_twa": _number(job.utl_twa),
        "over_limit": _number(job.over_limit, 6),
        "enrolled": job.enrolled,
        "employees": job.employees,
        "shifts": len(job.shifts),
        "max_twa": _number(job.max_twa),
        "zero_doses": job.doses.count(0),
        "too_few": job.too_few,
        "remarks": list(job.remarks()),
    }


def _shift(shift: Workday, campaign: Campaign) -> dict[str, Any]:
    figures = ("dose", "twa", "projected_dose", "projected_twa")
    return _who_and_when(shift, campaign) | {
        **{key: _number(shift.number(key)) for key in figures},
        "action_level": shift.action_level,
        "verdict": shift.finding.verdict,
        "provisional": shift.finding.provisional,
    }


def _who_and_when(shift: Workday, campaign: Campaign) -> dict[str, Any]:
    start, end = (iso_time(each.timestamp(), campaign.zone) for each in (shift.start, shift.end))
    return {"employee": shift.employee, "job": shift.job, "start": start, "end": end}


def _number(value: float | None, decimals: int = 2) -> float | None:
    return None if value is None else float(rounded(value, decimals))
