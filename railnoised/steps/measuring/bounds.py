"""The least and the most that a level can be, given all that the record knows."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from railnoised.acoustics.dose import DoseSettings
from railnoised.model.finding import Doubt, Figure
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.series import Floats, Series
from railnoised.model.span import Span, merged
from railnoised.model.times import duration_text
from railnoised.steps.measuring.measured import Measured
from railnoised.steps.measuring.statistics import L90, Dose, Maximum, Mean, Statistic

_SLACK = 1e-3
_SAME_LEVEL = 0.051
_REMEDIES = {
    "coverage": "Measure again, without gaps.",
    "overload": "Measure again on a higher range, or exclude a knock on the microphone.",
    "under range": "Measure again on a lower range.",
    "resolution": "Log the levels every second.",
    "loud gaps": "Measure again, or exclude that time if its sound does not count.",
    "clock": "Give the station a time source, and measure again.",
    "steady tone": (
        "If it was a calibrator, log it as a calibration. If not, give it a void calibration mark."
    ),
    "exclusions": "Measure again when less has to be excluded.",
    "exclusion level": "Give each exclusion its `level`, or judge the meter's own log.",
    "calibration span": (
        "Shorten the calibration's entry to its tone, and exclude any other sound that should not "
        "count."
    ),
}


@dataclass(frozen=True)
class Bounds:
    """A value with the least and the most that it can be, and the doubts that part them.

    An open bound is infinite. `value` is None if nothing was measured, or there is no dose.
    """

    value: float | None
    least: float
    most: float
    doubts: Sequence[Doubt] = ()

    @classmethod
    def exactly(cls, value: float) -> "Bounds":
        return cls(value, value, value)

    @classmethod
    def combined(
        cls, parts: Sequence["Bounds"], function: Callable[[list[float]], float]
    ) -> "Bounds":
        """The bounds of a function, such as a mean, that never falls when one of its parts rises.

        A part without a value counts as minus infinity.
        """
        values = [-math.inf if part.value is None else part.value for part in parts]

        def merged(name: str) -> Doubt:
            own = [[d for d in part.doubts if d.name == name] for part in parts]
            pairs = list(zip(values, own, strict=True))
            return replace(
                max((d for each in own for d in each), key=lambda d: (d.decisive, d.most)),
                least=function([min([v, *(d.least for d in each)]) for v, each in pairs]),
                most=function([max([v, *(d.most for d in each)]) for v, each in pairs]),
            )

        value = function(values)
        return cls(
            value if math.isfinite(value) else None,
            function([part.least for part in parts]),
            function([part.most for part in parts]),
            [merged(name) for name in dict.fromkeys(d.name for p in parts for d in p.doubts)],
        )

    def plus(self, offset: float) -> "Bounds":
        return Bounds.combined([self], lambda values: values[0] + offset)

    def widened(self, doubt: Doubt) -> "Bounds":
        """These bounds with a doubt that only the rule knows of."""
        least, most = min(self.least, doubt.least), max(self.most, doubt.most)
        return Bounds(self.value, least, most, [*self.doubts, doubt])

    def figure(self, label: str, limit: float, **more: Any) -> Figure:
        """A figure with these bounds. `more` is its `unit`, `tolerance` or `lower_limit`."""
        more |= {"least": self.least, "most": self.most, "doubts": tuple(self.doubts)}
        return Figure(label, self.value, limit, **more)


@dataclass(frozen=True)
class _Cause:
    """What one thing that the record knows does to the amounts of the rows.

    `low` and `high` replace them, `extra` is heard beside them, and `silence` is more seconds
    for the least of a mean.
    """

    name: str
    detail: str
    low: Floats | None = None
    high: Floats | None = None
    extra: float = 0.0
    silence: float = 0.0
    decisive: bool = True


def bounds(
    data: Measured,
    statistic: Literal["mean", "max", "l90"] | DoseSettings | Statistic,
    *,
    min_coverage: float = 0.99,
    window: float | None = None,
) -> Bounds:
    """The energy mean, maximum, L90 or TWA of the data, with its least and its most.

    Gaps within `min_coverage` are forgiven, unless the record shows that they were loud. `window`
    is for a limit on the mean over that many seconds: any of them that are excluded or unmeasured
    are silent in the least.
    """
    if isinstance(statistic, DoseSettings):
        statistic = Dose(statistic)
    elif isinstance(statistic, str):
        statistic = {"mean": Mean, "max": Maximum, "l90": L90}[statistic]()
    if not len(data.rows):
        gaps = [c for c in _time_causes(data, min_coverage, window) if c.extra]
        found = [Doubt(c.name, c.detail, -math.inf, math.inf, decisive=True) for c in gaps]
        return Bounds(None, -math.inf, math.inf if found else -math.inf, found)
    amounts = statistic.amounts(data.rows, data.quantity)
    total, level = statistic.total, statistic.level

    def extremes(causes: Sequence[_Cause]) -> tuple[float, float]:
        low = high = amounts
        for cause in causes:
            low = low if cause.low is None else np.minimum(low, cause.low)
            high = high if cause.high is None else np.maximum(high, cause.high)
        heard = statistic.beside(total(high), [cause.extra for cause in causes])
        longest = data.seconds + sum(cause.silence for cause in causes)
        return level(total(low), longest), level(heard, data.seconds)

    causes = [
        *_time_causes(data, min_coverage, window),
        *_row_causes(data, statistic, amounts),
        *_uncounted_causes(data, statistic, total(amounts)),
    ]
    value, doubts = level(total(amounts), data.seconds), []
    for cause in causes:
        if (alone := extremes([cause])) != (value, value):
            remedy = _REMEDIES[cause.name]
            doubts.append(
                Doubt(cause.name, cause.detail, *alone, remedy=remedy, decisive=cause.decisive)
            )
    return Bounds(value if math.isfinite(value) else None, *extremes(causes), doubts)


def bounded(figure: Figure, data: Measured, min_coverage: float = 0.99) -> Figure:
    """A figure that states no bounds, with those of the data's mean or maximum.

    A level that is neither of the two may rise as much as the nearer one may.
    """
    value = figure.value
    if figure.states_bounds or value is None or not figure.unit.startswith("dB"):
        return figure
    both = [bounds(data, each, min_coverage=min_coverage) for each in (Mean(), Maximum())]
    nearest = min(both, key=lambda each: abs((each.value or 0) - value))
    if nearest.value is None:
        return figure
    found = nearest.plus(value - nearest.value)
    if abs(value - nearest.value) > _SAME_LEVEL:
        found = Bounds(value, value, found.most, [replace(d, least=value) for d in found.doubts])
    return replace(figure, least=found.least, most=found.most, doubts=tuple(found.doubts))


def _time_causes(data: Measured, min_coverage: float, window: float | None) -> Iterator[_Cause]:
    whole, removed = max(window or 0, data.span.seconds), data.removed_seconds
    missing = whole - removed - data.seconds
    if missing > (1 - min_coverage + 1e-9) * whole:
        detail = f"{duration_text(missing)} was not measured."
        yield _Cause("coverage", detail, extra=math.inf, silence=missing)
    excluded = removed - sum(tone.seconds for tone in merged(tone for tone, _ in data.tones))
    if window and excluded > _SLACK:
        detail = f"{duration_text(excluded)} is excluded, and may have been silent."
        yield _Cause("exclusions", detail, silence=excluded, decisive=False)


def _row_causes(data: Measured, statistic: Statistic, amounts: Floats) -> Iterator[_Cause]:
    rows = data.rows
    if seconds := data.flagged.get(Flag.OVERLOAD):
        detail = f"{duration_text(seconds)} overloaded the meter."
        yield _Cause("overload", detail, extra=math.inf)
    if seconds := data.flagged.get(Flag.UNDER_RANGE):
        detail = f"{duration_text(seconds)} was under the meter's range."
        yield _Cause("under range", detail, np.where(rows.flagged(Flag.UNDER_RANGE), 0, amounts))
    if data.misdated:
        low = np.where(_touching(rows, [span for span, _ in data.misdated]), 0, amounts)
        yield _Cause("clock", data.misdating, low, extra=math.inf)
    if data.tone_like:
        low = np.where(_touching(rows, data.tone_like), 0, amounts)
        detail = "A steady sound that looks like a calibrator is counted."
        yield _Cause("steady tone", detail, low, decisive=False)
    if data.unsubtracted:
        yield _unsubtracted(data, statistic, amounts)
    if len(data.long_rows):
        yield _long_rows(data, statistic, amounts)


def _touching(rows: Series, spans: Sequence[Span]) -> NDArray[np.bool_]:
    found = np.zeros(len(rows), dtype=bool)
    for span in spans:
        found |= (rows.end > span.start) & (rows.start < span.end)
    return found


def _unsubtracted(data: Measured, statistic: Statistic, amounts: Floats) -> _Cause:
    """An excluded sound of unknown level may be all of its event's, or none of it."""
    rows, low, seconds = data.rows, amounts.copy(), data.rows.seconds.copy()
    for event in data.unsubtracted:
        if (own := _touching(rows, [event])).any():
            low[own] = 0
            seconds[own] *= (event.overlap(data.span) or event).seconds / seconds[own].sum()
    high = statistic.amounts(replace(rows, seconds=seconds), data.quantity)
    detail = "An excluded sound has no level, so its share of the typed level is unknown."
    return _Cause("exclusion level", detail, low, high, decisive=False)


