"""Dose that was logged while the log gives the instrument to nobody."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from railnoised import Flag, Span, span_text
from railnoised.steps import Measured, exceeds
from railnoised_plugins.rules.exposure import doses
from railnoised_plugins.rules.exposure.ceiling import LOUD

_PAUSE = 3600


@dataclass(frozen=True)
class Unassigned:
    """A run of dose that no shift covers. It is `loud` if overloaded, or over 115 dB(A)."""

    instrument: str
    span: Span
    dose: float
    loud: bool

    def text(self, zone: tzinfo) -> str:
        return f"{self.dose:.1f}% on {self.instrument} from {span_text(*self.span, zone)}"


def runs(data: Measured) -> Iterator[Unassigned]:
    rows = data.rows
    rows = rows.take(doses.row_doses(rows, data.quantity) > 0)
    if not len(rows):
        return
    breaks = np.flatnonzero(rows.start[1:] - rows.end[:-1] > _PAUSE) + 1
    for first, stop in zip([0, *breaks], [*breaks, len(rows)], strict=True):
        run = rows.take(slice(first, stop))
        dose = float(doses.row_doses(run, data.quantity).sum())
        highest = float(np.fmax(run["LASmax"], run[data.quantity]).max())
        span = Span(float(run.start[0]), float(run.end[-1]))
        loud = exceeds(highest, LOUD) or bool(run.flagged(Flag.OVERLOAD).any())
        yield Unassigned(data.instrument or "", span, dose, loud)
