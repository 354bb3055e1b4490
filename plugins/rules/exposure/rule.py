"""The rule: a shift's time-weighted average, its loudest moments, and hearing protectors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from railnoised import (
    Check,
    Evidence,
    Figure,
    Finding,
    InputError,
    Rule,
    Seconds,
    Span,
    duration_text,
    local_time,
    span_text,
)
from railnoised.acoustics.decibels import rounded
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
from railnoised_plugins.rules.exposure import doses, dosimeter, wording
from railnoised_plugins.rules.exposure.ceiling import LOUD, Ceiling
from railnoised_plugins.rules.exposure.doses import ACTION_LEVEL, DERATING, FRA, LIMIT, NIOSH, OSHA
from railnoised_plugins.rules.exposure.outlook import outlook

LIMIT_CITATION = "49 CFR 227.105(a), App. A"
DRIFT_CITATION = "handbook 6.4"
QUANTITIES = ("LAS", "LAeq")

_EIGHT_HOURS = 8 * 3600
_SHORTEST_SHIFT = 4 * 3600  # a briefer --from and --to is more likely a look at part of one
_LONGEST_SHIFT = 25 * 3600
_COARSEST_ROW = 60  # a longer energy mean overstates a dose with a 5 dB exchange rate


class Exposure(Rule):
    """An employee's noise dose over a shift: a TWA of at most 90 dB(A).

    Gives one finding for the span, or with `hours` one for each shift. A shift also fails with any
    level over 120 dB(A), or more than 5 s over 115. Any meter that logs A levels each second
    serves as a dosimeter.
    """

    title = "Occupational noise exposure"
    regulation = "49 CFR 227"
    example = """\
# Calibrate before and after. Leave out `level` to measure the tone from the record.
[[log]]
kind = "calibration"
start = 2025-03-21T06:50:00
level = 114.0

# Type the level of each task; together they must fill the shift. With a record, leave out `level`.
[[log]]
kind = "event"
start = 2025-03-21T07:00:00
end = 2025-03-21T13:00:00
level = 84.0
note = "in the cab"

[[log]]
kind = "event"
start = 2025-03-21T13:00:00
end = 2025-03-21T15:00:00
level = 88.0
note = "switching"

