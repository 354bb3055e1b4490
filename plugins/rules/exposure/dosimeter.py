"""What a dosimeter itself counted, to be shown beside our figures. It decides nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railnoised import Flag, Span
from railnoised.steps import Meter

_FRESH = 0.1  # percent: a counter that stands this low was started with the shift


@dataclass(frozen=True)
class Readings:
    """A dosimeter's figures: the dose `gained` in the shift, and its last `dose` and `twa`."""

    gained: float | None = None
    dose: float | None = None
    twa: float | None = None

    def notes(self) -> Iterator[str]:
        shown = [] if self.dose is None else [f"a dose of {self.dose:.1f}%"]
        shown += [] if self.twa is None else [f"a TWA of {self.twa:.1f} dB(A)"]
        if shown:
            yield (
                f"The instrument itself last showed {' and '.join(shown)}, by its own settings and "
                "with nothing left out."
            )
        if self.gained is not None and abs(self.gained - (self.dose or 0)) >= 0.05:
            yield f"Its run differs from the shift, in which its dose gained {self.gained:.1f}%."


def readings(meter: Meter, shift: Span) -> Readings:
    """From every stored row, since the instrument knows nothing of tones and exclusions."""
    names = [name for name in ("dose", "twa") if name in meter.record.quantities(meter.instrument)]
    start, end = meter.evidence.start, meter.evidence.end
    asked = shift.overlap(Span(start or shift.start, end or shift.end))
    if not (names and asked):
        return Readings()
    rows = meter.record.series(meter.instrument, asked, names)
    rows = rows.take(~rows.flagged(Flag.IMPLAUSIBLE))
    counted = rows.having("dose")
    if not len(counted):
        return Readings(twa=rows.combine("twa"))
    counter, twa = counted["dose"], counted["twa"][-1]
    gains = np.diff(counter)
    first = counter[0] if counter[0] < _FRESH else 0
    gained = first + np.where(gains < 0, counter[1:], gains).sum()  # a fall is a reset
    return Readings(float(gained), float(counter[-1]), None if np.isnan(twa) else float(twa))
