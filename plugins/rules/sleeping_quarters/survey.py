"""Reading a period of any length, in bounded memory, for the windows that matter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from railnoised import Series, Span
from railnoised.steps import Measured, Meter
from railnoised_plugins.rules.sleeping_quarters.windows import (
    EIGHT_HOURS,
    MOST_LEFT_OUT,
    Window,
    Windows,
)

_DAY = 86400
_KINDS_OF_ROWS = ("rows", "excluded", "unused", "long_rows", "displaced_rows", "beside_tones")


@dataclass(frozen=True)
class Survey:
    """A period's data and the windows in it that could decide the verdict.

    The `data` of a period of more than 32 hours has no rows, and `measure` reads them again,
    parted at the same `edges`.
    """

    data: Measured
    notable: list[Window]
    measure: Callable[[Span], Measured] | None = None
    edges: Sequence[float] = ()
    vacant: Sequence[Span] = ()

    @classmethod
    def typed(cls, data: Measured) -> "Survey":
        return cls(data, Windows.of(data).notable())

    @classmethod
    def of(
        cls,
        meter: Meter,
        period: Span,
        measure: Callable[[Span], Measured],
        excluded: Sequence[Span],
    ) -> "Survey":
        """`excluded` is the time that `measure` leaves out, besides the log's exclusions."""
        vacant = _vacant(meter, excluded)
        if period.seconds <= _DAY + EIGHT_HOURS:
            data = measure(period)
            return cls(data, Windows.of(data).notable(vacant), vacant=vacant)
        days: list[Measured] = []
        notable: list[Window] = []
        start, before = period.start, None
        while start < period.end:
            ahead = meter.record.next_row(meter.instrument, start)
            quiet_until = period.end if ahead is None else ahead - EIGHT_HOURS
            day = measure(Span(start, min(max(start + _DAY, quiet_until), period.end)))
            notable += Windows.of(_reaching_back(day, before) if before else day).notable(vacant)
            days.append(replace(Measured.joined([day]), digest=day.digest))
            start, before = day.span.end, day
        edges = [day.span.end for day in days]
        return cls(Measured.joined(days), notable, measure, edges, vacant)

    def data_in(self, span: Span) -> Measured:
        if not (measure := self.measure):
            return self.data.during(span)
        if (edge := next((e for e in self.edges if span.start < e < span.end), None)) is None:
            return measure(span)
        before, after = (measure(Span(*ends)) for ends in pairwise([span.start, edge, span.end]))
        return _reaching_back(after, before)


def _reaching_back(day: Measured, before: Measured) -> Measured:
    """A day with the eight hours before it, which a swapped meter may have logged differently."""
    earlier = before.during(
        Span(max(before.span.start, before.span.end - EIGHT_HOURS), before.span.end)
    )

    def both(kind: str) -> Series:
        old: Series = getattr(earlier, kind)
        old = replace(old, values={**old.values, day.quantity: old[before.quantity]})
        return Series.joined([old, getattr(day, kind)])

    rows, excluded, unused, long_rows, displaced_rows, beside_tones = map(both, _KINDS_OF_ROWS)
    return replace(
        day.with_rows(rows),
        span=Span(earlier.span.start, day.span.end),
        excluded=excluded,
        unused=unused,
        long_rows=long_rows,
        displaced_rows=displaced_rows,
        beside_tones=beside_tones,
        left_out=[*earlier.left_out, *day.left_out],
        tones=[*earlier.tones, *day.tones],
        displaced=earlier.displaced + day.displaced,
        tone_like=[*earlier.tone_like, *day.tone_like],
        misdated=[*earlier.misdated, *day.misdated],
    )


def _vacant(meter: Meter, excluded: Sequence[Span]) -> list[Span]:
    """Exclusions so long that they are time when nobody slept there."""
    spans = (entry.span for entry in meter.evidence.entries("exclude", meter.instrument))
    return [span for span in (*spans, *excluded) if span and span.seconds > MOST_LEFT_OUT]
