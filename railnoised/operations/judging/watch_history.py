"""A watch's earlier findings, newest first, a few days at a time."""

import math
from dataclasses import replace
from typing import NamedTuple

from railnoised.model.formatting import explained
from railnoised.model.span import Span
from railnoised.model.times import DAY
from railnoised.operations.judging.evaluation import evaluate
from railnoised.operations.judging.watch import WatchState
from railnoised.operations.present import extent_so_far
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence, Rule
from railnoised.record.reader import Record
from railnoised.steps.periods.unjudged import NothingToJudge

_AT_A_TIME = 3 * DAY
_MOST_AT_A_TIME = 21 * DAY


class HistoryPage(NamedTuple):
    """The findings from `start` on. The oldest page starts at minus infinity."""

    start: float
    found: list[WatchState]


def finished_until(state: WatchState) -> float:
    """What comes after this is the live watch's to judge."""
    if not state.span or state.about_events or not (state.outlook or state.live):
        return math.inf
    return state.span.start if state.outlook else state.span.end


def judged_before(state: WatchState, end: float, registry: Registry, record: Record) -> HistoryPage:
    """The last page before `end`. Together, the pages hold what `evaluate` gives."""
    watch, start = state.watch, -math.inf
    past = WatchState(watch, 0, False, about_events=state.about_events)
    try:
        extent = (
            extent_so_far(record, watch.instrument, state.at) if watch.has_rows(record) else None
        )
        if not extent or end <= extent.start:
            return HistoryPage(start, [])
        rule, evidence = watch.prepare(record, registry)
        if rule.watch_kind() == "hours":
            if rule.watched(evidence, min(end, extent.end)).end <= extent.start:
                # Logging began by day, and its first night is still running.
                return HistoryPage(start, [])
            # Each page checks the whole chain of seals, so the older ones are longer.
            back = min(max((extent.end - end) / 2, _AT_A_TIME), _MOST_AT_A_TIME) // DAY * DAY
            start = _cut(rule, evidence, record, Span(extent.start, min(end, extent.end)), back)
        # Given the present time, a rule about events waits for them instead of refusing.
        present = state.at if state.live else state.at + DAY
        asked = replace(
            evidence,
            start=start if math.isfinite(start) else None,
            end=end if math.isfinite(end) else None,
            now=present if state.about_events else None,
        )
        findings = evaluate(watch.rule, asked, registry).findings
        return HistoryPage(start, [replace(past, finding=each) for each in findings])
    except NothingToJudge:
        return HistoryPage(start, [])
    except Exception as error:
        period = Span(start, end) if math.isfinite(start) else None
        return HistoryPage(start, [replace(past, problem=explained(error), period=period)])


def _cut(rule: Rule, evidence: Evidence, record: Record, rows: Span, back: float) -> float:
    """The start of a night or shift that has rows, so that neither it nor a long gap is split."""
    instruments = [evidence.instrument] if evidence.instrument else record.instruments()
    while (period := rule.watched(evidence, rows.end - back)).start > rows.start + DAY:
        firsts = (record.next_row(each, period.start) for each in instruments)
        if all(first is not None and first < period.end for first in firsts):
            return period.start
        back += max(back // 4 // DAY, 1) * DAY
    return -math.inf
