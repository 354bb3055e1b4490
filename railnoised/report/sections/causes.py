"""What made the sound of one finding, or of many."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from railnoised.model.finding import Cause, Finding
from railnoised.operations.summaries import shifts
from railnoised.operations.summaries.causes import ALL, percent, total_level, with_total
from railnoised.report.blocks import Heading, Paragraph, Table, numeric_columns
from railnoised.report.content import Block
from railnoised.report.plot import Axis, Layer, Line, Plot, Points
from railnoised.report.sections import history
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
    parts = [f"{name} {percent(share)}" for name, share in shares.items() if share >= 0.005]
    if not parts:
        return
    whole = "the dose" if scope.shifts else "all the sound energy"
    lead = "The shares"
    if scope.several:
        which = f"the {scope.counted(len(failed))} that failed" if failed else f"all {scope.nouns}"
        lead = f"Over {which}, the mean shares" if len(failed) != 1 else "There, the shares"
    yield f"{lead} of {whole} were: {joined(parts[:_MOST_NAMED])}."
    exempt = {c.name for each in scope.findings for c in each.causes if not c.counted}
    if exempt & shares.keys() and (counted := [name for name in shares if name not in exempt]):
        yield f"Only this counts toward the limit: {joined(counted)}."


def of_finding(finding: Finding) -> Iterator[Block]:
    if listed := with_total(finding.causes):
        rows = [[capitalized(c.name), _level(c.level), _percent(c.share)] for c in listed]
        yield Heading("Causes", 2)
        columns = ["Cause", _measure([finding]), "Share of the sound energy"]
        yield without_empty_columns(columns, rows)


def of_each(scope: Scope) -> Iterator[Block]:
    """A row for each finding: its causes, and every table of its own that is one row of numbers."""
    names = _named(scope)
    cells = [_numbers(each) for each in scope.findings]
    others = list(dict.fromkeys(heading for own in cells for heading in own))[:_MOST_LISTED]
    if not (names or others):
        return
    rows = []
    for finding, own in zip(scope.findings, cells, strict=True):
        levels = [total_level(finding.causes), *(_level_of(finding, name) for name in names)]
        shown = [None if level is None else number(level) for level in levels]
        rows.append([scope.short_subject(finding), *shown, *map(own.get, others)])
    yield Heading(f"What made each {scope.noun}")
    yield without_empty_columns(list(map(capitalized, (scope.noun, ALL, *names, *others))), rows)
    if names:
        yield Paragraph(
            f"Each cause's figure is its {_measure(scope.findings)} alone, in decibels, whether or "
            "not it counts toward the limit. A dash means that there is no figure.",
            small=True,
        )


def _numbers(finding: Finding) -> dict[str, str]:
    tables = [Table(each.headings, each.rows) for each in finding.details if len(each.rows) == 1]
    return {
        heading: str(cell)
        for table in tables
        if all(numeric_columns(table))
        for heading, cell in zip(table.columns, table.rows[0], strict=True)
    }


def _named(scope: Scope) -> list[str]:
    """The largest causes that have a level."""
    known = {c.name for each in scope.findings for c in each.causes if c.level is not None}
    return [name for name in _shares(scope.findings) if name in known][:_MOST_LISTED]


def _level_of(finding: Finding, name: str) -> float | None:
    return next((each.level for each in finding.causes if each.name == name), None)


def _trend(scope: Scope) -> Iterator[Plot]:
    timed = sorted(((f.span.start, f) for f in scope.findings if f.span), key=lambda p: p[0])
    if not (scope.many and timed and (names := _named(scope))):
        return
    starts, layers = [start for start, _ in timed], list[Layer]()
    for colour, name in enumerate(names):
        levels = np.array([_level_of(each, name) for _, each in timed], dtype=float)
        layers.append(Line(starts, levels, colour=colour))
        layers.append(Points(starts, levels, capitalized(name), colour=colour))
    measure = _measure(scope.findings)
    time = Axis("Time", "time", zone=scope.zone, range=history.time_range(starts))
    caption = f"The {measure} of each cause alone, {scope.noun} by {scope.noun}."
    yield Plot(time, Axis(f"{measure}, dB"), layers, caption, height=2.0)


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
    yield from _trend(scope)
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
    return Computed(percent(share))
