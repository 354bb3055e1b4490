"""The findings at a glance: their trend, a calendar, the worst, and what it would take."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from railnoised.model.finding import Figure, Finding
from railnoised.model.formatting import (
    bounds_text,
    compared_margin,
    limit_text,
    margin_text,
    margin_unit,
    number_text,
)
from railnoised.operations.summaries import shifts
from railnoised.operations.summaries.causes import main_cause
from railnoised.report.blocks import MISSING, Calendar, Day, Heading, PageBreak, Paragraph, Toned
from railnoised.report.content import Block
from railnoised.report.sections import causes, checks, history
from railnoised.report.sections.formatting import (
    TONES,
    Computed,
    number,
    verdict_cell,
    without_empty_columns,
)
from railnoised.report.sections.scope import FEW, Scope

_DAYS_FOR_CALENDAR = 5
# A calendar's shades deepen over this many units of the figure, usually decibels.
_SHADED_MARGIN = 10.0
_MOST_EXPOSED = 6


def section(scope: Scope) -> Iterator[Block]:
    if not scope.several:
        if plots := list(history.of_lone_finding(scope)):
            yield Heading("Levels")
            yield from plots
        return
    if plot := history.trend(scope) or history.of_log(scope):
        yield from (Heading("Trend" if scope.many else "Results"), plot)
        yield from _halves(scope)
    if scope.many:
        yield PageBreak(fit=True, soft=True)
    yield from _calendar(scope)
    yield from causes.of_all(scope)
    yield from _by_employee(scope)
    if scope.many:
        passed = scope.evaluation.verdict == "pass"
        yield Heading("Nearest the limit" if passed else f"The worst {scope.nouns}")
        yield from _table(scope, scope.worst_first[:FEW])
    else:
        yield from (Heading(f"Each {scope.noun}"), *_table(scope, scope.findings))
    if remedy := " ".join(_what_it_takes(scope)):
        yield from (Heading("What it would take"), Paragraph(remedy))


def every_finding(scope: Scope) -> Iterator[Block]:
    if scope.many:
        yield Heading(f"Each {scope.noun}")
        yield from _table(scope, scope.findings, with_cause=False)
        yield from causes.of_each(scope)


def _by_employee(scope: Scope) -> Iterator[Block]:
    """By job alone, where the names are withheld."""
    groups: dict[tuple[object, object], list[Finding]] = defaultdict(list)
    for each in scope.shifts:
        groups[each.values.get("employee"), each.values.get("job")].append(each)
    if not 1 < len(groups) < len(scope.shifts):
        return

    def highest(own: list[Finding]) -> float:
        return max(each.values.get("twa") or -math.inf for each in own)

    rows = [
        [
            *key,
            len(own),
            number(highest(own)),
            sum(shifts.reaches_action(each) is True for each in own),
            sum(each.verdict == "fail" for each in own),
        ]
        for key, own in sorted(groups.items(), key=lambda pair: -highest(pair[1]))[:_MOST_EXPOSED]
    ]
    columns = ["Employee", "Job", "Shifts", "Highest TWA, dB(A)", "At the action level", "Failed"]
    yield from (Heading("Who was most exposed"), without_empty_columns(columns, rows))


def _halves(scope: Scope) -> Iterator[Paragraph]:
    """A description and no test: a few weeks of nights are too few, and too alike, for one."""
    decided = [
        (finding.span.start, figure, figure.value)
        for finding, figure in scope.main_figures
        if finding.span and figure.value is not None and finding.verdict != "inconclusive"
    ]
    if (half := len(decided) // 2) < FEW:
        return
    decided.sort(key=lambda each: each[0])
    figure = decided[0][1]
    first, last = (
        f"{number_text(figure, statistics.median(each[2] for each in part))} {figure.unit}".strip()
        for part in (decided[:half], decided[-half:])
    )
    yield Paragraph(
        f"The median {figure.label} was {first} in the first {scope.counted(half)} with a verdict, "
        f"and {last} in the last {half:,}."
    )


def _what_it_takes(scope: Scope) -> Iterator[str]:
    failed = [each for each in scope.worst_first if each.verdict == "fail"]
    outside = [each.figure for each in failed if each.figure and each.figure.outside]
    if outside:
        worst = outside[0]
        way = "rise" if _is_under(worst) else "fall"
        alike = (f for f in outside if (f.label, _is_under(f)) == (worst.label, _is_under(worst)))
        needs = sorted(-(compared_margin(figure) or 0) for figure in alike)
        yield (
            f"To bring the worst {scope.noun} within the limit, {worst.label} would have to {way} "
            f"by {_amount(worst, needs[-1])}."
        )
        if (middle := needs[(len(needs) - 1) // 2]) < needs[-1]:
            yield (
                f"A {way} of {_amount(worst, middle)} would do so for "
                f"{sum(need <= middle for need in needs):,} of the {len(failed):,} that failed."
            )
    if outside and (count := sum(each.verdict == "inconclusive" for each in scope.findings)):
        yield f"This leaves out {scope.counted(count)} that could not be decided."


def _is_under(figure: Figure) -> bool:
    return figure.lower_limit is not None and (figure.value or 0) < figure.lower_limit


def _amount(figure: Figure, value: float) -> str:
    return f"{number_text(figure, value)} {margin_unit(figure)}".strip()


def _calendar(scope: Scope) -> Iterator[Block]:
    days: dict[date, Day] = {}
    reached: set[date] = set()
    for finding in scope.worst_first:
        if finding.span:
            day = datetime.fromtimestamp(finding.span.start, scope.zone).date()
            days.setdefault(day, _day(finding))
            if shifts.reaches_action(finding) and day not in reached:
                reached.add(day)
                days[day] = _at_action_level(days[day])
    if len(days) < _DAYS_FOR_CALENDAR:
        return
    caption = (
        f"Each day shows the worst {scope.noun} that began on it. Green is a pass, and is darker "
        "near the limit. Red (F) is a fail, and is darker the farther it is over the limit. "
        "Amber (?) is inconclusive. A white day was not judged."
    )
    if reached:
        caption += " An A, and the darkest green, mark a shift at or over the action level."
    yield from (Heading("Calendar"), Calendar(days, caption))


def _day(finding: Finding) -> Day:
    figure = finding.figure
    margin = figure.margin if figure else None
    share = 1 if margin is None else min(1, abs(margin) / _SHADED_MARGIN)
    depth = {"pass": 0.45 * (1 - share), "inconclusive": 0.2, "fail": 0.68 + 0.32 * share}
    text = number(figure.value) if figure else MISSING
    mark = {"fail": "F", "inconclusive": "?"}.get(finding.verdict, "")
    return Day(text, mark, TONES[finding.verdict], depth[finding.verdict])


def _at_action_level(day: Day) -> Day:
    return Day(day.text, f"{day.mark}A", day.tone, 0.85 if day.tone == "good" else day.depth)


def _table(
    scope: Scope, findings: Sequence[Finding], *, with_cause: bool = True
) -> Iterator[Block]:
    figures = [each.figure for each in scope.findings if each.figure]
    kinds = {(figure.label, figure.unit) for figure in figures}
    limits = {limit_text(figure) for figure in figures}
    alike = len(kinds) == 1
    one_limit = alike and len(limits) == 1
    heading = ", ".join(filter(None, next(iter(kinds)))) if alike else "Value"
    rows = []
    for finding in findings:
        figure = finding.figure
        dose = finding.values.get("dose") if shifts.action_limit(finding) else None
        failed = [c for c in finding.checks if c.status == "failed" and c.effect != "fail"]
        rows.append(
            [
                scope.number(finding),
                scope.short_subject(finding),
                figure and ("" if alike else f"{figure.label}, {figure.unit}"),
                figure and Computed(_value(figure)),
                figure and Computed("" if one_limit else limit_text(figure)),
                figure and Computed(margin_text(figure, unit=False) or MISSING),
                Computed(bounds_text(figure) if figure else ""),
                main_cause(finding) if with_cause else "",
                None if dose is None else number(dose),
                verdict_cell(finding, "*"),
                _action_cell(finding),
                ", ".join(dict.fromkeys(checks.name(check).lower() for check in failed)),
            ]
        )
    columns = ["No.", scope.noun.capitalize(), "Figure", heading, "Limit", "Margin", "Could be"]
    columns += ["Main cause"]
    yield without_empty_columns([*columns, "Dose, %", "Verdict", "Action level", "Not met"], rows)
    notes = [f"The limit is {limits.pop()} {figures[0].unit}".strip() + "."] if one_limit else []
    notes += ["A negative margin is outside the limit."] if figures else []
    if any(figure.tolerance for figure in figures):
        notes.append("A limit written as a sum includes the tolerance.")
    if any(each.provisional for each in findings):
        notes.append("A star marks a provisional verdict.")
    yield Paragraph(" ".join(notes), small=True)


def _value(figure: Figure) -> str:
    return MISSING if figure.value is None else number_text(figure, figure.value)


def _action_cell(finding: Finding) -> Toned | None:
    if not shifts.action_limit(finding):
        return None
    below = shifts.reaches_action(finding) is False
    return Toned(shifts.action_state(finding), "good" if below else "warning")
