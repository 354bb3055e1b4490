"""Measuring the events of a log, typed or recorded alike, and the conditions around them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from railnoised.model.errors import InputError
from railnoised.model.finding import Check, Figure, Finding
from railnoised.model.flags import Flag
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.model.times import duration_text, local_time, span_text
from railnoised.plugin.rule import Evidence, Rule
from railnoised.steps.background import background_check
from railnoised.steps.calibration import Calibrations
from railnoised.steps.checks import combined, coverage_check
from railnoised.steps.left_out import exclusions
from railnoised.steps.measured import Measured
from railnoised.steps.meter import Meter
from railnoised.steps.metric import Metric, Observation
from railnoised.steps.nearby import REACH, either_side, sessions, times
from railnoised.steps.weather import (
    GUST_LIMIT_MPH,
    WIND_LIMIT_MPH,
    Sample,
    WeatherLog,
    weather_check,
)

_COVERAGE = 0.99
_FAST = 0.125
_DAY = 86400
_INSTANT = 0.001
_CALM = {"wind": (0, WIND_LIMIT_MPH), "gusts": (0, GUST_LIMIT_MPH), "precipitation": (0, 0)}


class EventRule(Rule):
    """A rule about sounds that an observer identifies."""

    confirmed: bool = True
    """A person identified the sound. `railnoised events` writes false in each candidate."""

    def for_test(self, events: Sequence[Entry], *, own: Sequence[str] = ()) -> Self:
        """These facts with those of a test's events, which must agree on all but their `own`."""
        stated: dict[str, Entry] = {}
        for event in events:
            for key in (event.facts.keys() & type(self).model_fields) - {"confirmed", *own}:
                if (other := stated.setdefault(key, event)).facts[key] != event.facts[key]:
                    raise event.error(
                        f"differs from {other.label} in '{key}'; judge each test by itself, with "
                        "--from and --to."
                    )
        facts = self
        for key, event in stated.items():
            facts = facts.for_entry(replace(event, facts={key: event.facts[key]}))
        return facts

    def confirmation(self, events: Sequence[Entry]) -> Check:
        """Unchecked while any of these events is only a candidate."""
        if not (count := sum(not self.for_entry(event).confirmed for event in events)):
            return Check("identified", "ok", "The observer identified what was measured.")
        which = "the event" if len(events) == 1 else f"{count} of the {len(events)} events"
        remedy = "Give each event that you identified `confirmed = true`, and void the others."
        return Check("identified", "unchecked", f"Nobody has confirmed {which}.", remedy=remedy)


