"""Reading one instrument's levels from the record, as every rule must."""

import copy
import math
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import tzinfo
from functools import cached_property, partial

import numpy as np

from railnoised.model.errors import InputError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Combine
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span, merged
from railnoised.model.times import HOUR, duration_text, span_text
from railnoised.plugin.rule import Evidence
from railnoised.record.rows.block import Block
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.steps.measuring import exclusions, uncounted
from railnoised.steps.measuring.calibration import Calibrations
from railnoised.steps.measuring.hours import period_at, periods
from railnoised.steps.measuring.measured import Measured
from railnoised.steps.measuring.tone_edges import LONGEST_TONE, beside_tones, unmarked_tones

_BREAK = 3600
_EIGHT_HOURS = 8 * 3600
_EMPTY_PERIODS_LISTED = 31
# A clock may be as wrong as a watch is, or by the 1% of a night that gaps may take.
_CLOCK_SLACK = 60, 0.01 * _EIGHT_HOURS


class Meter:
    """A reader of the instrument that has one of these quantities, in order of preference.

    `also` names more quantities to read with it. Rows longer than `coarsest` seconds are refused.
    """

    def __init__(
        self, evidence: Evidence, *names: str, also: Sequence[str] = (), coarsest: float = 1.0
    ) -> None:
        self.evidence = evidence
        self.instrument, self.quantity = evidence.choose(*names)
        assert evidence.record, "choose() refuses evidence without a record"
        self.record = evidence.record
        self.calibrations = Calibrations(evidence, self.instrument)
        known = self.record.quantities(self.instrument)
        self._names = [name for name in names if name in known]
        self._also, self._coarsest = also, coarsest

    def measure(self, span: Span) -> Measured:
        """The levels in a span, but for any part of it outside `--from` and `--to`."""
        evidence, zone = self.evidence, self.evidence.zone
        name, stored = self._stored(span)
        if stored.quantity(name).combine is not Combine.DOSE_MEAN:  # which is exact at any length
            self._refuse_coarse(stored)
        tones = exclusions.tones(evidence, self.instrument, span, exclusions.flagged_tones(stored))
        unconfirmed = [tone for tone in tones.unconfirmed if tone.overlap(span)]
        tone_parts = [
            *((part, "calibration tone") for t in tones.confirmed if (part := t.overlap(span))),
            *((tone.overlap(span) or tone, "unconfirmed calibration tone") for tone in unconfirmed),
        ]
        removed = [*exclusions.exclusions(evidence, self.instrument, span), *tone_parts]
        rows = stored.during(self.asked(span))
        notes = []
        if (absurd := rows.flagged(Flag.IMPLAUSIBLE)).any():
            seconds = duration_text(float(rows.seconds[absurd].sum()))
            notes.append(f"{seconds} with implausible values is treated as a gap.")
            rows = rows.take(~absurd)
        excluded = Series.joined([])
        if len(removed) > len(tone_parts):
            heard = rows.without(part for part, _ in tone_parts)
            excluded = heard.without(span.without(part for part, _ in removed))
        beside = beside_tones(rows, name, tones.confirmed)
        if len(beside):
            beside = beside.without(part for part, _ in removed[: len(removed) - len(tone_parts)])
        rows = rows.without(part for part, _ in removed)
        tone_like = [
            (run, level)
            for run, level in unmarked_tones(rows, name)
            if not any(run.overlap(each) for each in tones.rejected)
        ]
        notes += [
            f"The steady {level:.1f} dB from {span_text(*run, zone)} looks like a calibrator, and "
            "is counted. If it was one, log it as a calibration."
            for run, level in tone_like[:5]
        ]
        displaced = self.record.displaced(self.instrument, span)
        data = Measured(
            span=span,
            rows=rows,
            seconds=0,
            quantity=name,
            instrument=self.instrument,
            left_out=sorted(removed),
            tones=tone_parts,
            displaced=sum(float(row.seconds[0]) for row in displaced),
            unconfirmed_tones=[span_text(*tone, zone) for tone in unconfirmed],
            notes=notes,
            digest=Block.of(stored, stored.declared).digest(self.instrument)
            if len(stored)
            else None,
            excluded=self.calibrations.adjusted(excluded),
            beside_tones=self.calibrations.adjusted(beside),
            long_rows=stored.take(stored.end - stored.start > 1.01),
            displaced_rows=uncounted.displaced_rows(displaced, [part for part, _ in tone_parts]),
            # A brief span is an event, whose sound someone has identified.
            tone_like=[
                run for run, _ in tone_like if run.seconds <= LONGEST_TONE and span.seconds > HOUR
            ],
            misdated=self._misdated(rows, span),
        ).with_rows(self.calibrations.adjusted(rows))
        return replace(data, unused=self.calibrations.adjusted(uncounted.rows_in_gaps(self, data)))

    def periods(self, hours: str) -> Iterator[tuple[Span, int]]:
        """Each night or shift asked about that has begun, and how many it stands for.

        More than a month of them with no data, as after a start in 1970, come as one span.
        """
        span, zone = self.evidence.span(self.instrument), self.evidence.zone
        if not next(periods(hours, span, zone), None):
            raise outside_hours(span, hours, zone)
        past = Span(span.start, min(span.end, present(self.evidence, self.instrument)))
        every = list(periods(hours, past, zone))
        for first, count in gathered(every, partial(self.record.next_row, self.instrument)):
            yield Span(every[first].start, every[first + count - 1].end), count

    def running(self, hours: str | None, now: float, longest: float = _EIGHT_HOURS) -> Span:
        """The night or shift that a watch follows.

        Without hours it began after the last break of an hour in the data, if that was within
        `longest` seconds; otherwise it is the last eight hours.
        """
        if hours:
            return period_at(hours, now, self.evidence.zone)
        recent = Span(now - longest - _BREAK, now)
        edges = np.arange(recent.start // 300 * 300, now + 300, 300)
        busy = self.record.totals(self.instrument, edges, [self.quantity])[self.quantity].start
        resumed = busy[np.diff(busy, prepend=edges[0] - 300) > _BREAK]
        start = self.record.next_row(self.instrument, resumed[-1]) if len(resumed) else None
        if start is None:
            return Span(now - _EIGHT_HOURS, now)
        return Span(start, max(start + _EIGHT_HOURS, now))

    def unconfined(self) -> "Meter":
        """The same meter, for rows of any length and beyond `--from` and `--to`."""
        other = copy.copy(self)
        other.evidence, other._coarsest = replace(self.evidence, start=None, end=None), math.inf
        return other

    def runs(self, span: Span, pause: float) -> list[Span]:
        """The stretches of data in a span that pauses of at least this many seconds part."""
        edges = np.arange(span.start // 300 * 300, span.end + 300, 300)
        totals = self.record.totals(self.instrument, edges, self._names)
        busy = merged(Span(at, at + 300 + pause) for t in totals.values() for at in t.start)
        found = []
        for start, end in busy:
            ends = [Span(start, start + 300), Span(end - pause - 300, end - pause)]
            first, last = (self.record.whole_rows(self.instrument, e, []).span for e in ends)
            if first and last and (run := Span(first.start, last.end).overlap(span)):
                found.append(run)
        return found

    def asked(self, span: Span) -> Span:
        """The part of a span that lies within `--from` and `--to`, which may be empty."""
        start, end = self.evidence.start, self.evidence.end
        asked = Span(
            ALL_TIME.start if start is None else start, ALL_TIME.end if end is None else end
        )
        return span.overlap(asked) or Span(span.start, span.start)

    @cached_property
    def _wrong_clocks(self) -> list[tuple[Span, float]]:
        return uncounted.misdated_spans(self.record, self.instrument)

    def _misdated(self, rows: Series, span: Span) -> list[tuple[Span, float]]:
        slack = min(max(_CLOCK_SLACK[0], 0.01 * span.seconds), _CLOCK_SLACK[1])
        return [
            (held, behind)
            for wrong, behind in self._wrong_clocks
            if abs(behind) > slack and wrong.overlap(span) and (held := rows.during(wrong).span)
        ]

    def _stored(self, span: Span) -> tuple[str, Series]:
        """Whole rows of the best quantity that this span has: a meter may have been swapped."""
        for name in self._names:
            rows = self.record.whole_rows(self.instrument, span, [name, *self._also]).having(name)
            if len(rows):
                return name, rows
        return self.quantity, rows

    def _refuse_coarse(self, rows: Series) -> None:
        # A polled meter that answers late gives the odd longer row, which does no harm.
        lengths = rows.end - rows.start
        too_long = lengths > self._coarsest * 1.01
        if lengths[too_long].sum() > lengths.sum() / 2:
            raise InputError(
                f"{self.instrument} has rows of {duration_text(float(lengths.max()))}, and this "
                f"rule needs them no longer than {duration_text(self._coarsest)}; log at a "
                "shorter interval."
            )


def present(evidence: Evidence, instrument: str | None) -> float:
    """Where the future begins. Rows that a wrong clock has dated after now are still judged."""
    extent = evidence.record.extent(instrument) if evidence.record and instrument else None
    now = time.time() if evidence.now is None else evidence.now
    return max(now, extent.end) if extent else now


def outside_hours(span: Span, hours: str, zone: tzinfo) -> InputError:
    return InputError(
        f"None of {span_text(*span, zone)} is within the hours {hours}; check the hours and the "
        "time zone."
    )


def gathered(
    spans: Sequence[Span], next_data: Callable[[float], float | None]
) -> Iterator[tuple[int, int]]:
    """The number of each period, and how many it stands for if over a month of them lack data."""
    first = 0
    while first < len(spans):
        ahead = next_data(spans[first].start)
        until = len(spans) if ahead is None else bisect_right(spans, ahead, key=lambda s: s.end)
        count = until - first if until - first > _EMPTY_PERIODS_LISTED else 1
        yield first, count
        first += count
