"""The rule: a shift's time-weighted average, its loudest moments, and hearing protectors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from railnoised import (
    Check,
    Evidence,
    Figure,
    Finding,
    InputError,
    Seconds,
    Span,
    duration_text,
    listing,
    local_time,
)
from railnoised.steps import (
    Hours,
    Period,
    PeriodRule,
    ShiftEntry,
    attested,
    coverage_check,
    limit_check,
    with_facts_of,
)
from railnoised_plugins.rules.exposure import causes, doses, dosimeter, wording
from railnoised_plugins.rules.exposure.ceiling import Ceiling, Limits
from railnoised_plugins.rules.exposure.doses import ACTION_LEVEL, DERATING, FRA, LIMIT, NIOSH, OSHA
from railnoised_plugins.rules.exposure.outlook import outlook
from railnoised_plugins.rules.exposure.roster.campaign import Campaign
from railnoised_plugins.rules.exposure.roster.unassigned import Unassigned
from railnoised_plugins.rules.exposure.roster.workday import Workday
from railnoised_plugins.rules.exposure.shift import EIGHT_HOURS, Shift
from railnoised_plugins.rules.exposure.tally import Tally

LIMIT_CITATION = "49 CFR 227.105(a), App. A"

_LONGEST_SHIFT = 25 * 3600
_WEARER = ("employee", "job", "location", "threshold_shift", "baseline_audiogram")


class Exposure(PeriodRule):
    """An employee's noise dose over a shift: a TWA of at most 90 dB(A).

    Gives one finding for each employee's workday in the log's `shift` entries. Without those, it
    gives one for the span, or with `hours` one a day. A shift also fails with any level over 120
    dB(A), or more than 5 s over 115. Any meter that logs A levels each second serves as a
    dosimeter.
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
    quantities = doses.QUANTITIES
    also_read = ("LASmax", "LAFmax", "LCpeak", "LZpeak", "dose", "twa")
    coarsest = 60  # a longer energy mean overstates a dose with a 5 dB exchange rate
    exchange_rate = FRA.exchange_rate
    adds_up = True
    longest_watched = 2 * EIGHT_HOURS
    drift_citation = "handbook 6.4"
    equipment_citation = "49 CFR 227.103(c)"

    hours: Annotated[Hours | None, Field(examples=["07:00-15:00"])] = None
    """The hours of the shift, such as 07:00-15:00, or of several, for one finding each."""
    shift_length: Annotated[Seconds, Field(ge=60, le=_LONGEST_SHIFT)] | None = Field(
        None, examples=["8h"]
    )
    """How long the employee worked that day, such as 8h. Or give a `shift` entry or `hours`."""
    calibration_within: Seconds = 24 * 3600
    """How long before and after the shift its calibrations may be, such as 24h."""
    nrr: Annotated[float, Field(ge=0, le=50)] | None = Field(None, examples=[29])
    """The noise reduction rating of the hearing protector worn."""
    protector: Literal["earmuff", "formable-plug", "other-plug"] = "earmuff"
    """The type of protector, which sets how far its rating is derated."""
    microphone_placed: bool | None = None
    """The microphone was in the employee's hearing zone throughout."""
    continuous: bool | None = None
    """For an event over 115 dB(A): it was continuous noise, such as a horn, and no impulse."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        # A watch follows its instrument, whoever wears it.
        named = evidence.now is None and evidence.entries("shift")
        if not (named and (campaign := Campaign(self, evidence)).workdays):
            yield from super().evaluate(evidence)
            return
        unassigned, typed = campaign.unassigned(), _unplaced(campaign.untimed_or_outside())
        for number, day in enumerate(campaign.workdays):
            more = [] if number else typed
            yield self._judge_workday(campaign, day, unassigned.get(number, []), more)

    def judge(self, period: Period) -> Finding:
        _refuse_several_shifts(period)
        shift, meter, now = Shift(period, self.shift_length), period.meter, period.now
        data, (figure, *others) = shift.data, shift.figures()
        found = Ceiling(period, data)
        ceiling = Limits(found.name, *shift.loudest(found))
        own = dosimeter.readings(meter, period.span) if meter else dosimeter.Readings()
        by_others = doses.dose_by(data, OSHA), doses.dose_by(data, NIOSH)
        values = self._values(shift, ceiling, doses.peak_of(data), by_others, own)
        values |= causes.values([causes.Causes.of(period, data)], shift.dose)
        values |= {**dict.fromkeys(_WEARER), "samples": []}
        values["shift_length"] = shift.length if shift.stated else None
        too_loud = any(each.outside and each.settled for each in ceiling.figures)
        return period.finding(
            figure,
            values,
            _limit_checks(figure, ceiling, data.seconds),
            [
                *([] if too_loud else shift.checks),
                _placement(self.microphone_placed),
                *([] if too_loud or shift.surely_fails else shift.open_checks()),
            ],
            steps=[
                *([wording.counted(data)] if data.seconds else []),
                *wording.steps(shift, values, self.nrr, self.protector),
            ],
            notes=[
                *wording.notes(shift, values, self._assumed_protector()),
                *shift.notes,
                *own.notes(),
            ],
            outlook=None if now is None else outlook(data, ceiling, now),
            data=data,
            coverage=shift.coverage_check(period.coverage_check(shift.coverage, period.span)),
            figures=[*others, *ceiling.figures],
        )

    def _judge_workday(
        self,
        campaign: Campaign,
        shifts: Sequence[ShiftEntry],
        unassigned: Sequence[tuple[Unassigned, bool]],
        more: Sequence[Check],
    ) -> Finding:
        samples, rules = [], []
        for stated in shifts:
            sample, period = campaign.measure(stated)
            samples.append(sample)
            labeled = with_facts_of(self, period.labels, stated.span)
            rule = labeled.for_entry(replace(stated.entry, facts=stated.facts))
            denied = labeled.microphone_placed is False and labeled is not self
            rules.append(rule.model_copy(update={"microphone_placed": False}) if denied else rule)
        zone = period.evidence.zone
        length = max(each.shift_length or 0 for each in rules)
        day = Workday(samples, length, self.min_coverage, zone)
        day.add_unassigned(unassigned)
        # The day is only as well protected as its least protected part.
        rule = min(rules, key=lambda each: -1 if each.nrr is None else each._attenuation())
        name = max(samples, key=lambda each: each.highest.value or 0).highest_name
        ceiling = Limits(name, *map(day.open_above, (day.highest, day.loud_seconds)))
        peak = max((each.peak for each in samples if each.peak is not None), default=None)
        own = samples[0].own if len(samples) == 1 else dosimeter.Readings()
        by_others = day.total("osha_dose"), day.total("niosh_dose")
        values = rule._values(day, ceiling, peak, by_others, own)
        values |= causes.values([each.causes for each in samples], day.dose) | day.wearer()
        placed = {each.microphone_placed for each in rules}
        figures = day.figures()
        return Finding(
            subject=f"{values['employee']}, {local_time(day.span.start, zone)[:10]}",
            span=day.span,
            figures=[*figures, *ceiling.figures],
            values=values,
            checks=[
                *_limit_checks(figures[0], ceiling, day.seconds),
                day.coverage_check(coverage_check(day.coverage, self.min_coverage)),
                *day.checks,
                _placement(False if False in placed else None if None in placed else True),
                *more,
            ],
            steps=[*day.steps(), *wording.steps(day, values, rule.nrr, rule.protector)],
            notes=[
                *wording.notes(day, values, rule._assumed_protector()),
                *day.notes,
                *(["The times are those of the shift entries."] if self.hours else []),
            ],
            period_name="shift",
            **day.provenance(),
        )

    def watched(self, evidence: Evidence, now: float) -> Span:
        span = super().watched(evidence, now)
        if self.hours or not self.shift_length:
            return span
        if span == Span(now - EIGHT_HOURS, now):  # no break in the data shows when it began
            return Span(now - self.shift_length, now)
        return Span(span.start, max(span.start + self.shift_length, now))

    def _values(
        self,
        shift: Tally,
        ceiling: Limits,
        peak: float | None,
        by_others: tuple[float | None, float | None],
        own: dosimeter.Readings,
    ) -> dict[str, Any]:
        dose, projected = (shift.dose, shift.projected) if shift.seconds else (None, None)
        (osha, niosh), twa, figure = by_others, FRA.twa(dose or 0), shift.figures()[0]
        protected = None if twa is None or self.nrr is None else twa - self._attenuation()
        return {
            "dose": dose,
            "twa": twa,
            "limit": LIMIT,
            "projected_dose": projected,
            "projected_twa": FRA.twa(projected or 0),
            "action_level": figure.reaches(ACTION_LEVEL) if shift.seconds else None,
            "protectors_required": figure.reaches(LIMIT) if shift.seconds else None,
            "seconds_over_115": ceiling.seconds.value or 0.0,
            "lmax": ceiling.highest.value,
            "peak": peak,
            "protected_twa": protected,
            "osha_dose": osha,
            "osha_twa": OSHA.twa(osha or 0),
            "niosh_dose": niosh,
            "niosh_twa": NIOSH.twa(niosh or 0),
            "instrument_dose": own.gained,
            "instrument_twa": own.twa,
            "coverage": shift.coverage,
            "shift_length": shift.length,
            "action_limit": ACTION_LEVEL,
            "nrr": self.nrr,
            "protector": None if self._assumed_protector() else self.protector,
        }

    def _assumed_protector(self) -> bool:
        return "protector" not in self.model_fields_set

    def _attenuation(self) -> float:
        return max(0.0, (self.nrr or 0) - 7) * DERATING[self.protector]


def _placement(placed: bool | None) -> Check:
    claim = "the microphone was in the employee's hearing zone"
    return attested("microphone_placed", placed, claim, "handbook 2.4.2")


def _unplaced(labels: Sequence[str]) -> list[Check]:
    if not labels:
        return []
    detail = f"These typed levels lie in no shift, and are not counted: {listing(labels, 3, '; ')}."
    remedy = "Give each typed level its times, within a shift entry, or void it."
    return [Check("unassigned levels", "unchecked", detail, remedy=remedy)]


def _limit_checks(figure: Figure, ceiling: Limits, seconds: float) -> list[Check]:
    return [_limit_check(figure, seconds), *(ceiling.checks() if seconds else [])]


def _limit_check(figure: Figure, seconds: float) -> Check:
    if seconds and figure.value is None:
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
