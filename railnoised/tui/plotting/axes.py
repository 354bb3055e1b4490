"""Round numbers and round times for the edges of a plot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from railnoised.model.measurements.series import Floats
from railnoised.model.span import Span
from railnoised.model.times import DAY

_CLOCK_STEPS = (10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


@dataclass(frozen=True)
class YScale:
    """A scale on which the middle of every `spacing`th row is a round number."""

    bottom: float
    per_row: float
    spacing: int

    @classmethod
    def holding(cls, low: float, high: float, rows: int, exact: Sequence[float] = ()) -> "YScale":
        """The finest such scale that shows both values, or one near it with rows for `exact`."""
        high = max(high, low + max(abs(low) / 10, 0.01) * (high - low < 1e-9))
        rough = 10.0 ** math.floor(math.log10((high - low) / rows))
        steps = [rough * each for each in (1, 2, 5, 10, 20, 50, 100)]
        spacings = range(1, 3) if rows < 6 else range(2, min(rows // 2, 7) + 1)
        scales = [
            cls(math.floor(low / (step / spacing) + 1e-9) * step / spacing, step / spacing, spacing)
            for step in steps
            for spacing in spacings
        ]
        fitting = [scale for scale in scales if scale.position(high) <= rows] or scales[-1:]

        def coarseness(scale: YScale) -> tuple[float, int]:
            between = np.abs(scale.position(exact) % 1 - 0.5) > 1e-6
            return round(scale.per_row / rough * (1 + 0.25 * between.any()), 6), -scale.spacing

        return min(fitting, key=coarseness)

    def position(self, values: ArrayLike) -> Floats:
        """Heights above the plot's lower edge, in rows."""
        return (np.asarray(values, dtype=np.float64) - self.bottom) / self.per_row + 0.5

    def labels(self, rows: int) -> dict[int, str]:
        first = round(self.bottom / self.per_row)
        ticked = (row for row in range(rows) if (first + row) % self.spacing == 0)
        return {row: number((first + row) * self.per_row) for row in ticked}


def number(value: float) -> str:
    """A round number in as few characters as keep it exact."""
    return f"{value / 1000:.9g}k" if abs(value) >= 10_000 else f"{round(value, 12) + 0.0:.9g}"


def number_ticks(low: float, high: float, columns: int) -> dict[float, str]:
    least = (high - low) * 7 / columns
    rough = 10.0 ** math.floor(math.log10(least))
    step = next(rough * each for each in (1, 2, 5, 10) if rough * each >= least)
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    return {count * step: number(count * step) for count in counts}


def time_ticks(span: Span, columns: int, zone: tzinfo) -> dict[float, str]:
    """Round local times. Midnight is labeled with its date."""
    per_column = span.seconds / columns
    step = next((s for s in _CLOCK_STEPS if s >= per_column * (12 if s < 60 else 9)), None)
    if step is None:
        return _date_ticks(span, per_column * 9 / DAY, zone)
    # Every zone's offset is a multiple of 15 minutes, so this passes each round local time.
    stride = min(step, 900) if 900 % step == 0 or step > 900 else math.gcd(step, 900)
    ticks: dict[float, str] = {}
    for at in range(math.ceil(span.start / stride) * stride, math.ceil(span.end), stride):
        moment = datetime.fromtimestamp(at, zone)
        into_day = moment.hour * 3600 + moment.minute * 60 + moment.second
        if into_day % step == 0:
            clock = f"{moment:%H:%M:%S}" if step < 60 else f"{moment:%H:%M}"
            ticks[at] = clock if into_day else f"{moment:%a} {moment.day}"
    return ticks


def _date_ticks(span: Span, least_days: float, zone: tzinfo) -> dict[float, str]:
    days = next((each for each in (1, 2, 7, 14) if each >= least_days), None)
    months = next((each for each in (1, 2, 3, 6) if each * 30 >= least_days), 12)
    day = datetime.fromtimestamp(span.start, zone).replace(
        hour=0, minute=0, second=0, microsecond=0
    )
    ticks = {}
    while (at := (day := day + timedelta(days=1)).timestamp()) < span.end:
        if days and (day.toordinal() - 1) % days == 0:
            ticks[at] = f"{day:%b} {day.day}"
        elif not days and day.day == 1 and (day.month - 1) % months == 0:
            ticks[at] = f"{day:%Y}" if day.month == 1 else f"{day:%b}"
    return ticks
