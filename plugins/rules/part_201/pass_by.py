"""40 CFR 201.12 and 201.13: moving locomotives and rail cars."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from pydantic import Field

from railnoised import Check, Entry, Evidence, Figure, Finding, Span
from railnoised.acoustics.decibels import rounded
from railnoised.steps import (
    Metric,
    Observation,
    Observer,
    Surroundings,
    attested,
    default_checks,
    limit_check,
    passages,
)
from railnoised_plugins.rules.part_201.common import (
    FIRST_NEWER_BUILD,
    TOLERANCE,
    WEATHER,
    Built,
    SidelineRule,
    age_text,
    calibration_checks,
    is_older,
)
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.facts import SpeedOrUnknown, disputed_speed

OLDER_LOCOMOTIVE = 96.0, "40 CFR 201.12(a)"
LOCOMOTIVE = 90.0, "40 CFR 201.12(b)"
SWITCHER = 90.0, "40 CFR 201.12(b), (c)"
SLOW_RAILCAR = 88.0, "40 CFR 201.13(1)"
FAST_RAILCAR = 93.0, "40 CFR 201.13(2)"  # also at an unknown speed: 49 CFR 210.29(b)
SLOW_MPH = 45.0  # 201.13(1): up to and including

LMAX = Metric("max", ("LAFmax", "LAF"), before=15, after=15)
BACKGROUND = replace(LMAX, before=0, after=30)
# Cars that nobody logged may follow a locomotive, and there may be more of a train around its cars.
AROUND_LOCOMOTIVES, AROUND_CARS = Surroundings(holds=0, lingers=1), Surroundings(holds=0)


class PassBy(SidelineRule):
    """A moving locomotive or rail car: its highest Fast level, 100 ft from the track.

    Gives one finding for each event. The limit is 90 dB(A) for a locomotive (96 if built by 1979)
    and 88 for rail cars (93 over 45 mph), with a tolerance of 2 dB. Log a train's locomotives and
    its cars as separate events.
    """

    title = "Moving locomotives and rail cars"
    regulation = "40 CFR 201.12, 201.13"
    example = examples.outdoors(
        "LAFmax",
        examples.entry(
            "event", "10:30:00", "10:30:20", "level = 88.4", "built = 1996-12-15",
            comment="The LAFmax of the locomotives.",
        ),
        examples.entry(
            "event", "10:30:35", "10:32:00", "level = 81.0", 'source = "railcar"', "speed_mph = 40",
            comment="The cars, once every locomotive is 500 ft or 10 cars away. No brake squeal.",
        ),
    )  # fmt: skip

    source: Literal["locomotive", "switcher", "railcar"] = "locomotive"
    """What passed."""
    built: Built = None
    """When the locomotive was built: a date, a year, or a list for a consist, whose oldest
    counts. With "unknown", the older limit applies."""
    speed_mph: SpeedOrUnknown = Field(None, examples=[40])
    """The speed of rail cars, or "unknown" for the higher limit. Otherwise two beams give it."""
    track_suitable: bool | None = None
    """The track is well kept, on ties and ballast, curves by under 2 degrees, and has no special
    work, bridge or trestle."""
    cars_alone: bool | None = None
    """For rail cars: every locomotive was 500 ft or 10 cars away, and no brake squealed."""
    horn_silent: bool | None = None
    """Needed to fail: no horn, whistle or bell sounded during the event."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        observer = Observer(self, evidence, LMAX)
        logged = [(e, w) for e in evidence.sheet.log if e.kind == "event" and (w := LMAX.window(e))]
        for entry in observer.events(or_span=True):
            event = observer.observe(entry)
            if event.data:
                own = (None, event.instrument)
                others = [(e, w) for e, w in logged if e is not entry and e.instrument in own]
                event = event.with_checks(self._shared_peak(event, others))
                if self.for_entry(entry).source != "railcar":
                    event = event.with_checks(_cut_short(observer, event, [w for _, w in others]))
            yield self.for_entry(entry)._finding(evidence, observer, event)

    def _shared_peak(self, event: Observation, others: Sequence[tuple[Entry, Span]]) -> list[Check]:
        """Cars must not fail by a locomotive's sound, nor a locomotive by theirs."""
        cars = self.for_entry(event.entry).source == "railcar"
        for entry, window in others:
            if entry.void or not (event.peak and event.peak.overlap(window)):
                continue
            if (entry.facts.get("source", self.source) == "railcar") != cars:
                detail = f"The highest level is also within {entry.label}, of another source."
                remedy = "Give the locomotives and the cars times that do not overlap."
                citation = "40 CFR 201.24(c)(2)"
                return [
                    Check("source", "failed", detail, citation, effect="no-fail", remedy=remedy)
                ]
        return []

    def _finding(self, evidence: Evidence, observer: Observer, event: Observation) -> Finding:
        timed, timed_by = _beam_speed(evidence, event)
        speed = timed if self.speed_mph is None else self.speed_mph
        (limit, citation), what = self._limit(speed)
        # A horn can only add to the level, so a pass stands whether or not one sounded.
        if self.horn_silent is False or self._figure(event, speed).outside:
            claim = "no horn, whistle or bell sounded during the event"
            silent = attested("horn_silent", self.horn_silent, claim, "40 CFR 201.10", "no-fail")
            event = event.with_checks([silent])
        figure = self._figure(event, speed)
        others: dict[str, Sequence[object]] = {
            "source": ["switcher", "railcar"],
            "built": [FIRST_NEWER_BUILD],
            "speed_mph": [SLOW_MPH] if speed is None else [],
            "yard_over_65": [False],
        }
        around = AROUND_CARS if self.source == "railcar" else AROUND_LOCOMOTIVES
        remedy = "Have the equipment inspected and repaired, and test it again."
        track = "the track was sound, nearly straight and free of special work"
        checks = [
            limit_check(figure, f"{citation}; 49 CFR 210.29(c)", remedy=remedy),
            *default_checks(self, lambda facts: facts._figure(event, speed), others),
            *calibration_checks([event], figure, "handbook 3.5", series=True),
            observer.background([event], BACKGROUND, "40 CFR 201.23(g)", around=around),
            *observer.weather([event], "40 CFR 201.23(f), (h)", WEATHER),
            *self.site_checks(),
            attested("track_suitable", self.track_suitable, track, "40 CFR 201.23(e)"),
        ]
        if timed is not None and self._figure(event, timed).outside != figure.outside:
            checks.append(disputed_speed(speed, timed))
        if self.source == "railcar":
            claim = "the locomotives were far off and no brake squealed"
            checks.append(attested("cars_alone", self.cars_alone, claim, "40 CFR 201.24(c)"))
        return observer.finding(
            f"{self.source.replace('railcar', 'rail cars').capitalize()}, {event.name}",
            [event],
            figure,
            {"lmax": event.level, "limit": limit, "speed_mph": speed},
            checks,
            steps=[
                f"The highest Fast level is {event.level:.2f} dB(A).",
                *([f"The beams of {timed_by} give {timed:g} mph."] if timed_by else []),
                f"The limit for {what} is {limit:g} dB(A), with a tolerance of {TOLERANCE:g} dB.",
            ],
        )

    def _figure(self, event: Observation, speed: float | None) -> Figure:
        (limit, _), _ = self._limit(self.speed_mph if speed is None else speed)
        return event.bounds.figure("LAFmax", limit, tolerance=TOLERANCE)

    def _limit(self, speed: float | None) -> tuple[tuple[float, str], str]:
        if self.source == "switcher" and is_older(self.built) and self.yard_over_65 is False:
            return OLDER_LOCOMOTIVE, "an older switcher in a yard that is within 65 dB(A)"
        if self.source == "switcher":
            return SWITCHER, "a switcher"
        if self.source == "locomotive":
            limit = OLDER_LOCOMOTIVE if is_older(self.built) else LOCOMOTIVE
            return limit, f"a locomotive {age_text(self.built)}"
        if speed is None:
            return FAST_RAILCAR, "rail cars at an unknown speed"
        limit = SLOW_RAILCAR if rounded(speed) <= SLOW_MPH else FAST_RAILCAR
        return limit, f"rail cars at {speed:g} mph"


