"""The verdict, and why it is what it is."""

from collections import Counter
from collections.abc import Iterator

from railnoised.model.finding import Check, Effect, Finding
from railnoised.model.formatting import firm_fail_text, is_unattested, plural, qualifiers
from railnoised.model.span import merged
from railnoised.model.times import duration_text
from railnoised.operations.judging.evaluation import Evaluation
from railnoised.operations.summaries import shifts
from railnoised.report.blocks import Banner, Heading, Paragraph, Steps
from railnoised.report.content import Block
from railnoised.report.sections import causes, checks
from railnoised.report.sections.formatting import (
    TONES,
    Computed,
    capitalized,
    clipped,
    joined,
    results,
    sentence,
)
from railnoised.report.sections.scope import Scope

_MOST_POINTS, _LONGEST = 5, 300
_LEADS = {"pass": "Nearest the limit", "inconclusive": "Not decided", "fail": "The worst"}
_BARS: dict[Effect, str] = {
    "inconclusive": "That allows no verdict.",
    "no-pass": "That rules out a pass.",
    "no-fail": "That rules out a fail.",
}


def labels(evaluation: Evaluation) -> list[str]:
    provisional = evaluation.provisional and not firm_fail_text(evaluation.findings)
    words = qualifiers(provisional, evaluation.simulated)
    if evaluation.seals and evaluation.seals.status == "failed":
        words.append("damaged record")
    action = shifts.action_label(evaluation.findings)
    return [word.upper() for word in (action, *words) if word]


def banner(scope: Scope) -> Banner:
    verdict = scope.evaluation.verdict
    return Banner(verdict.upper(), TONES[verdict], labels(scope.evaluation), list(_result(scope)))


def _result(scope: Scope) -> Iterator[str]:
    if not scope.findings:
        yield "The rule found nothing to judge."
        return
    worst = scope.worst_first[0]
    lead = f"{capitalized(worst.subject)}. "
    if scope.several:
        yield Computed(_tally(scope))
        if firm := firm_fail_text(scope.findings):
            yield firm
            lead = f"{capitalized(worst.subject)} (provisional). " if worst.provisional else lead
        lead = f"{_LEADS[worst.verdict]}: {lead}"
    elif worst.span and worst.span == scope.span and worst.subject[:1].isdigit():
        lead = ""  # its subject is only its times, which follow
    first, *others = list(results(worst)) or [""]
    yield f"{lead}{first}".strip()
    yield from others
    if action := shifts.action_sentence(scope.findings):
        yield Computed(action)
    if (seals := scope.evaluation.seals) and seals.status == "failed" and seals in worst.checks:
        yield "The record does not match its seals, so these figures cannot be relied on."
    if scope.evaluation.simulated:
        yield "The data was simulated, not measured."


def _tally(scope: Scope) -> str:
    counts = Counter[str](finding.verdict for finding in scope.findings)
    words = {"fail": "failed", "pass": "passed", "inconclusive": "could not be decided"}
    parts = [f"{count:,} {words[verdict]}" for verdict in words if (count := counts[verdict])]
    whole = scope.counted(len(scope.findings))
    if len(counts) == 1 and "inconclusive" not in counts:
        every = f"Both {scope.nouns}" if len(scope.findings) == 2 else f"All {whole}"
        return f"{every} {words[scope.evaluation.verdict]}."
    return f"Of {whole}, {joined(parts)}."


def why(scope: Scope) -> Iterator[Block]:
    if not scope.findings:
        return
    yield Heading("Why")
    worst = scope.worst_first[0]
    yield Paragraph(" ".join([*_limits(scope, worst), *causes.sentences(scope)]).strip())
    if taken := " ".join(_taken_out(scope)):
        yield Paragraph(taken)
    unmet = [
        _point(scope, cases)
        for cases in checks.grouped(scope, "failed")
        if cases[0][1].effect != "fail"
    ]
    seals = scope.evaluation.seals
    if seals and seals.status == "failed" and seals not in worst.checks:
        unmet.insert(0, seals.detail)
    yield from _points("These conditions of the measurement were not met:", unmet)
    unchecked = [_point(scope, cases) for cases in checks.grouped(scope, "unchecked")]
    every = (check for finding in scope.findings for check in finding.checks)
    if claims := list(dict.fromkeys(map(checks.claim, filter(is_unattested, every)))):
        that = "; ".join(f"that {each}" for each in claims[:-1])
        unchecked.insert(0, f"Nobody has attested {that and f'{that}; or '}that {claims[-1]}.")
    which = "Some results are" if firm_fail_text(scope.findings) else "The result is"
    yield from _points(f"{which} provisional until these points are settled:", unchecked)
    if not (unmet or unchecked) and any(check.effect != "fail" for check in worst.checks):
        yield Paragraph("Every condition of the measurement that the rule checks was met.")


def _limits(scope: Scope, worst: Finding) -> Iterator[str]:
    """The limits that decided it. The headline figure is not always one of them."""
    limits = [check for check in worst.checks if check.effect == "fail"]
    if not limits:
        yield "No limit was compared."
        yield from worst.notes[:1]
        return
    if scope.several:
        yield f"{capitalized(worst.subject)}:"
    for check in ([each for each in limits if each.status == "failed"] or limits[:1])[:3]:
        cited = f" ({check.citation})." if check.citation else "."
        yield check.detail.removesuffix(".") + cited


def _taken_out(scope: Scope) -> Iterator[str]:
    """A reader must not have to find out from the appendix that something was not counted."""
    every = (check for finding in scope.findings for check in finding.checks)
    yield from [c.detail for c in every if (c.name, c.status) == ("not judged", "ok")][:1]
    left_out = [merged(span for span, _ in each.left_out) for each in scope.findings]
    if seconds := sum(span.seconds for spans in left_out for span in spans):
        yield f"In all, {duration_text(seconds)} was left out, for reasons that the appendix gives."
    if proposed := sum(not sure for each in scope.findings for _, _, sure in each.sounds):
        yield f"Nobody has confirmed the cause of {plural(proposed, 'sound')} in the time judged."
    if void := sum(bool(each.void) and each.kind != "sound" for each in scope.log):
        yield f"{void:,} void {'entry' if void == 1 else 'entries'} of the log did not count."


def _point(scope: Scope, cases: list[tuple[Finding, Check]]) -> str:
    finding, check = cases[0]
    detail = checks.detail(scope, cases)
    text = sentence(detail if scope.anonymous else clipped(detail, _LONGEST))
    if check.status == "failed" and finding.verdict == "inconclusive":
        text += f" {_BARS[check.effect]}"
    affected = len({id(each) for each, _ in cases})
    some = affected < len(scope.findings)
    share = f", in {affected:,} of {scope.counted(len(scope.findings))}" if some else ""
    return text if check.fact and not some else f"{checks.name(check)}{share}. {text}"


def _points(lead: str, points: list[str]) -> Iterator[Block]:
    if len(points) > _MOST_POINTS + 1:
        points[_MOST_POINTS:] = [f"The table of checks has {len(points) - _MOST_POINTS} more."]
    if points:
        yield from (Paragraph(lead), Steps(points, numbered=False))
