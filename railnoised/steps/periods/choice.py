"""Choosing the periods of one evaluation from its schedule, its data and the time asked about."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

from railnoised.model.finding import Check, Finding
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import local_time, span_text
from railnoised.plugin.rule import Evidence
from railnoised.steps.measuring.meter import Meter, gathered, outside_hours, present
from railnoised.steps.periods.period import Period
from railnoised.steps.periods.period_events import Lasting, by_period, span_of
from railnoised.steps.periods.schedule import LONGEST_REST, Schedule, Slot
from railnoised.steps.periods.unjudged import Unjudged

_ROUNDED_TIMES = 0.01  # a level typed for a whole window may be a few minutes short
_UNCOMMITTED = 600  # the newest rows may be this long in reaching the record


class Chosen(NamedTuple):
    """The fields of a `Period` that say which one it is."""

    span: Span
    subject: str
    set_by: Literal["hours", "occupied", "log", "data"]
    notes: Sequence[str] = ()


class Choice:
    """The periods that one evaluation judges, and its account of the rest."""

    def __init__(self, schedule: Schedule, evidence: Evidence, meter: Meter | None) -> None:
        self.schedule, self.evidence, self._meter = schedule, evidence, meter
        self._present = present(evidence, meter.instrument if meter else None)
        self._typed_in_empty: list[Entry] = []
        self._covered: list[Span] = []  # one finding may stand for many periods

    def recorded(self, meter: Meter, logged: list[Span], typed: list[Lasting]) -> list[Chosen]:
        """The record's periods. Without a schedule they are those `logged`, or else all of it."""
        schedule, zone = self.schedule, self.evidence.zone
        if not schedule:
            if logged:
                return [Chosen(span, span_text(*span, zone), "log") for span in logged]
            span, notes = self._so_far(self._asked)
            return [Chosen(span, span_text(*span, zone), "data", notes)]
        slots = self._begun()
        if not slots and not schedule.stays and self._asked.end <= self._present:
            raise outside_hours(self._asked, schedule.hours or "", zone)
        next_row = partial(meter.record.next_row, meter.instrument)
        if schedule.stays:  # a night that has only typed levels is judged by them
            slots = [
                slot
                for slot in slots
                if not any(slot.span.overlap(each) for each in self._spans(typed))
                or ((row := next_row(slot.span.start)) is not None and row < slot.span.end)
            ]
        return list(self._chosen(slots, next_row))

    def unmeasured(self, typed: list[Lasting]) -> list[Chosen]:
        """The occupied periods for which a sheet has no levels. Untimed ones may be for any."""
        if not self.schedule.stays or any(entry.start is None for entry, _ in typed):
            return []
        spans = self._spans(typed)
        slots = [slot for slot in self._begun() if not any(slot.span.overlap(s) for s in spans)]
        return list(
            self._chosen(
                slots, lambda at: min((s.start for s in spans if s.end > at), default=None)
            )
        )

    def typed_groups(self, events: list[Lasting]) -> Iterator[tuple[Slot | None, list[Lasting]]]:
        """A level that lasts a whole window stands alone; the others are parts of a period."""
        schedule, window = self.schedule, self.schedule.window
        parts: list[Lasting] = []
        for event in map(self._with_length, events):
            entry, seconds = event
            span = span_of(event)
            if span and schedule.is_empty(span):
                self._typed_in_empty.append(entry)
            elif window and seconds and seconds >= window * (1 - _ROUNDED_TIMES):
                if span and schedule.stays:
                    self._refuse_partly_empty(entry, span)
                yield None, [event]
            else:
                parts.append(event)
        if not schedule.stays:
            for span, group in by_period(self.evidence, parts, schedule.hours):
                yield Slot(span, "hours", span) if span else None, group
            return
        groups: dict[Slot | None, list[Lasting]] = {}
        for event in parts:
            groups.setdefault(self._slot_of(event), []).append(event)
        yield from groups.items()

    def explained(self, finding: Finding, period: Period) -> Finding:
        """A finding that says on whose word it was occupied, and whether it is over."""
        zone, span = self.evidence.zone, period.span
        checks, notes = list(finding.checks), list(finding.notes)
        stays = (stay for stay in self.schedule.stays if period.timed and stay.overlap(span))
        if stay := next(stays, None):
            detail = f"The log has the quarters occupied from {span_text(*stay, zone)}."
            checks.append(Check("occupied", "ok", detail))
        if period.meter and self.evidence.now is None and span.start < self._present < span.end:
            running = f"The {period.name} is still running, until {local_time(span.end, zone)}."
            remedy = f"Evaluate again when the {period.name} has ended."
            checks = [
                replace(check, detail=running, remedy=remedy)
                if (check.name, check.status) == ("coverage", "failed")
                else check
                for check in checks
            ]
            notes += [] if any(check.detail == running for check in checks) else [running]
        return replace(finding, checks=checks, notes=notes, period_name=period.name)

    def told(self, findings: list[Finding], judged: Sequence[Span]) -> list[Finding]:
        """The findings with the account of what was not judged. A watch judges all that it asks."""
        schedule = self.schedule
        if self.evidence.now is not None or not (schedule.stays or (schedule and self._meter)):
            return findings
        judged = [*judged, *self._covered]
        if not all(each.span for each in findings):  # levels without times may be of any time
            judged = schedule.stays
        asked, typed = self._asked, self._typed_in_empty
        return Unjudged(schedule, asked, self._present, judged, self._meter, typed).told(findings)

    @cached_property
    def _asked(self) -> Span:
        """An edge that was not given is that of the rows and stays, so none of them is dropped."""
        evidence, meter, spans = self.evidence, self._meter, list(self.schedule.stays)
        if meter and not spans:
            return evidence.span(meter.instrument)
        start, end = spans[0].start, spans[-1].end
        if meter:
            rows = replace(evidence, start=None, end=None).span(meter.instrument)
            # The rows of earlier stays were moved away, not lost.
            archived = meter.record.events(kinds=["archive"], limit=1)
            start, end = rows.start if archived else min(start, rows.start), max(end, rows.end)
        return Span(
            start if evidence.start is None else evidence.start,
            end if evidence.end is None else evidence.end,
        )

    def _begun(self) -> list[Slot]:
        past = Span(self._asked.start, min(self._asked.end, self._present))
        return self.schedule.slots(past) if past.seconds > 0 else []

    def _chosen(
        self, slots: Sequence[Slot], next_data: Callable[[float], float | None]
    ) -> Iterator[Chosen]:
        schedule = self.schedule
        self._covered += [slot.span for slot in slots]
        for first, count in gathered([slot.span for slot in slots], next_data):
            slot = slots[first]
            span, subject = slot.span, schedule.subject(slot)
            if count > 1:  # none of them has data, so the first window stands for all
                end = span.start + schedule.window
                span = Span(
                    span.start, end if schedule.window else slots[first + count - 1].span.end
                )
                yield Chosen(span, f"{subject} and the {count - 1} after it", slot.set_by)
            elif span.seconds > LONGEST_REST:
                part, notes = self._so_far(span.overlap(self._asked) or span)
                subject = subject if part == span else span_text(*part, schedule.zone)
                yield Chosen(part, subject, slot.set_by, notes)
            else:
                yield Chosen(span, subject, slot.set_by, self._departure(slot))

    def _so_far(self, span: Span) -> tuple[Span, list[str]]:
        """A long span that runs into the future, less the windows that have not ended yet."""
        meter, end = self._meter, self._present
        if meter and (rows := meter.record.extent(meter.instrument)):
            end = rows.end if end - rows.end <= _UNCOMMITTED else end
        window = self.schedule.window
        future = span.end > self._present and self.evidence.now is None
        if not (window and future and end - span.start >= window):
            return span, []
        when = local_time(end, self.evidence.zone)
        return Span(span.start, end), [
            f"The time after {when} is still to come, and is not judged."
        ]

    def _departure(self, slot: Slot) -> list[str]:
        """Why a period is not what `hours` would give."""
        hours = self.schedule.hours
        if not hours or slot.span == slot.usual:
            return []
        if not slot.usual:
            return [
                f"This stay holds no whole period of the hours {hours}, so all of it is judged."
            ]
        judged = span_text(*slot.span, self.schedule.zone)
        return [f"The stay begins or ends near the hours {hours}, so {judged} is judged."]

    def _with_length(self, event: Lasting) -> Lasting:
        entry, duration = event
        return entry, entry.span.seconds if entry.span else duration or self.schedule.window or None

    def _spans(self, events: Sequence[Lasting]) -> list[Span]:
        return [span for event in events if (span := span_of(self._with_length(event)))]

    def _slot_of(self, event: Lasting) -> Slot | None:
        if not (span := span_of(event)):
            return None
        for slot in self.schedule.slots(span):
            if slot.span.overlap(span) == span:
                return slot
        self._refuse_partly_empty(event[0], span, slack=0)
        raise event[0].error(
            f"is not within the hours {self.schedule.hours}; change one or the other."
        )

    def _refuse_partly_empty(self, entry: Entry, span: Span, slack: float = _ROUNDED_TIMES) -> None:
        shared = (part.seconds for stay in self.schedule.stays if (part := stay.overlap(span)))
        if sum(shared) < span.seconds * (1 - slack):
            raise entry.error(
                "is partly outside the time when the quarters were occupied; correct it, or the "
                "`occupied` entry."
            )
