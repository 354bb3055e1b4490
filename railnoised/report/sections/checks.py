"""Checks as a reader sees them. Their remedies are for the operator, and stay off the pages."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from railnoised.model.finding import Check, Finding, Status, severity
from railnoised.model.formatting import is_unattested
from railnoised.report.blocks import Table, Toned
from railnoised.report.sections.formatting import TONES, label, without_empty_columns
from railnoised.report.sections.scope import Scope

Cases = list[tuple[Finding, Check]]

_WORDS: dict[Status, str] = {"failed": "not met", "unchecked": "not checked", "ok": "met"}


def name(check: Check) -> str:
    """An attestation is named after its fact, which means nothing to a reader."""
    return "Attestation" if check.fact else label(check.name)


def claim(check: Check) -> str:
    return check.claim or f'"{label(check.fact)}" holds'


def grouped(scope: Scope, status: Status) -> list[Cases]:
    """The cases of each check that has this status, worst first, without missing attestations."""
    return _grouped(
        (finding, check)
        for finding in scope.worst_first
        for check in finding.checks
        if check.status == status and not is_unattested(check)
    )


def detail(scope: Scope, cases: Cases) -> str:
    """The first case's, with whose it is unless all are alike."""
    finding, check = cases[0]
    alike = len(cases) > 1 and len({each.detail for _, each in cases}) == 1
    return check.detail if alike or not scope.several else f"{finding.subject}: {check.detail}"


def table(checks: Sequence[Check]) -> Table:
    rows = [
        [name(c), Toned(_WORDS[c.status], TONES[c.status]), c.detail, c.citation] for c in checks
    ]
    return without_empty_columns(["Check", "Result", "Detail", "Citation"], rows)


def table_of_all(scope: Scope) -> Table:
    rows = []
    for cases in _grouped((f, check) for f in scope.worst_first for check in f.checks):
        cases.sort(key=lambda case: -severity(case[1]))
        worst, counts = cases[0][1], Counter(check.status for _, check in cases)
        lines = [f"{_WORDS[status]} in {count:,}" for status, count in counts.items()]
        shown = detail(scope, [case for case in cases if case[1].status == worst.status])
        # A no-break space keeps each count on a line of its own.
        result = "\n".join(lines).replace(" ", "\N{NO-BREAK SPACE}")
        rows.append([name(worst), Toned(result, TONES[worst.status]), shown, worst.citation])
    return without_empty_columns(["Check", "Result", "Detail, of the worst", "Citation"], rows)


def _grouped(cases: Iterable[tuple[Finding, Check]]) -> list[Cases]:
    groups: dict[tuple[str, str], Cases] = defaultdict(list)
    every = list(cases)
    # A check may cite its source only when it fails, and is still the same check.
    cited = {check.name: check.citation for _, check in every if check.citation}
    for finding, check in every:
        groups[check.name, check.citation or cited.get(check.name, "")].append((finding, check))
    return list(groups.values())
