"""40 CFR 201.26: the adjusted average maximum, which couplings and retarders share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from railnoised import Check, Entry, Evidence, Figure, Finding, Span
from railnoised.acoustics.decibels import energy_mean, rounded
from railnoised.steps import Metric, Number, Observation, Observer, attested, exceeds, limit_check
from railnoised_plugins.rules.part_201.common import (
    TOLERANCE,
    WEATHER,
    PropertyRule,
    hourly_calibration,
)
from railnoised_plugins.rules.part_201.yard_period import MINUTES, YardPeriod
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.facts import Level, assumed

EVENTS = 30  # 201.26(a)(2), (b)(2)
RISE = 10.0  # 201.1(b), (z)

LMAX = Metric("max", ("LAFmax", "LAF"), before=15, after=15)
BACKGROUND = replace(LMAX, before=0, after=30)


def example(first: float) -> str:
    """A log with three of the thirty sounds."""
    comment = "One entry for each of 30 or more sounds: its LAFmax, and the level just before it."
    return examples.calibrated(
        examples.WEATHER,
        examples.entry("event", "10:10:00", "", f"level = {first}", "before = 58", comment=comment),
        examples.entry("event", "10:12:30", "", f"level = {first - 3}", "before = 57"),
        examples.entry("calibration", "10:58:00", "", "level = 114.0", comment="Every hour."),
        examples.entry("event", "11:40:10", "", f"level = {first + 2}", "before = 60"),
        last="11:55:00",
    )


class YardSounds(PropertyRule):
    """The base of both yard rules, which add their limit, paragraph and class 2 correction."""

    limit: ClassVar[float]
    procedure: ClassVar[str]
    class_2_correction: ClassVar[float]
    sounds: ClassVar[str]

    meter_class: Literal[1, 2] = 1
    """The meter's class, or ANSI type."""
    minutes: Annotated[Number, Field(gt=0)] | None = Field(None, examples=[120])
    """How long the measurement lasted. Otherwise --from to --to, or the first event to the last."""
    before: Level | None = Field(None, examples=[58.0])
    """For a typed event: the Fast level just before it."""
    consecutive: bool | None = None
    """Every such sound in the period was logged, except those spoiled by another noise."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        observer = Observer(self, evidence, LMAX)
        for test in observer.tests():
            heard = list(map(observer.observe, test, _windows(test)))
            facts = self.for_test(test, own=("before", "speed_mph"))
            yield facts._finding(evidence, observer, heard)

    def judged(self, figure: Figure, events: Sequence[Observation]) -> list[Check]:
        """The figure against the limit."""
        remedy = "Reduce the noise at its source or screen it, and measure again."
        return [limit_check(figure, f"{self.regulation}; 49 CFR 210.25", remedy=remedy)]

    def site_checks(self, citation: str) -> list[Check]:
        return super().site_checks(f"{citation}(1)")

    def _finding(
        self, evidence: Evidence, observer: Observer, heard: Sequence[Observation]
    ) -> Finding:
        rises = [self._rise(observer, each) for each in heard]
        faint = {e: r for e, r in zip(heard, rises, strict=True) if r is not None and r < RISE}
        events = [each for each in heard if each not in faint]
        period = YardPeriod.of(
            evidence, [each.entry for each in heard], self.minutes, f"{self.procedure}(2)"
        )
        minutes = period.minutes
        average = energy_mean([each.level for each in events]) if events else None
        adjustment = 10 * math.log10(len(events) / minutes) if events and minutes else None
        adjusted = None if average is None or adjustment is None else average + adjustment
        correction = self.class_2_correction if self.meter_class == 2 else 0
        figure = Figure("Ladj ave max", adjusted, self.limit, tolerance=TOLERANCE + correction)
        steps = [f"LAFmax of each: {', '.join(f'{e.level:.1f}' for e in events) or 'none'}."]
        if adjusted is not None:
            steps += [
                f"Lave max, their energy mean, = {average:.2f} dB(A).",
                f"C = 10 log10({len(events)} / {minutes:.4g} min) = {adjustment:+.2f} dB.",
                f"Ladj ave max = Lave max + C = {adjusted:.2f} dB(A).",
            ]
        if correction:
            steps.append(f"A class 2 meter is allowed {correction:g} dB more (40 CFR 201.22(a)).")
        # A sound may seem faint only because a gap or a slip hid its peak.
        used = [each for each in heard if each not in faint or _doubtful(each)] or heard
        recorded = next((each for each in heard if each.data), None)
        meter = observer.meter(recorded.instrument) if recorded else None
        unconfirmed = self.confirmation([each.entry for each in heard]).status != "ok"
        sounds = self.sounds.capitalize()
        every = "every sound in the period was logged"
        return observer.finding(
            f"{sounds} from {heard[0].name}" if heard[0].span else sounds,
            used,
            figure,
            {
                "events": len(events),
                "minutes": minutes,
                "lave_max": average,
                "adjustment": adjustment,
                "ladj_ave_max": adjusted,
                "limit": self.limit,
            },
            [
                *self.judged(figure, events),
                self._count(len(events)),
                *period.checks(evidence, figure, heard[0].instrument),
                # An observer who hears every sound may stop the meter between: handbook 4.3.3.
                *(
                    period.gap_checks(meter, self.min_coverage, unconfirmed)
                    if meter and (unconfirmed or not self.consecutive)
                    else ()
                ),
                *self._class_assumed(figure),
                _rise_check(rises),
                *observer.calibration(used, "handbook 4.3.5"),
                *hourly_calibration(used),
                *observer.weather(used, "40 CFR 201.25(c), (d)", WEATHER),
                *self.site_checks(self.procedure),
                attested("consecutive", self.consecutive, every, f"{self.procedure}(2)"),
            ],
            steps=steps,
            notes=[
                f"Not counted: {each.name}, {each.level:.1f} dB(A), rose by only {rise:.1f} dB."
                for each, rise in faint.items()
            ],
        )

    def _rise(self, observer: Observer, event: Observation) -> float | None:
        before = self.for_entry(event.entry).before
        if before is not None:
            before += event.calibrations.adjustment(event.entry)
        elif event.data:
            before = observer.level_before(event)
        else:
            before = observer.backgrounds(event, BACKGROUND)[0]
        return None if before is None else float(rounded(rounded(event.level) - rounded(before)))

    def _count(self, count: int) -> Check:
        return Check(
            "events",
            "ok" if count >= EVENTS else "failed",
            f"{count} counted; at least {EVENTS} are needed.",
            f"{self.procedure}(2)",
            remedy=f"Measure {EVENTS} or more consecutive sounds within {MINUTES[1]:g} minutes.",
        )

    def _class_assumed(self, figure: Figure) -> list[Check]:
        highest = self.limit + TOLERANCE
        level = figure.value or 0
        decides = exceeds(level, highest) and not exceeds(level, highest + self.class_2_correction)
        return assumed(
            self, "meter_class", decides, "Class 1 is assumed; with class 2 it would pass."
        )


def _windows(test: Sequence[Entry]) -> list[Span | None]:
    """What to measure for each entry without a level, so that no sound counts twice."""
    windows = {place: window for place, each in enumerate(test) if (window := LMAX.window(each))}
    for one, other in pairwise(sorted(windows, key=lambda place: test[place].start or 0)):
        earlier, later = test[one], test[other]
        if earlier.level is not None and later.level is not None:
            continue
        first, second = windows[one], windows[other]
        ended, began = earlier.end or earlier.start or 0, later.start or 0
        if began < ended or began - (earlier.start or 0) < 1:
            raise later.error(f"overlaps {earlier.label}; no sound may count twice, so void one.")
        if first.end > second.start:
            cut = ended if earlier.span else began if later.span else math.ceil((ended + began) / 2)
            windows[one] = Span(first.start, cut)
            windows[other] = Span(cut, second.end)
    return [windows.get(place) if e.level is None else None for place, e in enumerate(test)]


def _doubtful(event: Observation) -> bool:
    return any(check.status == "failed" and check.effect != "no-fail" for check in event.checks)


def _rise_check(rises: Sequence[float | None]) -> Check:
    citation = "40 CFR 201.1"
    if unknown := rises.count(None):
        detail = f"The level just before is unknown for {unknown} of the {len(rises)} events."
        remedy = "Give each typed event the level just `before` it."
        return Check("rise", "unchecked", detail, citation, remedy=remedy)
    return Check("rise", "ok", f"Each event counted rose by {RISE:g} dB or more.", citation)
