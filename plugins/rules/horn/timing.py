"""49 CFR 222.21: how long before the crossing the horn begins."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from railnoised import Check, Entry, Evidence, Finding, InputError, Span
from railnoised.acoustics.decibels import rounded
from railnoised.steps import (
    Bounds,
    Doubt,
    EventRule,
    Measured,
    Metric,
    Number,
    Observer,
    attested,
    default_checks,
    passages,
)
from railnoised_plugins.rules.horn.onset import LONGEST_PAUSE, onset
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.facts import Speed, disputed_speed

SHORTEST, LONGEST = 15.0, 20.0  # 222.21(b)(2); a wayside horn has only the first: App. E(5)
IN_GOOD_FAITH = 25.0  # 222.21(b)(2)
FAST_MPH, FARTHEST_FEET = 60.0, 1320.0  # 222.21(b)(3)

APPROACH = Metric("max", ("LAFmax", "LAeq", "LAF", "LASmax", "LAS"), before=60, after=0)
_FEET_PER_SECOND = 5280 / 3600
_SAME_TRAIN = 5.0
_QUIET_BEFORE = 5.0
_UNKNOWN = Bounds(None, -math.inf, math.inf)
_OTHER_VALUES: dict[str, Sequence[object]] = {"horn": ["wayside"], "stopped": [True]}


class HornTiming(EventRule):
    """The timing of a horn: it must begin 15 to 20 s before the train enters the crossing.

    Up to 25 s is allowed in good faith. Over 60 mph it must begin no more than 1,320 ft out, even
    if that leaves under 15 s. A wayside horn needs at least 15 s. Gives one finding for each
    train, whose arrival comes from a beam or an event, and the horn's onset from the levels.
    """

    title = "Horn timing at a crossing"
    regulation = "49 CFR 222.21"
    example = "\n".join(
        [
            examples.entry(
                "event", "10:30:00", "10:30:18", "speed_mph = 40",
                comment="From the horn's first sound to the locomotive's entering the crossing.",
            ),
            examples.entry(
                "event", "11:10:00", "", "lead_seconds = 17.5", "speed_mph = 35",
                comment="A start alone is the arrival. Without lead_seconds, the record gives it.",
            ),
        ]
    )  # fmt: skip

    horn: Literal["locomotive", "wayside"] = "locomotive"
    """The kind of horn."""
    speed_mph: Speed | None = Field(None, examples=[40])
    """The train's speed. Without it, two beam triggers give it."""
    lead_seconds: Annotated[Number, Field(ge=0, le=600)] | None = Field(None, examples=[17.5])
    """In an entry: the time from the horn's onset to the arrival, by a stopwatch."""
    good_faith: bool | None = None
    """The engineer could not estimate the arrival precisely, which allows up to 25 s."""
    stopped: bool = False
    """The train had stopped close to a clear crossing, which allows under 15 s (222.21(d))."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        observer = Observer(self, evidence, APPROACH)
        trains = observer.events(required=False)
        # A sheet lists its trains; marks only confirm or void those that the beams saw.
        unlogged: list[Entry] = []
        if not any(entry.kind == "event" and entry.id is None for entry in evidence.sheet.log):
            unlogged = list(_unlogged(evidence))
            trains = sorted([*trains, *unlogged], key=lambda entry: entry.start or 0)
        if not trains and evidence.now is None:
            raise InputError(
                "There is no train to judge; log each arrival as an event (see --template), or "
                "put a beam trigger at the crossing."
            )
        untimed = [each for each in trains if "lead_seconds" not in each.facts]
        if self.lead_seconds is not None and (untimed[1:] or unlogged):
            raise InputError(
                "'lead_seconds' belongs to one train; move it from the facts into its event."
            )
        for entry in trains:
            yield self.for_entry(entry)._finding(evidence, observer, entry)

    def _finding(self, evidence: Evidence, observer: Observer, entry: Entry) -> Finding:
        arrival, speed, timed = entry.end or entry.start, self.speed_mph, None
        if arrival is not None:
            near = passages(evidence, Span(arrival - _SAME_TRAIN, arrival + _SAME_TRAIN))
            if seen := [each for each in near if abs(each.span.start - arrival) <= _SAME_TRAIN]:
                arrival = arrival if entry.span else seen[0].span.start
                timed = seen[0].speed_mph
                speed = timed if speed is None else speed
        known, data, conditions = self._lead(evidence, observer, entry, arrival, speed)
        lead = known.value
        shortest, longest, grace, citation = self._allowed(speed)
        checks = [self._timing(lead, speed), *conditions]
        checks += default_checks(
            self,
            lambda facts: "fail" if facts._timing(lead, speed).status == "failed" else "pass",
            _OTHER_VALUES,
        )
        if timed is not None and self._timing(lead, timed).status != checks[0].status:
            checks.append(disputed_speed(speed, timed))
        early_at_any_speed = lead is not None and rounded(lead) > longest + grace
        if self.horn == "locomotive" and speed is None and not early_at_any_speed:
            detail = f"The speed is unknown, and is taken to be {FAST_MPH:g} mph or less."
            remedy = "Give `speed_mph`, or use two beams."
            checks.append(Check("speed", "unchecked", detail, "49 CFR 222.21(b)(3)", remedy=remedy))
        if lead is not None and self._is_fast(speed) and 0 < lead < longest - (LONGEST - SHORTEST):
            detail = (
                f"The horn began {longest - lead:.0f} s after the quarter mile, and over "
                f"{FAST_MPH:g} mph the regulation sets no shortest time."
            )
            remedy = "Judge whether so short a warning was enough."
            checks.append(Check("warning", "unchecked", detail, citation, remedy=remedy))
        if lead is not None and grace and longest < rounded(lead) <= longest + grace:
            claim = "the engineer acted in good faith"
            checks.append(attested("good_faith", self.good_faith, claim, citation))
        feet = None if lead is None or speed is None else lead * speed * _FEET_PER_SECOND
        decimals = self._decimals(speed)
        steps = (
            [] if lead is None else [f"The horn began {lead:.{decimals}f} s before the arrival."]
        )
        steps += [] if feet is None else [f"At {speed:g} mph that is {feet:,.0f} ft out."]
        figure = known.figure(
            "Lead", longest, unit="s", tolerance=grace, lower_limit=shortest, decimals=decimals
        )
        return Finding(
            subject=f"Train, {observer.name(replace(entry, start=arrival, end=None))}"
            if arrival is not None
            else f"Train, {observer.name(entry)}",
            span=data.span if data else entry.span,
            values={"lead_seconds": lead, "speed_mph": speed, "distance_feet": feet},
            figure=figure,
            checks=[*checks, self.confirmation([entry])],
            steps=steps,
            **(data.provenance if data else {}),
        )

    def _is_fast(self, speed: float | None) -> bool:
        return self.horn == "locomotive" and bool(speed and rounded(speed) > FAST_MPH)

    def _decimals(self, speed: float | None) -> int:
        """The time for the quarter mile is compared more finely."""
        return 2 if self._is_fast(speed) else 1

    def _allowed(self, speed: float | None) -> tuple[float, float, float, str]:
        """The shortest and the longest lead, the grace beyond that, and their source."""
        if self.horn == "wayside":
            return SHORTEST, math.inf, 0, "49 CFR 222 App. E(5)"
        if speed and self._is_fast(speed):
            # The last hundredth of a second whose distance rounds to the quarter mile or less.
            seconds = math.floor((FARTHEST_FEET + 0.499) / (speed * _FEET_PER_SECOND) * 100) / 100
            return 0, seconds, 0, "49 CFR 222.21(b)(3)"
        grace = 0 if self.good_faith is False else IN_GOOD_FAITH - LONGEST
        if self.stopped:
            return 0, LONGEST, grace, "49 CFR 222.21(b)(2), (d)"
        return SHORTEST, LONGEST, grace, "49 CFR 222.21(b)(2)"

    def _timing(self, lead: float | None, speed: float | None) -> Check:
        shortest, longest, grace, citation = self._allowed(speed)
        if lead is None:
            return Check("timing", "unchecked", "There is no time to compare.", effect="fail")
        decimals = self._decimals(speed)
        shown, distance = float(rounded(lead, decimals)), ""
        if speed and self._is_fast(speed):
            distance = f", {shown * speed * _FEET_PER_SECOND:,.0f} ft out"
            allowed = f"up to {FARTHEST_FEET:,g} ft is allowed"
        elif math.isinf(longest):
            allowed = f"at least {shortest:g} s is needed"
        elif shortest:
            allowed = f"{shortest:g} to {longest:g} s is allowed"
        else:
            allowed = f"up to {longest:g} s is allowed"
        allowed += f", or {longest + grace:g} in good faith" if grace else ""
        return Check(
            "timing",
            "ok" if shown > 0 and shortest <= shown <= longest + grace else "failed",
            f"The horn began {shown:.{decimals}f} s before the arrival{distance}; {allowed}.",
            citation,
            effect="fail",
            remedy="Compare with the event recorder, and check for a quiet zone or an exception.",
        )

    def _lead(
        self,
        evidence: Evidence,
        observer: Observer,
        entry: Entry,
        arrival: float | None,
        speed: float | None,
    ) -> tuple[Bounds, Measured | None, list[Check]]:
        if self.lead_seconds is not None:
            return Bounds.exactly(self.lead_seconds), None, []
        if entry.span:
            return Bounds.exactly(entry.span.seconds), None, _against_beams(evidence, entry.span)
        if arrival is None or not evidence.record:
            raise entry.error(
                "has no lead time; give lead_seconds, or the horn's onset as start and the arrival "
                "as end, or the arrival as start and a record."
            )
        approach = Span(arrival - APPROACH.before, arrival)
        if evidence.sheet.position(entry) < 0:
            # Only a beam saw this train, so it is no typing error if the meter was off.
            data = observer.meter(None).measure(approach)
        else:
            measured = observer.observe(replace(entry, level=None), approach).data
            assert measured, "an entry without a level is measured"
            data = measured
        checks = [check for check in data.checks() if check.name == "clock"]
        remedy = "Time the horn by ear or from the event recorder, and give `lead_seconds`."
        if not (row := onset(data.rows, data.quantity, arrival)):
            detail = "The levels show no horn in the minute before the arrival."
            return _UNKNOWN, data, [Check("onset", "failed", detail, remedy=remedy), *checks]
        lead = arrival - row.start
        least, detail = (
            min(lead, arrival - row.end + 0.1),
            f"The horn began within a row of {row.seconds:.2g} s.",
        )
        known = Bounds.exactly(lead).widened(Doubt("onset", detail, least, lead, remedy=remedy))
        if gaps := data.rows.gaps(Span(approach.start, row.start)):
            detail = "Levels are missing before the first blast that was found."
            hidden = row.start - gaps[-1].end <= _QUIET_BEFORE + LONGEST_PAUSE
            most = arrival - gaps[0].start
            known = known.widened(Doubt("gaps", detail, lead, most, remedy=remedy, decisive=hidden))
        if data.rows.gaps(Span(row.start - _QUIET_BEFORE, arrival)):
            detail = "Levels are missing around the horn, which may have begun at another time."
            checks.append(Check("onset", "failed", detail, remedy=remedy))
        elif self._timing(lead, speed).status == "failed":
            detail = (
                "The onset was found in the levels, which may miss a faint blast or mistake "
                "another sound for one."
            )
            checks.append(Check("onset", "unchecked", detail, remedy=remedy))
        else:
            checks.append(
                Check("onset", "ok", f"Found in the levels, to within {row.seconds:.2g} s.")
            )
        return known, data, checks


def _against_beams(evidence: Evidence, horn: Span) -> list[Check]:
    """An event that spans the train's passing, and not its horn, is no lead time."""
    seen = passages(evidence, horn)
    if not seen or any(abs(each.span.start - horn.end) <= _SAME_TRAIN for each in seen):
        return []
    detail = f"The event ends {horn.end - seen[-1].span.start:.0f} s after the beam's first break."
    remedy = "Log the horn's onset as start and the arrival as end, or the arrival as start alone."
    return [Check("arrival", "failed", detail, remedy=remedy)]


def _unlogged(evidence: Evidence) -> Iterator[Entry]:
    """The arrivals that beams saw and no entry speaks of, as unconfirmed events."""
    asked = Span(evidence.start or 0, 2**33 if evidence.end is None else evidence.end)
    logged = [e.end or e.start or 0 for e in evidence.sheet.log if e.kind == "event"]
    excluded = [e.span for e in evidence.entries("exclude", evidence.instrument) if e.span]
    for passage in passages(evidence, asked):
        arrival = passage.span.start
        known = any(abs(arrival - each) <= _SAME_TRAIN for each in logged)
        left_out = any(span.start <= arrival < span.end for span in excluded)
        if arrival >= asked.start and not known and not left_out:
            logged.append(arrival)
            yield Entry("event", arrival, facts={"confirmed": False}, origin="The beam's passage")
