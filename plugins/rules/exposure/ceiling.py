"""The limits on continuous noise over 115 dB(A), however short the exposure."""

import math
from dataclasses import dataclass, replace

import numpy as np

from railnoised import Check, Figure, Series, Span, duration_text, local_time
from railnoised.acoustics.decibels import rounded, to_energy, to_level
from railnoised.steps import Bounds, Doubt, Measured, Period, Statistic, bounds
from railnoised_plugins.rules.exposure.doses import FRA, LAVG

LOUD = 115.0
LOUD_SECONDS = 5.0
CEILING = 120.0
CITATION = "49 CFR 227.105(c), (d)"
_REMEDY = "Find the source, and reduce its noise or keep employees away from it."
_FINER = "Log LASmax every second."

# An impulse may straddle two seconds, and Slow response then falls by 4.3 dB in each.
_IMPULSE_SECONDS = 2
_DECAY = 3.0
_ENERGY_RATE = 10 * math.log10(2)
# An entry tells of a moment if it is this brief and this near. A task's label does not.
_LONGEST_SOURCE = 600
_SOURCE_REACH = 30


def _highs(rows: Series, name: str) -> np.ndarray:
    return np.where(np.isnan(rows["LASmax"]), rows[name], rows["LASmax"])


def _most(rows: Series, name: str, rate: float) -> np.ndarray:
    """The highest Slow level that a long row may hold. Fast's maximum is never under it."""
    packed = np.fmin(rows[name] + rate * np.log2(np.maximum(rows.seconds, 1)), rows["LAFmax"])
    return np.where(np.isnan(rows["LASmax"]), np.maximum(packed, rows[name]), rows["LASmax"])


@dataclass(frozen=True)
class _Highest(Statistic):
    """The highest Slow level, of rows that were averaged at an exchange `rate`."""

    rate: float

    def amounts(self, rows: Series, name: str) -> np.ndarray:
        highs = _highs(rows, name)
        return np.where(highs > 1, to_energy(highs), 0)  # an Lavg of 0 is no level

    def spread(self, rows: Series, name: str) -> tuple[np.ndarray, np.ndarray]:
        return self.amounts(rows, name), to_energy(_most(rows, name, self.rate))

    def total(self, amounts: np.ndarray) -> float:
        return float(amounts.max(initial=0))

    def level(self, total: float, seconds: float) -> float:
        return round(float(to_level(total)), 9) if total else -np.inf


@dataclass(frozen=True)
class _TimeOver(Statistic):
    """The seconds over 115 dB(A). One whose maximum is over counts in full."""

    rate: float
    steady: np.ndarray
    """The starts of the typed rows."""

    def amounts(self, rows: Series, name: str) -> np.ndarray:
        highs, lengths = _highs(rows, name), rows.end - rows.start
        # With its maximum, a row's mean sets a floor on its time over 115.
        mean, top = (np.exp2((each - LOUD) / self.rate) - 1 for each in (rows[name], highs))
        needed = lengths * np.clip(mean / np.maximum(top, 1e-9), 0, 1) * ~np.isnan(rows["LASmax"])
        surely = np.maximum(np.minimum(lengths, 1), needed)
        return np.where(np.isin(rows.start, self.steady), lengths, surely) * (rounded(highs) > LOUD)

    def spread(self, rows: Series, name: str) -> tuple[np.ndarray, np.ndarray]:
        surely = self.amounts(rows, name)
        room = rows.seconds * np.minimum(2 ** ((rows[name] - LOUD) / self.rate), 1)
        return surely, np.maximum(surely, room * (rounded(_most(rows, name, self.rate)) > LOUD))


def _told_of(loud: Series, runs: np.ndarray, sources: list[Span]) -> np.ndarray:
    """A mask of the loud rows that entries tell of: the runs in each, or else the nearest one."""
    found = np.zeros(len(loud), dtype=bool)
    for span in sources:
        apart = np.maximum(loud.start - span.end, span.start - loud.end)
        if (nearest := apart.min()) < _SOURCE_REACH:
            found |= np.isin(runs, runs[apart < 0 if nearest < 0 else apart == nearest])
    return found


