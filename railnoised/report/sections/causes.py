"""What made the sound of one finding, or of many."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from railnoised.model.finding import Cause, Finding
from railnoised.operations.summaries import shifts
from railnoised.report.blocks import Heading, Paragraph
from railnoised.report.content import Block
from railnoised.report.sections.formatting import (
    Computed,
    capitalized,
    joined,
    number,
    without_empty_columns,
)
from railnoised.report.sections.scope import Scope

_MOST_NAMED, _MOST_LISTED = 4, 6


def sentences(scope: Scope) -> Iterator[str]:
    """Of the findings that failed, if any did, since those are what a reader asks about."""
    failed = [each for each in scope.findings if each.verdict == "fail" and _of(each)]
    shares = _shares(failed or scope.findings)
    parts = [f"{name} {_percent(share)}" for name, share in shares.items() if share >= 0.005]
    if not parts:
        return
    whole = "the dose" if scope.shifts else "all the sound energy"
    lead = "The shares"
    if scope.several:
        which = f"the {scope.counted(len(failed))} that failed" if failed else f"all {scope.nouns}"
        lead = f"Over {which}, the mean shares" if len(failed) != 1 else "There, the shares"
    yield f"{lead} of {whole} were: {joined(parts[:_MOST_NAMED])}."


def largest(finding: Finding) -> str:
    cause = max(finding.causes, key=lambda each: each.share, default=None)
    return f"{cause.name} {_percent(cause.share)}" if cause else ""


def of_finding(finding: Finding) -> Iterator[Block]:
    if finding.causes:
        rows = [[capitalized(c.name), _level(c.level), _percent(c.share)] for c in finding.causes]
        yield Heading("Causes", 2)
        columns = ["Cause", f"{_measure([finding])} of it alone", "Share of the sound energy"]
        yield without_empty_columns(columns, rows)


def of_all(scope: Scope) -> Iterator[Block]:
    if not (shares := _shares(scope.findings)):
        return
    failed = _shares([each for each in scope.findings if each.verdict == "fail"])
    rows = []
    for name, share in list(shares.items())[:_MOST_LISTED]:
        levels = [c.level for f in scope.findings for c in _of(f) if c.name == name]
        highest = max((level for level in levels if level is not None), default=None)
        in_failed = _percent(failed.get(name, 0)) if failed else None
        rows.append([capitalized(name), _percent(share), in_failed, _level(highest)])
    measure = "level" if scope.shifts else _measure(scope.findings)
    columns = ["Task" if scope.shifts else "Cause", f"Share, all {scope.nouns}"]
    columns += [f"Share, {scope.nouns} that failed", f"Highest {measure} alone"]
    yield Heading("Causes")
    yield without_empty_columns(columns, rows)
    whole = "dose" if scope.shifts else "sound energy, whether or not it counts toward the limit"
    more = f" The {_MOST_LISTED} largest are listed." if len(shares) > _MOST_LISTED else ""
    yield Paragraph(f"Each share is a mean, of each {scope.noun}'s {whole}.{more}", small=True)


def _of(finding: Finding) -> Sequence[Cause]:
    """A shift's causes are its tasks."""
    tasks = finding.values.get("tasks", ()) if shifts.action_limit(finding) else ()
    if finding.causes or not tasks:
        return finding.causes
    named = [Cause(each["task"], each["share"], each["level"]) for each in tasks if each["share"]]
    rest = 1 - sum(each.share for each in named)
    return [*named, Cause("time without a named task", rest)] if named and rest >= 0.005 else named


def _shares(findings: Sequence[Finding]) -> dict[str, float]:
    """Each cause's mean share, largest first."""
    known = [each for each in findings if _of(each)]
    if known and shifts.action_limit(known[0]):  # a shift without tasks has none of their dose
        known = [each for each in findings if each.values.get("dose")] or known
    shares: dict[str, float] = defaultdict(float)
    for cause in (cause for each in known for cause in _of(each)):
        shares[cause.name] += cause.share / len(known)
    return dict(sorted(shares.items(), key=lambda pair: -pair[1]))


def _measure(findings: Sequence[Finding]) -> str:
    figures = [each.figure for each in findings if each.figure]
    return figures[0].label if figures and figures[0].unit.startswith("dB") else "Level"


def _level(level: float | None) -> str | None:
    return None if level is None else Computed(f"{number(level)} dB")


def _percent(share: float) -> str:
    return Computed("<1%" if 0 < share < 0.005 else f"{share:.0%}")
