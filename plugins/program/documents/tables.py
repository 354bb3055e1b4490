"""The campaign's tables and sentences, for the terminal and the report alike."""

from collections import Counter
from collections.abc import Iterator

from railnoised import duration_text, listing, plural
from railnoised.report import Table
from railnoised_plugins.program.answers import Answer, word
from railnoised_plugins.program.campaign import Campaign
from railnoised_plugins.program.documents.wording import SIMULATED, moment, number
from railnoised_plugins.program.employee import Employee
from railnoised_plugins.program.workday import ACTION_LEVEL

_UNSTATED = {
    "baseline_audiogram": "there is no baseline audiogram yet",
    "threshold_shift": "there has been a threshold shift",
}


def summary(campaign: Campaign) -> Iterator[str]:
    employees = campaign.employees

    def counted(answers: list[bool | None]) -> str:
        open_ = answers.count(None)
        return f"{answers.count(True)}" + (f", and for {open_} more it is open" if open_ else "")

    yield (
        f"{plural(len(employees), 'employee')} worked {plural(len(campaign.shifts), 'shift')} "
        "that were monitored."
    )
    yield f"Employees who belong in the program: {counted([e.enrolled for e in employees])}."
    jobs = [job for job in campaign.jobs if job.name]
    names = ", ".join(job.label for job in jobs if job.enrolled) or "none so far"
    undecided = ", ".join(job.label for job in jobs if job.enrolled is None)
    yield f"Jobs that belong in it: {names}." + (f" Still open: {undecided}." if undecided else "")
    required = [each.protectors_required for each in employees]
    yield f"Employees who must wear protectors: {counted(required)}."
    if weak := sum(each.protected_to(each.target) is False for each in employees):
        yield f"Employees whose protectors do not suffice: {weak}."
    if failed := sum(each.finding.verdict == "fail" for each in campaign.shifts):
        yield f"Shifts over a limit of 49 CFR 227.105: {failed}."
    yield f"Shifts to repeat: {len(campaign.to_repeat)}."
    if campaign.simulated:
        yield SIMULATED


def employees(campaign: Campaign) -> Table:
    rows = [
        [
            *(each.name, each.job, len(each.shifts), number(each.max_twa)),
            _qualified(each.enrolled, False, each.doubtful),
            _qualified(each.protectors_required, False, each.provisional),
        ]
        for each in campaign.employees
    ]
    return Table(["Employee", "Job", "Shifts", "Top TWA", "Enroll", "Protectors"], rows)


def protectors(campaign: Campaign) -> Table:
    """For those who may need one."""
    rows = [
        [
            *(each.name, _protector(each), number(each.protected_twa), int(each.target)),
            *(
                _qualified(each.protected_to(target), True, each.doubtful)
                for target in (each.target, ACTION_LEVEL)
            ),
        ]
        for each in campaign.employees
        if each.enrolled is not False
    ]
    columns = ["Employee", "Protector", "TWA under it", "At most", "Suffices"]
    return Table([*columns, "After a threshold shift"], rows)


def jobs(campaign: Campaign) -> Table:
    rows = [
        [
            *(job.label, word(job.enrolled), len(job.doses)),
            *(number(job.fit.gm), number(job.fit.gsd, 2)),
            *(number(job.p95_twa), number(job.utl_twa)),
            number(None if job.over_limit is None else 100 * job.over_limit),
        ]
        if job.fit
        else [job.label, word(job.enrolled), len(job.doses), *[None] * 5]
        for job in campaign.jobs
    ]
    statistics = ["GM dose, %", "GSD", "95th pct. TWA", "UTL TWA", "Over limit, %"]
    return Table(["Job", "Enroll", "n", *statistics], rows)


def remarks(campaign: Campaign, *, advice: bool = True) -> Table:
    """`advice` tells the operator what to type, which a page to be signed does not."""
    rows = [[job.label, " ".join(job.remarks())] for job in campaign.jobs]
    rows += [[each.name, " ".join(_remarks(each, campaign, advice))] for each in campaign.employees]
    rows += [["Nobody", sentence] for sentence in campaign.unassigned]
    return Table(["About", "Remark"], [row for row in rows if row[1]])


