"""The rule: no eight hours of sleep may be louder than 55 dB(A)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator, Field

from railnoised import Evidence, Figure, Finding, Span
from railnoised.acoustics.decibels import rounded
from railnoised.steps import Hours, Period, PeriodRule, SoundEntry, exceeds, limit_check
from railnoised_plugins.rules.sleeping_quarters import calculation, checks, doubts
from railnoised_plugins.rules.sleeping_quarters.breakdown import shown
from railnoised_plugins.rules.sleeping_quarters.breakdown.figures import Breakdown
from railnoised_plugins.rules.sleeping_quarters.breakdown.to_pass import ToPass
from railnoised_plugins.rules.sleeping_quarters.night import Logged, Night
from railnoised_plugins.rules.sleeping_quarters.outlook import outlook
from railnoised_plugins.rules.sleeping_quarters.sounds import log, questions
from railnoised_plugins.rules.sleeping_quarters.sounds.overlaps import TRAIN_REACH, has_level
from railnoised_plugins.rules.sleeping_quarters.sounds.removal import Removal
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS

LIMIT = 55.0
LIMIT_CITATION = "49 CFR 228.309(h) for camp cars, App. A for other quarters"


def _names(given: object) -> object:
    return [name for name in given.split(",") if name.strip()] if isinstance(given, str) else given


class SleepingQuarters(PeriodRule):
    """The Leq over eight hours in a bunkhouse or camp car, at most 55 dB(A).

    Gives one finding for the span, or with `hours` one for each night. A period longer than eight
    hours is judged by its loudest eight. All noise counts against the railroad, unless a `sound`
    entry gives it another cause; `railnoised attribute` proposes such entries from a record.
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

# A steady sound is subtracted, so that a train at the same time still counts.
[[log]]
kind = "sound"
start = 2025-03-22T03:00:00
end = 2025-03-22T03:10:00
cause = "hvac"
level = 54.0
pattern = "furnace"

[[log]]
kind = "calibration"
start = 2025-03-22T06:05:00
level = 114.1
"""

    period_name = "Night"
    about_sleep = True
    quantities = ("LAeq", "LAS", "LAF")  # handbook Table 13 allows Slow samples each second
    window = coarsest = EIGHT_HOURS
    drift_citation = "handbook 5.3.5"
    equipment_citation = "handbook 5.3.2"

    hours: Annotated[Hours | None, Field(examples=["22:00-06:00"])] = None
    """The hours of sleep, such as 22:00-06:00. Several periods are parted by commas."""
    windows_closed: bool | None = None
    """The windows and doors were closed."""
    hvac_excluded: bool | None = None
    """Heating, cooling and ventilation were off, or their noise is excluded."""
    microphone_placed: bool | None = None
    """The microphone was at the noisiest bed, at the height of a sleeper's ear."""
    observed: bool | None = None
    """Someone listened throughout, and excluded all noise that was not the railroad's."""
    confirmed_patterns: Annotated[
        tuple[str, ...], BeforeValidator(_names), Field(examples=[["furnace"]])
    ] = ()
    """The patterns of proposed sounds that are confirmed as a whole."""
    attribute: bool = False
    """Causes are proposed from the record as each period is judged, and stay unconfirmed."""
    outside: Annotated[str | None, Field(examples=["outside"])] = None
    """The meter outside the quarters. Naming one also has causes proposed."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        log.refuse_unknown_patterns(evidence, self.confirmed_patterns)
        return super().evaluate(evidence)

    def judge(self, period: Period) -> Finding:
        logged = Logged(period)
        sounds, notes = self._sounds(logged)
        removal = Removal(sounds)
        night = Night(logged, LIMIT, removal)
        loudest, now, zone = night.loudest, period.now, period.evidence.zone
        bounds = doubts.widened(logged, LIMIT, removal, night)
        compared = bounds.figure("Leq(8)", LIMIT)
        if not night.complete:
            compared = Figure("With silence in the gaps, Leq(8)", loudest.lower_bound, LIMIT)
        sure, source = None, []
        if compared.outside:
            sure = None if self.observed else doubts.surely_failing(logged, LIMIT, sounds, night)
            bounds = replace(bounds, least=min(bounds.least, sure or bounds.least))
            source = [checks.source(self.observed, sure)]
        remedy = "If the noise is the railroad's, reduce it or move the quarters."
        if sure or self.observed:
            remedy = "Reduce the railroad's noise, or move the quarters."
        all_sound = night.all_sound
        if any(map(has_level, sounds)):
            all_sound = Night(logged, LIMIT, Removal()).all_sound
        breakdown = Breakdown.of(night.judged, sounds, logged.meter, zone)
        needed = (
            ToPass.of(night, sounds, LIMIT, bool(breakdown.counts)) if compared.outside else None
        )
        finding = period.finding(
            bounds.figure("Leq(8)", LIMIT),
            {
                "leq8": loudest.level,
                "leq8_lower_bound": loudest.lower_bound,
                "leq8_all": all_sound,
                "limit": LIMIT,
                "coverage": night.coverage,
                **shown.values(breakdown, needed, zone),
            },
            [limit_check(compared, LIMIT_CITATION, remedy=remedy)],
            [
                *checks.response(night),
                *checks.site(self.windows_closed, self.hvac_excluded, self.microphone_placed),
                *source,
            ],
            steps=calculation.steps(night, zone if period.timed else None),
            notes=[
                *_exclusion_notes(loudest.level, all_sound),
                *_occupancy_notes(period, compared),
                *questions.notes(removal),
                *notes,
            ],
            outlook=None if now is None else outlook(night.whole, loudest, LIMIT, now),
            data=night.data,
            span=loudest.span,
            coverage=checks.coverage(period, night),
        )
        causes = shown.causes(breakdown)
        return replace(
            finding,
            causes=list(causes.values()) if logged.meter or len(causes) > 1 else [],
            details=list(shown.details(breakdown, needed, zone)),
            sounds=[
                (s.span, s.name, s.confirmed) for s in sounds if log.touches(s.entry, loudest.span)
            ],
        )

    def _sounds(self, logged: Logged) -> tuple[list[SoundEntry], list[str]]:
        """The period's sounds, logged or proposed, and what there is to say of the proposals."""
        period, meter = logged.period, logged.meter
        evidence = period.evidence
        if not period.timed and (stated := evidence.entries("sound")):
            raise stated[0].error("cannot be placed, since the events have no times; give them.")
        near = Span(logged.span.start - TRAIN_REACH, logged.span.end + TRAIN_REACH)
        sounds = log.logged_sounds(evidence, logged.instrument, near, self.confirmed_patterns)
        if not (meter and (self.attribute or self.outside)):
            return sounds, []
        from railnoised_plugins.rules.sleeping_quarters.attribution import propose

        proposals = propose(meter.evidence, logged.span, meter.instrument, self.outside)
        return [*sounds, *map(SoundEntry.of, proposals.entries)], list(proposals.notes)


def _occupancy_notes(period: Period, figure: Figure) -> list[str]:
    if period.set_by != "data" or period.span.seconds <= 2 * EIGHT_HOURS or not figure.outside:
        return []
    return [
        "The quarters are taken to have been occupied in these eight hours, since the hours of "
        "sleep are not stated."
    ]


def _exclusion_notes(level: float | None, every: float | None) -> list[str]:
    """A reader must not have to work out that the exclusions decided the night."""
    if level is None or every is None or exceeds(level, LIMIT) or not exceeds(every, LIMIT):
        return []
    return [
        f"With nothing taken out, Leq(8) is {rounded(every):.1f} dB(A), which is over the limit."
    ]
