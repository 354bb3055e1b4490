"""Measuring the events of a log, typed or recorded alike, and the conditions around them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field

from railnoised.model.errors import InputError
from railnoised.model.finding import Check, Figure, Finding
from railnoised.model.formatting import listing
from railnoised.model.measurements.flags import Flag
from railnoised.model.names import parent_of
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, apart, merged
from railnoised.model.times import local_time, span_text
from railnoised.plugin.rule import Evidence, Rule
from railnoised.steps.checks import combined
from railnoised.steps.events.background import level_before_event
from railnoised.steps.events.background_log import BackgroundLog
from railnoised.steps.events.event_checks import (
    across_clock_steps,
    beyond_bounds,
    data_checks,
    hidden_peak,
    plausibility,
    typed_bounds,
    void_sound,
    with_bounds,
    without_void_sound,
)
from railnoised.steps.events.metric import Metric, Observation
from railnoised.steps.events.proximity import REACH, sessions
from railnoised.steps.events.surroundings import NEAR, Surroundings
from railnoised.steps.events.weather_check import CALM, weather_check
from railnoised.steps.events.weather_log import Sample, WeatherLog
from railnoised.steps.facts import merged_facts
from railnoised.steps.log_validation import refuse_ineffective_entries, refuse_repeats
from railnoised.steps.measuring.bounds import bounds
from railnoised.steps.measuring.calibration import Calibrations, swap_checks
from railnoised.steps.measuring.demands import CalibrationDemands
from railnoised.steps.measuring.exclusions import exclusions
from railnoised.steps.measuring.measured import Measured
from railnoised.steps.measuring.meter import Meter

_INSTANT = 0.001
_EACH_EVENTS_OWN = ("confirmed", "min_coverage")


class EventRule(Rule):
    """A rule about sounds that an observer identifies."""

    confirmed: bool = True
    """A person identified the sound. `railnoised events` writes false in each candidate."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.99
    """The share of a recorded event that must be measured or excluded for a pass."""

    def for_test(self, events: Sequence[Entry], *, own: Sequence[str] = ()) -> Self:
        """These facts with those of a test's events, which must agree on all but their `own`."""
        return merged_facts(self, events, own=(*_EACH_EVENTS_OWN, *own), unanimous=True)

    def confirmation(self, events: Sequence[Entry]) -> Check:
        """Unchecked while any of these events is only a candidate."""
        if not (count := sum(not self.for_entry(event).confirmed for event in events)):
            return Check("identified", "ok", "The observer identified what was measured.")
        which = "the event" if len(events) == 1 else f"{count} of the {len(events)} events"
        remedy = "Give each event that you identified `confirmed = true`, and void the others."
        return Check("identified", "unchecked", f"Nobody has confirmed {which}.", remedy=remedy)


