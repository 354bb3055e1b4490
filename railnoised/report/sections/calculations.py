"""How each finding was reached. What several have in common is said once."""

import re
from collections import defaultdict
from collections.abc import Iterator

from railnoised.model.finding import Finding
from railnoised.model.formatting import listing
from railnoised.model.times import duration_text, span_text
from railnoised.operations.summaries import shifts
from railnoised.report.blocks import Fields, Heading, Paragraph, Steps, Table
from railnoised.report.content import Block
from railnoised.report.sections import causes, checks, history
from railnoised.report.sections.formatting import results, verdict_cell
from railnoised.report.sections.scope import Scope

_MOST_REASONS = 8


def section(scope: Scope) -> Iterator[Block]:
    if scope.several:
        yield from _several(scope)
        return
    for finding in scope.findings:
        if made := list(_what_made(finding)):
            yield from (Heading("What made the result"), *made)
        yield from (Heading("Calculation"), *_measured(scope, finding), *_steps(scope, finding))
        yield from _remarks(finding)
        if finding.checks:
            yield from (Heading("Checks"), checks.table(finding.checks))


def _several(scope: Scope) -> Iterator[Block]:
    if plot := history.of_all(scope):
        yield from (Heading("Levels over the whole period"), plot)
    if scope.shared_steps:
        yield Heading(f"How each {scope.noun} is calculated")
        yield Steps([_shared(scope, step) for step in scope.shared_steps], numbered=False)
    if any(each.checks for each in scope.findings):
        yield from (Heading(f"Checks of all {scope.nouns}"), checks.table_of_all(scope))
    common = set.intersection(*(set(each.checks) for each in scope.findings))
    for finding in scope.in_full:
        yield Heading(f"No. {scope.number(finding)}: {finding.subject}")
        if plot := history.of_finding(scope, finding):
            yield plot
        yield from (*_measured(scope, finding), *_what_made(finding))
        if steps := list(_steps(scope, finding)):
            yield from (Heading("Calculation", 2), *steps)
        yield from _remarks(finding)
        if own := [check for check in finding.checks if check not in common]:
            yield from (Heading("Its own checks", 2), checks.table(own))
    yield from _others(scope)


def _shared(scope: Scope, step: str) -> str:
    others = [str(scope.number(f)) for f in scope.findings if f.steps and step not in f.steps]
    return f"{step} (This does not apply to no. {listing(others, 20)}.)" if others else step


def _measured(scope: Scope, finding: Finding) -> Iterator[Block]:
    pairs: list[tuple[str, object]] = []
    if scope.several:
        pairs.append(("Verdict", verdict_cell(finding)))
        if finding.figure:
            lines = [*results(finding), shifts.action_sentence([finding])]
            pairs.append(("Result", "\n".join(filter(None, lines))))
    if span := finding.span:
        pairs.append(("Period", f"{span_text(*span, scope.zone)} ({duration_text(span.seconds)})"))
    if finding.instrument:
        source = " from ".join(filter(None, (finding.quantity, finding.instrument)))
        pairs.append(("Measured", source))
    if finding.left_out:
        seconds: dict[str, float] = defaultdict(float)
        for each, reason in finding.left_out:
            seconds[reason] += each.seconds
        longest = sorted(seconds, key=lambda reason: -seconds[reason])
        parts = (f"{reason} ({duration_text(seconds[reason])})" for reason in longest)
        pairs.append(("Left out", listing(parts, _MOST_REASONS, "; ")))
    yield Fields(pairs)


def _what_made(finding: Finding) -> Iterator[Block]:
    yield from causes.of_finding(finding)
    details = [(each.title, each.headings, each.rows) for each in finding.details]
    for title, headings, rows in (*details, *shifts.breakdowns(finding)):
        if rows:
            yield from (Heading(title, 2), Table(headings, rows))


def _steps(scope: Scope, finding: Finding) -> Iterator[Block]:
    if steps := scope.own_steps(finding):
        yield Steps(steps)


def _remarks(finding: Finding) -> Iterator[Block]:
    if finding.notes:
        yield Heading("Remarks", 2)
        yield from map(Paragraph, finding.notes)


def _others(scope: Scope) -> Iterator[Block]:
    """Remarks that differ only in their figures are given once. The appendix has each whole."""
    brief = set(map(id, scope.in_brief))
    alike: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for finding in (each for each in scope.worst_first if id(each) in brief):
        for line in remarks(finding):
            alike[re.sub(r"\d+", "0", line)].append((scope.number(finding), line))
    rows = []
    for cases in alike.values():
        first, line = cases[0]
        if any(other != line for _, other in cases):
            line += f" (That is no. {first}; the others have figures of their own.)"
        rows.append([listing(map(str, sorted({at for at, _ in cases})), 30), line])
    if rows:
        yield from (Heading(f"Remarks on the other {scope.nouns}"), Table(["No.", "Remark"], rows))


def remarks(finding: Finding) -> list[str]:
    """Its notes and failed checks, but for the limit that the table of all findings shows."""
    failed = [c for c in finding.checks if c.status == "failed"]
    shown = failed[:1] if finding.figure and failed and failed[0].effect == "fail" else []
    unmet = [f"{checks.name(c)}, not met: {c.detail}" for c in failed if c not in shown]
    return [*unmet, *finding.notes]
