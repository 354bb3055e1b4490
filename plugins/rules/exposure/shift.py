"""A shift's length, and what the measurement leaves open about its whole dose."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railnoised import Check, Flag, Span, duration_text, span_text
from railnoised.steps import Bounds, Doubt, Measured, Period, exceeds
from railnoised_plugins.rules.exposure import doses
from railnoised_plugins.rules.exposure.ceiling import LOUD, Ceiling, severities
from railnoised_plugins.rules.exposure.doses import LAVG, LIMIT, dose_at, level_of
from railnoised_plugins.rules.exposure.tally import CITATION, Tally

EIGHT_HOURS = 8 * 3600.0


class Shift(Tally):
    """A period as a shift that no entry gives to an employee.

    The length is `stated`, or else is taken as that of the data, and at least eight hours.
    """

    def __init__(self, period: Period, shift_length: float | None) -> None:
        self._period, data = period, thresholded(period)
        self.running = period.now is not None and period.now < period.span.end
        self.stated = bool(shift_length) or period.set_by == "hours"
        if shift_length and period.set_by != "hours" and not self.running:
            data = _trimmed(data)
        self.data, self.dose = data, doses.dose_of(data)
        # Time off duty is no part of the time worked.
        off = doses.off_duty(data) if shift_length else 0
        extent = max(data.span.seconds - off, shift_length or (0 if self.stated else EIGHT_HOURS))
        # A gap in data that outlasts the stated length may be a break between two tours.
        self.length = shift_length if shift_length and period.set_by != "hours" else extent
        accounted = data.coverage * data.span.seconds - off
        self.seconds, self.removed = data.seconds, data.removed_seconds - off
        self.coverage = accounted / extent if self.stated else data.coverage
        self.notes: list[str] = []
        self.twa, self.checks = doses.twa_of(data, period.meter)
        self._shortest = shift_length or (math.inf if self.stated else EIGHT_HOURS)
        self.checks += self._typed_checks(doses.typed_dose(period))
        if shift_length and data.seconds * period.min_coverage > shift_length:
            self.twa = self.twa.widened(self._surplus(shift_length))
        if not period.meter and len(period.events) == 1 and data.seconds > EIGHT_HOURS:
            self.twa = self.twa.widened(self._lone_level())
        self._project(extent, period.min_coverage, may_decide=bool(shift_length))
        self._doubt_breaks(shift_length)
        self._outside = self._unjudged()

    @property
    def surely_fails(self) -> bool:
        """Whether the dose is over the limit, however much of the data an unstated shift holds."""
        least = self.twa.least
        if not self.stated and self.data.seconds > EIGHT_HOURS:
            least = self._surplus(EIGHT_HOURS).least
        return math.isfinite(least) and exceeds(least, LIMIT)

    def open_checks(self) -> list[Check]:
        """What stands between a result that is not a sure fail and a firm one."""
        if self.stated:
            return self._outside
        detail = f"The data lasts {duration_text(self.data.span.seconds)}, but nothing says how "
        remedy = "State how long the employee worked that day, as in --set shift_length=10h."
        if not self._period.meter:
            remedy += " Give a dosimeter's own dose or TWA in a shift entry."
        check = Check("shift", "unchecked", f"{detail}long the shift was.", CITATION, remedy=remedy)
        return [check, *self._outside]

    def loudest(self, ceiling: Ceiling) -> tuple[Bounds, Bounds]:
        """The highest level and the seconds over 115, less what may have been off duty."""
        found, data, length = (ceiling.highest, ceiling.seconds), self.data, self._shortest
        if data.seconds * self._period.min_coverage > length and (loud := severities(data)).any():
            times, start, _ = self._quietest(loud, length)
            kept = (times[:-1] >= start - 1e-6) & (times[1:] <= start + length + 1e-6)
            sure = Ceiling(self._period, data.with_rows(data.rows.take(kept)))
            found = (
                self._less(ceiling.highest, sure.highest.least, length),
                self._less(ceiling.seconds, sure.seconds.least, length),
            )
        return self.open_above(found[0]), self.open_above(found[1])

    def _less(self, figure: Bounds, least: float, length: float) -> Bounds:
        if figure.value is None or least >= figure.least:
            return figure
        return figure.widened(self._outlasting(length, least, figure.value))

    def _lone_level(self) -> Doubt:
        """A dosimeter's TWA is already scaled to eight hours, and is easily typed as a level."""
        return Doubt(
            "typed level",
            "The level is taken as the mean of its time, not as a dosimeter's eight-hour TWA.",
            level_of(self.dose * EIGHT_HOURS / self.data.seconds),
            level_of(self.dose),
            remedy="If it is a dosimeter's TWA, give it as twa in a shift entry.",
        )

    def _surplus(self, length: float) -> Doubt:
        """Data that outlasts the shift all counts, but only the shift's own can fail it firmly."""
        *_, least = self._quietest(doses.row_doses(self.data.rows, self.data.quantity), length)
        return self._outlasting(
            length, level_of(dose_at(self.twa.least) - (self.dose - least)), level_of(self.dose)
        )

    def _quietest(self, amounts: np.ndarray, length: float) -> tuple[np.ndarray, float, float]:
        """In measured time: the rows' edges, and the start and sum of the stretch with least."""
        times, sums = np.cumsum(np.r_[0, self.data.rows.seconds]), np.cumsum(np.r_[0, amounts])
        starts = np.clip(np.r_[times, times - length], 0, times[-1] - length)
        held = np.interp(starts + length, times, sums) - np.interp(starts, times, sums)
        return times, float(starts[held.argmin()]), float(held.min())

    def _outlasting(self, length: float, least: float, most: float) -> Doubt:
        shift = duration_text(length) if self.stated else "may have been shorter"
        return Doubt(
            "shift",
            f"The data lasts {duration_text(self.data.rows.seconds.sum())}, and the shift {shift}.",
            least,
            most,
            remedy="Correct `shift_length`, or exclude the time that the employee was off duty.",
            citation=CITATION,
        )

    def _unjudged(self) -> list[Check]:
        """Dose that was logged in the same workday, outside the shift, may be the employee's."""
        found = [(data, dose) for data in self._around() if (dose := doses.dose_of(data))]
        if not found:
            return []
        dose = sum(dose for _, dose in found)
        loud = [data.rows.take(doses.row_doses(data.rows, data.quantity) > 0) for data, _ in found]
        start, end = min(each.start[0] for each in loud), max(each.end[-1] for each in loud)
        when = span_text(start, end, self._period.evidence.zone)
        detail = f"A dose of {dose:.1f}% was logged outside the shift, within {when}."
        remedy = (
            "If the employee was at work then, widen `hours`, or --from and --to. Otherwise, "
            "exclude that time."
        )
        most = level_of(dose_at(self.twa.most) + dose)
        self.twa = self.twa.widened(
            Doubt("unjudged dose", detail, level_of(self.dose), most, remedy=remedy)
        )
        highest = max(
            data.rows.combine("LASmax") or data.rows[data.quantity].max() for data, _ in found
        )
        self.notes.append(detail)
        overloaded = any(data.flagged.get(Flag.OVERLOAD) for data, _ in found)
        if dose < doses.NEGLIGIBLE_DOSE and not (overloaded or exceeds(highest, LOUD)):
            return []
        return [Check("unjudged dose", "unchecked", detail, CITATION, remedy=remedy)]

    def _around(self) -> Iterator[Measured]:
        period = self._period
        if not period.meter or self.running or (period.now is not None and not self.stated):
            return
        meter = period.meter.unconfined()
        for side in period.surroundings:
            for span in doses.loud_spans(meter, side):
                yield from doses.in_each_quantity(meter, span)


def thresholded(period: Period) -> Measured:
    """The period's data, in which a typed level beside an `Lavg` has had the threshold too."""
    data = period.data
    if not (period.typed and data.quantity == LAVG):
        return data
    rows = data.rows
    typed = np.isin(rows.start, period.typed.rows.start)
    levels = np.where(typed & (doses.row_doses(rows, period.typed.quantity) == 0), 0, rows[LAVG])
    return data.with_rows(replace(rows, values={**rows.values, LAVG: levels}))


def _trimmed(data: Measured) -> Measured:
    """Without the empty time that wide `--from` and `--to` leave on either side."""
    spans = [*data.removed, *filter(None, (data.rows.span, data.unused.span))]
    if not spans:
        return data
    return replace(data, span=Span(min(s.start for s in spans), max(s.end for s in spans)))
