"""49 CFR 229.129 and 222 Appendix E: the level of a locomotive or wayside horn."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from railnoised import Check, Entry, Evidence, Figure, Finding, Span
from railnoised.acoustics.decibels import rounded
from railnoised.steps import (
    Bounds,
    CalibrationDemands,
    EventRule,
    Metric,
    Number,
    Observation,
    Observer,
    Surroundings,
    attested,
    default_checks,
    limit_check,
)
from railnoised_plugins.rules.horn.particulars import height_checks, particulars, record_check
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.durations import duration_check

LIMITS = {
    "locomotive": (96.0, 110.0, "49 CFR 229.129(a)"),
    "wayside": (92.0, 110.0, "49 CFR 222 App. E(4)"),
}
SOUNDINGS, SECONDS = 6, 10.0  # 229.129(c)(9)
DEVIATION = 1.5  # less than: 229.129(c)(9)
DRIFT = 0.49  # less than 0.5, and drift is rounded to 0.01: 229.129(c)(9)
WEATHER = {  # 229.129(c)(6)
    "wind": (0.0, 12.0),
    "precipitation": (0.0, 0.0),
    "temperature": (32.0, 104.0),
    "humidity": (20.0, 95.0),
}
GUSTS = {"gusts": (0.0, 20.0)}  # as for any test outdoors; 229.129 asks for no reading of them
_SILENT = 10.0  # a row this far under a sounding's level is not of the steady horn

PROCEDURE = "49 CFR 229.129(c)(9)"
CALIBRATION = CalibrationDemands(
    PROCEDURE, drift=DRIFT, within=3600, equipment_citation="49 CFR 229.129(c)(1)-(3)"
)
LEQ = Metric("mean", ("LAeq", "LAS"), after=SECONDS)
BACKGROUND = replace(LEQ, after=30)
AROUND = Surroundings(pause=5, holds=60, lingers=0, void=False)


class Horn(EventRule):
    """A horn's level at 100 ft: a mean of 96 to 110 dB(A), or 92 to 110 for a wayside horn.

    Takes the LAeq of six or more soundings of 10 s, once the horn is steady. Their standard
    deviation must be under 1.5 dB. There is no tolerance.
    """

    title = "Horn sound level"
    regulation = "49 CFR 229.129, 222 App. E"
    example = examples.outdoors(
        "LAeq",
        *(
            examples.entry("event", f"10:3{n}:00", f"10:3{n}:10", f"level = {level}")
            for n, level in enumerate((101.2, 100.8, 101.0, 101.5, 100.9, 101.1))
        ),
    )

    horn: Literal["locomotive", "wayside"] = "locomotive"
    """The kind of horn."""
    meter_class: Literal[1, 2] | None = None
    """The meter's class, for the report. Either will do."""
    horn_type: str | None = Field(None, examples=["five-chime air horn"])
    """For the report: the horn's make and model."""
    mounting: str | None = Field(None, examples=["roof"])
    """For the report: where the horn is mounted, such as roof, cab or low."""
    microphone_height_ft: Annotated[Number, Field(gt=0)] | None = Field(None, examples=[15])
    """For the report: the microphone's height above the rail."""
    place: str | None = Field(None, examples=["North yard, track 4"])
    """For the report: where the test was made. `site` under [about] will do."""
    tester: str | None = Field(None, examples=["A. Inspector"])
    """For the report: who performed the test. `operator` under [about] will do."""
    site_clear: bool | None = None
    """No large reflecting structure is within 200 ft ahead or to the sides, and the track is
    straight and level."""
    microphone_placed: bool | None = None
    """The microphone had its windscreen and was 100 ft ahead, within 20 degrees of the track, and
    15 ft above the rail (4 ft for a cab-mounted or low horn). For a wayside horn it was 100 ft
    from the center of the nearest track."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        observer = Observer(self, evidence, LEQ)
        for test in observer.tests():
            _refuse_overlaps(test)
            facts = self.for_test(test)
            soundings = [observer.observe(entry, _middle(entry)) for entry in test]
            soundings = [each.with_checks(_steady_checks(each)) for each in soundings]
            yield facts._finding(evidence, observer, soundings)

    def _finding(
        self, evidence: Evidence, observer: Observer, soundings: Sequence[Observation]
    ) -> Finding:
        levels = [each.level for each in soundings]
        mean = statistics.fmean(levels)
        deviation = statistics.stdev(levels) if len(levels) > 1 else None
        _, highest, citation = LIMITS[self.horn]
        each_one = [each.bounds for each in soundings]
        known = Bounds.combined(each_one, statistics.fmean)
        figures = [self._figure(known), *([] if deviation is None else [_deviation(each_one)])]
        uneven = deviation is not None and rounded(deviation, 2) >= DEVIATION
        gusts = observer.weather(soundings, "40 CFR 201.23(h)", GUSTS)
        remedy = "Check the horn and its air or power supply, and test it again."
        site = "the site was clear for 200 ft, on straight and level track"
        microphone = "the microphone was 100 ft away at the prescribed height"
        steps = [
            f"LAeq,10s of each sounding: {', '.join(f'{level:.1f}' for level in levels)}.",
            f"Their arithmetic mean = {mean:.2f} dB(A).",
        ]
        if deviation is not None:
            steps.append(f"Their standard deviation, with n - 1, = {deviation:.2f} dB.")
        first, horn = soundings[0], f"{self.horn.capitalize()} horn"
        return observer.finding(
            f"{horn}, {first.name}" if first.span else horn,
            soundings,
            figures,
            {"mean": mean, "stdev": deviation, "soundings": len(levels), "limit": highest},
            [
                limit_check(figures[0], citation, remedy=remedy),
                *([] if deviation is None else [_deviation_check(deviation, remedy)]),
                *default_checks(
                    self,
                    lambda facts: "fail" if uneven else facts._figure(known),
                    {"horn": ["wayside"]},
                ),
                _count_check(len(levels)),
                duration_check(soundings, SECONDS, PROCEDURE, unbroken=True),
                *CALIBRATION.event_checks(soundings),
                observer.background(soundings, BACKGROUND, "49 CFR 229.129(c)(8)", around=AROUND),
                *observer.weather(soundings, "49 CFR 229.129(c)(6)", WEATHER),
                *(check for check in gusts if check.status == "failed"),
                attested("site_clear", self.site_clear, site, "49 CFR 229.129(c)(5)"),
                attested(
                    "microphone_placed", self.microphone_placed, microphone, "49 CFR 229.129(c)(7)"
                ),
                *self._reported(evidence, soundings),
            ],
            steps=steps,
        )

    def _figure(self, mean: Bounds) -> Figure:
        lowest, highest, _ = LIMITS[self.horn]
        return mean.figure("Mean LAeq,10s", highest, lower_limit=lowest)

    def _reported(self, evidence: Evidence, soundings: Sequence[Observation]) -> list[Check]:
        stated = particulars(dict(self), evidence.sheet.about)
        start = next((each.span.start for each in soundings if each.span), None)
        date = None if start is None else f"{datetime.fromtimestamp(start, evidence.zone):%Y-%m-%d}"
        heights = height_checks(stated) if self.horn == "locomotive" else []
        return [record_check(stated, date), *heights]


def _deviation(soundings: Sequence[Bounds]) -> Figure:
    """The sample standard deviation, with what the soundings' bounds allow.

    Moving the levels by a distance d, as a vector, moves it by d / sqrt(n - 1) at most.
    """
    levels = [each.value or 0 for each in soundings]
    value = statistics.stdev(levels)

    def reach(ranges: Sequence[tuple[float, float, float]]) -> tuple[float, float]:
        moves = [max(level - least, most - level) for level, least, most in ranges]
        distance = math.hypot(*moves) / math.sqrt(len(levels) - 1)
        return max(0, value - distance), value + distance

    doubts = []
    for name, doubt in {d.name: d for each in soundings for d in each.doubts}.items():
        pairs = zip(levels, soundings, strict=True)
        least, most = reach(
            [(v, d.least, d.most) for v, each in pairs for d in each.doubts if d.name == name]
        )
        doubts.append(replace(doubt, least=least, most=most))
    whole = reach([(v, each.least, each.most) for v, each in zip(levels, soundings, strict=True)])
    highest = DEVIATION - 0.01  # it must be under the limit, and is rounded to 0.01
    return Bounds(value, *whole, doubts).figure(
        "Standard deviation", highest, unit="dB", decimals=2
    )


def _middle(entry: Entry) -> Span | None:
    """The middle 10 s of a longer sounding, clear of its rise and fall."""
    if not entry.span or entry.span.seconds <= SECONDS:
        return None
    start = entry.span.start + (entry.span.seconds - SECONDS) // 2
    return Span(start, start + SECONDS)


def _refuse_overlaps(test: Sequence[Entry]) -> None:
    timed = [(span, e) for e in test if (span := e.span if e.level is not None else LEQ.window(e))]
    for (first, earlier), (second, later) in pairwise(sorted(timed, key=lambda pair: pair[0])):
        if first.overlap(second):
            raise later.error(f"overlaps {earlier.label}; no second may count twice, so void one.")


def _steady_checks(sounding: Observation) -> list[Check]:
    """Times that take in silence make a horn seem quieter than it is."""
    data = sounding.data
    if not data or data.rows[data.quantity].min() >= sounding.level - _SILENT:
        return []
    lowest = data.rows[data.quantity].min()
    detail = f"The level falls to {lowest:.1f} dB(A), so the horn was not steady for all 10 s."
    remedy = "Correct the times; `railnoised events --kind horn` finds the steady 10 s."
    return [Check("steady", "failed", detail, PROCEDURE, effect="no-pass", remedy=remedy)]


def _deviation_check(deviation: float, remedy: str) -> Check:
    shown = float(rounded(deviation, 2))
    detail = f"The standard deviation is {shown:.2f} dB; it must be under {DEVIATION:g}."
    if shown < DEVIATION:
        return Check("deviation", "ok", detail, PROCEDURE, effect="fail")
    return Check("deviation", "failed", detail, PROCEDURE, effect="fail", remedy=remedy)


def _count_check(count: int) -> Check:
    return Check(
        "soundings",
        "ok" if count >= SOUNDINGS else "failed",
        f"{count} measured; at least {SOUNDINGS} are needed.",
        PROCEDURE,
        remedy=f"Sound the horn until there are {SOUNDINGS} valid readings.",
    )
