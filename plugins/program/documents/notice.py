"""The letter that tells an employee their results (49 CFR 227.103(g)(1))."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Iterator

from railnoised import plural
from railnoised.report import Document, Fields, Heading, Paragraph, Signature, Table
from railnoised_plugins.program.campaign import Campaign
from railnoised_plugins.program.documents.identities import Identities
from railnoised_plugins.program.documents.wording import (
    SIMULATED,
    Block,
    day,
    dotted,
    labels,
    number,
    period,
)
from railnoised_plugins.program.employee import Employee
from railnoised_plugins.program.workday import Workday

_SHIFTS_ON_A_PAGE = 10
_LONGEST_TEXT = 80
_EXPLANATION = (
    "You wore a noise dosimeter at work, and these are its results. The average is the noise of "
    "the whole shift, worked out as if it had been steady for eight hours, and it takes no account "
    "of hearing protectors. From 85 decibels, the action level, federal rules require the railroad "
    "to look after your hearing. The limit is 90 decibels, which is a dose of 100%."
)
_RIGHTS = (
    "You may see and copy your records, or authorize someone in writing to do so "
    "(49 CFR 227.121(a)). If you have questions, ask the person who signed below."
)


def file_name(employee: Employee) -> str:
    """The name itself if it is plain. A digest keeps apart those that had to be changed."""
    name = employee.name
    plain = "-".join(re.findall(r"[^\W_]+", name))[:50]
    if plain.replace("-", " ") == name and name.isascii():
        return f"{plain}.pdf"
    return f"{plain}_{hashlib.sha256(employee.person.encode()).hexdigest()[:8]}.pdf"


def document(employee: Employee, campaign: Campaign, identities: Identities) -> Document:
    others, shifts = identities.other_than(employee.name), employee.shifts
    simulated = any(each.finding.simulated for each in shifts)
    job = [("Job", others.withheld(employee.job)[:_LONGEST_TEXT])] if employee.job else []
    blocks: list[Block] = [
        Fields([("To", employee.name), *job, ("Monitored", period(shifts))]),
        Paragraph(_EXPLANATION),
        Heading("What this means for you"),
        *map(Paragraph, _program(employee, campaign.job_enrolled(employee))),
        Paragraph(" ".join(_protectors(employee))),
        Heading("Your results"),
        *_results(employee, others),
        Paragraph(_RIGHTS),
        Signature(SIMULATED if simulated else "For the railroad:"),
    ]
    return Document(
        "Your noise monitoring results",
        blocks,
        subtitle="Notice under 49 CFR 227.103(g)(1)",
        footer=dotted("notice", labels(employee.provisional, simulated)),
    )


def _program(employee: Employee, job_enrolled: bool) -> Iterator[str]:
    if employee.enrolled:
        yield (
            "Your noise reached the action level, so you belong in the hearing conservation "
            "program. The railroad must offer you hearing tests, training and a choice of hearing "
            "protectors, at no cost to you."
        )
    elif employee.enrolled is None:
        yield (
            "The measurements cannot tell whether your noise reaches the action level, so you need "
            "to be monitored again."
        )
    else:
        yield "Your noise was under the action level on each shift that was measured."
    if job_enrolled and not employee.enrolled:
        yield (
            "Noise in your job has reached the action level on other shifts, so the railroad may "
            "place you in the hearing conservation program with everyone in that job."
        )
    if employee.too_loud:
        yield (
            "You were exposed to sound over 115 decibels that was louder, or lasted longer, than "
            "the rules allow. The railroad must protect you from it."
        )


def _protectors(employee: Employee) -> Iterator[str]:
    if employee.reaches_limit:
        yield "You must wear hearing protectors, because your noise reached 90 decibels."
    elif employee.protectors_required and employee.threshold_shift:
        yield "You must wear hearing protectors, because a test found a change in your hearing."
    elif employee.protectors_required:
        yield "You must wear hearing protectors until you have had your first hearing test."
    elif employee.protectors_required is None:
        yield "It is not yet known whether you must wear hearing protectors. Wear them for now."
    elif employee.unstated:
        yield (
            "You must wear hearing protectors if you have not had your first hearing test, or if a "
            "test has found a change in your hearing."
        )
    else:
        yield "These averages do not require you to wear hearing protectors."
    if employee.enrolled is False:
        return
    yield {
        True: "The protectors on record for you are strong enough, if they fit and you wear them.",
        False: "The protectors on record for you were not strong enough; you need stronger ones.",
        None: "The records cannot tell whether your protectors are strong enough.",
    }[employee.protected_to(employee.target)]


def _results(employee: Employee, others: Identities) -> Iterator[Block]:
    ranked = sorted(employee.shifts, key=lambda s: (s.too_loud, s.twa or 0), reverse=True)
    listed, rest = ranked[:_SHIFTS_ON_A_PAGE], ranked[_SHIFTS_ON_A_PAGE:]
    rows = [
        [
            day(each.start),
            _measured(each, each.twa),
            _measured(each, each.number("dose")),
            _result(each),
        ]
        for each in sorted(listed, key=lambda each: each.start.timestamp())
    ]
    yield Table(["Shift", "Average, decibels", "Dose, %", "Result"], rows)
    sentences = []
    if rest:
        repeats = sum(each.must_repeat for each in rest)
        sentences.append(
            f"Not listed: {plural(len(rest), 'more shift')}, none with a higher valid average"
            + (f", of which {repeats} must be measured again." if repeats else ".")
        )
    if loudest := employee.loudest:
        tasks = Counter({each["task"]: each["dose"] for each in loudest.finding.values["tasks"]})
        whole = loudest.number("dose") or 0
        for task, dose in tasks.most_common(1):
            if 0 < dose < whole:
                sentences.append(
                    f"On your loudest shift, {dose / whole:.0%} of the dose came from "
                    f'"{others.withheld(task)[:_LONGEST_TEXT]}".'
                )
    if employee.doubtful:
        sentences.append("The results are provisional, because not every check could be made.")
    if sentences:
        yield Paragraph(" ".join(sentences))


def _measured(shift: Workday, value: float | None) -> str | None:
    if value is None or not shift.valid:
        return None
    return f"{number(value)}" + (" or more" if math.isinf(shift.bounds[1]) else "")


def _result(shift: Workday) -> str:
    if not shift.valid:
        return "Not valid; to be measured again"
    if shift.reaches_limit:
        result = "At or over the limit"
    elif shift.action_level:
        result = "At or over the action level"
    elif shift.action_level is None:
        result = "Cannot tell"
    else:
        result = "Under the action level" if shift.twa else "Never as loud as 80 decibels"
    result += "; over the limit for very loud sound" if shift.too_loud else ""
    return result + ("; to be measured again" if shift.must_repeat else "")
