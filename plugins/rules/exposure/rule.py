"""The rule: a shift's time-weighted average, its loudest moments, and hearing protectors."""

from typing import Annotated, Any, Literal

from pydantic import Field

from railnoised import Check, Evidence, Figure, Finding, InputError, Seconds, Span, duration_text
from railnoised.steps import Hours, Measured, Period, PeriodRule, attested, limit_check
from railnoised_plugins.rules.exposure import doses, dosimeter, wording
from railnoised_plugins.rules.exposure.ceiling import Ceiling
from railnoised_plugins.rules.exposure.doses import ACTION_LEVEL, DERATING, FRA, LIMIT, NIOSH, OSHA
from railnoised_plugins.rules.exposure.outlook import outlook
from railnoised_plugins.rules.exposure.shift import EIGHT_HOURS, Shift

LIMIT_CITATION = "49 CFR 227.105(a), App. A"

_LONGEST_SHIFT = 25 * 3600


class Exposure(PeriodRule):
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

# Type the level of each task; together they must fill the shift. With a record, leave out `level`:
# an event then only labels a task.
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

    period_name = "Shift"
    quantities = ("LAS", doses.LAVG, "LAeq")
    also_read = ("LASmax", "LAFmax", "LCpeak", "LZpeak", "dose", "twa")
    coarsest = 60  # a longer energy mean overstates a dose with a 5 dB exchange rate
    exchange_rate = FRA.exchange_rate
    adds_up = True
    longest_watched = 2 * EIGHT_HOURS
    drift_citation = "handbook 6.4"
    equipment_citation = "49 CFR 227.103(c)"

    hours: Annotated[Hours | None, Field(examples=["07:00-15:00"])] = None
    """The hours of the shift, such as 07:00-15:00, for one finding a day."""
    shift_length: Annotated[Seconds, Field(ge=60, le=_LONGEST_SHIFT)] | None = Field(
        None, examples=["8h"]
    )
    """How long the employee worked that day, such as 8h. A firm pass needs this or `hours`."""
    calibration_within: Seconds = 24 * 3600
    """How long before and after the shift its calibrations may be, such as 24h."""
    nrr: Annotated[float, Field(ge=0, le=50)] | None = Field(None, examples=[29])
    """The noise reduction rating of the hearing protector worn."""
    protector: Literal["earmuff", "formable-plug", "other-plug"] = "earmuff"
    """The type of protector, which sets how far its rating is derated."""
    microphone_placed: bool | None = None
    """The microphone was in the employee's hearing zone throughout."""

    def judge(self, period: Period) -> Finding:
        _refuse_several_shifts(period)
        shift, meter, now = Shift(period, self.shift_length), period.meter, period.now
        data, (figure, *others) = shift.data, shift.figures()
        ceiling = Ceiling(period, data, shift.open_above)
        own = dosimeter.readings(meter, period.span) if meter else dosimeter.Readings()
        values = self._values(shift, figure, ceiling, own)
        too_loud = any(each.outside and each.settled for each in ceiling.figures)
        claim = "the microphone was in the employee's hearing zone"
        return period.finding(
            figure,
            values,
            [_limit_check(figure, data), *ceiling.checks()],
            [
                *([] if too_loud else shift.checks),
                attested("microphone_placed", self.microphone_placed, claim, "handbook 2.4.2"),
                *([] if too_loud or shift.surely_fails else shift.open_checks()),
            ],
            steps=wording.steps(shift, values, self.nrr, self.protector),
            notes=[
                *wording.notes(shift, values, self._assumed_protector()),
                *shift.notes,
                *own.notes(),
            ],
            outlook=None if now is None else outlook(data, ceiling, now),
            data=data,
            coverage=shift.coverage_check(),
            figures=[*others, *ceiling.figures],
        )

    def watched(self, evidence: Evidence, now: float) -> Span:
        span = super().watched(evidence, now)
        if self.hours or not self.shift_length:
            return span
        if span == Span(now - EIGHT_HOURS, now):  # no break in the data shows when it began
            return Span(now - self.shift_length, now)
        return Span(span.start, max(span.start + self.shift_length, now))

    def _values(
        self, shift: Shift, figure: Figure, ceiling: Ceiling, own: dosimeter.Readings
    ) -> dict[str, Any]:
        data = shift.data
        dose, projected = (shift.dose, shift.projected) if data.seconds else (None, None)
        osha, niosh = (doses.dose_by(data, each) for each in (OSHA, NIOSH))
        twa = FRA.twa(dose or 0)
        peaks = [peak for n in ("LCpeak", "LZpeak") if (peak := data.rows.combine(n)) is not None]
        protected = None if twa is None or self.nrr is None else twa - self._attenuation()
        return {
            "dose": dose,
            "twa": twa,
            "limit": LIMIT,
            "projected_dose": projected,
            "projected_twa": FRA.twa(projected or 0),
            "action_level": figure.reaches(ACTION_LEVEL) if data.seconds else None,
            "protectors_required": figure.reaches(LIMIT) if data.seconds else None,
            "seconds_over_115": ceiling.seconds.value or 0.0,
            "lmax": ceiling.highest.value,
            "peak": max(peaks, default=None),
            "protected_twa": protected,
            "osha_dose": osha,
            "osha_twa": OSHA.twa(osha or 0),
            "niosh_dose": niosh,
            "niosh_twa": NIOSH.twa(niosh or 0),
            "instrument_dose": own.gained,
            "instrument_twa": own.twa,
            "coverage": shift.coverage,
            "tasks": shift.tasks(),
        }

    def _assumed_protector(self) -> bool:
        return "protector" not in self.model_fields_set

    def _attenuation(self) -> float:
        return max(0.0, (self.nrr or 0) - 7) * DERATING[self.protector]


def _limit_check(figure: Figure, data: Measured) -> Check:
    if data.seconds and figure.value is None:
        detail = f"No level reached {FRA.threshold:g} dB(A), so there is no dose."
        return Check("limit", "ok", detail, LIMIT_CITATION, effect="fail")
    remedy = "Reduce the noise or the time in it, and require protectors (49 CFR 227.115(d))."
    return limit_check(figure, LIMIT_CITATION, remedy=remedy)


def _refuse_several_shifts(period: Period) -> None:
    if period.set_by != "hours" and period.span.seconds > _LONGEST_SHIFT:
        raise InputError(
            f"{duration_text(period.span.seconds)} is more than one shift; give --from and --to, "
            "or --set hours=07:00-15:00 for one finding a day."
        )
