"""The base of rules that judge whole nights or shifts."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from railnoised.model.finding import Finding
from railnoised.model.span import Span
from railnoised.model.times import HOUR, local_time, span_text
from railnoised.plugin.options import Seconds
from railnoised.plugin.rule import Evidence, Rule
from railnoised.steps.measuring.hours import Hours
from railnoised.steps.measuring.meter import Meter
from railnoised.steps.periods.period import Period
from railnoised.steps.periods.period_events import Lasting, LoggedEvents, by_period, with_facts_of
from railnoised.steps.periods.typed_levels import typed_levels

_ROUNDED_TIMES = 0.01  # a level typed for a whole window may be a few minutes short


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
    longest_watched: ClassVar[float] = 8 * HOUR
    """How far back a watch without `hours` looks for the start of the period."""
    drift_citation: ClassVar[str] = ""

    hours: Annotated[Hours | None, Field(examples=["22:00-06:00"])] = None
    """The local hours of the period, such as 22:00-06:00, for one finding a day."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.99
    """The share of the time judged that must be measured or excluded for a pass."""
    duration: Annotated[Seconds | None, Field(examples=["8h"])] = None
    """For a typed event without an end: how long its level lasted, such as 2h."""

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
        for number, (span, group) in enumerate(self._typed_groups(evidence, events.typed), 1):
            rule = with_facts_of(self, (entry for entry, _ in group))
            yield rule.judge(rule._typed_period(evidence, group, span, number))
        if meter:
            set_by = "hours" if self.hours else "log" if events.periods else "data"
            for span, subject in self._recorded_spans(meter, events.periods):
                rule = with_facts_of(self, events.during(span))
                known = {"set_by": set_by, "meter": meter, "notes": events.notes(span)}
                yield rule.judge(rule._period(evidence, subject=subject, span=span, **known))

    def watched(self, evidence: Evidence, now: float) -> Span:
        return self._meter(evidence).running(self.hours, now, self.longest_watched)

    def watch_kind(self) -> Literal["hours", "period"]:
        return "hours" if self.hours else "period"

    def watch_gap_share(self) -> float:
        return 1 - self.min_coverage

    def _meter(self, evidence: Evidence) -> Meter:
        return Meter(evidence, *self.quantities, also=self.also_read, coarsest=self.coarsest)

    def _period(self, evidence: Evidence, **known: Any) -> Period:
        citation = self.drift_citation
        return Period(
            evidence=evidence, min_coverage=self.min_coverage, drift_citation=citation, **known
        )

    def _recorded_spans(self, meter: Meter, logged: list[Span]) -> Iterator[tuple[Span, str]]:
        zone = meter.evidence.zone
        if not self.hours:
            for span in logged or [meter.evidence.span(meter.instrument)]:
                yield span, span_text(*span, zone)
            return
        for span, count in meter.periods(self.hours):
            subject = f"{self.period_name} of {local_time(span.start, zone)[:10]}"
            if count == 1:
                yield span, subject
            else:  # none of them has data, so the first window stands for all
                end = span.start + self.window if self.window else span.end
                yield Span(span.start, end), f"{subject} and the {count - 1} after it"

    def _typed_groups(
        self, evidence: Evidence, events: list[Lasting]
    ) -> Iterator[tuple[Span | None, list[Lasting]]]:
        """A level that lasts a whole window stands alone; the others are parts of a period."""
        parts: list[Lasting] = []
        for entry, duration in events:
            seconds = entry.span.seconds if entry.span else duration or self.window
            if self.window and seconds and seconds >= self.window * (1 - _ROUNDED_TIMES):
                yield None, [(entry, seconds)]
            else:
                parts.append((entry, seconds))
        yield from by_period(evidence, parts, self.hours)

    def _typed_period(
        self, evidence: Evidence, events: list[Lasting], span: Span | None, number: int
    ) -> Period:
        data = typed_levels(evidence, events, self.quantities[0], exchange_rate=self.exchange_rate)
        data = replace(data, span=span or data.span)
        subject = f"Measurement {number}" if self.window else self.period_name
        if events[0][0].start is not None:
            subject = span_text(*data.span, evidence.zone)
        known = {"set_by": "hours" if span else "data", "events": events, "typed": data}
        return self._period(evidence, subject=subject, span=data.span, **known)
