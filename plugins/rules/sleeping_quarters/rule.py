"""The rule: no eight hours of sleep may be louder than 55 dB(A)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from railnoised import (
    Check,
    Entry,
    Evidence,
    Figure,
    Finding,
    Flag,
    InputError,
    Rule,
    Seconds,
    Series,
    Span,
    duration_text,
    local_time,
    span_text,
)
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import (
    Calibrations,
    Hours,
    Measured,
    Meter,
    attested,
    coverage_check,
    exceeds,
    limit_check,
    typed_levels,
)
from railnoised_plugins.rules.sleeping_quarters.outlook import outlook
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS, Window, Windows

LIMIT = 55.0
LIMIT_CITATION = "49 CFR 228 App. A; handbook 5.3.5"
DRIFT_CITATION = "handbook 5.3.5"
SITE_CITATION = "handbook 5.3.1"
QUANTITIES = ("LAeq", "LAS", "LAF")  # handbook Table 13 allows Slow samples each second

_DAY = 86400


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

# Without a record, type each Leq(8), or the levels of the parts of one.
[[log]]
kind = "event"
start = 2025-03-21T22:00:00
end = 2025-03-22T06:00:00
level = 52.1

# Noise that is not under the railroad's control.
[[log]]
kind = "exclude"
start = 2025-03-22T01:10:00
end = 2025-03-22T01:12:00
note = "thunder"

[[log]]
kind = "calibration"
start = 2025-03-22T06:05:00
level = 114.1
"""

    hours: Hours | None = None
    """The hours of sleep, such as 22:00-06:00, for one finding a night."""
    windows_closed: bool | None = None
    """The windows were closed."""
    hvac_excluded: bool | None = None
    """Heating, cooling and ventilation were off, or their noise is excluded."""
    microphone_placed: bool | None = None
    """The microphone was at the noisiest bed, at the height of a sleeper's ear."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.99
    """The share of every eight hours that a pass needs accounted for."""
    duration: Seconds | None = None
    """For a typed event without an end: how long its level lasted, such as 2h."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        if not (evidence.record and evidence.record.instruments()):
            yield from self._typed(evidence)
            return
        meter = Meter(evidence, *QUANTITIES, coarsest=EIGHT_HOURS)
        if not self.hours:
            span = evidence.span(meter.instrument)
            yield self._period(meter, span, span_text(*span, evidence.zone))
            return
        for night, count in meter.periods(self.hours):
            subject = f"Night of {local_time(night.start, evidence.zone)[:10]}"
            if count > 1:
                night, subject = (
                    Span(night.start, night.start + EIGHT_HOURS),
                    f"{subject} and the {count - 1} after it",
                )
            yield self._period(meter, night, subject)

    def watched(self, evidence: Evidence, now: float) -> Span:
        return Meter(evidence, *QUANTITIES).running(self.hours, now)

    def _period(self, meter: Meter, period: Span, subject: str) -> Finding:
        if period.seconds <= _DAY + EIGHT_HOURS:
            data = meter.measure(period)
            notable = Windows.of(data).notable()
        else:
            data, notable = _scanned(meter, period)
        loudest, coverage = self._loudest(notable)
        checked = data
        if _fails(loudest) and loudest.span != period:
            # One failing window is enough, whatever was wrong with the data around it.
            checked, coverage = meter.measure(loudest.span), loudest.coverage
        rows = checked.rows if len(checked.rows) else meter.measure(loudest.span).rows
        finding = self._finding(
            meter.evidence, subject, replace(checked, rows=rows), loudest, coverage
        )
        extent = meter.record.extent(meter.instrument)
        calibrated = (extent and checked.span.overlap(extent)) or checked.span
        now = meter.evidence.now
        return replace(
            _with_calibration(finding, meter.calibrations, calibrated),
            outlook=None if now is None else outlook(data, loudest, LIMIT, now),
        )

    def _typed(self, evidence: Evidence) -> Iterator[Finding]:
        """A typed Leq(8) is a finding of its own; shorter levels are the parts of one period."""
        events = [(entry, self.for_entry(entry).duration) for entry in evidence.entries("event")]
        if not events:
            raise InputError("There is nothing to judge; give a record, or events with levels.")
        groups: list[list[tuple[Entry, float | None]]] = []
        parts: list[tuple[Entry, float | None]] = []
        for entry, duration in events:
            seconds = entry.span.seconds if entry.span else duration or EIGHT_HOURS
            if seconds > EIGHT_HOURS * 1.01:
                raise entry.error("lasts over eight hours, so its loudest eight are not known.")
            if seconds >= EIGHT_HOURS * self.min_coverage:
                groups.append([(entry, seconds)])
            else:
                parts.append((entry, seconds))
        calibrations = Calibrations(evidence, evidence.instrument)
        for number, group in enumerate(filter(None, [*groups, parts]), 1):
            data = typed_levels(evidence, group, "LAeq")
            loudest, coverage = self._loudest(Windows.of(data).notable())
            first = group[0][0]
            timed = first.start is not None
            subject = span_text(*data.span, evidence.zone) if timed else f"Measurement {number}"
            finding = self.for_entry(first)._finding(evidence, subject, data, loudest, coverage)
            finding = _with_calibration(finding, calibrations, data.span if timed else first)
            yield finding if timed else replace(finding, span=None)

    def _loudest(self, notable: Sequence[Window]) -> tuple[Window, float]:
        """The window to judge by, and the coverage of the least covered one."""
        coverage = min(window.coverage for window in notable)
        complete = coverage >= self.min_coverage - 1e-9

        def loudness(window: Window) -> float:
            level = window.level if complete else window.lower_bound
            return -math.inf if level is None else round(level, 7)

        in_order = sorted(notable, key=lambda window: window.span)
        return max(in_order, key=loudness), coverage

    def _finding(
        self, evidence: Evidence, subject: str, data: Measured, loudest: Window, coverage: float
    ) -> Finding:
        running = evidence.now is not None and evidence.now < data.span.end
        covered = coverage_check(coverage, self.min_coverage, running=running)
        if covered.status == "failed" and data.span.seconds < EIGHT_HOURS * self.min_coverage:
            covered = replace(
                covered,
                detail=f"The period lasts {duration_text(data.span.seconds)}, not eight hours.",
                citation=SITE_CITATION,
                remedy="Measure for eight hours, or widen the span or the hours.",
            )
        figure = Figure("Leq(8)", loudest.level, LIMIT)
        compared = figure
        if covered.status == "failed":
            compared = Figure("With silence in the gaps, Leq(8)", loudest.lower_bound, LIMIT)
        remedy = (
            "Unless an observer logged the noise that is not the railroad's, measure again with "
            "one; if the excess stands, quieten or move the quarters."
        )
        checks = [
            limit_check(compared, LIMIT_CITATION, remedy=remedy),
            covered,
            *data.checks(floor_matters=_floor_matters(data, loudest, compared)),
            *self._site(),
        ]
        if data.quantity == "LAF":
            detail = "Fast samples miss sound between them; LAeq or Slow samples do not."
            checks.append(Check("response", "unchecked", detail, "handbook 5.3.2"))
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
            checks=checks,
            steps=_steps(evidence, data, loudest),
            notes=data.notes,
            **data.provenance,
        )

    def _site(self) -> list[Check]:
        return [
            attested(fact, getattr(self, fact), claim, SITE_CITATION, effect)
            for fact, claim, effect in (
                ("windows_closed", "the windows were closed", "no-fail"),
                ("hvac_excluded", "heating, cooling and ventilation are not counted", "no-fail"),
                ("microphone_placed", "the microphone was at the noisiest bed", "no-pass"),
            )
        ]


