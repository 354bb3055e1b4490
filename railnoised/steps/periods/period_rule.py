"""The base of rules that judge whole nights or shifts."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import tzinfo
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from railnoised.model.errors import InputError
from railnoised.model.finding import Finding
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.model.times import DAY, HOUR, span_text
from railnoised.plugin.options import Seconds
from railnoised.plugin.rule import Evidence, Rule
from railnoised.steps.measuring.demands import CalibrationDemands
from railnoised.steps.measuring.hours import Hours
from railnoised.steps.measuring.measured import Measured
from railnoised.steps.measuring.meter import Meter
from railnoised.steps.periods import roster, workdays
from railnoised.steps.periods.choice import Choice, Chosen
from railnoised.steps.periods.period import Period
from railnoised.steps.periods.period_events import (
    Lasting,
    LoggedEvents,
    with_facts_of,
    with_typed_facts,
    within,
)
from railnoised.steps.periods.schedule import LONGEST_REST, Schedule, Slot
from railnoised.steps.periods.shift_entry import ShiftEntry
from railnoised.steps.periods.typed_levels import typed_levels


class PeriodRule(Rule):
    """A rule about nights or shifts. It finds each one, typed or recorded, and calls `judge`."""

    period_name: ClassVar[str] = "Period"
    quantities: ClassVar[tuple[str, ...]] = ("LAeq",)
    """What is judged, in order of preference. Typed levels are of the first."""
    also_read: ClassVar[tuple[str, ...]] = ()
    coarsest: ClassVar[float] = 1.0
    """Rows longer than this many seconds are refused."""
    exchange_rate: ClassVar[float] = 10 * math.log10(2)
    """The rate at which a typed exclusion's level is subtracted from its event."""
    window: ClassVar[float | None] = None
    """For a limit on any stretch of a fixed length: that length, in seconds."""
    adds_up: ClassVar[bool] = False
    """Whether the figure is a workday's total, as a dose is. Events then label parts of it."""
    about_sleep: ClassVar[bool] = False
    """Whether periods are for sleep: `occupied` entries choose them, and one by day is no night."""
    longest_watched: ClassVar[float] = 8 * HOUR
    """How far back a watch without `hours` looks for the start of the period."""
    drift_citation: ClassVar[str] = ""
    equipment_citation: ClassVar[str] = ""

    hours: Annotated[Hours | None, Field(examples=["22:00-06:00"])] = None
    """The local hours of the period, such as 22:00-06:00, or of several, for one finding each."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.99
    """The share of the time judged that must be measured or excluded for a pass."""
    duration: Annotated[Seconds | None, Field(examples=["2h"])] = None
    """For a typed event without an end: how long its level lasted, such as 2h."""
    calibration_within: Seconds = 31 * DAY
    """How long before and after the period its calibrations may be, such as 31d."""

    @abstractmethod
    def judge(self, period: Period) -> Finding:
        """Compare `period.data` with the limits, and return `period.finding(...)`.

        It is called on a copy of the rule that has the facts of the period's own events.
        """

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        events = LoggedEvents(evidence, self, self.quantities)
        meter = self._meter(evidence) if events.recorded else None
        if meter:
            events.beside(meter)
        room = meter.instrument if meter else evidence.instrument or _only_instrument(events.typed)
        if self.about_sleep and not room:
            _refuse_several_rooms(evidence, events.typed)
        choice = Choice(Schedule.of(self, evidence, room), evidence, meter)
        recorded = list(self._recorded_periods(meter, events, choice)) if meter else []
        periods: list[tuple[PeriodRule, Period]] = []
        groups = choice.typed_groups(events.typed)
        for number, (slot, group) in enumerate(groups, 1):
            rule = with_typed_facts(self, [entry for entry, _ in group])
            periods.append((rule, rule._typed_period(choice, group, slot, number)))
        if not meter and (unmeasured := choice.unmeasured(events.typed)):
            periods += [(self, self._unmeasured_period(choice, each)) for each in unmeasured]
            periods.sort(key=lambda pair: pair[1].span)
        judged = [period.span for _, period in periods] + [known["span"] for known in recorded]
        findings = [choice.explained(rule.judge(period), period) for rule, period in periods]
        for known in recorded:
            rule = with_facts_of(self, known["labels"], known["span"])
            period = rule._period(evidence, **known)
            findings.append(choice.explained(rule.judge(period), period))
        if self.adds_up:
            findings = [workdays.doubting_splits(each, choice.schedule) for each in findings]
        yield from choice.told(findings, judged)

    def period(self, evidence: Evidence, span: Span) -> Period:
        """A span that the log states, on `evidence.instrument`, with the events in it.

        Typed levels count for time that the record lacks. The period has neither a `meter` nor
        `typed` levels if there is no data of either kind.
        """
        record, name = evidence.record, evidence.instrument
        held = record.quantities(name) if record and name and name in record.instruments() else {}
        meter = self._meter(evidence) if held.keys() & set(self.quantities) else None
        labels, typed, notes = within(evidence, self, span, meter)
        known: dict[str, Any] = {"meter": meter, "labels": labels, "notes": notes}
        if typed:
            data = self._typed_levels(evidence, typed)
            rows = data.rows.during(span)
            if meter:
                rows = rows.without(meter.record.series(meter.instrument, span, []).spans())
            known |= {"events": typed, "typed": replace(data.with_rows(rows), span=span)}
        subject = span_text(*span, evidence.zone)
        return self._period(evidence, subject=subject, span=span, set_by="log", **known)

    @staticmethod
    def workdays(shifts: Iterable[ShiftEntry], zone: tzinfo) -> list[list[ShiftEntry]]:
        """Each employee's samples that add up, in order of time. Overlaps are refused."""
        return roster.workdays(shifts, zone)

    def watched(self, evidence: Evidence, now: float) -> Span:
        """The running period, or else the last. It is empty if the quarters have had none."""
        meter = self._meter(evidence)
        if not (schedule := Schedule.of(self, evidence, meter.instrument)):
            return meter.running(None, now, self.longest_watched)
        span = schedule.at(now) or Span(now, now)
        if span.seconds <= LONGEST_REST:
            return span
        # A stay of days is too long to judge again and again.
        start = max(min(now, span.end) - self.longest_watched, span.start)
        return Span(start, start + self.longest_watched)

    def watch_kind(self) -> Literal["hours", "period"]:
        return "hours" if self.hours else "period"

    def watch_gap_share(self) -> float:
        return 1 - self.min_coverage

    def _meter(self, evidence: Evidence) -> Meter:
        return Meter(evidence, *self.quantities, also=self.also_read, coarsest=self.coarsest)

    def _period(self, evidence: Evidence, name: str = "", **known: Any) -> Period:
        known["name"] = (name or self.period_name).lower()
        demands = CalibrationDemands(
            self.drift_citation,
            within=self.calibration_within,
            equipment_citation=self.equipment_citation,
        )
        return Period(evidence=evidence, min_coverage=self.min_coverage, demands=demands, **known)

    def _recorded_periods(
        self, meter: Meter, events: LoggedEvents, choice: Choice
    ) -> Iterator[dict[str, Any]]:
        logged = workdays.labeled(meter, events.periods) if self.adds_up else events.periods
        found = choice.recorded(meter, logged, events.typed)
        spans = [each.span for each in found]
        days = workdays.around(meter, spans) if self.adds_up and spans else []
        for number, (span, subject, set_by, notes) in enumerate(found):
            known: dict[str, Any] = {}
            if days:
                day = days[number]
                if typed := events.take_supplements(meter, workdays.near(span, day)):
                    data = self._typed_levels(meter.evidence, typed)
                    stored = meter.record.series(meter.instrument, data.span, []).spans()
                    known = {"events": typed, "typed": data.with_rows(data.rows.without(stored))}
                    span = Span(min(span.start, data.span.start), max(span.end, data.span.end))
                    subject = subject if self.hours else span_text(*span, meter.evidence.zone)
                sides = Span(day.start, span.start), Span(span.end, day.end)
                known["surroundings"] = [side for side in sides if side.seconds > 0]
            yield known | {
                "subject": subject,
                "span": span,
                "set_by": set_by,
                "name": choice.schedule.name(span),
                "meter": meter,
                "notes": [*notes, *events.notes(span)],
                "labels": events.during(span),
            }

    def _typed_levels(self, evidence: Evidence, events: list[Lasting]) -> Measured:
        return typed_levels(evidence, events, self.quantities[0], exchange_rate=self.exchange_rate)

    def _typed_period(
        self, choice: Choice, events: list[Lasting], slot: Slot | None, number: int
    ) -> Period:
        # Another room's sounds, exclusions and calibrations are not these levels'.
        room = choice.evidence.instrument or _only_instrument(events)
        evidence = replace(choice.evidence, instrument=room)
        data = self._typed_levels(evidence, events)
        data = replace(data, span=slot.span if slot else data.span)
        subject = f"Measurement {number}" if self.window else self.period_name
        name = "Period" if self.about_sleep else self.period_name
        if events[0][0].start is not None:
            subject, name = span_text(*data.span, evidence.zone), choice.schedule.name(data.span)
        known = {"set_by": slot.set_by if slot else "data", "events": events, "typed": data}
        return self._period(evidence, subject=subject, span=data.span, name=name, **known)

    def _unmeasured_period(self, choice: Choice, chosen: Chosen) -> Period:
        rows = Series.of([], [], {self.quantities[0]: []})
        data = Measured(span=chosen.span, rows=rows, seconds=0, quantity=self.quantities[0])
        name = choice.schedule.name(chosen.span)
        return self._period(choice.evidence, **chosen._asdict(), name=name, typed=data)


def _only_instrument(events: Iterable[Lasting]) -> str | None:
    named = {entry.instrument for entry, _ in events}
    return named.pop() if len(named) == 1 else None


def _refuse_several_rooms(evidence: Evidence, events: Iterable[Lasting]) -> None:
    """One room's roster must not decide which of another's nights are judged."""
    rosters = {entry.instrument for entry in evidence.entries("occupied")} - {None}
    rooms = {entry.instrument for entry, _ in events} - {None}
    if rosters and len(named := sorted(map(str, rosters | rooms))) > 1:
        raise InputError(
            f"The log has levels or stays for {', '.join(named)}; judge one room at a time, with "
            "--instrument."
        )
