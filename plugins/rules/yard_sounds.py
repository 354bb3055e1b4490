"""40 CFR 201.26: the adjusted average maximum, which couplings and retarders share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from railnoised import Check, Entry, Evidence, Figure, Finding, InputError, Span
from railnoised.acoustics.decibels import energy_mean, rounded
from railnoised.steps import Metric, Observation, Observer, level_before, limit_check
from railnoised_plugins.rules import examples
from railnoised_plugins.rules.facts import Level
from railnoised_plugins.rules.part_201 import TOLERANCE, PropertyRule

EVENTS = 30  # 201.26(a)(2), (b)(2)
MINUTES = 60.0, 240.0  # 201.26(a)(2), (b)(2)
RISE = 10.0  # 201.1(b), (z)

LMAX = Metric("max", ("LAFmax", "LAF"), before=15, after=15)
BACKGROUND = replace(LMAX, before=0, after=30)
_LEAD_IN = 6.0


def example(first: float) -> str:
    """A log with three of the thirty sounds."""
    comment = "One entry for each of 30 or more sounds: its LAFmax, and the level just before it."
    return examples.calibrated(
        examples.WEATHER,
        examples.entry("event", "10:10:00", "", f"level = {first}", "before = 58", comment=comment),
        examples.entry("event", "10:12:30", "", f"level = {first - 3}", "before = 57"),
        examples.entry("event", "11:40:10", "", f"level = {first + 2}", "before = 60"),
    )


class YardSounds(PropertyRule):
    """The procedure. A rule adds its limit, its paragraph of 201.26 and its class 2 correction."""

    limit: ClassVar[float]
    procedure: ClassVar[str]
    class_2_correction: ClassVar[float]
    sounds: ClassVar[str]

    meter_class: Literal[1, 2] = 1
    """The meter's class, or ANSI type."""
    minutes: Annotated[float, Field(gt=0)] | None = Field(None, examples=[120])
    """How long the measurement lasted. Otherwise --from to --to, or the first event to the last."""
    before: Level | None = Field(None, examples=[58.0])
    """For a typed event: the Fast level just before it."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        observer = Observer(self, evidence, LMAX)
        for test in observer.tests():
            windows = _windows(test)
            heard = [observer.observe(entry, windows.get(id(entry))) for entry in test]
            facts = self.for_test(test, own=("before", "speed_mph"))
            yield facts._finding(evidence, observer, heard)

    def judged(self, figure: Figure, events: Sequence[Observation]) -> Check:
        """The figure against the limit."""
        remedy = "Reduce the noise at its source or screen it, and measure again."
        return limit_check(figure, f"{self.regulation}; 49 CFR 210.25", remedy=remedy)

    def site_checks(self, citation: str) -> list[Check]:
        return super().site_checks(f"{citation}(1)")

    def _finding(
        self, evidence: Evidence, observer: Observer, heard: Sequence[Observation]
    ) -> Finding:
        rises = [self._rise(observer, each) for each in heard]
        faint = {e: r for e, r in zip(heard, rises, strict=True) if r is not None and r < RISE}
        events = [each for each in heard if each not in faint]
        minutes, period = self._period(evidence, [each.entry for each in heard])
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
        used = events or heard
        return observer.finding(
            f"{self.sounds.capitalize()}" + f" from {heard[0].name}" * bool(heard[0].span),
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
                self.judged(figure, events),
                self._count(len(events)),
                period,
                _rise_check(rises),
                *observer.calibration(used, "handbook 4.3.5"),
                *observer.weather(used, "40 CFR 201.25(c), (d)"),
                *self.site_checks(self.procedure),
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
        elif data := event.data:
            peak = data.rows[data.quantity].argmax()
            moment = float(data.rows.start[peak] + data.rows.end[peak]) / 2
            lead_in = Span(data.span.start - _LEAD_IN, data.span.end)
            rows = observer.meter(event.instrument).measure(lead_in).rows
            before = level_before(rows, data.quantity, moment)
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

    def _period(self, evidence: Evidence, entries: Sequence[Entry]) -> tuple[float, Check]:
        edges = [edge for each in entries for edge in (each.start, each.end) if edge is not None]
        elapsed = (max(edges) - min(edges)) / 60 if edges else 0
        if self.minutes:
            minutes, source = self.minutes, "as stated"
        elif evidence.now is None and evidence.start is not None and evidence.end is not None:
            minutes, source = (evidence.end - evidence.start) / 60, "from --from to --to"
        elif all(each.start is not None for each in entries):
            minutes, source = elapsed, "from the first event to the last"
        else:
            raise InputError(
                "The length of the measurement is unknown; give it with --set minutes=120, or "
                "give every event a start."
            )
        shortest, longest = MINUTES
        detail = f"{round(minutes, 2):g} min, {source}; {shortest:g} to {longest:g} is allowed."
        remedy = f"Measure for {shortest:g} to {longest:g} minutes, and give that as `minutes`."
        check = Check("period", "ok", detail, f"{self.procedure}(2)", remedy=remedy)
        if not shortest <= round(minutes, 2) <= longest:
            return minutes, replace(check, status="failed")
        if elapsed > minutes + 1:
            detail = f"{minutes:g} min is stated, but the events take {elapsed:.0f} min."
            return minutes, replace(check, status="unchecked", detail=detail)
        return minutes, check


def _windows(test: Sequence[Entry]) -> dict[int, Span]:
    """What to measure for each entry without a level, so that no sound counts twice."""
    entries = [each for each in test if each.level is None and each.start is not None]
    entries.sort(key=lambda entry: entry.start or 0)
    windows = {id(each): window for each in entries if (window := LMAX.window(each))}
    for earlier, later in pairwise(entries):
        first, second = windows[id(earlier)], windows[id(later)]
        ended, began = earlier.end or earlier.start or 0, later.start or 0
        if began < ended or began - (earlier.start or 0) < 1:
            raise later.error(f"overlaps {earlier.label}; no sound may count twice, so void one.")
        if first.end > second.start:
            cut = ended if earlier.span else began if later.span else math.ceil((ended + began) / 2)
            windows[id(earlier)] = Span(first.start, cut)
            windows[id(later)] = Span(cut, second.end)
    return windows


def _rise_check(rises: Sequence[float | None]) -> Check:
    citation = "40 CFR 201.1"
    if unknown := rises.count(None):
        detail = f"The level just before is unknown for {unknown} of the {len(rises)} events."
        remedy = "Give each typed event the level just `before` it."
        return Check("rise", "unchecked", detail, citation, remedy=remedy)
    return Check("rise", "ok", f"Each event counted rose by {RISE:g} dB or more.", citation)