def severities(data: Measured) -> np.ndarray:
    """What each row counts against these limits: 1 over 115, and far more over 120."""
    highs = rounded(_highs(data.rows, data.quantity))
    return np.asarray((highs > LOUD) + 1e6 * (highs > CEILING))


class Ceiling:
    """The loudest moments of a shift: its `highest` level and its `seconds` over 115.

    `name` is the quantity that they are of.
    """

    def __init__(self, period: Period, data: Measured) -> None:
        self._period, self._data = period, data
        self._over = rounded(_highs(data.rows, data.quantity)) > LOUD
        rate = FRA.exchange_rate if data.quantity == LAVG else _ENERGY_RATE
        self._time = _TimeOver(rate, period.typed.rows.start if period.typed else np.array([]))
        self._isolated, dismissed = self._impulses()
        if dismissed.any():
            # An impulse keeps its dose, but these limits are on continuous noise.
            self._data = data = data.with_rows(data.rows.take(~dismissed))
            self._over, self._isolated = self._over[~dismissed], self._isolated[~dismissed]
        highest, seconds = self._bounds(_Highest(rate)), self._bounds(self._time)
        if seconds.value is None:
            seconds = replace(seconds, least=0, most=max(seconds.most, 0))
        self.highest, self.seconds = highest, seconds
        self.name = data.quantity if np.isnan(data.rows["LASmax"]).all() else "LASmax"

    def _bounds(self, statistic: _Highest | _TimeOver) -> Bounds:
        found = bounds(self._data, statistic, min_coverage=0)
        doubts = []
        for doubt in found.doubts:
            if doubt.name == "resolution":
                # The value is what is sure: not the maximum of a row that is partly left out.
                found = replace(found, value=doubt.least if np.isfinite(doubt.least) else None)
                doubt = replace(
                    doubt, name="maxima", remedy=_FINER, decisive=bool(self._over.any())
                )
            doubts.append(doubt)
        found = replace(found, doubts=doubts)
        if self._data.quantity == "LAS" and len(self._data.long_rows) and found.value is not None:
            # An earlier release stored a dosimeter's Lavg under that name.
            as_lavg = replace(statistic, rate=FRA.exchange_rate)
            most = bounds(self._data, as_lavg, min_coverage=0).most
            detail = f"Long rows can hide moments over {LOUD:g} dB(A)."
            found = found.widened(Doubt("maxima", detail, found.value, most, remedy=_FINER))
        if self._over.any() and found.value is not None and self._data.instrument:
            found = self._within_seconds(statistic, found, found.value)
        if self._isolated.any() and found.value is not None:
            found = found.widened(self._impulse_doubt(statistic, found.value))
        if self._period.typed and found.value is not None:
            detail = f"Typed levels can hide moments over {LOUD:g} dB(A)."
            found = found.widened(Doubt("maxima", detail, found.value, np.inf, remedy=_FINER))
        return found

    def _within_seconds(self, statistic: Statistic, found: Bounds, value: float) -> Bounds:
        """A second's maximum may be brief, and its LAeq is more than Slow response reaches."""
        rows, name = self._data.rows, self._data.quantity
        short, levels = rows.end - rows.start <= 1.01, rows[name]
        if statistic is self._time:
            brief = short & self._over & (rounded(levels) <= LOUD)
            least = value - float(self._time.amounts(rows, name)[brief].sum())
            detail = f"A second whose maximum is over {LOUD:g} dB(A) may be over for a part of it."
        elif name == "LAeq" and short.all() and np.isnan(rows["LASmax"]).all():
            response = (1 - 1 / math.e) * np.exp(-np.arange(10))
            least = float(to_level(np.convolve(to_energy(levels), response).max()))
            detail = "The limit is on Slow response, which a brief sound's LAeq overstates."
        else:
            return found
        if least > value - 0.01:
            return found
        remedy = "Log LAS and LASmax, and time the loud sound at its source."
        return found.widened(Doubt("brief sounds", detail, least, value, remedy=remedy))

    def _impulse_doubt(self, statistic: Statistic, value: float) -> Doubt:
        data, zone = self._data, self._period.evidence.zone
        rest = bounds(data.with_rows(data.rows.take(~self._isolated)), statistic, min_coverage=0)
        moments = data.rows.take(self._isolated).spans()
        times = ", ".join(local_time(each.start, zone)[11:] for each in moments[:6])
        return Doubt(
            "source",
            f"The limits are on continuous noise, and no source is logged for the isolated "
            f"moments at {times}{' and later' if len(moments) > 6 else ''}.",
            max(rest.least, 0) if statistic is self._time else rest.least,
            value,
            remedy=(
                "Log an event at each moment, with continuous=true for a sound such as a horn, or "
                "continuous=false for an impulse such as a slammed door. Exclude only artifacts."
            ),
            citation="49 CFR 227.5, 227.105(b)",
        )

    def _impulses(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the isolated rows over 115: those of unknown source, and logged impulses."""
        rows, name = self._data.rows, self._data.quantity
        unknown, dismissed = np.zeros((2, len(rows)), dtype=bool)
        if not (self._period.timed and self._over.any()):
            return unknown, dismissed
        at = np.flatnonzero(self._over)
        loud = rows.take(at)
        seconds, highs = self._time.amounts(loud, name), _highs(loud, name)
        short = loud.end - loud.start <= 1.01
        # Each long row stands alone, since its loud seconds may lie anywhere in it.
        follows = np.r_[False, (loud.start[1:] < loud.end[:-1] + 0.01) & short[1:] & short[:-1]]
        decaying = follows & (np.diff(highs, prepend=0) <= -_DECAY)
        runs = np.cumsum(~follows) - 1
        impulse = (np.bincount(runs, seconds * ~decaying) <= _IMPULSE_SECONDS + 0.01)[runs]
        continuous, other = (_told_of(loud, runs, self._sources(each)) for each in (True, False))
        unknown[at] = impulse & (continuous == other)  # entries that disagree settle nothing
        dismissed[at] = impulse & other & ~continuous
        return unknown, dismissed

    def _sources(self, continuous: bool) -> list[Span]:
        period = self._period
        typed = [entry for entry, _ in period.events]
        stated = period.evidence.sheet.facts.get("continuous")
        entries = [*period.labels, *typed]
        return [
            Span(entry.start, max(end, entry.start + 1))
            for entry in entries
            if entry.start is not None and entry.facts.get("confirmed", True)
            if entry.facts.get("continuous", stated) is continuous
            if (end := entry.end or entry.start) - entry.start <= _LONGEST_SOURCE
        ]


class Limits:
    """The two figures of the loudest moments, against their limits."""

    def __init__(self, name: str, highest: Bounds, seconds: Bounds) -> None:
        self._name = name
        self.highest = highest.figure("Highest level", CEILING)
        self.seconds = seconds.figure("Time over 115 dB(A)", LOUD_SECONDS, unit="s")
        self.figures = [self.highest, self.seconds]

    @property
    def broken(self) -> bool:
        return self.highest.outside or self.seconds.outside

    def checks(self) -> list[Check]:
        found = []
        if (level := self.highest.value) is not None:
            side = "over" if self.highest.outside else "within"
            shown = f"{float(rounded(level)):.1f} dB(A), {side} the ceiling of {CEILING:g}"
            found.append(_limit("ceiling", f"The highest {self._name} is {shown}.", self.highest))
        time = duration_text(self.seconds.value or 0)
        detail = f"{time} over {LOUD:g} dB(A); {LOUD_SECONDS:g} s are allowed."
        return [*found, _limit("time over 115", detail, self.seconds)]


def _limit(name: str, detail: str, figure: Figure) -> Check:
    if figure.outside:
        return Check(name, "failed", detail, CITATION, effect="fail", remedy=_REMEDY)
    return Check(name, "ok", detail, CITATION, effect="fail")
