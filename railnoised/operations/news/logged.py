"""When a watch's instruments were logging, which gives a watch without `hours` its shifts."""

from collections.abc import Sequence

import numpy as np

from railnoised.model.names import applies_to
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY, HOUR
from railnoised.plugin.rule import Rule
from railnoised.record.reader import Record

BREAK = HOUR
LONGEST_RUN = 2 * DAY  # a longer one is logging around the clock, not a night or a shift
_BUCKET = 300


class Logged:
    """The rows that a rule would read, of one instrument or else of any."""

    def __init__(self, rule: Rule, instrument: str | None) -> None:
        self._instrument = instrument
        self._quantities: Sequence[str] = getattr(rule, "quantities", ())

    def names(self, record: Record) -> list[str]:
        names = [each for each in record.instruments() if applies_to(self._instrument, each)]
        return [n for n in names if record.quantities(n).keys() & self._quantities] or names

    def seconds(self, record: Record, span: Span) -> dict[float, float]:
        """The seconds of data in each five minutes that have any."""
        inner = np.arange(span.start // _BUCKET * _BUCKET + _BUCKET, span.end, _BUCKET)
        found: dict[float, float] = {}
        for name in self.names(record):
            known = record.quantities(name)
            wanted = [each for each in self._quantities if each in known] or list(known)[:1]
            for each in record.totals(name, [span.start, *inner, span.end], wanted).values():
                for start, seconds in zip(each.start.tolist(), each.seconds.tolist(), strict=True):
                    found[start] = found.get(start, 0) + seconds
        return found

    def runs(self, record: Record, span: Span) -> list[Span]:
        """The stretches of data between breaks that touch a span, up to `LONGEST_RUN` from it."""
        wide = Span(span.start - LONGEST_RUN, span.end + LONGEST_RUN)
        busy = merged(Span(at, at + _BUCKET + BREAK - 1) for at in self.seconds(record, wide))
        names, runs = self.names(record), []
        for start, end in busy:
            end -= BREAK - 1
            first, last = (
                [s for n in names if (s := record.whole_rows(n, edge, []).span)]
                for edge in (Span(start, start + _BUCKET), Span(end - _BUCKET, end))
            )
            if first and last:
                runs.append(Span(min(s.start for s in first), max(s.end for s in last)))
        return [run for run in runs if run.overlap(span)]