class Observer:
    """A reader of one metric from each `event` entry: its typed level, or else the record's."""

    def __init__(self, rule: EventRule, evidence: Evidence, metric: Metric) -> None:
        refuse_ineffective_entries(evidence)
        self._rule, self._evidence, self._metric = rule, evidence, metric
        self._voided = [e for e in evidence.sheet.log if e.kind == "event" and e.void]
        # --from and --to choose events; their windows and backgrounds may reach beyond.
        self._whole = replace(evidence, start=None, end=None)
        self._weather = WeatherLog(evidence)
        self._meters: dict[tuple[str | None, Metric], Meter] = {}
        self._backgrounds = BackgroundLog(evidence, metric, self._observe)
        self._numbers: dict[int, int] = {}

    def events(self, *, or_span: bool = False, required: bool = True) -> list[Entry]:
        """The events asked about, less those that are excluded whole.

        With `or_span`, a log without any takes `--from` and `--to` as one unconfirmed event.
        """
        evidence = self._evidence
        logged = [e for e in evidence.entries("event", evidence.instrument) if self._asked(e)]
        self._numbers = {id(event): number for number, event in enumerate(logged, 1)}
        events = [event for event in logged if not self._excluded(event)]
        if events or evidence.now is not None or not required:
            return events
        start, end = evidence.start, evidence.end
        if (
            or_span
            and not logged
            and start is not None
            and end is not None
            and end - start <= REACH
            and not any(map(self._asked, self._voided))
        ):
            return [Entry("event", start, end, facts={"confirmed": False}, origin="The span")]
        if evidence.sheet.entries("event") or self._voided:
            raise InputError(
                "Every event is void, excluded, of another instrument or outside --from and --to; "
                "check those against the log."
            )
        raise InputError(
            "There is no event to judge; log some in a sheet (see --template), with `railnoised "
            "mark`, or from the candidates that `railnoised events` finds."
        )

    def tests(self, *, by_instrument: bool = True, or_span: bool = False) -> list[list[Entry]]:
        """The events as separate tests: one for each instrument and each day's session."""
        groups: dict[str, list[Entry]] = {}
        events = self.events(or_span=or_span)
        refuse_repeats(events)
        several = by_instrument and len({e.instrument for e in events} - {None}) > 1
        for event in events:
            groups.setdefault((event.instrument or "") if several else "", []).append(event)
        return [test for name in sorted(groups) for test in sessions(groups[name])]

    def name(self, event: Entry) -> str:
        if event.start is None:
            return f"event {self._numbers.get(id(event), 1)}"
        return local_time(event.start, self._evidence.zone)

    def observe(self, event: Entry, window: Span | None = None) -> Observation:
        """The event's level. A `window` replaces the time that the metric would measure."""
        self._rule.for_entry(event)  # to refuse a bad fact by the entry's name
        found = self._observe(event, self._metric, event.instrument, window)
        found.checks += plausibility(found.level)
        if not found.data:
            found.in_record = typed_bounds(found.level, self._backgrounds.recorded(found, window))
        if self._metric.statistic == "max":
            own = (None, found.instrument)
            voided = [e for e in self._voided if e.instrument in own]
            found.checks += void_sound(found, voided)
            found.in_record = without_void_sound(found, voided)
        return found

    def level_before(self, event: Observation) -> float | None:
        """The level from which a recorded event rose, if the record shows it."""
        return level_before_event(self.meter(event.instrument), event) if event.data else None

    def meter(self, instrument: str | None, metric: Metric | None = None) -> Meter:
        """The meter of an entry that names this instrument, or none."""
        metric, asked = metric or self._metric, self._evidence.instrument
        # An entry may name a whole array, and --instrument one of its channels.
        name = asked if asked and instrument in (None, parent_of(asked)) else instrument
        if (name, metric) not in self._meters:
            evidence = replace(self._whole, instrument=name or None)
            self._meters[name, metric] = Meter(
                evidence, *metric.quantities, coarsest=metric.coarsest
            )
        return self._meters[name, metric]

    def backgrounds(self, event: Observation, metric: Metric) -> list[float | None]:
        """The levels of the nearest backgrounds, before the event and after it."""
        return [each.level if each else None for each in self._backgrounds.marked(event, metric)]

    def background(
        self,
        events: Sequence[Observation],
        metric: Metric,
        citation: str,
        under: float = 10,
        *,
        around: Surroundings | None = None,
    ) -> Check:
        """The backgrounds on both sides of each event must be this far under it.

        The record's seconds beside the event count too. `around` says which are the source's own.
        """
        return self._backgrounds.check(events, metric, citation, under, around or Surroundings())

    def weather(
        self,
        events: Sequence[Observation],
        citation: str,
        allowed: Mapping[str, tuple[float, float]] = CALM,
    ) -> list[Check]:
        """Wind, gusts and precipitation over each event's seconds, or the conditions given."""
        found: list[tuple[str, list[Sample]]] = []
        for number, event in enumerate(events, 1):
            samples = self._weather.during(event.entry, event.span)
            repeated = any(name == event.name for name, _ in found)
            found.append((f"{event.name} ({number})" if repeated else event.name, samples))
        return [weather_check(name, limits, found, citation) for name, limits in allowed.items()]

    def calibration(
        self, events: Sequence[Observation], citation: str, allowed: float = 1.0
    ) -> list[Check]:
        """The equipment, and the times, levels and drift of the calibrations around the events."""
        return CalibrationDemands(citation, drift=allowed).event_checks(events)

    def finding(
        self,
        subject: str,
        events: Sequence[Observation],
        figure: Figure | Sequence[Figure],
        values: Mapping[str, Any],
        checks: Sequence[Check],
        *,
        steps: Sequence[str] = (),
        notes: Sequence[str] = (),
        also: Sequence[Observation] = (),
    ) -> Finding:
        """A finding with the events' own checks, their drift and where their data came from.

        There may be several figures. One that states no bounds gets those of the events. The
        log sheet shows the levels of the events, of their backgrounds, and of those in `also`.
        """
        spans = [each.span for each in events if each.span]
        span = Span(min(s.start for s in spans), max(s.end for s in spans)) if spans else None
        parts = [each.data for each in events if each.data]
        data = Measured.joined(parts) if parts else None
        source = data.provenance if data else {}
        removed = exclusions(self._evidence, events[0].instrument, span) if span else []
        backgrounds = [each for event in events for each in self._backgrounds.measured(event)]
        source |= {
            "simulated": any(each.simulated for each in (*events, *backgrounds)),
            "left_out": sorted({*removed, *(data.tones if data else ())}),
        }
        drifts = [step for each in events for step in each.calibrations.steps(each.entry)]
        given = [figure] if isinstance(figure, Figure) else figure or []
        figures = [with_bounds(each, events) for each in given]
        own = [(each.name, beyond_bounds(each, figures)) for each in events]
        made = {(check.name, check.status) for check in checks}
        checked = {check.name for _, each in own for check in each if check.status != "ok"}
        harmless = [
            f"{doubt.detail} That does not change the verdict."
            for each in figures[:1]
            for doubt in each.doubts
            if doubt.name not in checked and all(other.settled for other in figures)
        ]
        finding = Finding(
            subject=subject,
            span=span,
            figures=figures,
            values=values,
            checks=[
                *checks,
                *(each for each in combined(own) if (each.name, each.status) not in made),
                self._rule.confirmation([each.entry for each in events]),
            ],
            steps=[*dict.fromkeys(drifts), *steps],
            notes=[
                *notes,
                *(data.notes if data else ()),
                *dict.fromkeys(harmless),
                *(self._not_asked(span) if span and len(events) > 1 else ()),
            ],
            entry_levels=[
                (each.entry, each.level)
                for each in dict.fromkeys((*events, *backgrounds, *also))
                if each.data
            ],
            **source,
        )
        if finding.verdict != "inconclusive":
            return finding
        # What follows from a fail, such as a repair, does not follow from an invalid measurement.
        checks = [replace(c, remedy="") if c.effect == "fail" else c for c in finding.checks]
        return replace(finding, checks=checks)

    def _not_asked(self, test: Span) -> list[str]:
        """Choosing times must not drop a test's worst readings unseen."""
        evidence = self._evidence
        near = [
            self.name(entry)
            for entry in evidence.entries("event", evidence.instrument)
            if (own := times(entry)) and apart(own, test) <= NEAR and not self._asked(entry)
        ]
        if not near or evidence.now is not None:
            return []
        return [f"The time chosen leaves out events that are close to this test: {listing(near)}."]

    def _asked(self, event: Entry) -> bool:
        evidence = self._evidence
        if event.start is None:
            return True
        if evidence.now is not None and self._metric.typed(event) is None:
            # A watch waits until the last of an event's seconds is in the record.
            window = self._metric.window(event)
            if window and window.end + 2 > evidence.now:
                return False
        return (evidence.start is None or event.start >= evidence.start) and (
            evidence.end is None or event.start < evidence.end
        )

    def _exclusions(self, event: Entry) -> tuple[float, float]:
        """The seconds of an event that are excluded, and all of them."""
        if not (own := times(event)):
            return 0, 1
        own = Span(own.start, max(own.end, own.start + _INSTANT))
        found = exclusions(self._evidence, self._typed_instrument(event.instrument), own)
        return sum(part.seconds for part in merged(part for part, _ in found)), own.seconds

    def _excluded(self, event: Entry) -> bool:
        removed, whole = self._exclusions(event)
        return removed >= whole - 1e-6

    def _typed_instrument(self, named: str | None) -> str:
        """Whose calibrations apply to a typed level. "" takes only those that name nobody."""
        if name := self._evidence.instrument or named:
            return name
        try:
            return self._whole.choose(*self._metric.quantities)[0]
        except InputError:
            names = {entry.instrument for entry in self._evidence.sheet.log} - {None}
            return (names.pop() or "") if len(names) == 1 else ""

    def _observe(
        self, entry: Entry, metric: Metric, instrument: str | None, window: Span | None = None
    ) -> Observation:
        span = window or metric.window(entry)
        if (typed := metric.typed(entry)) is not None:
            return self._typed(entry, typed, entry.span or span)
        if not (self._evidence.record and span):
            raise entry.error("has no level; give one, or a start and a record to measure it from.")
        try:
            meter = self.meter(instrument, metric)
            data = meter.measure(span)
        except InputError as error:
            raise entry.error(f"cannot be measured: {error}") from None
        if not len(data.rows):
            zone, extent = self._evidence.zone, meter.record.extent(meter.instrument)
            held = f", whose rows run from {span_text(*extent, zone)}" if extent else ""
            if reasons := " and ".join(dict.fromkeys(why for _, why in data.left_out)):
                raise entry.error(
                    f"from {span_text(*span, zone)} is all left out ({reasons}); void it. If a "
                    "steady sound was mistaken for a calibrator, give it a void calibration mark."
                )
            state = "is in a gap in" if extent and span.overlap(extent) else "is outside"
            raise entry.error(
                f"from {span_text(*span, zone)} {state} the data of {meter.instrument}{held}; "
                "check its times and the time zone, or void it."
            )
        # An L90's samples are counted, not timed.
        needed = 0 if metric.statistic == "l90" else self._rule.for_entry(entry).min_coverage
        known = bounds(data, metric.statistic, min_coverage=needed)
        known = across_clock_steps(meter.record, span, known)
        if metric.statistic == "max":
            known = hidden_peak(data, known)
        return Observation(
            entry=entry,
            name=self.name(entry),
            level=metric.of(data.rows, data.quantity),
            span=span,
            instrument=meter.instrument,
            calibrations=meter.calibrations,
            data=data,
            checks=[*data_checks(data, metric, needed, known), *swap_checks(meter, span)],
            in_record=known,
            simulated=Flag.SIMULATED in data.flagged,
        )

    def _typed(self, entry: Entry, level: float, span: Span | None) -> Observation:
        instrument = self._typed_instrument(entry.instrument)
        calibrations = Calibrations(self._whole, instrument)
        checks = []
        if self._exclusions(entry)[0]:
            detail = "Part of the event is excluded, and a typed level cannot be split."
            remedy = "Void the event, or measure it from the record."
            checks.append(Check("exclusions", "failed", detail, remedy=remedy))
        return Observation(
            entry=entry,
            name=self.name(entry),
            level=level + calibrations.adjustment(entry),
            span=span,
            instrument=instrument,
            calibrations=calibrations,
            checks=checks,
        )