def _fails(window: Window) -> bool:
    return window.lower_bound is not None and exceeds(window.lower_bound, LIMIT)


def _scanned(meter: Meter, period: Span) -> tuple[Measured, list[Window]]:
    """A long period, a day at a time, in bounded memory."""
    days: list[Measured] = []
    notable: list[Window] = []
    start, before = period.start, None
    while start < period.end:
        ahead = meter.record.next_row(meter.instrument, start)
        quiet_until = period.end if ahead is None else ahead - EIGHT_HOURS
        day = meter.measure(Span(start, min(max(start + _DAY, quiet_until), period.end)))
        reach = day
        if before:  # windows that began on the day before
            tail = Span(before.span.end - EIGHT_HOURS, day.span.end)
            rows = Series.joined([before.rows.during(tail), day.rows])
            reach = replace(day, span=tail, rows=rows, left_out=[*before.left_out, *day.left_out])
        notable += Windows.of(reach).notable()
        days.append(replace(day, rows=Series.joined([])))
        start, before = day.span.end, day
    fair = [window for window in notable if window.removed <= EIGHT_HOURS / 2]
    return Measured.joined(days), fair or notable


def _floor_matters(data: Measured, loudest: Window, compared: Figure) -> bool:
    """Whether a fail would become a pass if the under-range rows had been silent."""
    if compared.value is None or not exceeds(compared.value, LIMIT):
        return False
    rows = data.rows.during(loudest.span)
    rows = rows.take(~rows.flagged(Flag.UNDER_RANGE))
    share = float((to_energy(rows[data.quantity]) * rows.seconds).sum()) / loudest.energy
    return share <= 0 or not exceeds(compared.value + float(to_level(share)), LIMIT)


def _with_calibration(
    finding: Finding, calibrations: Calibrations, subject: Span | Entry
) -> Finding:
    limit, *conditions = finding.checks
    checks = [limit, calibrations.check(subject, DRIFT_CITATION), *conditions]
    return replace(finding, checks=checks, steps=[*calibrations.steps(subject), *finding.steps])


def _steps(evidence: Evidence, data: Measured, loudest: Window) -> list[str]:
    if loudest.level is None or loudest.lower_bound is None:
        return []
    steps = []
    if loudest.span != data.span:
        steps.append(f"The loudest eight hours are {span_text(*loudest.span, evidence.zone)}.")
    if loudest.removed:
        steps.append(f"{duration_text(loudest.removed)} is left out before averaging.")
    steps.append(
        f"Leq(8) = 10 log10(sum of t x 10^({data.quantity}/10) / T) = 10 log10("
        f"{loudest.energy:.5g} / {loudest.measured:.0f} s) = {loudest.level:.2f} dB(A)."
    )
    if loudest.coverage < 1 - 1e-4:
        missing = duration_text(EIGHT_HOURS * (1 - loudest.coverage))
        steps.append(
            f"{missing} is missing. Had it been silent, Leq(8) would be "
            f"{loudest.lower_bound:.2f} dB(A)."
        )
    return steps
