"""How each finding was reached: its plot, its calculation and its checks."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from railnoised.model.finding import Finding
from railnoised.model.formatting import listing, plural, summed_up
from railnoised.model.times import duration_text, span_text
from railnoised.operations.summaries import shifts
from railnoised.report.blocks import Digest, Fields, Heading, Paragraph, Steps, Table, Toned
from railnoised.report.content import Block
from railnoised.report.sections import history
from railnoised.report.sections.formatting import (
    TONES,
    moment,
    results,
    value_text,
    verdict_cell,
)
from railnoised.report.sections.scope import ALL_IN_FULL, Scope

_MOST_IN_BRIEF = 100


def section(scope: Scope) -> Iterator[Block]:
    numbers = {id(finding): at for at, finding in enumerate(scope.findings, 1)}
    if len(scope.findings) > ALL_IN_FULL:
        yield from _all_checks(scope)
    for finding in scope.in_full:
        several = f"Finding {numbers.pop(id(finding), '')}: {finding.subject}"
        yield Heading(several if len(scope.findings) > 1 else "Result")
        yield from _in_full(scope, finding)
    if len(scope.findings) > ALL_IN_FULL:
        yield from _in_brief([(at, scope.findings[at - 1]) for at in numbers.values()])


def _in_full(scope: Scope, finding: Finding) -> Iterator[Block]:
    alone = len(scope.findings) == 1
    if alone and (whole := history.around(scope, finding)):
        yield whole
    plot = history.of_finding(scope, finding) or (alone and history.of_log(scope))
    if plot:
        yield plot
    yield Fields(list(_particulars(scope, finding)))
    for title, headings, rows in shifts.breakdowns(finding):
        yield from (Heading(title, 2), Table(headings, rows))
    if finding.steps:
        yield Heading("Calculation", 2)
        yield Steps(finding.steps)
    if finding.notes:
        yield Heading("Remarks", 2)
        yield from map(Paragraph, finding.notes)
    if finding.left_out:
        yield Heading("Time left out", 2)
        yield Table(
            ["Start", "Duration", "Reason"],
            [
                [moment(span.start, scope.zone), duration_text(span.seconds), reason]
                for span, reason in finding.left_out
            ],
        )
    yield Heading("Checks", 2)
    checks = summed_up(finding.checks)
    yield Table(
        ["Check", "Status", "Detail", "Citation"],
        [[c.name, Toned(c.status, TONES[c.status]), c.detail, c.citation] for c in checks],
    )


def _particulars(scope: Scope, finding: Finding) -> Iterator[tuple[str, object]]:
    if len(scope.findings) > 1:
        yield "Verdict", verdict_cell(finding)
        if finding.figure:
            lines = [*results(finding), shifts.action_sentence([finding])]
            yield "Result", "\n".join(filter(None, lines))
    if span := finding.span:
        yield "Period", f"{span_text(*span, scope.zone)} ({duration_text(span.seconds)})"
    if finding.instrument:
        yield "Measured", " from ".join(filter(None, (finding.quantity, finding.instrument)))
    values = {key: _rounded(key, v) for key, v in finding.values.items() if not _blank(v)}
    if shifts.action_limit(finding):
        values = {key: value for key, value in values.items() if key not in shifts.TABLED}
    if values:
        yield "Values", value_text(values, scope.anonymous)
    if finding.digest and len(scope.findings) > 1:
        yield "Digest of the data", Digest(finding.digest)


def _blank(value: object) -> bool:
    return value is None or (isinstance(value, list) and not value)


def _rounded(key: str, value: object) -> object:
    if isinstance(value, dict):
        return {name: _rounded(name, each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(key, each) for each in value]
    # At two decimals, a coverage of 0.9899 would read as the 0.99 that it misses.
    return round(value, 6 if key == "coverage" else 2) if isinstance(value, float) else value


def _all_checks(scope: Scope) -> Iterator[Block]:
    tallies: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for finding in scope.findings:
        for check in summed_up(finding.checks):
            tallies[check.name, check.citation][check.status] += 1
    yield Heading("Checks of all findings")
    yield Table(
        ["Check", "Citation", "Ok", "Failed", "Unchecked"],
        [[*key, n["ok"], n["failed"], n["unchecked"]] for key, n in tallies.items()],
    )


def _in_brief(others: list[tuple[int, Finding]]) -> Iterator[Block]:
    yield Heading("The other findings")
    if len(others) <= _MOST_IN_BRIEF:
        yield Table(
            ["No.", "Verdict", "Calculation, and checks that failed"],
            [[at, verdict_cell(each, "\n"), _brief(each)] for at, each in others],
        )
    noted: dict[str, list[str]] = defaultdict(list)
    for at, finding in others:
        for note in finding.notes:
            noted[note].append(str(at))
    if noted:
        yield Table(["Note", "Findings"], [[note, listing(at, 20)] for note, at in noted.items()])
    yield Paragraph(
        f"These {plural(len(others), 'finding')} were judged in the same way. To see one in full, "
        "write a report with --from and --to around it; --json lists every check of every finding."
    )


def _brief(finding: Finding) -> str:
    failed = [f"Failed, {c.name}: {c.detail}" for c in finding.checks if c.status == "failed"]
    return "\n".join([finding.subject, " ".join(finding.steps), *failed])
