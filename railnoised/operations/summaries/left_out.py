"""The time that summaries and plots leave out, found as the rules find it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railnoised.model.measurements.quantity import Combine
from railnoised.model.measurements.totals import Totals
from railnoised.model.sheet import Sheet
from railnoised.model.span import Span, merged
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record
from railnoised.steps.measuring import exclusions


class LeftOut(NamedTuple):
    """The exclusions and the calibration tones in a span. Plots still draw what is excluded."""

    excluded: list[Span]
    tones: list[Span]

    @property
    def spans(self) -> list[Span]:
        return merged([*self.excluded, *self.tones])


def left_out(source: Evidence | Record, instrument: str, span: Span) -> LeftOut:
    """Given only a record, its marks are the log."""
    if isinstance(source, Record):
        source = Evidence(sheet=Sheet(log=tuple(source.marks())), record=source)
    tones = exclusions.tones(source, instrument, span, [])
    excluded = [part for part, _ in exclusions.exclusions(source, instrument, span)]
    return LeftOut(excluded, merged([*tones.confirmed, *tones.unconfirmed], span))


def plottable(totals: Totals) -> Totals:
    """A dosimeter's average of 0 means time without dose, so it is not drawn as a level."""
    if totals.quantity.combine is not Combine.DOSE_MEAN:
        return totals
    total, low, high = (
        np.where(c == 0, np.nan, c) for c in (totals.total, totals.low, totals.high)
    )
    return replace(totals, total=total, low=low, high=high)
