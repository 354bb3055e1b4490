"""The rule: no eight hours of sleep may be louder than 55 dB(A)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from railnoised import (
    Check,
    Evidence,
    Figure,
    Finding,
    Flag,
    Rule,
    Seconds,
    Span,
    duration_text,
    local_time,
    span_text,
)
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import (
    Hours,
    Lasting,
    LoggedEvents,
    Measured,
    Meter,
    attested,
    by_period,
    coverage_check,
    exceeds,
    limit_check,
    swap_checks,
    typed_calibration,
    typed_levels,
    unused_checks,
    unused_rows,
    with_facts_of,
)
from railnoised_plugins.rules.sleeping_quarters import calculation, resolution
from railnoised_plugins.rules.sleeping_quarters.outlook import outlook
from railnoised_plugins.rules.sleeping_quarters.survey import Survey
from railnoised_plugins.rules.sleeping_quarters.windows import (
    EIGHT_HOURS,
    Window,
    Windows,
    loudest_of,
)

LIMIT = 55.0
LIMIT_CITATION = "49 CFR 228 App. A; handbook 5.3.5"
DRIFT_CITATION = "handbook 5.3.5"
SITE_CITATION = "handbook 5.3.1"
QUANTITIES = ("LAeq", "LAS", "LAF")  # handbook Table 13 allows Slow samples each second

_ROUNDED_TIMES = 0.01  # a typed Leq(8) may be a few minutes long or short


class SleepingQuarters(Rule):
    """Leq over eight hours in a bunkhouse or camp car, at most 55 dB(A).

    Gives one finding for the span, or with `hours` one for each night. A period longer than eight
    hours is judged by its loudest eight. Log noise that is not the railroad's as `exclude`.
    """

    title = "Noise in employees' sleeping quarters"
    regulation = "49 CFR 228"
    example = """\
# Calibrate before and after. Leave out `level` to measure the tone from the record.
[[log]]
kind = "calibration"
start = 2025-03-21T21:50:00
level = 114.0

# Type each Leq(8), or the levels of its parts. With a record, leave out `level`.
[[log]]
kind = "event"
start = 2025-03-21T22:00:00
end = 2025-03-22T06:00:00
level = 52.1

# Noise that is not under the railroad's control. A typed event needs its `level` too.
[[log]]
kind = "exclude"
start = 2025-03-22T01:10:00
end = 2025-03-22T01:12:00
level = 68.0
note = "thunder"

