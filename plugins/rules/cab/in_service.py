"""49 CFR 229.121(b): the static noise in a locomotive's cab after an alteration."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Literal

from pydantic import Field

from railnoised import Check, Evidence, Figure, Finding
from railnoised.acoustics.decibels import rounded
from railnoised.steps import (
    EventRule,
    Metric,
    Observation,
    Observer,
    attested,
    exceeds,
    limit_check,
)
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.durations import duration_check
from railnoised_plugins.rules.shared.facts import Level, assumed

QUIET_LIMIT = 82.0  # for a model that was under 82 when new: 229.121(b)
LIMIT = 85.0  # for any other: 229.121(b)
NOT_SELF_LOADING = 3.0  # handbook 5.2.5
SECONDS = 30.0  # handbook 5.2.3
DRIFT = 0.5  # handbook 5.2.5
POSITIONS = "ABCD"  # handbook 5.2.1

LEQ = Metric("mean", ("LAeq", "LAS"), after=SECONDS)


class Cab(EventRule):
    """A cab after alteration or repair: at most 85 dB(A), or 82 if it was under 82 when new.

    Takes the highest LAeq of four positions, each measured for 30 s with the locomotive standing
    at full throttle, and adds 3 dB if it was not self-loading. There is no tolerance.
    """

    title = "Locomotive cab noise"
    regulation = "49 CFR 229.121(b)"
    example = examples.calibrated(
        *(
            examples.entry(
                "event", f"10:3{n}:00", f"10:3{n}:30", f'position = "{at}"', f"level = {level}"
            )
            for n, (at, level) in enumerate(zip(POSITIONS, (80.4, 79.7, 81.1, 81.8), strict=True))
        )
    )

    original_level: Level | None = Field(None, examples=[83.0])
    """The manufacturer's static level for this model. If unknown, the limit is 85."""
    self_loading: bool = True
    """The locomotive loaded itself. Otherwise it ran at full speed with no load."""
    position: Literal["A", "B", "C", "D"] | None = None
    """In an entry: A and C are 30 in above the left and right seats; B is between them and D is
    1 ft from the middle of the back wall, both 56 in above the floor."""
    site_clear: bool | None = None
    """No large reflecting surface was within 25 ft of the locomotive."""
    cab_prepared: bool | None = None
    """Windows and doors were shut, the ventilation was on high, and the engine was warm and at
    its highest throttle."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        observer = Observer(self, evidence, LEQ)
        # Four microphones may measure one cab at once.
        for test in observer.tests(by_instrument=False):
            events = [observer.observe(entry) for entry in test]
            self._refuse_shared_seconds(events)
            yield self.for_test(test, own=("position",))._finding(observer, events)

    def _refuse_shared_seconds(self, events: Sequence[Observation]) -> None:
        recorded = [(each, each.data.span) for each in events if each.data]
        for (one, first), (other, second) in combinations(recorded, 2):
            if one.instrument == other.instrument and first.overlap(second):
                raise other.entry.error(
                    f"overlaps {one.entry.label}; one microphone is in one place at a time, so "
                    "correct the times, or name each event's instrument."
                )

    def _finding(self, observer: Observer, events: Sequence[Observation]) -> Finding:
        positions = [self.for_entry(each.entry).position for each in events]
        loading = 0 if self.self_loading else NOT_SELF_LOADING
        leq = max(each.level for each in events) + loading
        quiet = self.original_level is not None and rounded(self.original_level) < QUIET_LIMIT
        limit = QUIET_LIMIT if quiet else LIMIT
        figure = Figure("LAeq", leq, limit)
        close = not exceeds(leq, limit) and exceeds(leq + NOT_SELF_LOADING, limit)
        remedy = "Find and repair the source of the noise, and test again."
        site = "no large surface was within 25 ft"
        cab = "the cab was shut, with the ventilation on high and the engine at full throttle"
        checks = [
            limit_check(figure, self.regulation, remedy=remedy),
            _positions_check(positions),
            *assumed(
                self, "self_loading", close, "Self-loading is assumed; without it, this would fail."
            ),
            duration_check(events, SECONDS, "handbook 5.2.3"),
            *observer.calibration(events, "handbook 5.2.5", DRIFT),
            attested("site_clear", self.site_clear, site, "handbook 5.2.1"),
            attested("cab_prepared", self.cab_prepared, cab, "handbook 5.2.3"),
        ]
        if self.original_level is None and QUIET_LIMIT < rounded(leq) <= LIMIT:
            detail = (
                f"The original level is unknown; if it was under {QUIET_LIMIT:g}, this would fail."
            )
            remedy = "Ask the manufacturer, and give `original_level`."
            checks.append(Check("original", "unchecked", detail, self.regulation, remedy=remedy))
        each = (f"{at or '?'} {e.level:.2f}" for at, e in zip(positions, events, strict=True))
        added = "" if self.self_loading else f", plus {NOT_SELF_LOADING:g} dB without self-loading,"
        return observer.finding(
            f"Cab, {events[0].name}" if events[0].span else "Cab",
            events,
            figure,
            {"leq": leq, "limit": limit},
            checks,
            steps=[
                f"LAeq by position: {', '.join(each)}.",
                f"The highest{added} is {leq:.2f} dB(A).",
            ],
            fails_despite_gaps=any(exceeds(_least(e) + loading, limit) for e in events),
        )


def _least(event: Observation) -> float:
    """The event's level if its gaps were silent."""
    if not (event.data and event.seconds):
        return event.level
    return event.level + 10 * math.log10(min(1, event.data.seconds / event.seconds))


def _positions_check(positions: Sequence[str | None]) -> Check:
    citation = "handbook 5.2.1"
    missing = [each for each in POSITIONS if each not in positions]
    if not missing:
        return Check("positions", "ok", "A, B, C and D were measured.", citation)
    detail = f"No event has position {', '.join(missing)}."
    remedy = "Measure all four positions, and give each event its `position`."
    if positions.count(None) >= len(missing):
        return Check("positions", "unchecked", detail, citation, remedy=remedy)
    # Another position could only raise the highest level.
    return Check("positions", "failed", detail, citation, effect="no-pass", remedy=remedy)