def _long_rows(data: Measured, statistic: Statistic, amounts: Floats) -> _Cause:
    """A long row's sound may lie anywhere in it: all in the part that counts, or none."""
    rows, stored = data.rows, data.long_rows
    sources = (np.searchsorted(stored.start, rows.start + _SLACK) - 1).clip(0)
    long = (rows.start > stored.start[sources] - _SLACK) & (rows.start < stored.end[sources])
    parts, sources = rows.take(long), sources[long]
    lengths, kept = (stored.end - stored.start)[sources], parts.end - parts.start
    whole = replace(parts, seconds=parts.seconds * lengths / kept)
    least = most = statistic.amounts(whole, data.quantity)
    if data.instrument:  # a typed level is taken as a steady one
        least, most = statistic.spread(whole, data.quantity)
    low, high = amounts.copy(), amounts.copy()
    low[long] = np.where(kept > lengths - _SLACK, least, 0)
    high[long] = np.where(np.diff(sources, prepend=-1) > 0, most, 0)
    longest = duration_text(float(lengths.max(initial=0)))
    detail = f"Levels that each cover up to {longest} do not show when their sound came."
    return _Cause("resolution", detail, low, high, decisive=False)


def _uncounted_causes(data: Measured, statistic: Statistic, total: float) -> Iterator[_Cause]:
    def heard(rows: Series) -> tuple[float, float]:
        """The most that these rows hold, and the seconds of those that tell."""
        if rows.flagged(Flag.OVERLOAD).any():
            return math.inf, 0
        levels = np.full(len(rows), np.nan)
        for name in (data.quantity, *statistic.stand_ins):
            levels = np.where(np.isnan(levels), rows[name], levels)
        rows = replace(rows, values={**rows.values, data.quantity: levels}).having(data.quantity)
        amounts, long = statistic.amounts(rows, data.quantity), rows.end - rows.start > 1.01
        amounts[long] = np.maximum(amounts, statistic.spread(rows, data.quantity)[1])[long]
        return statistic.total(amounts), float(rows.seconds.sum())

    def added(rows: Series) -> tuple[float, float]:
        """The same for rows in time that a mean already takes to be like the rest."""
        extra, seconds = heard(rows)
        assumed = total * seconds / data.seconds if isinstance(statistic, Mean) else 0
        return max(0.0, extra - assumed), seconds

    if len(rows := data.unused):
        extra, seconds = added(rows)
        detail = f"{duration_text(seconds)} has no {data.quantity}, but has other levels."
        if overloaded := float(rows.seconds[rows.flagged(Flag.OVERLOAD)].sum()):
            detail = (
                f"{duration_text(overloaded)} with no usable {data.quantity} overloaded the meter."
            )
        yield _Cause("loud gaps", detail, extra=extra)
    if len(rows := data.beside_tones):
        extra, seconds = added(rows)
        detail = f"A calibration's entry leaves out {duration_text(seconds)} of other sound."
        yield _Cause("calibration span", detail, extra=extra, decisive=False)
    if len(rows := data.displaced_rows):
        detail = f"{duration_text(data.displaced)} was logged twice, and only the first counts."
        yield _Cause("clock", detail, extra=heard(rows)[0])
