"""The rule: a shift's time-weighted average, its loudest moments, and hearing protectors."""

from typing import Annotated, Any, Literal

from pydantic import Field

from railnoised import Check, Figure, Finding, InputError, duration_text
from railnoised.acoustics.decibels import rounded
from railnoised.steps import (
    Hours,
    Measured,
    Period,
    PeriodRule,
    attested,
    exceeds,
    limit_check,
    unused_checks,
    unused_rows,
)
from railnoised_plugins.rules.exposure import doses, dosimeter, wording
from railnoised_plugins.rules.exposure.ceiling import LOUD, Ceiling
from railnoised_plugins.rules.exposure.doses import ACTION_LEVEL, DERATING, FRA, LIMIT, NIOSH, OSHA
from railnoised_plugins.rules.exposure.outlook import outlook

LIMIT_CITATION = "49 CFR 227.105(a), App. A"

_EIGHT_HOURS = 8 * 3600
_SHORTEST_SHIFT = 4 * 3600  # a briefer --from and --to is more likely a look at part of one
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

    period_name = "Shift"
    quantities = ("LAS", "LAeq")
    also_read = ("LASmax", "LCpeak", "LZpeak", "dose", "twa")
    coarsest = 60  # a longer energy mean overstates a dose with a 5 dB exchange rate
    exchange_rate = FRA.exchange_rate
    longest_watched = 2 * _EIGHT_HOURS
    drift_citation = "handbook 6.4"

    hours: Annotated[Hours | None, Field(examples=["07:00-15:00"])] = None
    """The hours of the shift, such as 07:00-15:00, for one finding a day."""
    nrr: Annotated[float, Field(ge=0, le=50)] | None = Field(None, examples=[29])
    """The noise reduction rating of the hearing protector worn."""
    protector: Literal["earmuff", "formable-plug", "other-plug"] = "earmuff"
    """The type of protector, which sets how far its rating is derated."""
    microphone_placed: bool | None = None
    """The microphone was in the employee's hearing zone throughout."""

    def judge(self, period: Period) -> Finding:
        _refuse_several_shifts(period)
        data, meter, now = period.data, period.meter, period.now
        ceiling = Ceiling.recorded(meter, data) if meter else Ceiling.typed(data)
        own = dosimeter.readings(meter, period.span) if meter else dosimeter.Readings()
        values = self._values(data, ceiling, own)
        figure = Figure("TWA", values["twa"], LIMIT)
        claim = "the microphone was in the employee's hearing zone"
        return period.finding(
            figure,
            values,
            [_limit_check(figure, data), *ceiling.checks()],
            [
                *([] if ceiling.broken else self._unseen_dose_checks(period)),
                attested("microphone_placed", self.microphone_placed, claim, "handbook 2.4.2"),
                *_whole_shift_checks(period),
            ],
            steps=wording.steps(data, values, self.nrr, self.protector),
            notes=[*wording.notes(values), *own.notes()],
            outlook=None if now is None else outlook(data, ceiling, now),
            floor_matters=not ceiling.broken and doses.fails_by_floor(data),
        )

    def _unseen_dose_checks(self, period: Period) -> list[Check]:
        """Whether long rows or loud gaps could put the dose on the other side of the limit."""
        if not period.meter:
            return []
        data = period.data
        checks, dose = doses.resolution_checks(data), doses.dose_of(data, FRA)
        if data.coverage < self.min_coverage - 1e-9 or doses.is_over(dose):
            return checks
        rows = unused_rows(period.meter, data, ("LASmax", *self.quantities, "LAF", "LAFmax"))
        heard = rows.having(data.quantity)
        levels = heard[data.quantity]
        too_loud = exceeds(levels.max(initial=0), LOUD) or doses.is_over(
            dose + FRA.dose(levels, heard.seconds)
        )
        return [*checks, *unused_checks(rows, data.quantity, too_loud=too_loud)]

    def _values(self, data: Measured, ceiling: Ceiling, own: dosimeter.Readings) -> dict[str, Any]:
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
            "instrument_dose": own.gained,
            "instrument_twa": own.twa,
            "coverage": data.coverage,
        }

    def _attenuation(self) -> float:
        return max(0.0, (self.nrr or 0) - 7) * DERATING[self.protector]


def _limit_check(figure: Figure, data: Measured) -> Check:
    if data.seconds and figure.value is None:
        detail = f"No level reached {FRA.threshold:g} dB(A), so there is no dose."
        return Check("limit", "ok", detail, LIMIT_CITATION, effect="fail")
    remedy = "Reduce the noise or the time in it, and require protectors (49 CFR 227.115(d))."
    return limit_check(figure, LIMIT_CITATION, remedy=remedy)


def _whole_shift_checks(period: Period) -> list[Check]:
    start, end, seconds = period.evidence.start, period.evidence.end, period.span.seconds
    asked = end - start if period.meter and start and end else 0
    if period.set_by != "data" or asked >= _SHORTEST_SHIFT or seconds >= _EIGHT_HOURS * 0.99:
        return []
    detail = f"The data lasts {duration_text(seconds)}, which may not be the whole shift."
    remedy = "State the shift with `hours`, or --from and --to four hours or more apart."
    return [Check("shift", "unchecked", detail, "49 CFR 227 App. A", remedy=remedy)]


def _refuse_several_shifts(period: Period) -> None:
    if period.set_by != "hours" and period.span.seconds > _LONGEST_SHIFT:
        raise InputError(
            f"{duration_text(period.span.seconds)} is more than one shift; give --from and --to, "
            "or --set hours=07:00-15:00 for one finding a day."
        )
