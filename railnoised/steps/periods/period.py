"""One night or shift, typed or recorded alike, and the finding that is made of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from railnoised.model.finding import Check, Figure, Finding, Outlook, severity
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import HOUR, duration_text
from railnoised.plugin.rule import Evidence
from railnoised.steps.checks import coverage_check
from railnoised.steps.measuring.bounds import bounded
from railnoised.steps.measuring.calibration import Calibrations, tone_span
from railnoised.steps.measuring.demands import CalibrationDemands
from railnoised.steps.measuring.measured import Measured
from railnoised.steps.measuring.meter import Meter
from railnoised.steps.periods.period_events import Lasting
from railnoised.steps.periods.typed_levels import typed_subjects

_SETTING_UP = HOUR / 2
_SHORTEST = 0.99 * 8 * HOUR


@dataclass(frozen=True, kw_only=True)
class Period:
    """A night or shift for `PeriodRule.judge`.

    A recorded one has a `meter`; a typed one has `events` and their `typed` levels. `set_by` says
    what gave its edges: the fact `hours`, an `occupied` entry, events in the log, or only the data
    asked about. `name` is what to call it in a sentence, such as "night" or "day sleep". `labels`
    are the events logged during a recorded one.

    For a rule that `adds_up`, a recorded one has `events` too, where levels were typed for time
    that the record lacks. Its `surroundings` are the time around it that no other period is nearer.
    """

    subject: str
    span: Span
    set_by: Literal["hours", "occupied", "log", "data"]
    evidence: Evidence
    min_coverage: float
    demands: CalibrationDemands
    meter: Meter | None = None
    events: Sequence[Lasting] = ()
    typed: Measured | None = None
    notes: Sequence[str] = ()
    labels: Sequence[Entry] = ()
    surroundings: Sequence[Span] = ()
    name: str = "period"

    @cached_property
    def data(self) -> Measured:
        """The levels, adjusted for drift and without tones or exclusions."""
        data = self.meter.measure(self.span) if self.meter else self.typed
        assert data, "a period is either recorded or typed"
        if not (self.meter and self.typed):
            return data
        rows = self.typed.rows
        rows = replace(rows, values={**rows.values, data.quantity: rows[self.typed.quantity]})
        return replace(data.with_rows(data.rows, rows), unsubtracted=self.typed.unsubtracted)

    @property
    def timed(self) -> bool:
        """False for typed levels that have lengths but no times."""
        return not self.events or self.events[0][0].start is not None

    @property
    def now(self) -> float | None:
        """The present moment, if a watch is following a recorded period."""
        return self.evidence.now if self.meter else None

    def coverage_check(self, coverage: float, span: Span) -> Check:
        running = self.now is not None and self.now < span.end
        return coverage_check(coverage, self.min_coverage, running=running)

    def finding(
        self,
        figure: Figure,
        values: Mapping[str, Any],
        limits: Sequence[Check],
        checks: Sequence[Check] = (),
        *,
        steps: Sequence[str] = (),
        notes: Sequence[str] = (),
        outlook: Outlook | None = None,
        floor_matters: bool = True,
        data: Measured | None = None,
        span: Span | None = None,
        coverage: Check | None = None,
        figures: Sequence[Figure] = (),
    ) -> Finding:
        """A finding with the rule's `limits` and other `checks`, and those of every period.

        A rule that judges only part of the period gives the `data` that it relied on, the `span`
        that it judged and its own `coverage` check. `figures` are more figures beside `figure`.
        A `figure` that states no bounds gets those of the data; for `floor_matters`, which only
        such a figure needs, see `Measured.checks`.
        """
        data = data or self.data
        between = self._between_calibrations(data, failed=figure.outside)
        calibration, drift_steps = self._calibration(between)
        if outside := data.span.seconds - between.seconds:
            time = duration_text(outside)
            notes = [*notes, f"{time} before the first calibration or after the last is counted."]
        coverage = coverage or self.coverage_check(data.coverage, data.span)
        own = data.checks(floor_matters=floor_matters, bounded=figure.states_bounds)
        conditions = [*calibration, coverage, *own]
        return Finding(
            subject=self.subject,
            span=(span or data.span) if self.timed else None,
            figures=[bounded(each, data, self.min_coverage) for each in (figure, *figures)],
            values=values,
            checks=[*limits, *conditions, *checks],
            steps=[*drift_steps, *steps],
            notes=[*notes, *data.notes, *self.notes],
            outlook=outlook,
            period_name=self.name,
            **data.provenance,
        )

    def _between_calibrations(self, data: Measured, *, failed: bool) -> Span:
        """The data's span, less the minutes of setting up and packing up around its calibrations.

        A meter logs before it is calibrated and after. That is no fault if those minutes are far
        quieter than the rest, or if the rest is a whole period and a fail does not come from them.
        """
        entries = self.meter.calibrations.entries if self.meter and self.set_by == "data" else []
        tones = [tone for entry in entries if (tone := tone_span(entry))]
        between = self.span.overlap(Span(tones[0].start, tones[-1].end)) if tones else None
        if not between or not (kept := data.span.overlap(between)) or kept == data.span:
            return data.span
        if max(between.start - self.span.start, self.span.end - between.end) > _SETTING_UP:
            return data.span
        parts = data.rows.during(kept), data.rows.without([kept])
        rest, edges = (rows.combine(data.quantity) for rows in parts)
        louder = math.inf if rest is None else (edges or 0) - rest
        whole = between.seconds >= _SHORTEST
        return kept if louder <= -10 or (whole and (louder <= 1 or not failed)) else data.span

    def _calibration(self, span: Span) -> tuple[list[Check], list[str]]:
        """The checks of the equipment and its calibrations, and the drift's calculation."""
        sources: list[tuple[Calibrations, Span | list[Entry]]] = []
        if meter := self.meter:
            extent = meter.record.extent(meter.instrument)
            sources.append((meter.calibrations, (extent and span.overlap(extent)) or span))
        if self.events:
            calibrations = Calibrations(self.evidence, self.evidence.instrument)
            sources.append((calibrations, typed_subjects(calibrations, self.events)))
        checks: dict[str, Check] = {}
        steps: list[str] = []
        for calibrations, subjects in sources:
            for check in self.demands.checks(calibrations, subjects):
                checks[check.name] = max(checks.get(check.name, check), check, key=severity)
            for subject in [subjects] if isinstance(subjects, Span) else subjects:
                steps += calibrations.steps(subject)
        return list(checks.values()), list(dict.fromkeys(steps))
