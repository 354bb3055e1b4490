"""A night's loudest eight hours, and what the data leaves open about their level."""

from collections.abc import Sequence

import numpy as np

from railnoised import Check, Flag
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Period, exceeds, unused_checks, unused_rows
from railnoised_plugins.rules.sleeping_quarters import resolution
from railnoised_plugins.rules.sleeping_quarters.survey import Survey
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS, loudest_of

_LONGEST_TYPED = EIGHT_HOURS * 1.01  # a typed Leq(8) may be a few minutes long


class Night:
    """A period and its `loudest` window.

    `whole` is the period's data, `in_window` is the window's, and `data` is whichever of the two
    the verdict rests on.
    """

    def __init__(self, period: Period, limit: float) -> None:
        self._period, self._limit, meter = period, limit, period.meter
        self._survey = Survey.of(meter, period.span) if meter else Survey.typed(period.data)
        self.loudest, self.coverage = loudest_of(self._survey.notable, period.min_coverage)
        self.whole = self.data = self.in_window = self._survey.data
        if meter and self.loudest.span != period.span:
            self.in_window = meter.measure(self.loudest.span)
        if meter and exceeds(self.loudest.lower_bound or 0, limit):
            # One failing window is enough, whatever was wrong with the data around it.
            self.data, self.coverage = self.in_window, self.loudest.coverage
        self.complete = self.coverage >= period.min_coverage - 1e-9
        # The level that is compared with the limit is averaged over this many seconds.
        self._seconds = self.loudest.averaged if self.complete else self.loudest.counted

    def resolution_checks(self) -> list[Check]:
        """Whether the verdict depends on where in a long row its sound lay."""
        data, meter, single = self.in_window, self._period.meter, len(self._period.events) == 1
        if self.loudest.level is None or (single and data.span.seconds <= _LONGEST_TYPED):
            return []
        if single:
            # One level says nothing at all about which eight of its hours were the loudest.
            energies = resolution.spread_over(data)
        else:
            rows = resolution.long_rows(meter, data) if meter else data.rows
            energies = resolution.least_energy(rows, data, self.loudest), self._survey.most
        return resolution.checks(
            self.loudest, self._seconds, energies, self._limit, decisive=single
        )

    def loud_gap_checks(self, quantities: Sequence[str]) -> list[Check]:
        """Whether rows that count as gaps could turn a pass into a fail."""
        data, loudest, meter = self.data, self.loudest, self._period.meter
        passing = loudest.level is not None and not exceeds(loudest.level, self._limit)
        if not (meter and passing and self.complete):
            return []
        rows = unused_rows(meter, data, (*quantities, "LASmax", "LAFmax"))
        # Any window might hold them, so what they have over the limit is added to the loudest.
        over = np.maximum(to_energy(rows[data.quantity]) - to_energy(self._limit), 0)
        energy = loudest.energy + float(np.nansum(over * rows.seconds))
        return unused_checks(rows, data.quantity, too_loud=self._is_over(energy))

    def fails_by_floor(self) -> bool:
        """Whether a fail would become a pass if the under-range rows had been silent."""
        if self.loudest.level is None:
            return False
        data = self.in_window
        rows = data.rows.take(~data.rows.flagged(Flag.UNDER_RANGE))
        in_range = float((to_energy(rows[data.quantity]) * rows.seconds).sum())
        return self._is_over(self.loudest.energy) and not self._is_over(in_range)

    def _is_over(self, energy: float) -> bool:
        return energy > 0 and exceeds(float(to_level(energy / self._seconds)), self._limit)