[[log]]
kind = "calibration"
start = 2025-03-21T15:05:00
level = 114.1
"""

    hours: Annotated[Hours | None, Field(examples=["07:00-15:00"])] = None
    """The hours of the shift, such as 07:00-15:00, for one finding a day."""
    nrr: Annotated[float, Field(ge=0, le=50)] | None = Field(None, examples=[29])
    """The noise reduction rating of the hearing protector worn."""
    protector: Literal["earmuff", "formable-plug", "other-plug"] = "earmuff"
    """The type of protector, which sets how far its rating is derated."""
    microphone_placed: bool | None = None
    """The microphone was in the employee's hearing zone throughout."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.99
    """The share of the shift that a pass needs accounted for."""
    duration: Annotated[Seconds | None, Field(examples=["2h"])] = None
    """For a typed event without an end: how long its level lasted, such as 2h."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        events = LoggedEvents(evidence, self, QUANTITIES)
        meter = self._meter(evidence) if events.recorded else None
        if meter:
            events.beside(meter)
        for shift, tasks in by_period(evidence, events.typed, self.hours):
            yield with_facts_of(self, (entry for entry, _ in tasks))._typed(evidence, tasks, shift)
        if meter:
            asked = evidence.end - evidence.start if evidence.start and evidence.end else 0
            declared = bool(self.hours or events.periods) or asked >= _SHORTEST_SHIFT
            for shift, subject in self._shifts(meter, events.periods):
                rule = with_facts_of(self, events.during(shift))
                finding = rule._recorded(meter, shift, subject, declared=declared)
                yield replace(finding, notes=[*finding.notes, *events.notes(shift)])

    def watched(self, evidence: Evidence, now: float) -> Span:
        return self._meter(evidence).running(self.hours, now, longest=2 * _EIGHT_HOURS)

    @staticmethod
    def _meter(evidence: Evidence) -> Meter:
        also = ("LASmax", "LCpeak", "LZpeak", "dose", "twa")
        return Meter(evidence, *QUANTITIES, also=also, coarsest=_COARSEST_ROW)

    def _shifts(self, meter: Meter, logged: list[Span]) -> Iterator[tuple[Span, str]]:
        zone = meter.evidence.zone
        if not self.hours:
            for span in logged or [meter.evidence.span(meter.instrument)]:
                yield _one_shift(span), span_text(*span, zone)
            return
        for shift, count in meter.periods(self.hours):
            others = f" and the {count - 1} after it" if count > 1 else ""
            yield shift, f"Shift of {local_time(shift.start, zone)[:10]}{others}"

    def _recorded(self, meter: Meter, shift: Span, subject: str, *, declared: bool) -> Finding:
        data, now = meter.measure(shift), meter.evidence.now
        extent = meter.record.extent(meter.instrument)
        calibrated = (extent and shift.overlap(extent)) or shift
        ceiling = Ceiling.recorded(meter, data)
        running = now is not None and now < shift.end
        conditions = [
            meter.calibrations.check(calibrated, DRIFT_CITATION),
            coverage_check(data.coverage, self.min_coverage, running=running),
            *data.checks(floor_matters=not ceiling.broken and doses.fails_by_floor(data)),
            *([] if ceiling.broken else doses.resolution_checks(data)),
            *self._loud_gaps(meter, data, ceiling),
            *swap_checks(meter, calibrated),
        ]
        finding = self._finding(subject, data, ceiling, conditions, declared)
        own = dosimeter.readings(meter, shift)
        return replace(
            finding,
            values={**finding.values, "instrument_dose": own.gained, "instrument_twa": own.twa},
            notes=[*finding.notes, *own.notes()],
            steps=[*meter.calibrations.steps(calibrated), *finding.steps],
            outlook=None if now is None else outlook(data, ceiling, now),
        )

    def _loud_gaps(self, meter: Meter, data: Measured, ceiling: Ceiling) -> list[Check]:
        dose = doses.dose_of(data, FRA)
        if data.coverage < self.min_coverage - 1e-9 or ceiling.broken or doses.is_over(dose):
            return []
        rows = unused_rows(meter, data, ("LASmax", *QUANTITIES, "LAF", "LAFmax"))
        heard = rows.having(data.quantity)
        levels = heard[data.quantity]
        too_loud = exceeds(levels.max(initial=0), LOUD) or doses.is_over(
            dose + FRA.dose(levels, heard.seconds)
        )
        return unused_checks(rows, data.quantity, too_loud=too_loud)

    def _typed(self, evidence: Evidence, tasks: list[Lasting], shift: Span | None) -> Finding:
        data = typed_levels(evidence, tasks, "LAS", exchange_rate=FRA.exchange_rate)
        data = replace(data, span=shift or _one_shift(data.span))
        calibration, steps = typed_calibration(evidence, tasks, DRIFT_CITATION)
        conditions = [calibration, coverage_check(data.coverage, self.min_coverage), *data.checks()]
        timed = tasks[0][0].start is not None
        subject = span_text(*data.span, evidence.zone) if timed else "Shift"
        finding = self._finding(subject, data, Ceiling.typed(data), conditions, shift is not None)
        return replace(finding, span=data.span if timed else None, steps=[*steps, *finding.steps])

    def _finding(
        self,
        subject: str,
        data: Measured,
        ceiling: Ceiling,
        conditions: list[Check],
        declared: bool,
    ) -> Finding:
        values = self._values(data, ceiling)
        figure = Figure("TWA", values["twa"], LIMIT)
        remedy = "Reduce the noise or the time in it, and require protectors (49 CFR 227.115(d))."
        limit = limit_check(figure, LIMIT_CITATION, remedy=remedy)
        if data.seconds and values["twa"] is None:
            detail = f"No level reached {FRA.threshold:g} dB(A), so there is no dose."
            limit = replace(limit, status="ok", detail=detail)
        claim = "the microphone was in the employee's hearing zone"
        checks = [
            limit,
            *ceiling.checks(),
            *conditions,
            attested("microphone_placed", self.microphone_placed, claim, "handbook 2.4.2"),
        ]
        if not declared and data.span.seconds < _EIGHT_HOURS * 0.99:
            detail = f"The data lasts {duration_text(data.span.seconds)}: is that the whole shift?"
            remedy = "State the shift with `hours`, or --from and --to four hours or more apart."
            checks.append(Check("shift", "unchecked", detail, "49 CFR 227 App. A", remedy=remedy))
        return Finding(
            subject=subject,
            span=data.span,
            values=values,
            figure=figure,
            checks=checks,
            steps=wording.steps(data, values, self.nrr, self.protector),
            notes=[*wording.notes(values), *data.notes],
            **data.provenance,
        )

    def _values(self, data: Measured, ceiling: Ceiling) -> dict[str, Any]:
        dose, osha, niosh = (
            doses.dose_of(data, each) if data.seconds else None for each in (FRA, OSHA, NIOSH)
        )
        twa = FRA.twa(dose or 0)
        peaks = [peak for n in ("LCpeak", "LZpeak") if (peak := data.rows.combine(n)) is not None]
        protected = None if twa is None or self.nrr is None else twa - self._attenuation()
        return {
            "dose": dose,
            "twa": twa,
            "limit": LIMIT,
            "action_level": twa is not None and bool(rounded(twa) >= ACTION_LEVEL),
            "protectors_required": twa is not None and bool(rounded(twa) >= LIMIT),
            "seconds_over_115": ceiling.seconds,
            "lmax": ceiling.highest,
            "peak": max(peaks, default=None),
            "protected_twa": protected,
            "osha_dose": osha,
            "osha_twa": OSHA.twa(osha or 0),
            "niosh_dose": niosh,
            "niosh_twa": NIOSH.twa(niosh or 0),
            "instrument_dose": None,
            "instrument_twa": None,
            "coverage": data.coverage,
        }

    def _attenuation(self) -> float:
        return max(0.0, (self.nrr or 0) - 7) * DERATING[self.protector]


def _one_shift(span: Span) -> Span:
    if span.seconds > _LONGEST_SHIFT:
        raise InputError(
            f"{duration_text(span.seconds)} is more than one shift; give --from and --to, or "
            "--set hours=07:00-15:00 for one finding a day."
        )
    return span
