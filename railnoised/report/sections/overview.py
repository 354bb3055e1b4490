"""Several findings at a glance: a calendar, a plot and a table."""

from collections.abc import Iterator
from datetime import date, datetime

from railnoised.model.finding import Finding
from railnoised.model.formatting import bounds_text, limit_text, margin_text, number_text
from railnoised.operations.summaries import shifts
from railnoised.report.blocks import MISSING, Calendar, Day, Heading, Paragraph, Table, Toned
from railnoised.report.content import Block
from railnoised.report.sections import history
from railnoised.report.sections.formatting import TONES, Computed, number, verdict_cell
from railnoised.report.sections.scope import Scope

_DAYS_FOR_CALENDAR = 5
# A calendar's shades deepen over this many units of the figure, usually decibels.
_SHADED_MARGIN = 10.0


def section(scope: Scope) -> Iterator[Block]:
    if len(scope.findings) < 2:
        return
    yield Heading("Summary")
    yield from _calendars(scope)
    if plot := history.of_all(scope) or history.of_log(scope):
        yield plot
    yield from _table(scope)


def _calendars(scope: Scope) -> Iterator[Calendar]:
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
    months = sorted({day.replace(day=1) for day in days})
    across = 2 if len(months) <= 2 else 3
    for first in range(0, len(months), across):
        caption = (
            "Each day shows the worst finding that began on it. Green is a pass, and is darker "
            "near the limit. Red (F) is a fail, and is darker the farther it is over the limit. "
            "Amber (?) is inconclusive."
        )
        if reached:
            caption += " An A, and the darkest green, mark a shift at or over the action level."
        last = first + across >= len(months)
        yield Calendar(months[first : first + across], days, across, caption if last else "")


def _day(finding: Finding) -> Day:
    figure = finding.figure
    margin = figure.margin if figure else None
    share = 1 if margin is None else min(1, abs(margin) / _SHADED_MARGIN)
    depth = {"pass": 0.45 * (1 - share), "inconclusive": 0.2, "fail": 0.68 + 0.32 * share}
    text = number(figure.value) if figure else MISSING
    return Day(text, TONES[finding.verdict], depth[finding.verdict])


def _at_action_level(day: Day) -> Day:
    text = Computed(f"{day.text} A")
    return Day(text, day.tone, 0.85 if day.tone == "good" else day.depth)


def _action_cell(finding: Finding) -> Toned:
    below = shifts.reaches_action(finding) is False
    return Toned(shifts.action_state(finding), "good" if below else "warning")


def _table(scope: Scope) -> Iterator[Block]:
    kinds = {(each.figure.label, each.figure.unit) for each in scope.findings if each.figure}
    names = [", ".join(filter(None, kind)) for kind in kinds]
    mixed = len(kinds) > 1
    bounded = any(each.figure and bounds_text(each.figure) for each in scope.findings)
    action = ["Action level"] if any(map(shifts.action_limit, scope.findings)) else []
    rows = []
    for at, finding in enumerate(scope.findings, 1):
        figure = finding.figure
        cells: list[object] = [None] * (3 + mixed)
        if figure:
            cells = [f"{figure.label}, {figure.unit}"] if mixed else []
            cells += [
                Computed(MISSING if figure.value is None else number_text(figure, figure.value)),
                Computed(limit_text(figure)),
                Computed(margin_text(figure, unit=False) or MISSING),
            ]
        failed = dict.fromkeys(check.name for check in finding.checks if check.status == "failed")
        bounds = Computed(bounds_text(figure) if figure else "")
        cells += [bounds] if bounded else []
        cells += [verdict_cell(finding), *([_action_cell(finding)] if action else [])]
        rows.append([at, finding.subject, *cells, ", ".join(failed)])
    measure = ["Figure", "Value"] if mixed else names or ["Value"]
    measure += ["Limit", "Margin", *(["Could be"] if bounded else [])]
    yield Table(["No.", "Finding", *measure, "Verdict", *action, "Failed"], rows)
    yield Paragraph(
        "A limit written as a sum includes the tolerance. A negative margin is outside the limit.",
        small=True,
    )
