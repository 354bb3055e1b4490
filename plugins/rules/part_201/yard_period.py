"""40 CFR 201.26: the measurement period, by whose length a yard's sounds are divided."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from railnoised import Check, Entry, Evidence, Figure, InputError, Span, duration_text
from railnoised.steps import Doubt, Meter, coverage_check, exceeds

MINUTES = 60.0, 240.0  # 201.26(a)(2), (b)(2)
_SLACK = 1.0  # minutes are often stated whole


@dataclass(frozen=True)
class YardPeriod:
    """A measurement period. `span` is all of it if known, or else the first event to the last.

    `possible` is the fewest and the most minutes that it may have lasted.
    """

    minutes: float
    source: str
    span: Span | None
    citation: str
    possible: tuple[float, float]

    @classmethod
    def of(
        cls, evidence: Evidence, events: Sequence[Entry], stated: float | None, citation: str
    ) -> Self:
        edges = [edge for each in events for edge in (each.start, each.end) if edge is not None]
        span = Span(min(edges), max(edges)) if edges else None
        if stated:
            return cls(stated, "as stated", span, citation, (stated, stated))
        if evidence.now is None and evidence.start is not None and evidence.end is not None:
            # They may only have picked out the events, and be wider than the measurement.
            fewest = max(MINUTES[0], span.seconds / 60 if span else 0)
            span = Span(evidence.start, evidence.end)
            minutes = span.seconds / 60
            possible = min(fewest, minutes), minutes
            return cls(minutes, "the time that was chosen", span, citation, possible)
        if span and all(each.start is not None for each in events):
            minutes = span.seconds / 60
            possible = minutes, max(minutes, MINUTES[1])
            return cls(minutes, "from the first event to the last", span, citation, possible)
        raise InputError(
            "The length of the measurement is unknown; give it with --set minutes=120, or "
            "give every event a start."
        )

    def length_doubts(self, level: float) -> list[Doubt]:
        """A period that nobody has stated may have been longer or shorter."""
        most, least = (level + 10 * math.log10(self.minutes / each) for each in self.possible)
        if least == most:
            return []
        detail = f"Nobody has stated how long the period was, so it is taken to be {self.source}."
        remedy = "Give the time for which you listened and logged every sound, as `minutes`."
        return [Doubt("minutes", detail, least, most, remedy=remedy, citation=self.citation)]

    def calibration_doubts(self, level: float, calibrations: Sequence[Entry]) -> list[Doubt]:
        """A period lies between calibrations, and one that is overstated lowers the figure."""
        starts = [each.start for each in calibrations if each.start is not None]
        if not self.span or len(starts) < len(calibrations):
            return []
        reach = MINUTES[1] * 60
        near = [at for at in starts if self.span.start - reach <= at <= self.span.end + reach]
        longest = (max(near, default=0) - min(near, default=0)) / 60
        if not 0 < longest < self.possible[0] - _SLACK:
            return []
        detail = (
            f"The period is {self.minutes:g} min, but its first and last calibrations are only "
            f"{longest:.0f} min apart."
        )
        remedy = "Give as `minutes` only the time for which you listened between calibrations."
        most = level + 10 * math.log10(self.minutes / longest)
        return [Doubt("minutes", detail, level, most, remedy=remedy, citation=self.citation)]

    def gap_doubts(
        self, level: float, meter: Meter, min_coverage: float, *, unconfirmed: bool
    ) -> list[Doubt]:
        """Sounds that the meter missed would have raised the figure."""
        if not (self.span and 0 < self.span.seconds / 60 <= MINUTES[1] + _SLACK):
            return []
        if coverage_check(meter.measure(self.span).coverage, min_coverage).status == "ok":
            return []
        detail = "The record has gaps in the period, and sounds in them would raise the figure."
        remedy = (
            "Measure again without gaps. If you listened throughout and logged every sound, "
            "confirm each event and attest `consecutive`."
        )
        return [Doubt("gaps", detail, level, math.inf, remedy=remedy, decisive=unconfirmed)]

    def exclusion_doubts(self, level: float, evidence: Evidence, instrument: str) -> list[Doubt]:
        """Excluded time adds to the minutes but not to the sounds, and must not earn a pass."""
        if not self.span:
            return []
        seconds, done = 0.0, self.span.start
        for span in sorted(e.span for e in evidence.entries("exclude", instrument) if e.span):
            if shared := span.overlap(Span(done, self.span.end)):
                seconds, done = seconds + shared.seconds, shared.end
        if not seconds:
            return []
        rest = self.minutes - seconds / 60
        most = level + 10 * math.log10(self.minutes / rest) if rest > 0 else math.inf
        detail = f"{duration_text(seconds)} is excluded, but counts in the period."
        remedy = "Measure again over a period that needs no exclusions."
        return [
            Doubt(
                "excluded",
                detail,
                level,
                most,
                remedy=remedy,
                citation=self.citation,
                decisive=True,
            )
        ]

    def check(self, figure: Figure) -> Check:
        (shortest, longest), minutes = MINUTES, round(self.minutes, 2)
        elapsed = self.span.seconds / 60 if self.span else 0
        allowed = shortest <= minutes <= longest
        if not allowed or elapsed <= minutes + _SLACK:
            return Check(
                "period",
                "ok" if allowed else "failed",
                f"{minutes:g} min, {self.source}; {shortest:g} to {longest:g} is allowed.",
                self.citation,
                remedy=f"Measure for {shortest:g} to {longest:g} minutes, and give the time that "
                "you measured as `minutes`.",
            )
        matters = elapsed > longest + _SLACK or self._changes_verdict(figure, elapsed)
        return Check(
            "period",
            "failed" if matters else "unchecked",
            f"{minutes:g} min is stated, but the events take {elapsed:.0f} min.",
            self.citation,
            remedy="Correct `minutes`, or the events' times.",
        )

    def _changes_verdict(self, figure: Figure, minutes: float) -> bool:
        """Whether the figure would be on the other side of its limit over this time instead."""
        if figure.value is None:
            return False
        highest = figure.limit + figure.tolerance
        other = figure.value + 10 * math.log10(self.minutes / minutes)
        return exceeds(other, highest) != exceeds(figure.value, highest)
