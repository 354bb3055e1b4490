"""40 CFR 201.26: the adjusted average maximum, which couplings and retarders share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from railnoised import Check, Entry, Evidence, Figure, Finding, Span
from railnoised.acoustics.decibels import energy_mean, rounded
from railnoised.steps import (
    Bounds,
    Metric,
    Number,
    Observation,
    Observer,
    attested,
    default_checks,
    exceeds,
    limit_check,
    stated_meters,
)
from railnoised_plugins.rules.part_201.common import (
    TOLERANCE,
    WEATHER,
    PropertyRule,
    calibration_checks,
)
from railnoised_plugins.rules.part_201.yard_period import MINUTES, YardPeriod
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.facts import Level

EVENTS = 30  # 201.26(a)(2), (b)(2)
RISE = 10.0  # 201.1(b), (z)
_RECENT = 900.0  # as for any typed background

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
    """The meter's class, or ANSI type, unless an `equipment` entry gives it."""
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
            if "meter_class" not in facts.model_fields_set and len(known := _classes(heard)) == 1:
                facts = facts.model_copy(update={"meter_class": known.pop()})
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
        known = Bounds(None, -math.inf, math.inf)
        if adjustment is not None:
            parts = [_if_counted(each) if each in faint else each.bounds for each in heard]
            known = Bounds.combined(parts, _total).plus(-10 * math.log10(minutes))
            known = self._over_period(known, period, evidence, observer, heard)
        adjusted, figure, correction = known.value, self._figure(known), self._correction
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
                period.check(figure),
                *default_checks(self, lambda facts: facts._figure(known), {"meter_class": [2]}),
                *self._class_checks(heard),
                _rise_check(rises, self._far_from_backgrounds(evidence, heard)),
                *calibration_checks(used, figure, "handbook 4.3.5"),
                *observer.weather(used, "40 CFR 201.25(c), (d)", WEATHER),
                *self.site_checks(self.procedure),
                attested("consecutive", self.consecutive, every, f"{self.procedure}(2)"),
            ],
            steps=steps,
            notes=[
                *(
                    f"Not counted: {each.name}, {each.level:.1f} dB(A), rose by only {rise:.1f} dB."
                    for each, rise in faint.items()
                ),
                *_table_notes(figure, adjustment),
            ],
            also=heard,
        )

    @property
    def _correction(self) -> float:
        return self.class_2_correction if self.meter_class == 2 else 0

    def _figure(self, known: Bounds) -> Figure:
        return known.figure("Ladj ave max", self.limit, tolerance=TOLERANCE + self._correction)

    def _over_period(
        self,
        known: Bounds,
        period: YardPeriod,
        evidence: Evidence,
        observer: Observer,
        heard: Sequence[Observation],
    ) -> Bounds:
        """The bounds, with what the time between the sounds may hide."""
        assert known.value is not None, "some sounds were counted"
        doubts = period.exclusion_doubts(known.value, evidence, heard[0].instrument)
        doubts += period.length_doubts(known.value)
        doubts += period.calibration_doubts(known.value, heard[0].calibrations.entries)
        recorded = next((each for each in heard if each.data), None)
        unconfirmed = self.confirmation([each.entry for each in heard]).status != "ok"
        # An observer who hears every sound may stop the meter between: handbook 4.3.3.
        if recorded and (unconfirmed or not self.consecutive):
            meter = observer.meter(recorded.instrument)
            doubts += period.gap_doubts(
                known.value, meter, self.min_coverage, unconfirmed=unconfirmed
            )
        return reduce(Bounds.widened, doubts, known)

    def _rise(self, observer: Observer, event: Observation) -> float | None:
        before, typed = observer.level_before(event), self.for_entry(event.entry).before
        if before is None and typed is not None:
            before = typed + event.calibrations.adjustment(event.entry)
        elif not event.data:
            before = observer.backgrounds(event, BACKGROUND)[0]
        return None if before is None else float(rounded(rounded(event.level) - rounded(before)))

    def _far_from_backgrounds(self, evidence: Evidence, heard: Sequence[Observation]) -> int:
        """How many typed events take the level before them from a background that is not recent."""
        logged = evidence.entries("background", heard[0].instrument)
        times = [(e.start, e.end or e.start) for e in logged if e.start is not None]
        typed = [e.entry for e in heard if not e.data and self.for_entry(e.entry).before is None]
        return sum(
            event.start is None or not any(a <= event.start <= b + _RECENT for a, b in times)
            for event in typed
        )

    def _class_checks(self, heard: Sequence[Observation]) -> list[Check]:
        others = _classes(heard) - {self.meter_class}
        if not others or "meter_class" not in self.model_fields_set:
            return []
        detail = f"The meter is stated to be of class {self.meter_class}, and also {min(others)}."
        remedy = "Read the class on the meter, and correct whichever is wrong."
        return [Check("meter class", "unchecked", detail, "40 CFR 201.22(a)", remedy=remedy)]

    def _count(self, count: int) -> Check:
        return Check(
            "events",
            "ok" if count >= EVENTS else "failed",
            f"{count} counted; at least {EVENTS} are needed.",
            f"{self.procedure}(2)",
            remedy=f"Measure again when the yard is busier. One that never has {EVENTS} such "
            f"sounds in {MINUTES[1]:g} minutes does not violate the rule (handbook 4.3.3).",
        )


def _classes(heard: Sequence[Observation]) -> set[int]:
    """The classes in the `equipment` entries of the meters used. Type 0 is as good as class 1."""
    stated = (meter.accuracy_class for meter in stated_meters(heard))
    return {1 if each <= 1 else 2 for each in stated if each is not None}


def _total(levels: Sequence[float]) -> float:
    """The energy sum of levels that may be open bounds. Less 10 log10(T), it is Ladj ave max."""
    energy = sum(10 ** (level / 10) for level in levels)
    return 10 * math.log10(energy) if energy else -math.inf


def _if_counted(faint: Observation) -> Bounds:
    """A sound that is not counted adds nothing, unless it may have been louder than it seems."""
    doubts = [replace(d, least=-math.inf) for d in faint.bounds.doubts if d.most > faint.level]
    return Bounds(None, -math.inf, faint.bounds.most if doubts else -math.inf, doubts)


def _table_notes(figure: Figure, adjustment: float | None) -> list[str]:
    """The regulation's table rounds C to a whole decibel, which may give the other verdict."""
    if figure.value is None or adjustment is None:
        return []
    whole = round(adjustment)
    by_table = figure.value - adjustment + whole
    if exceeds(by_table, figure.limit + figure.tolerance) == figure.outside:
        return []
    return [
        f"Table 2 of 40 CFR 201.26 rounds C to {whole:+d} dB, which would give {by_table:.1f} "
        f"dB(A) and {'pass' if figure.outside else 'fail'}. Its note allows the equation used here."
    ]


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


def _rise_check(rises: Sequence[float | None], stale: int) -> Check:
    citation = "40 CFR 201.1"
    if unknown := max(rises.count(None), stale):
        detail = f"The level just before is unknown for {unknown} of the {len(rises)} events."
        remedy = "Give each typed event the level just `before` it."
        return Check("rise", "unchecked", detail, citation, remedy=remedy)
    return Check("rise", "ok", f"Each event counted rose by {RISE:g} dB or more.", citation)