def _beam_speed(evidence: Evidence, event: Observation) -> tuple[float | None, str | None]:
    seen = passages(evidence, event.span) if event.span else []
    # With two trains in the window, nobody can say whose speed counts.
    if len(seen) != 1 or seen[0].speed_mph is None:
        return None, None
    return seen[0].speed_mph, seen[0].instrument or "the station"


def _cut_short(observer: Observer, event: Observation, others: Sequence[Span]) -> list[Check]:
    """A level that climbs out of the event's time shows that the locomotive's peak lies beyond."""
    assert event.data and event.peak, "it was measured"
    span, levels = event.data.span, event.data.rows[event.data.quantity]
    edges = (
        (levels[:2], Span(span.start - 1, span.start), "begins"),
        (levels[:-3:-1], Span(span.end, span.end + 1), "ends"),
    )
    for inwards, beyond, word in edges:
        if inwards[0] == event.level > inwards[-1] and not any(map(beyond.overlap, others)):
            data = observer.meter(event.instrument).measure(beyond)
            if (data.rows[data.quantity] > event.level).any():
                detail = f"The level is higher still just outside the event, where it {word}."
                remedy = "Extend the event to cover the locomotive's whole approach and passage."
                return [Check("whole pass", "unchecked", detail, "40 CFR 201.24(d)", remedy=remedy)]
    return []
