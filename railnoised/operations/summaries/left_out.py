"""The time that summaries and plots leave out, found as the rules find it."""

from typing import NamedTuple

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
