"""A night's loudest eight hours, and the least and the most that their level can be."""

import math
from dataclasses import replace
from functools import lru_cache

from railnoised import Span, duration_text
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Bounds, Doubt, Measured, Meter, Period, bounds, exceeds
from railnoised_plugins.rules.sleeping_quarters.sounds.removal import Removal
from railnoised_plugins.rules.sleeping_quarters.survey import Survey
from railnoised_plugins.rules.sleeping_quarters.windows import (
    EIGHT_HOURS,
    Window,
    Windows,
    decisive,
    loudest_of,
)

_LONGEST_TYPED = EIGHT_HOURS * 1.01  # a typed Leq(8) may be a few minutes long
_SEVEN_HOURS = 7 * 3600
SPARSEST = 10  # seconds between Slow samples
_USUAL_COVERAGE = 0.99 - 1e-9


class Logged:
    """The levels of a period, read once, to be surveyed with one set of sounds after another."""

    def __init__(self, period: Period) -> None:
        self.period, meter, span = period, period.meter, period.span
        if meter and period.set_by == "hours" and _SEVEN_HOURS <= span.seconds < EIGHT_HOURS:
            meter = meter if period.now is None else meter.unconfined()
            span = _logged_around(meter, span, period.min_coverage)
        self.meter, self.span = meter, span
        self.instrument = meter.instrument if meter else period.evidence.instrument
        self._measure = lru_cache(2)(meter.measure if meter else lambda _: period.data)

    def measure(self, span: Span, removal: Removal) -> Measured:
        return removal.applied(self._measure(span))

    def survey(self, removal: Removal, span: Span | None = None) -> Survey:
        if self.meter:
            excluded = [part for part, _ in removal.exclusions]
            return Survey.of(
                self.meter, span or self.span, lambda part: self.measure(part, removal), excluded
            )
        data = self.measure(self.span, removal)
        # One level alone is not cut into parts: it is an Leq(8), or `_spread_over` its time.
        alone = len(self.period.events) == 1
        return Survey.typed(replace(data, long_rows=data.rows.take(slice(0))) if alone else data)


class Night:
    """A period, its `loudest` window, and the `bounds` of the loudest level in any window.

    `whole` is the period's data, `judged` is that of the loudest window, and `data` is the part
    that the verdict rests on. Each is without the sounds that the removal takes out. `vacant` are
    the exclusions that are too long to be part of a night.
    """

    def __init__(self, logged: Logged, limit: float, removal: Removal) -> None:
        period, meter, span = logged.period, logged.meter, logged.span
        self._period, survey = period, logged.survey(removal)
        self.loudest, self.coverage = loudest_of(survey.notable, period.min_coverage)
        self.whole = self.data = survey.data
        self.vacant = survey.vacant
        windows = {window.span: window for window in [*decisive(survey.notable), self.loudest]}
        self.quantities, found = {self.whole.quantity}, {}
        self.sparse = False
        """Whether most of a window has only Slow samples that lie far apart."""
        for each, window in windows.items():
            data = survey.data_in(each)
            self.quantities.add(data.quantity)
            self.sparse |= _is_sparse(data)
            found[each] = self._bounds(window, data)
            if each == self.loudest.span:
                self.judged = data
        self.bounds = replace(Bounds.combined([*found.values()], max), value=self.loudest.level)
        self.all_sound = _all_sound(survey.notable, self.loudest)
        """With what is excluded, though without what is subtracted."""
        if len(period.events) == 1 and self.whole.span.seconds > _LONGEST_TYPED:
            self.bounds = self.bounds.widened(_spread_over(self.whole, self.loudest))
        # One failing window is enough, whatever was wrong with the data around it.
        surer = _is_over(self.bounds.least, limit) > _is_over(found[self.loudest.span].least, limit)
        if meter and _is_over(self.loudest.lower_bound, limit) and not surer:
            self.coverage = self.loudest.coverage
            self.data = (
                self.whole
                if self.loudest.span == span
                else logged.measure(self.loudest.span, removal)
            )
        self.complete = self.coverage >= period.min_coverage - 1e-9
        if self.complete and self.coverage < _USUAL_COVERAGE:
            self.bounds = self.bounds.widened(_forgiven_gaps(self.loudest))
        if meter and (labeled := _labeled_only(logged, meter, removal, self.loudest)):
            self.bounds = self.bounds.widened(labeled)

    def _bounds(self, window: Window, data: Measured) -> Bounds:
        coverage = self._period.min_coverage
        if window.kind == "padded" or (window.kind != "whole" and window != self.loudest):
            share = window.measured / max(window.measured + window.removed, 1e-6)
            return bounds(data, "mean", min_coverage=coverage).plus(float(to_level(share or 1)))
        found = bounds(data, "mean", min_coverage=coverage, window=EIGHT_HOURS)
        if not len(data.excluded) or found.value is None or data.coverage < coverage - 1e-9:
            return found
        together = replace(data.with_rows(data.rows, data.excluded), left_out=data.tones)
        # No exclusion raises the level above that of all the sound together.
        return Bounds.combined([found, bounds(together, "mean", min_coverage=0)], min)


