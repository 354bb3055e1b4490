"""The rule: no eight hours of sleep may be louder than 55 dB(A)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator, Field

from railnoised import Check, Evidence, Figure, Finding, Span, duration_text
from railnoised.acoustics.decibels import rounded
from railnoised.steps import Hours, Period, PeriodRule, SoundEntry, attested, exceeds, limit_check
from railnoised_plugins.rules.sleeping_quarters import calculation
from railnoised_plugins.rules.sleeping_quarters.breakdown import shown
from railnoised_plugins.rules.sleeping_quarters.breakdown.figures import Breakdown, excess
from railnoised_plugins.rules.sleeping_quarters.night import SPARSEST, Logged, Night
from railnoised_plugins.rules.sleeping_quarters.outlook import outlook
from railnoised_plugins.rules.sleeping_quarters.sounds import doubts, log
from railnoised_plugins.rules.sleeping_quarters.sounds.removal import TRAIN_REACH, Removal
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS

LIMIT = 55.0
LIMIT_CITATION = "49 CFR 228.309(h) for camp cars, App. A for other quarters"
SITE_CITATION = "handbook 5.3.1"
SOURCE_CITATION = "49 CFR 228.309(h); handbook 5.3.5"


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
        bounds = doubts.widened(night.bounds, removal, lambda r: Night(logged, LIMIT, r).bounds)
        compared = bounds.figure("Leq(8)", LIMIT)
        if not night.complete:
            compared = Figure("With silence in the gaps, Leq(8)", loudest.lower_bound, LIMIT)
        sure = (
            _surely_failing(logged, sounds, night)
            if compared.outside and not self.observed
            else None
        )
        figure = replace(bounds, least=min(bounds.least, sure or bounds.least)).figure(
            "Leq(8)", LIMIT
        )
        remedy = "If the noise is the railroad's, reduce it or move the quarters."
        if sure or self.observed:
            remedy = "Reduce the railroad's noise, or move the quarters."
        all_sound = night.all_sound
        if any(map(doubts.has_level, sounds)):
            all_sound = Night(logged, LIMIT, Removal()).all_sound
        over = compared.value - LIMIT if compared.outside and compared.value else None
        too_much = excess(loudest, LIMIT) if over and night.complete else 0
        breakdown = Breakdown.of(night.judged, sounds, logged.meter, zone, too_much)
        finding = period.finding(
            figure,
            {
                "leq8": loudest.level,
                "leq8_lower_bound": loudest.lower_bound,
                "leq8_all": all_sound,
                "limit": LIMIT,
                "coverage": night.coverage,
                "reduction": over,
                **shown.values(breakdown, zone),
            },
            [limit_check(compared, LIMIT_CITATION, remedy=remedy)],
            [
                *_response_checks(night),
                *self._site(),
                *([self._source(sure)] if compared.outside else []),
            ],
            steps=calculation.steps(night, zone if period.timed else None),
            notes=[
                *_exclusion_notes(loudest.level, all_sound),
                *_occupancy_notes(period, compared),
                *notes,
            ],
            outlook=None if now is None else outlook(night.whole, loudest, LIMIT, now),
            data=night.data,
            span=loudest.span,
            coverage=self._coverage_check(period, night),
        )
        reduction = f"{'' if night.complete else 'at least '}{rounded(over):.1f} dB" if over else ""
        causes = shown.causes(breakdown)
        return replace(
            finding,
            causes=list(causes.values()) if logged.meter or len(causes) > 1 else [],
            details=list(shown.details(breakdown, zone, reduction)),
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
        instrument = meter.instrument if meter else evidence.instrument
        sounds = log.logged_sounds(evidence, instrument, near, self.confirmed_patterns)
        if not (meter and (self.attribute or self.outside)):
            return sounds, []
        from railnoised_plugins.rules.sleeping_quarters.attribution import propose

        proposals = propose(meter.evidence, logged.span, meter.instrument, self.outside)
        return [*sounds, *map(SoundEntry.of, proposals.entries)], list(proposals.notes)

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
        elif period.set_by == "occupied":
            detail = (
                f"The occupied period lasts {duration_text(span.seconds)}, and the limit is on "
                "eight occupied hours."
            )
            remedy = "Measure a stay of eight hours or more."
        return Check(
            "coverage", covered.status, detail, SITE_CITATION, effect=covered.effect, remedy=remedy
        )

    def _source(self, least: float | None) -> Check:
        """Only the railroad's noise can fail a night, and only a person can say whose it is.

        `least` is the level of the sounds confirmed as the railroad's, if they fail by themselves.
        """
        claim = "an observer listened throughout and excluded all noise that was not the railroad's"
        check = attested("observed", self.observed, claim, SOURCE_CITATION)
        if self.observed:
            return check
        if least is not None:
            detail = (
                "The sounds that are confirmed as the railroad's give at least "
                f"{rounded(least):.1f} dB(A) by themselves."
            )
            return Check(check.name, "ok", detail, SOURCE_CITATION)
        otherwise = "Or confirm the railroad's sounds, with `sound` entries."
        if self.observed is None:
            return replace(check, remedy=f"{check.remedy} {otherwise}")
        detail = "Nobody listened throughout, so some of the noise may not be the railroad's."
        remedy = (
            f"Measure again with an observer, who excludes the noise of other sources. {otherwise}"
        )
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


def _surely_failing(logged: Logged, sounds: list[SoundEntry], night: Night) -> float | None:
    """The least level of the sounds confirmed as the railroad's, if that is over the limit."""
    if not any(sound.cause == "railroad" and sound.confirmed for sound in sounds):
        return None
    alone = Night(logged, LIMIT, Removal(sounds, doubts.LEEWAY, railroad_alone=True))
    figure = alone.bounds.figure("Leq(8)", LIMIT)
    if not (figure.outside and figure.settled):
        return None
    if alone.data.span != night.data.span:  # the finding's own checks are of other hours
        own = logged.period.finding(figure, {}, [limit_check(figure, "")], data=alone.data)
        if own.verdict != "fail" or own.provisional:
            return None
    return figure.least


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
