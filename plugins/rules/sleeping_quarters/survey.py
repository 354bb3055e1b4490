"""Reading a period of any length, in bounded memory, for the windows that matter."""

from dataclasses import dataclass, replace

from railnoised import Series, Span
from railnoised.steps import Measured, Meter
from railnoised_plugins.rules.sleeping_quarters import resolution
from railnoised_plugins.rules.sleeping_quarters.windows import (
    EIGHT_HOURS,
    MOST_LEFT_OUT,
    Window,
    Windows,
)

_DAY = 86400


@dataclass(frozen=True)
class Survey:
    """A period's data and the windows in it that could decide the verdict.

    `most` is the energy that a window could hold where it cuts long rows; else it is 0.
    The `data` of a period of more than 32 hours has no rows.
    """

    data: Measured
    notable: list[Window]
    most: float

    @classmethod
    def typed(cls, data: Measured) -> "Survey":
        return cls(data, Windows.of(data).notable(), resolution.most_energy(data.rows, data))

    @classmethod
    def of(cls, meter: Meter, period: Span) -> "Survey":
        if period.seconds <= _DAY + EIGHT_HOURS:
            return cls._of_rows(meter, meter.measure(period))
        days: list[Measured] = []
        notable: list[Window] = []
        start, before, most = period.start, None, 0.0
        while start < period.end:
            ahead = meter.record.next_row(meter.instrument, start)
            quiet_until = period.end if ahead is None else ahead - EIGHT_HOURS
            day = meter.measure(Span(start, min(max(start + _DAY, quiet_until), period.end)))
            found = cls._of_rows(meter, _reaching_back(day, before) if before else day)
            notable, most = [*notable, *found.notable], max(most, found.most)
            days.append(replace(day, rows=Series.joined([])))
            start, before = day.span.end, day
        return cls(Measured.joined(days), notable, most)

    @classmethod
    def _of_rows(cls, meter: Meter, data: Measured) -> "Survey":
        notable = Windows.of(data).notable(_vacant(meter))
        return cls(data, notable, resolution.most_energy(resolution.long_rows(meter, data), data))


def _reaching_back(day: Measured, before: Measured) -> Measured:
    """A day with the eight hours before it, which a swapped meter may have logged differently."""
    tail = Span(before.span.end - EIGHT_HOURS, day.span.end)
    earlier = before.rows.during(tail)
    earlier = replace(earlier, values={day.quantity: earlier[before.quantity]})
    rows = Series.joined([earlier, day.rows])
    return replace(day, span=tail, rows=rows, left_out=[*before.left_out, *day.left_out])


def _vacant(meter: Meter) -> list[Span]:
    """Exclusions so long that they are time when nobody slept there."""
    spans = (entry.span for entry in meter.evidence.entries("exclude", meter.instrument))
    return [span for span in spans if span and span.seconds > MOST_LEFT_OUT]