def _all_sound(windows: list[Window], loudest: Window) -> float | None:
    fullest = max(windows, key=lambda window: window.energy + window.excluded[0])
    levels = [window.all_sound for window in (fullest, loudest)]
    return max((level for level in levels if level is not None), default=None)


def _logged_around(meter: Meter, night: Span, min_coverage: float) -> Span:
    """A night of under eight hours, widened to all the logged eight hours that hold it."""
    data = meter.measure(Span(night.end - EIGHT_HOURS, night.start + EIGHT_HOURS))
    windows = Windows.of(data)
    logged = windows.start[windows.measured + windows.removed >= min_coverage * EIGHT_HOURS]
    if not (len(logged) and data.rows.span):
        return night
    # The allowance for gaps must not stretch it into time when the meter was off.
    edges = [edge for span in (night, data.rows.span, *data.removed) for edge in span]
    start, end = max(logged[0], min(edges)), min(logged[-1] + EIGHT_HOURS, max(edges))
    return Span(float(start), float(end))


def _is_sparse(data: Measured) -> bool:
    seconds = data.rows.seconds
    return data.quantity == "LAS" and seconds[seconds > SPARSEST * 1.01].sum() > data.seconds / 2


def _forgiven_gaps(loudest: Window) -> Doubt:
    """A lower `min_coverage` allows a verdict, but tells nothing about the time that is missing."""
    least = float(to_level(loudest.energy / EIGHT_HOURS)) if loudest.energy else -math.inf
    detail = "Over 1% of the time was not measured."
    return Doubt("coverage", detail, least, math.inf, remedy="Measure again, without gaps.")


def _labeled_only(logged: Logged, meter: Meter, removal: Removal, loudest: Window) -> Doubt | None:
    """Events with notes may only say what was heard, and the night may go on around them."""
    period, span = logged.period, logged.period.span
    labels = [each for each in period.labels if each.note and each.span]
    if period.set_by != "log" or period.now is not None or loudest.level is None:
        return None
    if not any(each.start == span.start or each.end == span.end for each in labels):
        return None
    around = Span(span.start - EIGHT_HOURS, span.end + EIGHT_HOURS)
    wider = around.overlap(meter.evidence.span(meter.instrument))
    if not wider or wider.seconds <= span.seconds:
        return None
    energy = max(window.energy for window in logged.survey(removal, wider).notable)
    most = max(loudest.level, float(to_level(energy / EIGHT_HOURS)))
    detail = "Events in the log set this period, and the sound logged around it is not judged."
    remedy = "State when the quarters were occupied, with `hours` or with --from and --to."
    return Doubt("period", detail, loudest.level, most, remedy=remedy)


def _spread_over(data: Measured, loudest: Window) -> Doubt:
    """One level says nothing at all about which eight of its hours were the loudest."""
    whole = float((to_energy(data.rows[data.quantity]) * data.rows.seconds).sum())
    shares = math.ceil(data.span.seconds / EIGHT_HOURS) * EIGHT_HOURS, max(loudest.averaged, 1)
    least, most = (float(to_level(whole / seconds)) if whole else -math.inf for seconds in shares)
    detail = f"One level for {duration_text(data.span.seconds)} does not show its loudest eight."
    return Doubt("resolution", detail, least, most, remedy="Log LAeq every second.", decisive=True)


def _is_over(level: float | None, limit: float) -> bool:
    return level is not None and math.isfinite(level) and exceeds(level, limit)
