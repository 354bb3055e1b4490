"""The limits on continuous noise over 115 dB(A), however short the exposure."""

from dataclasses import dataclass

import numpy as np

from railnoised import Check, duration_text
from railnoised.acoustics.decibels import rounded, to_energy
from railnoised.steps import Measured, exceeds

LOUD = 115.0
LOUD_SECONDS = 5.0
CEILING = 120.0
CITATION = "49 CFR 227.105(c), (d)"
_REMEDY = "Find the source, and quieten it or keep employees away from it."
_FINER = "Log LASmax every second."


@dataclass(frozen=True)
class Ceiling:
    """Rows longer than a second only bound the time over 115: from `seconds` to `at_most`."""

    highest: float | None
    seconds: float
    at_most: float
    quantity: str
    may_hide_peaks: bool

    @classmethod
    def of(cls, data: Measured) -> "Ceiling":
        rows = data.rows
        known = ~np.isnan(rows["LASmax"])
        highs = np.where(known, rows["LASmax"], rows[data.quantity])
        lengths, over = rows.end - rows.start, rounded(highs) > LOUD
        quantity = "LASmax" if known.any() else data.quantity
        highest = float(highs.max()) if len(highs) else None
        if not data.instrument:  # typed levels are steady ones
            seconds = float(lengths[over].sum())
            return cls(highest, seconds, seconds, quantity, may_hide_peaks=True)
        coarse = lengths > 1.01
        # A row's energy caps the time that it can have spent over 115.
        room = np.minimum(lengths, lengths * to_energy(rows[data.quantity] - LOUD))
        surely = np.minimum(lengths, 1)
        possibly = np.where(coarse, np.maximum(room, surely), lengths)
        hidden = bool((coarse & ~known & (room >= 1)).any())
        return cls(
            highest, float(surely[over].sum()), float(possibly[over].sum()), quantity, hidden
        )

    def checks(self) -> list[Check]:
        if self.highest is None:
            return []
        over = exceeds(self.highest, CEILING)
        detail = (
            f"The highest {self.quantity} is {float(rounded(self.highest)):.1f} dB(A), "
            f"{'over' if over else 'within'} the ceiling of {CEILING:g}."
        )
        status = "failed" if over else "ok"
        checks = [Check("ceiling", status, detail, CITATION, effect="fail", remedy=_REMEDY)]  # type: ignore[arg-type]
        checks.append(self._time_check())
        if self.may_hide_peaks:
            detail = f"Levels averaged over more than a second can hide moments over {LOUD:g}."
            checks.append(Check("maxima", "unchecked", detail, CITATION, remedy=_FINER))
        return checks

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
