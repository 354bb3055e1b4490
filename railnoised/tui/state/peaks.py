"""Finding the loudest moments of a long span without reading all of its rows."""

from dataclasses import dataclass

import numpy as np

from railnoised.model.measurements.flags import NEVER_COUNTED, Flag
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.operations.summaries.left_out import left_out
from railnoised.record.reader import Record
from railnoised.record.rows.rollups import BUCKET, whole_buckets

PEAK_LEVELS = ("LAFmax", "LASmax", "LAF", "LAS", "LAeq")
_APART = 60
_DOWN = 10


@dataclass(frozen=True)
class Peak:
    """One loud moment.

    `span` is the unbroken time within 10 dB of the level, up to a minute either side.
    """

    time: float
    level: float
    span: Span
    flags: Flag


def loudest(record: Record, instrument: str, name: str, span: Span, count: int) -> list[Peak]:
    """The rows that are the highest for a minute either side, less tones and exclusions."""
    excluded = left_out(record, instrument, span).spans
    first, last = whole_buckets(span)
    edges = np.arange(first, last + 1, BUCKET).clip(*span)
    totals = record.totals(instrument, edges, [name], excluded)[name]
    found: list[Peak] = []
    # The roll-ups know each five minutes' highest row, so few of them need to be opened.
    for index in np.argsort(-totals.high, kind="stable"):
        if len(found) >= count and found[count - 1].level >= totals.high[index]:
            break
        bucket = whole_buckets(Span(totals.start[index], totals.start[index] + 1e-3))
        around = Span(bucket.start - _APART, bucket.end + _APART).overlap(span)
        rows = record.series(instrument, around, [name]).having(name).without(excluded)
        found += _peaks(rows.take(~rows.flagged(NEVER_COUNTED)), name, bucket)
        found.sort(key=lambda peak: (-peak.level, peak.time))
    return found[:count]


def _peaks(rows: Series, name: str, bucket: Span) -> list[Peak]:
    levels, found = rows[name], []
    firsts = np.searchsorted(rows.start, rows.start - _APART)
    stops = np.searchsorted(rows.start, rows.start + _APART, side="right")
    for row in np.flatnonzero((rows.start >= bucket.start) & (rows.start < bucket.end)).tolist():
        near = slice(firsts[row], stops[row])
        if firsts[row] + levels[near].argmax() == row:
            loud = rows.take(near).take(levels[near] >= levels[row] - _DOWN).spans()
            at = float(rows.start[row])
            span = next(each for each in loud if each.end > at)
            found.append(Peak(at, float(levels[row]), span, Flag(int(rows.flags[row]))))
    return found