class Observer:
    """Takes one metric from each `event` entry: its typed level, or else from the record."""

    def __init__(self, rule: EventRule, evidence: Evidence, metric: Metric) -> None:
        self._rule, self._evidence, self._metric = rule, evidence, metric
        # --from and --to choose events; their windows and backgrounds may reach beyond.
        self._whole = replace(evidence, start=None, end=None)
        self._weather = WeatherLog(evidence)
        self._meters: dict[tuple[str | None, Metric], Meter] = {}
        self._backgrounds: dict[tuple[int, str], Observation] = {}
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
        ):
            return [Entry("event", start, end, facts={"confirmed": False}, origin="The span")]
        if evidence.sheet.entries("event"):
            raise InputError(
                "Every event is excluded, of another instrument or outside --from and --to; "
                "check those against the log."
            )
        raise InputError(
            "There is no event to judge; log some in a sheet (see --template), with `railnoised "
            "mark`, or from the candidates that `railnoised events` finds."
        )

    def tests(self, *, by_instrument: bool = True) -> list[list[Entry]]:
        """The events as separate tests: one for each instrument and each day's session."""
        groups: dict[str, list[Entry]] = {}
        events = self.events()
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
        self._rule.for_entry(event)
        return self._observe(event, self._metric, event.instrument, window)

    def meter(self, instrument: str | None, metric: Metric | None = None) -> Meter:
        """The meter of an entry that names this instrument, or none."""
        metric, asked = metric or self._metric, self._evidence.instrument
        # An entry may name a whole array, and --instrument one of its channels.
        name = asked if asked and instrument in (None, asked.partition(".")[0]) else instrument
        if (name, metric) not in self._meters:
            evidence = replace(self._whole, instrument=name or None)
            self._meters[name, metric] = Meter(
                evidence, *metric.quantities, coarsest=metric.coarsest
            )
        return self._meters[name, metric]

    def backgrounds(self, event: Observation, metric: Metric) -> list[float | None]:
        """The levels of the nearest backgrounds, before the event and after it."""
        entries = self._evidence.entries("background", event.instrument)
        levels: list[float | None] = []
        for entry in either_side(self._evidence, entries, event.entry):
            if entry is None:
                levels.append(None)
            elif (typed := metric.typed(entry)) is not None:
                levels.append(typed + event.calibrations.adjustment(event.entry))
            else:
                key = id(entry), event.instrument
                if key not in self._backgrounds:
                    instrument = event.instrument or entry.instrument
                    self._backgrounds[key] = self._observe(entry, metric, instrument)
                levels.append(self._backgrounds[key].level)
                event.simulated |= self._backgrounds[key].simulated
        return levels

    def background(
        self, events: Sequence[Observation], metric: Metric, citation: str, under: float = 10
    ) -> Check:
        """The backgrounds on both sides of each event must be this far under it."""
        found = [(each.name, each.level, self.backgrounds(each, metric)) for each in events]
        return background_check(found, under, citation)

    def weather(
        self,
        events: Sequence[Observation],
        citation: str,
        allowed: Mapping[str, tuple[float, float]] = _CALM,
    ) -> list[Check]:
        """Wind, gusts and precipitation over each event's seconds, or the conditions given."""
        found: list[tuple[str, list[Sample]]] = []
        for number, event in enumerate(events, 1):
            samples = self._weather.during(event.entry, event.span)
            event.simulated |= any(each.simulated for each in samples)
            repeated = any(name == event.name for name, _ in found)
            found.append((f"{event.name} ({number})" if repeated else event.name, samples))
        return [weather_check(name, limits, found, citation) for name, limits in allowed.items()]

    def calibration(
        self, events: Sequence[Observation], citation: str, allowed: float = 1.0
    ) -> list[Check]:
        """The worst drift around any of the events."""
        return combined([(e.name, [_calibration_check(e, citation, allowed)]) for e in events])

    def finding(
        self,
        subject: str,
        events: Sequence[Observation],
        figure: Figure,
        values: Mapping[str, Any],
        checks: Sequence[Check],
        *,
        steps: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> Finding:
        """A finding with the events' own checks, their drift and where their data came from."""
        spans = [each.span for each in events if each.span]
        span = Span(min(s.start for s in spans), max(s.end for s in spans)) if spans else None
        parts = [each.data for each in events if each.data]
        data = Measured.joined(parts) if parts else None
        source = data.provenance if data else {}
        removed = exclusions(self._evidence, events[0].instrument, span) if span else []
        tones = [(part, why) for part, why in source.get("left_out", ()) if "tone" in why]
        source |= {
            "simulated": any(each.simulated for each in events),
            "left_out": sorted({*removed, *tones}),
        }
        drifts = [step for each in events for step in each.calibrations.steps(each.entry)]
        return Finding(
            subject=subject,
            span=span,
            figure=figure,
            values=values,
            checks=[
                *checks,
                *combined([(each.name, each.checks) for each in events]),
                self._rule.confirmation([each.entry for each in events]),
            ],
            steps=[*dict.fromkeys(drifts), *steps],
            notes=[*notes, *(data.notes if data else ())],
            **source,
        )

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
            state = "is all left out of" if data.removed else "is outside"
            raise entry.error(
                f"from {span_text(*span, zone)} {state} the data of {meter.instrument}{held}; "
                "check its times and the time zone, or void it."
            )
        return Observation(
            entry=entry,
            name=self.name(entry),
            level=metric.of(data.rows, data.quantity),
            span=span,
            instrument=meter.instrument,
            calibrations=meter.calibrations,
            data=data,
            checks=_data_checks(data, metric),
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


def _calibration_check(event: Observation, citation: str, allowed: float) -> Check:
    check = event.calibrations.check(event.entry, citation, allowed=allowed)
    around = [e.start for d in event.calibrations.drifts(event.entry) for e in (d.initial, d.final)]
    when = event.entry.start
    far = max((abs(start - when) for start in around if start and when), default=0)
    if check.status != "ok" or far <= _DAY:
        return check
    detail = f"{check.detail} But one of those calibrations is {duration_text(far)} away."
    remedy = "Calibrate on the day, before the events and after them."
    return replace(check, status="unchecked", detail=detail, remedy=remedy)


def _data_checks(data: Measured, metric: Metric) -> list[Check]:
    rows, name = data.rows, data.quantity
    if metric.statistic == "l90":  # samples are counted, not timed
        return data.checks()
    coverage = coverage_check(data.coverage, _COVERAGE)
    if metric.statistic == "mean":  # what a gap hides could raise a mean or lower it
        return [replace(coverage, effect="inconclusive"), *data.checks()]
    at_floor = bool(rows.flagged(Flag.UNDER_RANGE)[rows[name].argmax()])
    checks = [coverage, *data.checks(floor_matters=at_floor)]
    if name == "LAF" and (rows.end - rows.start).max() > _FAST * 1.01:
        detail = "LAF was only sampled, so its maximum may have been higher."
        checks.append(Check("sampling", "failed", detail, effect="no-pass", remedy="Log LAFmax."))
    return checks
