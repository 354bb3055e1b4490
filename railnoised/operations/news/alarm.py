"""Level alarms: a quantity over a value for a time, within given hours."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from railnoised.model.measurements.flags import NEVER_COUNTED
from railnoised.model.span import Span
from railnoised.model.times import DAY, duration_text, span_text
from railnoised.plugin.options import Options, Seconds
from railnoised.record.reader import Record
from railnoised.steps.measuring.hours import Hours, periods

_LONGEST_GAP = 5.0  # a lost reading or two neither counts nor starts the time again


class Excess(NamedTuple):
    """What some rows showed. `message` is None unless they were over for long enough."""

    message: str | None
    longest_row: float


class Alarm(Options):
    """An `[[alarm]]` of the station file."""

    instrument: str
    """The instrument, or one channel of it."""
    quantity: str = "LAeq"
    """What is compared."""
    over: float
    """The value that every row must be above."""
    lasting: Annotated[Seconds, Field(le=DAY, alias="for")] = 1.0
    """For how long."""
    hours: Hours | None = None
    """The local hours in which the alarm is set. The default is all day."""

    @property
    def label(self) -> str:
        hours = f" in {self.hours}" if self.hours else ""
        lasting = duration_text(self.lasting)
        return f"{self.quantity} of {self.instrument} over {self.over:g} for {lasting}{hours}"

    def excess(self, record: Record, instrument: str, new: Span) -> Excess | None:
        """None unless a row that touches `new` is over the value."""
        reach = 2 * self.lasting + _LONGEST_GAP
        around = Span(new.start - reach, new.end + reach)
        rows = record.whole_rows(instrument, around, [self.quantity]).having(self.quantity)
        rows = rows.take(~rows.flagged(NEVER_COUNTED))
        if not len(rows):
            return None
        found = None
        for span in periods(self.hours, around, record.zone) if self.hours else [None]:
            part = rows.during(span) if span else rows
            values = part[self.quantity]
            over = values > self.over
            fresh = over & (part.end > new.start) & (part.start < new.end)
            if not fresh.any():
                continue
            broken = np.r_[True, ~over[:-1] | (part.start[1:] - part.end[:-1] > _LONGEST_GAP)]
            run, lengths = np.cumsum(broken), part.end - part.start
            seconds = np.bincount(run, lengths * over)
            lasted = run[fresh & (seconds[run] >= self.lasting - 0.01)]
            found = Excess(None, float(lengths[fresh].max()))
            if len(lasted):
                own = over & (run == lasted[0])
                unit = f" {rows.quantity(self.quantity).unit}".rstrip()
                when = span_text(part.start[own][0], part.end[own][-1], record.zone)
                message = (
                    f"{self.quantity} of {instrument} was over {self.over:g}{unit} for "
                    f"{duration_text(seconds[lasted[0]])}, and reached {values[own].max():.1f}"
                    f"{unit}, during {when}."
                )
                return found._replace(message=message)
        return found
