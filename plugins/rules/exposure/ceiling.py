"""The limits on continuous noise over 115 dB(A), however short the exposure."""

from dataclasses import dataclass

import numpy as np

from railnoised import Check, duration_text
from railnoised.acoustics.decibels import rounded, to_energy
from railnoised.steps import Measured, Meter, exceeds

LOUD = 115.0
LOUD_SECONDS = 5.0
CEILING = 120.0
CITATION = "49 CFR 227.105(c), (d)"
_REMEDY = "Find the source, and reduce its noise or keep employees away from it."
_FINER = "Log LASmax every second."


@dataclass(frozen=True)
class Ceiling:
    """The loudest moments of a shift.

    Rows longer than a second only bound the time over 115: from `seconds` to `at_most`.
    The maximum of a long row that is partly left out may lie in either part. It is `unplaced`.
    """

    highest: float | None
    seconds: float
    at_most: float
    quantity: str
    may_hide_peaks: bool
    unplaced: float | None = None

    @classmethod
    def typed(cls, data: Measured) -> "Ceiling":
        """Typed levels are taken as steady ones."""
        levels = data.rows[data.quantity]
        seconds = float(data.rows.seconds[rounded(levels) > LOUD].sum())
        return cls(_highest(levels), seconds, seconds, data.quantity, may_hide_peaks=True)

    @classmethod
    def recorded(cls, meter: Meter, data: Measured) -> "Ceiling":
        rows, levels = data.rows, data.rows[data.quantity]
        known = ~np.isnan(rows["LASmax"])
        highs = np.where(known, rows["LASmax"], levels)
        lengths = stored = rows.end - rows.start
        over = rounded(highs) > LOUD
        if over.any():
            whole = meter.record.whole_rows(meter.instrument, data.span, [])
            stored = (whole.end - whole.start)[np.searchsorted(whole.start, rows.start + 1e-3) - 1]
        coarse = stored > 1.01
        cut = coarse & (lengths < stored - 1e-3)
        # A row's energy caps its time over 115; with its maximum, it sets a floor too.
        room = np.minimum(lengths, stored * to_energy(levels - LOUD))
        excess = (to_energy(levels - LOUD) - 1) / np.maximum(to_energy(highs - LOUD) - 1, 1e-9)
        needed = lengths * np.clip(excess, 0, 1) * known
        surely = np.maximum(np.minimum(lengths, 1), needed)
        possibly = np.where(coarse, np.maximum(room, surely), lengths)
        return cls(
            highest=_highest(highs[~cut]),
            seconds=float(surely[over & ~cut].sum()),
            at_most=float(possibly[over].sum()),
            quantity="LASmax" if known.any() else data.quantity,
            may_hide_peaks=bool((coarse & ~known & (room >= 1)).any()),
            unplaced=_highest(highs[cut]),
        )

    @property
    def broken(self) -> bool:
        return any(each.status == "failed" and each.effect == "fail" for each in self.checks())

    def checks(self) -> list[Check]:
        if (level := self._level_check()) is None:
            return []
        checks = [level, self._time_check()]
        if self.may_hide_peaks:
            detail = f"Levels averaged over more than a second can hide moments over {LOUD:g}."
            checks.append(Check("maxima", "unchecked", detail, CITATION, remedy=_FINER))
        return checks

    def _level_check(self) -> Check | None:
        def stated(level: float, side: str) -> str:
            return f"{float(rounded(level)):.1f} dB(A), {side} the ceiling of {CEILING:g}"

        if self.highest is not None and exceeds(self.highest, CEILING):
            detail = f"The highest {self.quantity} is {stated(self.highest, 'over')}."
            return Check("ceiling", "failed", detail, CITATION, effect="fail", remedy=_REMEDY)
        if self.unplaced is not None and exceeds(self.unplaced, CEILING):
            detail = f"A long row that is partly left out reached {stated(self.unplaced, 'over')}."
            return Check("ceiling", "failed", detail, CITATION, effect="no-pass", remedy=_FINER)
        if self.highest is None:
            return None
        detail = f"The highest {self.quantity} is {stated(self.highest, 'within')}."
        return Check("ceiling", "ok", detail, CITATION, effect="fail")

    def _time_check(self) -> Check:
        name, allowed = "time over 115", f"{LOUD_SECONDS:g} s are allowed"
        detail = f"{duration_text(self.seconds)} over {LOUD:g} dB(A); {allowed}."
        if self.seconds > LOUD_SECONDS + 1e-3:
            return Check(name, "failed", detail, CITATION, effect="fail", remedy=_REMEDY)
        if self.at_most > LOUD_SECONDS + 1e-3:
            detail = (
                f"The rows are too long to tell: from {duration_text(self.seconds)} to "
                f"{duration_text(self.at_most)} over {LOUD:g} dB(A); {allowed}."
            )
            return Check(name, "failed", detail, CITATION, effect="no-pass", remedy=_FINER)
        return Check(name, "ok", detail, CITATION, effect="fail")


def _highest(levels: np.ndarray) -> float | None:
    return float(levels.max()) if len(levels) else None
