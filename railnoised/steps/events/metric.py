"""How one level is taken from an entry, and what comes of it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal, Self

from railnoised.acoustics.decibels import energy_mean, percentile_level
from railnoised.model.finding import Check, Doubt
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.steps.measuring.bounds import Bounds
from railnoised.steps.measuring.calibration import Calibrations
from railnoised.steps.measuring.measured import Measured


@dataclass(frozen=True)
class Metric:
    """A statistic of the first of these quantities that an instrument has.

    An entry with a start alone is measured from `before` seconds ahead of it to `after` seconds
    past it. Rows longer than `coarsest` are refused. `typed` reads a level that was typed in.
    """

    statistic: Literal["max", "mean", "l90"]
    quantities: tuple[str, ...]
    _: KW_ONLY
    before: float = 0
    after: float = 30
    coarsest: float = 1
    typed: Callable[[Entry], float | None] = lambda entry: entry.level

    def window(self, entry: Entry) -> Span | None:
        if entry.span or entry.start is None:
            return entry.span
        return Span(entry.start - self.before, entry.start + self.after)

    def of(self, rows: Series, name: str) -> float:
        if self.statistic == "max":
            return float(rows[name].max())
        if self.statistic == "mean":
            return energy_mean(rows[name], rows.seconds)
        return percentile_level(rows[name], 90)


@dataclass(kw_only=True, eq=False)
class Observation:
    """An entry's level, adjusted for drift. `data` is None if the level was typed.

    `name` is what a report calls it, and `checks` are about its own data. `in_record` is the
    least and the most that its rows allow.
    """

    entry: Entry
    name: str
    level: float
    span: Span | None
    instrument: str
    calibrations: Calibrations
    data: Measured | None = None
    checks: list[Check] = field(default_factory=list)
    simulated: bool = False
    in_record: Bounds | None = None

    def with_checks(self, checks: Iterable[Check]) -> Self:
        """A copy that also has a rule's own checks of this event."""
        return replace(self, checks=[*self.checks, *checks])

    @property
    def bounds(self) -> Bounds:
        """The least and the most that the level can be.

        A failed check that allows no pass leaves the most open, and one that allows no fail the
        least, unless the rows already say how far it can move the level.
        """
        level, found = self.level, self.in_record
        if found and found.value is not None and found.doubts:
            found = found.plus(level - found.value)
        else:
            found = Bounds.exactly(level)
        weighed = {doubt.name for doubt in found.doubts}
        opened = {"no-pass": (level, math.inf), "no-fail": (-math.inf, level)}
        for check in self.checks:
            if check.status == "failed" and check.effect in opened and check.name not in weighed:
                least, most = opened[check.effect]
                doubt = Doubt(
                    check.name,
                    check.detail,
                    least,
                    most,
                    remedy=check.remedy,
                    citation=check.citation,
                    decisive=True,
                )
                found = found.widened(doubt)
        return found

    @property
    def seconds(self) -> float | None:
        """How long the event lasted, less what is left out of it, if that is known."""
        if self.data:
            return self.data.span.seconds - self.data.removed_seconds
        return self.entry.span.seconds if self.entry.span else None

    @property
    def peak(self) -> Span | None:
        """The loudest row of a recorded event."""
        if not self.data:
            return None
        rows = self.data.rows
        top = rows[self.data.quantity].argmax()
        return Span(float(rows.start[top]), float(rows.end[top]))
