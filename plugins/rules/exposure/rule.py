"""The rule: a shift's time-weighted average, its loudest moments, and hearing protectors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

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
    Span,
    duration_text,
    local_time,
    span_text,
)
from railnoised.acoustics.decibels import rounded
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
from railnoised_plugins.rules.exposure import doses
from railnoised_plugins.rules.exposure.ceiling import Ceiling
from railnoised_plugins.rules.exposure.doses import FRA, NIOSH, OSHA

LIMIT = 90.0  # 49 CFR 227.105(a), App. A; protectors are required from here: 227.115(d)
ACTION_LEVEL = 85.0  # 227.5, 227.107(a)
PEAK = 140.0  # App. A I.C
DERATING = {"earmuff": 0.8, "formable-plug": 0.6, "other-plug": 0.4}  # App. B I

LIMIT_CITATION = "49 CFR 227.105(a), App. A"
QUANTITIES = ("LAS", "LAeq")

_EIGHT_HOURS = 8 * 3600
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

# Without a record, type the level of each task. Together they must fill the shift.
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

    hours: Hours | None = None
    """The hours of the shift, such as 07:00-15:00, for one finding a day."""
    nrr: Annotated[float, Field(ge=0, le=50)] | None = None
    """The noise reduction rating of the hearing protector worn."""
    protector: Literal["earmuff", "formable-plug", "other-plug"] = "earmuff"
    """The type of protector, which sets how far its rating is derated."""
    microphone_placed: bool | None = None
    """The microphone was in the employee's hearing zone throughout."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.99
    """The share of the shift that a pass needs accounted for."""
    duration: Seconds | None = None
    """For a typed event without an end: how long its level lasted, such as 2h."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        if not (evidence.record and evidence.record.instruments()):
            yield self._typed(evidence)
            return
        meter = self._meter(evidence)
        if self.hours:
            for shift, count in meter.periods(self.hours):
                subject = f"Shift of {local_time(shift.start, evidence.zone)[:10]}"
                subject += f" and the {count - 1} after it" if count > 1 else ""
                yield self._measured(meter, shift, subject, declared=True)
            return
        span = _one_shift(evidence.span(meter.instrument))
        declared = evidence.start is not None and evidence.end is not None
        yield self._measured(meter, span, span_text(*span, evidence.zone), declared=declared)

    def watched(self, evidence: Evidence, now: float) -> Span:
        return self._meter(evidence).running(self.hours, now, longest=2 * _EIGHT_HOURS)

    @staticmethod
    def _meter(evidence: Evidence) -> Meter:
        also = ("LASmax", "LCpeak", "LZpeak", "dose")
        return Meter(evidence, *QUANTITIES, also=also, coarsest=_COARSEST_ROW)

    def _measured(self, meter: Meter, shift: Span, subject: str, *, declared: bool) -> Finding:
        extent = meter.record.extent(meter.instrument)
        calibrated = (extent and shift.overlap(extent)) or shift
        data = meter.measure(shift)
        return self._finding(
            meter.evidence, subject, data, meter.calibrations, calibrated, declared
        )

    def _typed(self, evidence: Evidence) -> Finding:
        events = [(entry, self.for_entry(entry).duration) for entry in evidence.entries("event")]
        if not events:
            raise InputError("There is nothing to judge; give a record, or events with levels.")
        data = typed_levels(evidence, events, "LAS", exchange_rate=FRA.exchange_rate)
        _one_shift(data.span)
        calibrations = Calibrations(evidence, evidence.instrument)
        if (first := events[0][0]).start is None:
            finding = self._finding(evidence, "Shift", data, calibrations, first, False)
            return replace(finding, span=None)
        subject = span_text(*data.span, evidence.zone)
        return self._finding(evidence, subject, data, calibrations, data.span, False)

    def _finding(
        self,
        evidence: Evidence,
        subject: str,
        data: Measured,
        calibrations: Calibrations,
        calibrated: Span | Entry,
        declared: bool,
    ) -> Finding:
        now = evidence.now
        ceiling = Ceiling.of(data)
        values = self._values(data, ceiling)
        figure = Figure("TWA", values["twa"], LIMIT)
        remedy = "Reduce the noise or the time in it, and require protectors (49 CFR 227.115(d))."
        limit = limit_check(figure, LIMIT_CITATION, remedy=remedy)
        if data.seconds and values["twa"] is None:
            detail = f"No level reached {FRA.threshold:g} dB(A), so there is no dose."
            limit = replace(limit, status="ok", detail=detail)
        limits = [limit, *ceiling.checks()]
        running = now is not None and now < data.span.end
        claim = "the microphone was in the employee's hearing zone"
        checks = [
            *limits,
            calibrations.check(calibrated, "handbook 6.4"),
            coverage_check(data.coverage, self.min_coverage, running=running),
            *data.checks(floor_matters=_floor_adds_dose(data)),
            attested("microphone_placed", self.microphone_placed, claim, "handbook 2.4.2"),
        ]
        if not declared and data.span.seconds < _EIGHT_HOURS * self.min_coverage:
            detail = f"The data lasts {duration_text(data.span.seconds)}: is that the whole shift?"
            remedy = "State the shift with --from and --to, or with the fact `hours`."
            checks.append(Check("shift", "unchecked", detail, "49 CFR 227 App. A", remedy=remedy))
        failed = any(each.status == "failed" and each.effect == "fail" for each in limits)
        return Finding(
            subject=subject,
            span=data.span,
            values=values,
            figure=figure,
            checks=checks,
            steps=[*calibrations.steps(calibrated), *self._steps(data, values)],
            notes=[*_notes(values), *data.notes],
            outlook=None if now is None else doses.outlook(data, ceiling.seconds, failed, now),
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
            "instrument_dose": doses.instrument_dose(data),
            "coverage": data.coverage,
        }

    def _attenuation(self) -> float:
        return max(0.0, (self.nrr or 0) - 7) * DERATING[self.protector]

    def _steps(self, data: Measured, values: dict[str, Any]) -> list[str]:
        if values["dose"] is None:
            return []
        counted = data.rows.seconds[rounded(data.rows[data.quantity]) >= FRA.threshold].sum()
        steps = [
            f"{data.quantity} was {FRA.threshold:g} dB(A) or more for {duration_text(counted)} of "
            f"the {duration_text(data.seconds)} measured.",
            f"Dose = 100 x sum of C/T, with T = 8 h / 2^((L - 90)/5), = {values['dose']:.2f}%.",
        ]
        if values["twa"] is not None:
            steps.append(f"TWA = 16.61 log10(dose/100) + 90 = {values['twa']:.2f} dB(A).")
        if values["protected_twa"] is not None:
            steps.append(
                f"Protected TWA = TWA - (NRR {self.nrr:g} - 7) x {DERATING[self.protector]} "
                f"for the {self.protector.replace('-', ' ')} = {values['protected_twa']:.2f} dB(A)."
            )
        return steps


def _one_shift(span: Span) -> Span:
    if span.seconds > _LONGEST_SHIFT:
        raise InputError(
            f"{duration_text(span.seconds)} is more than one shift; give --from and --to, or "
            "--set hours=07:00-15:00 for one finding a day."
        )
    return span


def _floor_adds_dose(data: Measured) -> bool:
    under = data.rows.flagged(Flag.UNDER_RANGE)
    return bool((rounded(data.rows[data.quantity][under]) >= FRA.threshold).any())


def _notes(values: dict[str, Any]) -> Iterator[str]:
    if values["dose"] is None:
        return
    yield (
        f"Dose {values['dose']:.1f}%; by OSHA's settings {values['osha_dose']:.1f}%, by NIOSH's "
        f"{values['niosh_dose']:.1f}%."
    )
    if (own := values["instrument_dose"]) is not None:
        yield f"The instrument's own dose, by its settings and over all the time, is {own:.1f}%."
    if values["action_level"]:
        yield (
            f"At or over the action level of {ACTION_LEVEL:g} dB(A): a hearing conservation "
            "program is required (49 CFR 227.107)."
        )
    if values["protectors_required"]:
        yield f"At or over {LIMIT:g} dB(A): hearing protectors are required (49 CFR 227.115(d))."
    if (protected := values["protected_twa"]) is not None:
        enough = "not enough" if exceeds(protected, LIMIT) else "enough"
        if enough == "enough" and exceeds(protected, ACTION_LEVEL):
            enough += ", but not after a standard threshold shift"
        yield f"Under the protector the TWA is {protected:.1f} dB(A): {enough} (49 CFR 227.117)."
    if values["peak"] is not None and exceeds(values["peak"], PEAK):
        yield (
            f"A peak of {values['peak']:.1f} dB is over the {PEAK:g} that impulses should not "
            "exceed (49 CFR 227 App. A I.C)."
        )
