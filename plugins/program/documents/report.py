"""The report of a campaign, for the railroad's own records."""

from collections.abc import Iterator, Sequence
from datetime import timezone

import numpy as np

from railnoised import Record, listing
from railnoised.report import (
    Axis,
    Document,
    Fields,
    Heading,
    Limit,
    Paragraph,
    Plot,
    Points,
    Signature,
)
from railnoised_plugins.program.campaign import Campaign
from railnoised_plugins.program.documents import tables
from railnoised_plugins.program.documents.wording import SIMULATED, Block, dotted, labels, period
from railnoised_plugins.program.job import Job
from railnoised_plugins.program.workday import ACTION_LEVEL, FRA, LIMIT

_JOBS_IN_A_PLOT = 5
_HIGHEST_PLOTTED = 115
_EMPLOYEES = (
    "Levels are in dB(A). Top TWA is the highest valid eight-hour time-weighted average, without "
    "regard to protectors. An employee is enrolled from 85 (49 CFR 227.107). Protectors are "
    "required from 90, or from 85 without a baseline audiogram or after a standard threshold "
    "shift (227.115)."
)
_PROTECTORS = (
    "The NRR is derated by type (49 CFR 227 App. B I). Under the protector, the TWA may be at most "
    "90 dB(A), or 85 after a standard threshold shift (227.117). Employees who are known to be "
    "under the action level are not listed."
)
_JOBS = (
    "Whole-shift doses are taken as lognormal. GM and GSD are their geometric mean and standard "
    "deviation. With 95% confidence, 95% of all shifts are under the upper tolerance limit (UTL). "
    "Over limit is the estimated share of shifts with a dose over 100%. The regulation does not "
    "ask for these figures; they inform its sampling strategy (49 CFR 227.103(b))."
)


def document(campaign: Campaign, record: Record, *, for_sheet: bool) -> Document:
    blocks: list[Block] = [
        Heading("Summary"),
        Paragraph("\n".join(tables.summary(campaign))),
        _particulars(campaign, record),
        *(Heading("Employees"), tables.employees(campaign), Paragraph(_EMPLOYEES, small=True)),
    ]
    if (protectors := tables.protectors(campaign)).rows:
        blocks += [Heading("Protectors"), protectors, Paragraph(_PROTECTORS, small=True)]
    blocks += [Heading("Jobs"), tables.jobs(campaign), Paragraph(_JOBS, small=True)]
    blocks += _plots([job for job in campaign.jobs if any(job.doses)])
    for heading, table in (
        ("Remarks", tables.remarks(campaign, advice=for_sheet)),
        ("Shifts to repeat", tables.to_repeat(campaign)),
        ("Not checked", tables.unchecked(campaign, advice=for_sheet)),
        ("Shifts", tables.shifts(campaign, wide=for_sheet)),
    ):
        blocks += [Heading(heading), table] if table.rows else []
    dates, qualifiers = period(campaign.shifts), labels(campaign.provisional, campaign.simulated)
    return Document(
        "Hearing conservation program",
        [*blocks, *_ending(campaign, record)],
        subtitle=dotted("49 CFR 227", dates, qualifiers),
        footer=dotted("program", dates, qualifiers),
    )


def _plots(every: Sequence[Job]) -> Iterator[Plot]:
    def plotted(levels: list[float | None]) -> list[float]:
        return [np.nan if each is None or each > _HIGHEST_PLOTTED else each for each in levels]

    for first in range(0, len(every), _JOBS_IN_A_PLOT):
        jobs = every[first : first + _JOBS_IN_A_PLOT]
        places = np.arange(len(jobs), dtype=np.float64)
        x = [
            np.linspace(at - 0.3, at + 0.1, len(job.doses) + 2)[1:-1] for at, job in enumerate(jobs)
        ]
        twas = [FRA.twa(dose) or np.nan for job in jobs for dose in job.doses]
        ticks = {
            float(at): f"{job.label[:20]} (n = {len(job.doses)})" for at, job in enumerate(jobs)
        }
        yield Plot(
            Axis(ticks=ticks, range=(-0.5, len(jobs) - 0.5)),
            Axis("TWA, dB(A)"),
            [
                Points(np.concatenate(x), twas, "Shift"),
                Points(places + 0.16, plotted([job.p95_twa for job in jobs]), "95th percentile"),
                Points(places + 0.24, plotted([job.utl_twa for job in jobs]), "UTL"),
                Limit(ACTION_LEVEL, "Action level", dashed=True),
                Limit(LIMIT, "Limit"),
            ],
            "The shifts in each job's statistics. A shift without dose has no TWA to draw, and an "
            f"estimate over {_HIGHEST_PLOTTED} dB(A) is only in the table.",
        )


def _ending(campaign: Campaign, record: Record) -> Iterator[Block]:
    checks = [c for each in campaign.shifts for c in each.finding.checks if c.name == "seals"]
    seal, broken = record.newest_seal(), [c for c in checks if c.status != "ok"]
    if broken:
        yield from (Heading("Not ready to sign"), Paragraph(broken[0].detail))
    elif campaign.simulated:
        yield Signature(SIMULATED)
    else:
        yield Signature(
            "The railroad designates the employees and jobs marked yes above for its hearing "
            "conservation program (49 CFR 227.121(d))."
        )
    yield Heading("Appendix: data and integrity")
    yield Fields(
        [
            ("Record", f"{record.path.name}, station {record.name}"),
            *(("Seals", check.detail) for check in (broken or checks)[:1]),
            *(("What to do", check.remedy) for check in broken[:1]),
            ("Newest seal", seal.chain if seal else None),
        ]
    )


def _particulars(campaign: Campaign, record: Record) -> Fields:
    entries = [entry for shift in campaign.shifts for entry in shift.entries]
    places = dict.fromkeys(place for shift in campaign.shifts for place in shift.locations)
    authors = dict.fromkeys(each.entry.author for each in entries if each.entry.author)
    worn = dict.fromkeys(each.entry.instrument for each in entries if each.entry.instrument)
    checks = (check for shift in campaign.shifts for check in shift.finding.checks)
    stated = dict.fromkeys(check.detail for check in checks if check.name == "equipment")
    # A reader would take Etc/GMT+5 for five hours ahead of UTC.
    fixed = campaign.zone.utcoffset(None) if str(campaign.zone).startswith("Etc/") else None
    zone = campaign.zone if fixed is None else timezone(fixed)
    used = [f"Instruments worn: {listing(worn, 12)}."] if worn else []
    return Fields(
        [
            ("Where", listing(places, 12, "; ") or f"Not stated. The station is {record.name}."),
            ("Shifts logged by", listing(authors, 6) or "Not stated."),
            ("When", f"{period(campaign.shifts)}. Times are those of {zone}."),
            ("With what", "\n".join([*used, listing(stated, 4, "\n") or "Not stated."])),
        ]
    )
