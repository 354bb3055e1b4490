"""The sheet for the crews' origination point (49 CFR 227.103(g)(2)).

Of all that people typed, only jobs and locations reach it, and those without anybody's name.
"""

from collections.abc import Iterator

from railnoised import listing, plural
from railnoised.report import Document, Fields, Heading, Paragraph, Table
from railnoised_plugins.program.campaign import Campaign
from railnoised_plugins.program.documents.identities import Identities
from railnoised_plugins.program.documents.wording import (
    SIMULATED,
    Block,
    dotted,
    labels,
    number,
    period,
)
from railnoised_plugins.program.job import Job

_MEANING = (
    "The average is the noise of a whole shift, in A-weighted decibels, worked out as if it had "
    "been steady for eight hours. It takes no account of hearing protectors. Five decibels more "
    "is twice the dose."
)
_LEVELS = [
    ("Under 85", "No action is required."),
    (
        "85 or more",
        "This is the action level. The railroad must offer hearing tests, training and hearing "
        "protectors at no cost. You must wear protectors if you have not had your first hearing "
        "test, or if a test has found a change in your hearing.",
    ),
    ("90 or more", "You must wear hearing protectors. The limit is 90."),
]
_RIGHTS = (
    "If you work in the same yard, or were in the cab on a monitored run, you may see and copy "
    "the measurements (49 CFR 227.121(a)(1)(iii)). You or your representative may watch any noise "
    "dose measurement (227.103(f))."
)
_BLANK = "_" * 40


def document(campaign: Campaign, identities: Identities) -> Document:
    shifts, dates = campaign.shifts, period(campaign.shifts)
    columns = ["Job", "Where", "Shifts", "Lowest average", "Highest average"]
    columns += ["Shifts at 85 or more", "Shifts at 90 or more", "Shifts to repeat"]
    blocks: list[Block] = [
        Paragraph(
            f"Crew members wore noise dosimeters on {plural(len(shifts), 'shift')}. "
            "Here are the results for each job."
        ),
        Heading("Results"),
        Table(columns, [_row(job, identities) for job in campaign.jobs]),
        Paragraph(
            "\n".join(f"{identities.withheld(j.label)}: {_outcome(j)}" for j in campaign.jobs)
        ),
        Heading("What the figures mean"),
        Paragraph(_MEANING),
        Fields(_LEVELS),
        Paragraph(_RIGHTS),
        Heading("Keep this posted for at least 30 days"),
        Fields([("Posted on", _BLANK), ("Questions to", _BLANK)]),
    ]
    qualifiers = labels(any(each.doubtful for each in campaign.employees), campaign.simulated)
    return Document(
        "Noise monitoring results",
        [Paragraph(SIMULATED), *blocks] if campaign.simulated else blocks,
        subtitle=dotted("Posted under 49 CFR 227.103(g)(2)", dates, qualifiers),
        footer=dotted("posting", dates, qualifiers),
    )


def cautions(campaign: Campaign) -> Iterator[str]:
    if alone := [job.label for job in campaign.jobs if job.employees == 1]:
        yield (
            "The posting names nobody, but crews may guess whose results these are, since only "
            f"one employee was monitored as: {listing(alone, 10)}."
        )


def _row(job: Job, identities: Identities) -> list[object]:
    places = {place.casefold(): place for each in job.shifts for place in each.locations}
    # Part of a shift gives only a lower bound, which is no job's lowest average.
    settled = [each.twa for each in job.shifts if not each.must_repeat]
    lowest = "no dose" if None in settled else number(min(filter(None, settled), default=None))
    known = [each.twa for each in job.shifts if each.action_level is not None and each.twa]
    highest: object = number(max(known)) if known else lowest
    # A shift that is still open may already have been louder than every settled one.
    least = max((each.bounds[0] for each in job.shifts if each.must_repeat), default=0)
    if least > 0 and least >= max(known, default=0) - 1e-6:
        highest = f"{number(least)} or more"
    return [
        identities.withheld(job.label),
        ", ".join(sorted(set(map(identities.withheld, places.values())))) or None,
        len(job.shifts),
        lowest,
        highest,
        sum(each.action_level is True for each in job.shifts),
        sum(each.reaches_limit is True for each in job.shifts),
        sum(each.must_repeat for each in job.shifts),
    ]


def _outcome(job: Job) -> str:
    if any(each.reaches_limit for each in job.shifts):
        outcome = "noise reached 90 decibels. Protectors are required on such shifts."
    elif job.enrolled:
        outcome = "noise reached the action level."
    elif job.enrolled is None:
        outcome = "more measurements are needed to tell whether noise reaches the action level."
    else:
        outcome = "every shift that was measured was under the action level."
    if any(each.too_loud for each in job.shifts):
        outcome += " Sound over 115 decibels was louder, or lasted longer, than the rules allow."
    return outcome
