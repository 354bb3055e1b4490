"""A shift's length, and what the measurement leaves open about its whole dose."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from railnoised import Check, Figure, Span, duration_text, span_text
from railnoised.steps import Bounds, Doubt, Measured, Period, bounds, exceeds
from railnoised_plugins.rules.exposure import doses
from railnoised_plugins.rules.exposure.ceiling import LOUD
from railnoised_plugins.rules.exposure.doses import FRA, LAVG, LIMIT, dose_at, level_of

CITATION = "49 CFR 227 App. A"
EIGHT_HOURS = 8 * 3600.0

_PROJECTABLE = 0.75
_USUAL_COVERAGE = 0.99 - 1e-9
_NEGLIGIBLE_DOSE = 1.0
_DAY = 86400


class Shift:
    """A period as a shift of some `length`, with the bounds of its `twa`.

    The length is `stated`, or else is taken as that of the data, and at least eight hours.
    `unmeasured` is the doubt that time without data leaves about any figure of the shift.
    """

    def __init__(self, period: Period, shift_length: float | None) -> None:
        self._period, data = period, _thresholded(period)
        self.running = period.now is not None and period.now < period.span.end
        self.stated = bool(shift_length) or period.set_by == "hours"
        if shift_length and period.set_by != "hours" and not self.running:
            data = _trimmed(data)
        self.data, self.dose = data, doses.dose_of(data)
        self._extent = max(data.span.seconds, shift_length or (0 if self.stated else EIGHT_HOURS))
        # A gap in data that outlasts the stated length may be a break between two tours.
        self.length = shift_length if shift_length and period.set_by != "hours" else self._extent
        accounted = data.coverage * data.span.seconds
        self.coverage = accounted / self._extent if self.stated else data.coverage
        self.complete = self.coverage >= period.min_coverage - 1e-9
        self.projects = bool(shift_length and data.seconds and not (self.complete or self.running))
        self.projected = self.dose
        if data.seconds:  # excluded time adds no dose, and is not made up for
            self.projected *= 1 + max(self.length - accounted, 0) / data.seconds
        self.checks: list[Check] = []
        self.notes: list[str] = []
        self.twa = bounds(data, FRA, min_coverage=0)
        if period.meter and data.quantity == LAVG and len(data.rows):
            self.twa, settings = doses.with_settings(self.twa, period.meter, data)
            self.checks.append(settings)
        if shift_length and data.seconds * period.min_coverage > shift_length:
            self.twa = self.twa.widened(self._surplus(shift_length))
        self.unmeasured = self._unmeasured(accounted)
        if self.unmeasured:
            self.twa = self.open_above(self.twa)
        elif self.coverage < _USUAL_COVERAGE:
            self.twa = self.twa.widened(self._forgiven())
        self._outside = self._unjudged()

    def open_above(self, figure: Bounds) -> Bounds:
        """A figure of this shift, with the doubt of its unmeasured time."""
        if not self.unmeasured:
            return figure
        value = -math.inf if figure.value is None else figure.value
        return figure.widened(replace(self.unmeasured, least=value))

    def figures(self) -> list[Figure]:
        """The measured TWA, after the projected one if that decides."""
        measured = self.twa.figure("TWA", LIMIT)
        if not self.projects or measured.outside or measured.value is None:
            return [measured]
        projected = replace(measured, label="Projected TWA", value=FRA.twa(self.projected))
        return [projected, measured]

    @property
    def surely_fails(self) -> bool:
        """Whether the dose is over the limit, however much of the data an unstated shift holds."""
        least = self.twa.least
        if not self.stated and self.data.seconds > EIGHT_HOURS:
            least = self._surplus(EIGHT_HOURS).least
        return math.isfinite(least) and exceeds(least, LIMIT)

    def coverage_check(self) -> Check:
        check = self._period.coverage_check(self.coverage, self._period.span)
        if self.projects and self.unmeasured and not self.unmeasured.decisive:
            # The figure's own doubt says so, unless the measured dose fails by itself.
            return replace(check, status="ok", detail=self.unmeasured.detail, remedy="")
        return check

    def open_checks(self) -> list[Check]:
        """What stands between a result that is not a sure fail and a firm one."""
        if self.stated:
            return self._outside
        detail = f"The data lasts {duration_text(self.data.span.seconds)}, but nothing says how "
        remedy = "State how long the employee worked that day, as in --set shift_length=10h."
        if not self._period.meter:
            remedy += " For a dosimeter's own TWA, which is scaled to eight hours, state 8h."
        check = Check("shift", "unchecked", f"{detail}long the shift was.", CITATION, remedy=remedy)
        return [check, *self._outside]

    def tasks(self) -> list[dict[str, Any]]:
        """The time and the dose of each event that lasts."""
        period, rows = self._period, self.data.rows
        entries = period.labels if period.meter else [entry for entry, _ in period.events]
        lengths = {id(entry): seconds for entry, seconds in period.events}
        found: list[dict[str, Any]] = []
        after = 0.0
        for entry in entries:
            start = after if entry.start is None else entry.start
            span = entry.span or Span(start, start + (lengths.get(id(entry)) or 0))
            after, part = span.end, rows.during(span)
            if span.seconds:
                dose = float(doses.row_doses(part, self.data.quantity).sum())
                name = entry.note or f"Task {len(found) + 1}"
                found.append({"task": name, "seconds": float(part.seconds.sum()), "dose": dose})
        return found

    def _unmeasured(self, accounted: float) -> Doubt | None:
        if accounted >= self._extent * self._period.min_coverage - 1e-6:
            return None
        if self.complete:  # the data is whole, but shorter than a usual shift
            return Doubt("shift", "The shift may have lasted longer.", 0, math.inf)
        measured = self.data.seconds / max(self.length - self.data.removed_seconds, 1)
        return Doubt(
            "coverage",
            f"{duration_text(accounted)} of the {duration_text(self._extent)} is accounted for.",
            0,
            math.inf,
            remedy="Measure the whole shift. Exclude a gap only if the employee was off duty.",
            citation=CITATION,
            decisive=not (self.projects and measured >= _PROJECTABLE - 1e-9),
        )

    def _forgiven(self) -> Doubt:
        """A lower `min_coverage` lets the measured time stand for the rest, not for silence."""
        most = level_of(dose_at(self.twa.most) + self.projected - self.dose)
        detail = "The time that is missing may have been like the rest."
        return Doubt(
            "coverage", detail, level_of(self.dose), most, remedy="Measure the whole shift."
        )

    def _surplus(self, length: float) -> Doubt:
        """Data that outlasts the shift all counts, but only the shift's own can fail it firmly."""
        rows = self.data.rows
        times = np.cumsum(np.r_[0, rows.seconds])
        sums = np.cumsum(np.r_[0, doses.row_doses(rows, self.data.quantity)])
        starts = np.clip(np.r_[times, times - length], 0, times[-1] - length)
        least = (np.interp(starts + length, times, sums) - np.interp(starts, times, sums)).min()
        return Doubt(
            "shift",
            f"The data lasts {duration_text(times[-1])}, and the shift {duration_text(length)}.",
            level_of(dose_at(self.twa.least) - (self.dose - float(least))),
            level_of(self.dose),
            remedy="Correct `shift_length`, or exclude the time that the employee was off duty.",
            citation=CITATION,
        )

    def _unjudged(self) -> list[Check]:
        """Dose that was logged in the same workday, outside the shift, may be the employee's."""
        found = [(data, dose) for data in self._around() if (dose := doses.dose_of(data))]
        if not found:
            return []
        dose = sum(dose for _, dose in found)
        first, last = (
            data.rows.take(doses.row_doses(data.rows, data.quantity) > 0)
            for data, _ in (found[0], found[-1])
        )
        when = span_text(first.start[0], last.end[-1], self._period.evidence.zone)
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
        if dose < _NEGLIGIBLE_DOSE and not exceeds(highest, LOUD):
            return []
        return [Check("unjudged dose", "unchecked", detail, CITATION, remedy=remedy)]

    def _around(self) -> Iterator[Measured]:
        period = self._period
        if not period.meter or self.running or (period.now is not None and not self.stated):
            return
        meter, name = period.meter.unconfined(), self.data.quantity
        for side in period.surroundings:
            # The roll-ups tell cheaply where there is anything to read.
            edges = np.arange(side.start // 300 * 300, side.end + 300, 300)
            totals = meter.record.totals(meter.instrument, edges, [name])[name]
            loud = totals.start[totals.high >= (1 if name == LAVG else FRA.threshold - 1)]
            if len(loud) and (span := side.overlap(Span(loud[0], loud[-1] + 300))):
                for start in np.arange(span.start, span.end, _DAY).tolist():
                    yield meter.measure(Span(start, min(start + _DAY, span.end)))


def _thresholded(period: Period) -> Measured:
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
