"""A watch's earlier findings, newest first, a few days at a time."""

import math
from dataclasses import replace
from typing import NamedTuple

from railnoised.model.span import Span
from railnoised.operations.evaluation import evaluate
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence, Rule
from railnoised.record.reader import Record
from railnoised.tui.state.watch_state import WatchState, has_hours, rule_of
from railnoised.tui.workers import explained

_DAY = 86400
_AT_A_TIME = 3 * _DAY


class HistoryPage(NamedTuple):
    """What was found from `start` on. The oldest stretch starts at minus infinity."""

    start: float
    found: list[WatchState]


def finished_until(followed: WatchState) -> float:
    """What comes after this is the live watch's to judge."""
    if not followed.span or followed.about_events or not (followed.outlook or followed.live):
        return math.inf
    return followed.span.start if followed.outlook else followed.span.end


def judged_before(
    followed: WatchState, end: float, registry: Registry, record: Record
) -> HistoryPage:
    """The last stretch before `end`. Together, the stretches hold what `evaluate` gives."""
    watch, start = followed.watch, -math.inf
    past = WatchState(watch, 0, False, about_events=followed.about_events)
    try:
        extent = record.extent(watch.instrument) if watch.has_rows(record) else None
        if not extent or end <= extent.start:
            return HistoryPage(start, [])
        rule, evidence = rule_of(watch, record, registry)
        if has_hours(rule):
            if rule.watched(evidence, min(end, extent.end)).end <= extent.start:
                return HistoryPage(
                    start, []
                )  # logging began by day, and its first night is running
            start = _cut(rule, evidence, record, Span(extent.start, min(end, extent.end)))
        # With a present, a rule about events waits for them instead of refusing.
        present = followed.at if followed.live else followed.at + _DAY
        asked = replace(
            evidence,
            start=start if math.isfinite(start) else None,
            end=end if math.isfinite(end) else None,
            now=present if followed.about_events else None,
        )
        findings = evaluate(watch.rule, asked, registry).findings
        return HistoryPage(start, [replace(past, finding=each) for each in findings])
    except Exception as error:
        period = Span(start, end) if math.isfinite(start) else None
        return HistoryPage(start, [replace(past, problem=explained(error), period=period)])


def _cut(rule: Rule, evidence: Evidence, record: Record, rows: Span) -> float:
    """The start of a night or shift that has rows, so that neither it nor a long gap is split."""
    instruments = [evidence.instrument] if evidence.instrument else record.instruments()
    back = _AT_A_TIME
    while (period := rule.watched(evidence, rows.end - back)).start > rows.start + _DAY:
        firsts = (record.next_row(each, period.start) for each in instruments)
        if all(first is not None and first < period.end for first in firsts):
            return period.start
        back += max(back // 4 // _DAY, 1) * _DAY
    return -math.inf
