"""The rule: no eight hours of sleep may be louder than 55 dB(A)."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from railnoised import Check, Figure, Finding, duration_text
from railnoised.acoustics.decibels import rounded
from railnoised.steps import Hours, Period, PeriodRule, attested, exceeds, limit_check
from railnoised_plugins.rules.sleeping_quarters import calculation
from railnoised_plugins.rules.sleeping_quarters.night import SPARSEST, Night
from railnoised_plugins.rules.sleeping_quarters.outlook import outlook
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS

LIMIT = 55.0
LIMIT_CITATION = "49 CFR 228.309(h) for camp cars, App. A for other quarters"
SITE_CITATION = "handbook 5.3.1"
SOURCE_CITATION = "49 CFR 228.309(h); handbook 5.3.5"


class SleepingQuarters(PeriodRule):
    """The Leq over eight hours in a bunkhouse or camp car, at most 55 dB(A).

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

    period_name = "Night"
    quantities = ("LAeq", "LAS", "LAF")  # handbook Table 13 allows Slow samples each second
    window = coarsest = EIGHT_HOURS
    drift_citation = "handbook 5.3.5"
    equipment_citation = "handbook 5.3.2"

    hours: Annotated[Hours | None, Field(examples=["22:00-06:00"])] = None
    """The hours of sleep, such as 22:00-06:00, for one finding a night."""
    windows_closed: bool | None = None
    """The windows and doors were closed."""
    hvac_excluded: bool | None = None
    """Heating, cooling and ventilation were off, or their noise is excluded."""
    microphone_placed: bool | None = None
    """The microphone was at the noisiest bed, at the height of a sleeper's ear."""
    observed: bool | None = None
    """Someone listened throughout, and excluded all noise that was not the railroad's."""

    def judge(self, period: Period) -> Finding:
        night = Night(period, LIMIT)
        loudest, now = night.loudest, period.now
        figure = compared = night.bounds.figure("Leq(8)", LIMIT)
        if not night.complete:
            compared = Figure("With silence in the gaps, Leq(8)", loudest.lower_bound, LIMIT)
        remedy = "If the noise is the railroad's, reduce it or move the quarters."
        return period.finding(
            figure,
            {
                "leq8": loudest.level,
                "leq8_lower_bound": loudest.lower_bound,
                "leq8_all": night.all_sound,
                "limit": LIMIT,
                "coverage": night.coverage,
            },
            [limit_check(compared, LIMIT_CITATION, remedy=remedy)],
            [
                *_response_checks(night),
                *self._site(),
                *([self._source()] if compared.outside else []),
            ],
            steps=calculation.steps(
                night.whole, loudest, period.evidence.zone if period.timed else None
            ),
            notes=[*_exclusion_notes(night), *_occupancy_notes(period, compared)],
            outlook=None if now is None else outlook(night.whole, loudest, LIMIT, now),
            data=night.data,
            span=loudest.span,
            coverage=self._coverage_check(period, night),
        )

    def _coverage_check(self, period: Period, night: Night) -> Check:
        span = night.data.span
        covered = period.coverage_check(night.coverage, span)
        if span.seconds / EIGHT_HOURS >= self.min_coverage - 1e-9:
            return covered
        detail = f"The period lasts {duration_text(span.seconds)}, not eight hours."
        remedy = "Measure for eight hours, or widen the span or the hours."
        if period.set_by == "log":
            detail = f"Events in the log set a period of {duration_text(span.seconds)}, not 8 h."
            remedy = "If they only say what was heard, give `hours`, or both --from and --to."
        return Check(
            "coverage", covered.status, detail, SITE_CITATION, effect=covered.effect, remedy=remedy
        )

    def _source(self) -> Check:
        """Only the railroad's noise can fail a night, and only a listener can tell whose it is."""
        claim = "an observer listened throughout and excluded all noise that was not the railroad's"
        check = attested("observed", self.observed, claim, SOURCE_CITATION)
        if self.observed is not False:
            return check
        detail = "Nobody observed the night, so some of its noise may not be the railroad's."
        remedy = "Measure again with an observer, who excludes the noise of other sources."
        return replace(check, status="unchecked", detail=detail, remedy=remedy, fact="")

    def _site(self) -> list[Check]:
        closed = "the windows and doors were closed"
        hvac = "heating, cooling and ventilation are not counted"
        placed = "the microphone was at the noisiest bed"
        return [
            attested("windows_closed", self.windows_closed, closed, SOURCE_CITATION, "no-fail"),
            attested("hvac_excluded", self.hvac_excluded, hvac, SOURCE_CITATION, "no-fail"),
            attested("microphone_placed", self.microphone_placed, placed, SITE_CITATION, "no-pass"),
        ]


def _response_checks(night: Night) -> list[Check]:
    if "LAF" in night.quantities:
        detail = "Fast samples miss sound between them; LAeq or Slow samples do not."
    elif night.sparse:
        detail = f"Slow samples over {SPARSEST} s apart miss sound between them."
    else:
        return []
    remedy = "Log LAeq, or Slow levels every second."
    return [Check("response", "unchecked", detail, "handbook 5.3.2", remedy=remedy)]


def _occupancy_notes(period: Period, figure: Figure) -> list[str]:
    if period.set_by != "data" or period.span.seconds <= 2 * EIGHT_HOURS or not figure.outside:
        return []
    return [
        "The quarters are taken to have been occupied in these eight hours. If they were not, give "
        "the hours of sleep, as in --set hours=22:00-06:00."
    ]


def _exclusion_notes(night: Night) -> list[str]:
    """A reader must not have to work out that the exclusions decided the night."""
    level, every = night.loudest.level, night.all_sound
    if level is None or every is None or exceeds(level, LIMIT) or not exceeds(every, LIMIT):
        return []
    return [
        f"With nothing excluded, Leq(8) is {rounded(every):.1f} dB(A), which is over the limit."
    ]