[[log]]
kind = "calibration"
start = 2025-03-22T06:05:00
level = 114.1
"""

    hours: Annotated[Hours | None, Field(examples=["22:00-06:00"])] = None
    """The hours of sleep, such as 22:00-06:00, for one finding a night."""
    windows_closed: bool | None = None
    """The windows were closed."""
    hvac_excluded: bool | None = None
    """Heating, cooling and ventilation were off, or their noise is excluded."""
    microphone_placed: bool | None = None
    """The microphone was at the noisiest bed, at the height of a sleeper's ear."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.99
    """The share of every eight hours that a pass needs accounted for."""
    duration: Annotated[Seconds | None, Field(examples=["8h"])] = None
    """For a typed event without an end: how long its level lasted, such as 2h."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        events = LoggedEvents(evidence, self, QUANTITIES)
        meter = Meter(evidence, *QUANTITIES, coarsest=EIGHT_HOURS) if events.recorded else None
        if meter:
            events.beside(meter)
        for number, (night, group) in enumerate(self._groups(evidence, events.typed), 1):
            rule = with_facts_of(self, (entry for entry, _ in group))
            yield rule._typed(evidence, group, night, f"Measurement {number}")
        if meter:
            for period, subject in self._periods(meter, events.periods):
                rule = with_facts_of(self, events.during(period))
                finding = rule._recorded(meter, period, subject)
                yield replace(finding, notes=[*finding.notes, *events.notes(period)])

    def watched(self, evidence: Evidence, now: float) -> Span:
        return Meter(evidence, *QUANTITIES).running(self.hours, now)

    def _periods(self, meter: Meter, logged: list[Span]) -> Iterator[tuple[Span, str]]:
        zone = meter.evidence.zone
        if not self.hours:
            for span in logged or [meter.evidence.span(meter.instrument)]:
                yield span, span_text(*span, zone)
            return
        for night, count in meter.periods(self.hours):
            subject = f"Night of {local_time(night.start, zone)[:10]}"
            if count == 1:
                yield night, subject
            else:
                first = Span(night.start, night.start + EIGHT_HOURS)
                yield first, f"{subject} and the {count - 1} after it"

    def _groups(
        self, evidence: Evidence, events: list[Lasting]
    ) -> Iterator[tuple[Span | None, list[Lasting]]]:
        """A typed Leq(8) is a finding of its own; shorter levels are the parts of one period."""
        lasting = [(e, e.span.seconds if e.span else length or EIGHT_HOURS) for e, length in events]
        shortest = EIGHT_HOURS * (1 - _ROUNDED_TIMES)
        for entry, seconds in lasting:
            if seconds >= shortest:
                yield None, [(entry, seconds)]
        yield from by_period(evidence, [e for e in lasting if e[1] < shortest], self.hours)

    def _recorded(self, meter: Meter, period: Span, subject: str) -> Finding:
        survey, now = Survey.of(meter, period), meter.evidence.now
        loudest, coverage = loudest_of(survey.notable, self.min_coverage)
        data = survey.data
        own = data if loudest.span == period else meter.measure(loudest.span)
        if loudest.lower_bound is not None and exceeds(loudest.lower_bound, LIMIT):
            # One failing window is enough, whatever was wrong with the data around it.
            data, coverage = own, loudest.coverage
        extent = meter.record.extent(meter.instrument)
        calibrated = (extent and data.span.overlap(extent)) or data.span
        least = resolution.least_energy(resolution.long_rows(meter, own), own, loudest)
        conditions = [
            meter.calibrations.check(calibrated, DRIFT_CITATION),
            self._coverage(data, coverage, now),
            *data.checks(floor_matters=self._floor_matters(own, loudest, coverage)),
            *self._resolution(loudest, coverage, (least, survey.most)),
            *self._loud_gaps(meter, data, loudest, coverage),
            *swap_checks(meter, calibrated),
        ]
        if "LAF" in (data.quantity, own.quantity):
            detail = "Fast samples miss sound between them; LAeq or Slow samples do not."
            conditions.append(Check("response", "unchecked", detail, "handbook 5.3.2"))
        steps = calculation.steps(survey.data, loudest, meter.evidence.zone)
        return replace(
            self._finding(subject, data, loudest, coverage, conditions),
            steps=[*meter.calibrations.steps(calibrated), *steps],
            outlook=None if now is None else outlook(survey.data, loudest, LIMIT, now),
        )

    def _typed(
        self, evidence: Evidence, events: list[Lasting], night: Span | None, subject: str
    ) -> Finding:
        data = typed_levels(evidence, events, "LAeq")
        data = replace(data, span=night or data.span)
        loudest, coverage = loudest_of(Windows.of(data).notable(), self.min_coverage)
        least = resolution.least_energy(data.rows, data, loudest)
        doubts = self._resolution(
            loudest, coverage, (least, resolution.most_energy(data.rows, data))
        )
        if len(events) == 1:
            # One level says nothing at all about which eight of its hours were the loudest.
            too_long = data.span.seconds > EIGHT_HOURS * (1 + _ROUNDED_TIMES)
            doubts = self._resolution(loudest, coverage, resolution.spread_over(data)) * too_long
            doubts = [replace(doubt, status="failed") for doubt in doubts]
        calibration, steps = typed_calibration(evidence, events, DRIFT_CITATION)
        conditions = [calibration, self._coverage(data, coverage), *data.checks(), *doubts]
        zone = None if events[0][0].start is None else evidence.zone
        subject = span_text(*data.span, zone) if zone else subject
        return replace(
            self._finding(subject, data, loudest, coverage, conditions),
            span=loudest.span if zone else None,
            steps=[*steps, *calculation.steps(data, loudest, zone)],
        )

    def _finding(
        self,
        subject: str,
        data: Measured,
        loudest: Window,
        coverage: float,
        conditions: Sequence[Check],
    ) -> Finding:
        figure = compared = Figure("Leq(8)", loudest.level, LIMIT)
        if not self._is_complete(coverage):
            compared = Figure("With silence in the gaps, Leq(8)", loudest.lower_bound, LIMIT)
        remedy = (
            "Unless an observer logged the noise that is not the railroad's, measure again with "
            "one; if the excess stands, quieten or move the quarters."
        )
        limit = limit_check(compared, LIMIT_CITATION, remedy=remedy)
        return Finding(
            subject=subject,
            span=loudest.span,
            values={
                "leq8": loudest.level,
                "leq8_lower_bound": loudest.lower_bound,
                "limit": LIMIT,
                "coverage": coverage,
            },
            figure=figure,
            checks=[limit, *conditions, *self._site()],
            notes=data.notes,
            **data.provenance,
        )

    def _is_complete(self, coverage: float) -> bool:
        return coverage >= self.min_coverage - 1e-9

    def _divisor(self, loudest: Window, coverage: float) -> float:
        """The seconds over which the level that is compared with the limit is averaged."""
        return loudest.averaged if self._is_complete(coverage) else loudest.counted

    def _coverage(self, data: Measured, coverage: float, now: float | None = None) -> Check:
        running = now is not None and now < data.span.end
        covered = coverage_check(coverage, self.min_coverage, running=running)
        if self._is_complete(data.span.seconds / EIGHT_HOURS):
            return covered
        return replace(
            covered,
            detail=f"The period lasts {duration_text(data.span.seconds)}, not eight hours.",
            citation=SITE_CITATION,
            remedy="Measure for eight hours, or widen the span or the hours.",
        )

    def _resolution(
        self, loudest: Window, coverage: float, energies: tuple[float, float]
    ) -> list[Check]:
        if loudest.level is None:
            return []
        return resolution.checks(loudest, self._divisor(loudest, coverage), energies, LIMIT)

    def _loud_gaps(
        self, meter: Meter, data: Measured, loudest: Window, coverage: float
    ) -> list[Check]:
        if loudest.level is None or exceeds(loudest.level, LIMIT):
            return []
        if not self._is_complete(coverage):
            return []
        rows = unused_rows(meter, data, (*QUANTITIES, "LASmax", "LAFmax"))
        # Any window might hold them, so what they have over the limit is added to the loudest.
        over = np.maximum(to_energy(rows[data.quantity]) - to_energy(LIMIT), 0)
        energy = loudest.energy + float(np.nansum(over * rows.seconds))
        too_loud = exceeds(float(to_level(energy / loudest.averaged)), LIMIT)
        return unused_checks(rows, data.quantity, too_loud=too_loud)

    def _floor_matters(self, own: Measured, loudest: Window, coverage: float) -> bool:
        """Whether a fail would become a pass if the under-range rows had been silent."""
        if loudest.level is None:
            return False
        rows = own.rows.take(~own.rows.flagged(Flag.UNDER_RANGE))
        in_range = float((to_energy(rows[own.quantity]) * rows.seconds).sum())
        with_floor, without = (
            energy > 0
            and exceeds(float(to_level(energy / self._divisor(loudest, coverage))), LIMIT)
            for energy in (loudest.energy, in_range)
        )
        return with_floor and not without

    def _site(self) -> list[Check]:
        closed, hvac = "the windows were closed", "heating, cooling and ventilation are not counted"
        placed = "the microphone was at the noisiest bed"
        return [
            attested("windows_closed", self.windows_closed, closed, SITE_CITATION, "no-fail"),
            attested("hvac_excluded", self.hvac_excluded, hvac, SITE_CITATION, "no-fail"),
            attested("microphone_placed", self.microphone_placed, placed, SITE_CITATION, "no-pass"),
        ]
