"""The verdict, and everything that stands against it or was not checked."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from railnoised.model.finding import Check, Finding
from railnoised.model.formatting import is_unattested, plural, qualifiers, summed_up
from railnoised.operations.judging.evaluation import Evaluation
from railnoised.operations.summaries import shifts
from railnoised.report.blocks import Banner, Heading, Table, Toned
from railnoised.report.content import Block
from railnoised.report.sections.formatting import TONES, Computed, label, results
from railnoised.report.sections.scope import Scope


def labels(evaluation: Evaluation) -> list[str]:
    words = qualifiers(evaluation.provisional, evaluation.simulated)
    if evaluation.seals and evaluation.seals.status == "failed":
        words.append("damaged record")
    action = shifts.action_label(evaluation.findings)
    return [word.upper() for word in (action, *words) if word]


def section(scope: Scope) -> Iterator[Block]:
    evaluation = scope.evaluation
    yield Banner(
        evaluation.verdict.upper(),
        TONES[evaluation.verdict],
        labels(evaluation),
        list(_reasons(scope)),
    )
    open_points: dict[tuple[str, str, str], list[tuple[Finding, Check]]] = defaultdict(list)
    for finding in scope.worst_first:
        for check in finding.checks:
            if check.status != "ok" and not is_unattested(check):
                open_points[check.status, check.name, check.citation].append((finding, check))
    rows = [_point(scope, open_points[key]) for key in sorted(open_points)]
    missing = summed_up(c for each in scope.findings for c in each.checks if is_unattested(c))
    rows += [_row(check, check.detail) for check in missing[:1]]
    if rows:
        yield Heading("What failed or was not checked")
        yield Table(["Check", "Status", "Detail", "What to do"], rows)


def _reasons(scope: Scope) -> Iterator[str]:
    if not scope.findings:
        yield "The rule found nothing to judge."
        return
    worst = scope.worst_first[0]
    lead = worst.subject
    if len(scope.findings) > 1:
        tally = Counter(finding.verdict for finding in scope.worst_first)
        parts = ", ".join(f"{count:,} {verdict}" for verdict, count in tally.items())
        yield f"{plural(len(scope.findings), 'finding')}: {parts}."
        lead = f"{'Nearest the limit' if worst.verdict == 'pass' else 'Worst'}: {lead}"
    if action := shifts.action_sentence(scope.findings):
        yield Computed(action)
    first, *others = list(results(worst)) or [""]
    yield f"{label(lead)}. {first}".strip()
    yield from others
    # The headline figure is not always what decided the verdict.
    if not worst.figure or worst.figure.value is None:
        yield from [check.detail for check in worst.checks if check.effect == "fail"][:1]
    if failed := [check.name for check in worst.checks if check.status == "failed"]:
        yield f"Failed: {', '.join(dict.fromkeys(failed))}."
    if scope.evaluation.provisional:
        names = (c.name for f in scope.findings for c in f.checks if c.status == "unchecked")
        yield f"Provisional, since there is no evidence for: {', '.join(dict.fromkeys(names))}."
    if scope.evaluation.simulated:
        yield "The data was simulated, not measured."


def _point(scope: Scope, cases: list[tuple[Finding, Check]]) -> list[object]:
    finding, check = cases[0]
    detail = check.detail
    if len(scope.findings) > 1:
        affected = len({id(each) for each, _ in cases})
        alike = len(cases) > 1 and len({each.detail for _, each in cases}) == 1
        detail = detail if alike else f"{finding.subject}: {detail}"
        detail = f"{affected:,} of {plural(len(scope.findings), 'finding')}. {detail}"
    return _row(check, detail)


def _row(check: Check, detail: str) -> list[object]:
    name = "\n".join(filter(None, (check.name, check.citation)))
    return [name, Toned(check.status, TONES[check.status]), detail, check.remedy]
