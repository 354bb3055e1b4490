"""40 CFR 201.27: the steady sound of switchers and load cells on receiving property."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from railnoised import Check, Entry, Evidence, Figure, Finding, InputError, duration_text
from railnoised.acoustics.decibels import percentile_level, rounded
from railnoised.steps import (
    Doubt,
    Metric,
    Observation,
    Observer,
    Surroundings,
    limit_check,
)
from railnoised_plugins.rules.part_201.common import (
    TOLERANCE,
    WEATHER,
    PropertyRule,
    calibration_checks,
)
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.facts import Level

LIMIT = 65.0  # 201.11(c), 201.12(c), 201.16
STEADY = 4.0  # L10 - L99: 201.27(b)(3)
SECONDS, SAMPLES = 900.0, 100  # both: 201.27(b)(2)
LONGEST_INTERVAL = 11.0  # 10 s, give or take one: 201.27(b)(2)
BOTH_SOURCES = 3.0  # 201.27(c)(1)(iii)
CHANGE = 10.0  # 201.27(c)(1)(iv)
OVER_BACKGROUND = 5.0  # 201.27(c)(3)

_TEST = Surroundings(pause=SECONDS)
_PERCENTILES = ("l10", "l90", "l99")


@dataclass(frozen=True)
class _Sampled:
    event: Observation
    l10: float
    l99: float
    checks: Sequence[Check]

    @property
    def valid(self) -> bool:
        return all(check.status != "failed" for check in (*self.checks, *self.event.checks))


class ReceivingProperty(PropertyRule):
    """Switchers or a load cell, heard on receiving property: an L90 of at most 65 dB(A).

    Sample the Fast level for 15 minutes and 100 samples, with the source on and, before and after,
    with it off. The tolerance is 2 dB. A fail calls for the test at 100 ft: the rule `stationary`.
    """

    title = "Switchers and load cells on receiving property"
    regulation = "40 CFR 201.27"
    example = examples.outdoors(
        "L90",
        examples.entry(
            "event", "10:22:00", "10:39:00", "l10 = 64.0", "l90 = 62.1", "l99 = 61.2",
            "samples = 102",
            comment="Give these percentiles, or every sample as levels = [...], or neither.",
        ),
    )  # fmt: skip

    source: Literal["switcher", "load-cell", "both"] = "switcher"
    """What the steady sound comes from. With both, 3 dB is taken off."""
    beyond_400_ft: bool = False
    """The load cell's site cannot be cleared for the test at 100 ft, and the microphone was more
    than 400 ft from it. The limit of 65 is then the standard itself."""
    levels: Annotated[list[Level], Field(min_length=1)] | None = None
    """In an entry: the Fast samples, read every 10 s or more often."""
    l10: Level | None = None
    """In an entry: the level exceeded 10% of the time."""
    l90: Level | None = None
    """In an entry: the level exceeded 90% of the time."""
    l99: Level | None = None
    """In an entry: the level exceeded 99% of the time."""
    samples: Annotated[int, Field(ge=1, strict=True)] | None = None
    """In an entry: how many samples the typed percentiles rest on."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        if misplaced := sorted(self.model_fields_set & {"levels", *_PERCENTILES}):
            raise InputError(
                f"'{misplaced[0]}' belongs to one measurement; move it from the facts into an "
                "event or a background entry."
            )
        metric = Metric(
            "l90", ("LAF",), after=SECONDS, coarsest=LONGEST_INTERVAL, typed=self._typed_l90
        )
        observer = Observer(self, evidence, metric)
        for test in observer.tests(or_span=True):
            measured = [self.for_entry(each)._sampled(observer.observe(each)) for each in test]
            valid = [each.event for each in measured if each.valid]
            for each in measured:
                event, others = each.event, valid if each.valid else []
                facts = self.for_entry(event.entry)
                # The higher L90 stands for the lower only if both are of the same sources.
                if any(
                    _difference(other.level, event.level) >= CHANGE
                    and self.for_entry(other.entry).source == facts.source
                    for other in others
                ):
                    continue
                lower = (low for low in others if _difference(event.level, low.level) >= CHANGE)
                yield facts._finding(observer, metric, each, next(lower, None))

    def _typed_l90(self, entry: Entry) -> float | None:
        facts = self.for_entry(entry)
        given = [each for each in (facts.levels, facts.l90, entry.level) if each is not None]
        if len(given) > 1:
            raise entry.error("gives its L90 twice; keep one of levels, l90 and level.")
        if not given and (facts.l10 is not None or facts.l99 is not None):
            raise entry.error("has no l90; give l10, l90 and l99 together.")
        if facts.levels:
            return percentile_level(facts.levels, 90)
        return entry.level if facts.l90 is None else facts.l90

    def _sampled(self, event: Observation) -> _Sampled:
        count, interval = self.samples, None
        if event.data:
            rows = event.data.rows
            l10, l99 = (percentile_level(rows[event.data.quantity], x) for x in (10, 99))
            # Excluded time is neither part of the period nor a lapse in sampling.
            lapses = [
                gap.seconds - sum(s.seconds for r in event.data.removed if (s := gap.overlap(r)))
                for gap in rows.gaps(event.data.span)
            ]
            count = len(rows)
            interval = max(lapses, default=0) + float(np.median(rows.end - rows.start))
            seconds: float | None = event.data.span.seconds - event.data.removed_seconds
        else:
            l10, l99 = self._typed_spread(event)
            count, seconds = len(self.levels) if self.levels else count, event.seconds
            interval = seconds / count if seconds and count else None
        spread = _difference(l10, l99)
        steady = Check(
            "steady",
            "ok" if spread <= STEADY else "failed",
            f"L10 - L99 is {spread:.1f} dB; at most {STEADY:g} is allowed.",
            "40 CFR 201.27(b)(3)",
            remedy="Measure for longer, or exclude the sounds of other sources.",
        )
        return _Sampled(event, l10, l99, [steady, _sampling(count, seconds, interval)])

    def _typed_spread(self, event: Observation) -> tuple[float, float]:
        drift = event.calibrations.adjustment(event.entry)
        if self.levels:
            l10, l99 = (percentile_level(self.levels, x) for x in (10, 99))
        elif self.l10 is None or self.l99 is None:
            raise event.entry.error("needs l10, l90 and l99, or every sample as levels = [...].")
        else:
            l10, l99 = self.l10, self.l99
        if not l10 + drift >= event.level >= l99 + drift:
            raise event.entry.error("has percentiles out of order; L10 is highest and L99 lowest.")
        return l10 + drift, l99 + drift

    def _shared(self, lower: Observation | None) -> float:
        return BOTH_SOURCES if self.source == "both" and not lower else 0

    def _figure(self, event: Observation, lower: Observation | None) -> Figure:
        shared = self._shared(lower)
        label = f"L90 - {shared:g}" if shared else "L90"
        known = event.bounds.plus(-shared)
        if "source" not in self.model_fields_set and not lower:
            detail = "Nobody has stated the source, and with both sources 3 dB is taken off."
            remedy = "Find out `source` and state it, since the verdict depends on it."
            least = known.least - BOTH_SOURCES
            known = known.widened(Doubt("source", detail, least, event.level, remedy=remedy))
        return known.figure(label, LIMIT, tolerance=TOLERANCE)

    def _finding(
        self, observer: Observer, metric: Metric, sampled: _Sampled, lower: Observation | None
    ) -> Finding:
        event = sampled.event
        shared = self._shared(lower)
        # The lower L90 costs both sources their 3 dB, so it too must stand.
        relied_on = [event, lower] if lower and self.source == "both" else [event]
        figure = self._figure(event, lower)
        steps = [
            f"L10 = {sampled.l10:.2f}, L90 = {event.level:.2f}, L99 = {sampled.l99:.2f} dB(A)."
        ]
        if shared:
            steps.append(f"Both sources ran, so {shared:g} dB is taken off.")
        if lower:
            steps.append(
                f"The other L90 ({lower.name}) is {lower.level:.2f} dB(A), {CHANGE:g} dB or more "
                "lower, so this one is used as it is (40 CFR 201.27(c)(1)(iv))."
            )
        sources = {"both": "Switchers and load cell", "load-cell": "Load cell"}
        citation = "40 CFR 201.11(c), 201.16; 49 CFR 210.25"
        remedy = (
            "This is no violation by itself. Once the fail is firm, test each source at 100 ft, "
            "with the rule `stationary` and the fact `yard_over_65`."
        )
        if self.beyond_400_ft and self.source != "switcher":
            citation = "40 CFR 201.16(b); 49 CFR 210.25"
            remedy = "Reduce the load cell's noise or screen it, and measure again."
        return observer.finding(
            f"{sources.get(self.source, 'Switchers')}, {event.name}",
            [event],
            figure,
            {"l10": sampled.l10, "l90": event.level, "l99": sampled.l99, "limit": LIMIT},
            [
                limit_check(figure, citation, remedy=remedy),
                *sampled.checks,
                *calibration_checks(relied_on, figure, "handbook 4.2.5", series=True),
                observer.background(
                    [event], metric, "40 CFR 201.27(c)(3)", OVER_BACKGROUND, around=_TEST
                ),
                *observer.weather(relied_on, "40 CFR 201.25(c), (d)", WEATHER),
                *self.site_checks("40 CFR 201.27(a)"),
            ],
            steps=steps,
            also=[lower] if lower else [],
        )


def _difference(higher: float, lower: float) -> float:
    return float(rounded(rounded(higher) - rounded(lower)))


def _sampling(count: int | None, seconds: float | None, interval: float | None) -> Check:
    citation = "40 CFR 201.27(b)(2)"
    period = "an unknown time" if seconds is None else duration_text(seconds)
    detail = (
        f"{count or 'An unknown number of'} samples in {period}; {SAMPLES} and "
        f"{duration_text(SECONDS)} are needed."
    )
    remedy = "Sample again, every 10 s or more often, for 15 minutes and 100 samples."
    if (count and count < SAMPLES) or (seconds is not None and seconds < SECONDS):
        return Check("samples", "failed", detail, citation, remedy=remedy)
    if interval is None:
        remedy = "Give the event its start and end, and the number of `samples`."
        return Check("samples", "unchecked", detail, citation, remedy=remedy)
    if interval > LONGEST_INTERVAL + 1e-3:
        detail = f"{duration_text(interval)} went by between samples; 10 s is allowed."
        return Check("samples", "failed", detail, citation, remedy=remedy)
    return Check("samples", "ok", detail, citation)