def to_repeat(campaign: Campaign) -> Table:
    rows = [[s.employee, moment(s.start), " ".join(s.doubts)] for s in campaign.to_repeat]
    return Table(["Employee", "Start", "Why"], rows)


def unchecked(campaign: Campaign, *, advice: bool = True) -> Table:
    """What keeps results provisional."""
    counts, remedies = Counter[str](), dict[str, str]()
    for shift in campaign.shifts:
        checks = {c.name: c for c in shift.finding.checks if c.status == "unchecked"}
        checks.pop("limit", None)  # it only follows from another check
        counts.update(list(checks))
        remedies = {
            name: (advice and c.remedy) or c.detail for name, c in checks.items()
        } | remedies
    rows = [[name, count, remedies[name]] for name, count in counts.most_common()]
    return Table(["Check", "Shifts", "What to do" if advice else "Detail"], rows)


def shifts(campaign: Campaign, *, wide: bool) -> Table:
    """`wide` adds the columns that only a spreadsheet has room for."""
    rows = []
    for each in campaign.shifts:
        finding = each.finding
        row: dict[str, object] = {
            "Employee": each.employee,
            "Job": each.job,
            "Start": moment(each.start),
            "Dose, %": number(each.number("dose")),
            "TWA": number(each.number("twa")),
            "Projected TWA": number(each.number("projected_twa")),
            "Action level": word(each.action_level),
            "Verdict": finding.verdict + (", provisional" if finding.provisional else ""),
        }
        if wide:
            instruments = dict.fromkeys(entry.entry.instrument for entry in each.entries)
            row |= {
                "End": moment(each.end),
                "Location": ", ".join(each.locations),
                "Instrument": ", ".join(filter(None, instruments)),
                "Projected dose, %": number(each.number("projected_dose")),
                "Highest level": number(each.number("lmax")),
                "NRR": each.number("nrr"),
                "Repeat": word(each.must_repeat),
                "Simulated": word(finding.simulated),
            }
        rows.append(row)
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _qualified(answer: Answer, clearing: bool, provisional: bool) -> str:
    """The answer that spares somebody protection must not look firmer than it is."""
    return word(answer) + (", provisional" if provisional and answer is clearing else "")


def _protector(employee: Employee) -> str:
    worn = (
        f"{(each.finding.values['protector'] or 'type not stated').replace('-', ' ')}, "
        f"NRR {each.number('nrr'):g}"
        if each.has_protector
        else "not stated"
        for each in employee.shifts
    )
    return "; ".join(dict.fromkeys(worn))


def _remarks(employee: Employee, campaign: Campaign, advice: bool) -> Iterator[str]:
    if employee.protectors_required and not employee.reaches_limit:
        why = "of a threshold shift" if employee.threshold_shift else "no baseline audiogram exists"
        yield f"Protectors are required from 85 dB(A), because {why} (227.115(c))."
    if employee.unstated:
        conditions = " or ".join(_UNSTATED[key] for key in employee.unstated)
        ask = f"state {' and '.join(employee.unstated)}" if advice else "that is not stated"
        yield f"Protectors are required after all if {conditions} (227.115(c)); {ask}."
    if employee.protected_to(employee.target) is False:
        yield f"The protector does not bring the TWA down to {employee.target:g} dB(A) (227.117)."
    for shift in employee.short_shifts:
        worn = duration_text(shift.number("shift_length") or 0)
        yield (
            f"The {worn} worn on {shift.start:%Y-%m-%d} is taken as the whole workday, but eight "
            f"such hours would give a TWA of {number(shift.eight_hour_twa)} dB(A); "
            + ("state shift_length." if advice else "the length of the shift is not stated.")
        )
    if employee.namesakes:
        yield (
            f"This may be the same person as {listing(employee.namesakes, 3, '; ')}, whose shifts "
            "are counted apart; if so, amend the entries to one spelling."
        )
    if employee.too_loud:
        yield "A shift broke the limits on levels over 115 dB(A) (227.105(c), (d))."
    if not employee.enrolled and campaign.job_enrolled(employee):
        yield "Others in this job reached the action level; enroll by position (227.121(d))."
