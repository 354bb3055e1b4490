"""49 CFR 229.121(a)(2): the static noise in a locomotive's cab after an alteration."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Literal

from pydantic import Field

from railnoised import Check, Evidence, Figure, Finding
from railnoised.acoustics.decibels import rounded
from railnoised.steps import (
    Bounds,
    Doubt,
    EventRule,
    Metric,
    Observation,
    Observer,
    attested,
    default_checks,
    limit_check,
)
from railnoised_plugins.rules.cab.covered import Built, build_checks
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.durations import duration_check
from railnoised_plugins.rules.shared.facts import Level

QUIET_LIMIT = 82.0  # for a model that was under 82 when new: 229.121(a)(2)
LIMIT = 85.0  # for one that was 82 to 85: 229.121(a)(2)
NOT_SELF_LOADING = 3.0  # Appendix H; handbook 5.2.5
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
    regulation = "49 CFR 229.121(a)(2)"
    example = examples.calibrated(
        *(
            examples.entry(
                "event", f"10:3{n}:00", f"10:3{n}:30", f'position = "{at}"', f"level = {level}"
            )
            for n, (at, level) in enumerate(zip(POSITIONS, (80.4, 79.7, 81.1, 81.8), strict=True))
        )
    )

    original_level: Level | None = Field(None, examples=[83.0])
    """The model's average static level when new. If unknown, the limit is 85."""
    built: Built = Field(None, examples=[2015])
    """Needed to fail: when the locomotive was built. The limits begin after 2007-10-29."""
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
    represents_model: bool | None = None
    """Needed to fail: this cab is typical of its model as altered, whose average counts."""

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
        placed = _positions_check(positions)
        highest = Bounds.combined([each.bounds for each in events], max)
        level = max(each.level for each in events)
        if placed.status == "failed":
            highest = highest.widened(
                Doubt(
                    placed.name, placed.detail, level, math.inf, remedy=placed.remedy, decisive=True
                )
            )
        figure = self._figure(highest)
        leq, limit = level + self._loading, figure.limit
        remedy = "Find and repair the source of the noise, and test again."
        site = "no large surface was within 25 ft"
        cab = "the cab was shut, with the ventilation on high and the engine at full throttle"
        checks = [
            limit_check(figure, self.regulation, remedy=remedy),
            placed,
            *self._covered(figure),
            *default_checks(self, lambda facts: facts._figure(highest), {"original_level": [80]}),
            duration_check(events, SECONDS, "handbook 5.2.3"),
            *observer.calibration(events, "handbook 5.2.5", DRIFT),
            attested("site_clear", self.site_clear, site, "49 CFR 229 App. H; handbook 5.2.1"),
            attested("cab_prepared", self.cab_prepared, cab, "49 CFR 229 App. H; handbook 5.2.3"),
        ]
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
        )

    @property
    def _loading(self) -> float:
        return 0 if self.self_loading else NOT_SELF_LOADING

    def _figure(self, highest: Bounds) -> Figure:
        quiet = self.original_level is not None and rounded(self.original_level) < QUIET_LIMIT
        known = highest.plus(self._loading)
        if "self_loading" not in self.model_fields_set and known.value is not None:
            detail = "Nobody has stated that the locomotive loaded itself; if not, 3 dB is added."
            remedy = "Find out `self_loading` and state it, since the verdict depends on it."
            most = known.most + NOT_SELF_LOADING
            known = known.widened(Doubt("self loading", detail, known.value, most, remedy=remedy))
        return known.figure("LAeq", QUIET_LIMIT if quiet else LIMIT)

    def _covered(self, figure: Figure) -> list[Check]:
        """Whether a limit applies. A cab that is within it complies either way."""
        checks = build_checks(self.built, passes=not figure.outside)
        if self.original_level is not None and rounded(self.original_level) > LIMIT:
            detail = f"No limit covers a model that averaged over {LIMIT:g} dB(A) when new."
            remedy = (
                "Judge the model with the rule `cab-fleet`, or the crew's dose with `exposure`."
            )
            return [
                *checks,
                Check("original level", "failed", detail, self.regulation, remedy=remedy),
            ]
        if not figure.outside:
            return checks
        if self.original_level is None:
            detail = f"No limit applies if the model averaged over {LIMIT:g} dB(A) when new."
            remedy = "Ask the manufacturer, and give `original_level`."
            checks.append(
                Check("original level", "unchecked", detail, self.regulation, remedy=remedy)
            )
        claim = "this cab is typical of its model as altered"
        typical = attested(
            "represents_model", self.represents_model, claim, self.regulation, "no-fail"
        )
        return [*checks, typical]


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
