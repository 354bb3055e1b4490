"""Levels by period: every quantity combined its own way, percentiles, Ldn and Lden."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from railnoised.acoustics.decibels import percentile_level, to_energy, to_level
from railnoised.model.errors import InputError
from railnoised.model.measurements.flags import NEVER_COUNTED, Flag
from railnoised.model.measurements.series import Floats, Series
from railnoised.model.measurements.totals import Totals
from railnoised.model.span import Span
from railnoised.model.times import DAY, duration_text
from railnoised.operations.summaries.periods import at_hour, local_days, period_edges
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record

PERCENTS = (1, 5, 10, 50, 90, 95, 99)
_PERCENTILE_SOURCES = ("LAeq", "LAF", "LAS")
_MOST_PERIODS = 200_000
# Each part of the day: its first local hour, its nominal hours, and its penalty in dB.
_RATINGS = {
    "Ldn": ((7, 15, 0), (22, 9, 10)),
    "Lden": ((7, 12, 0), (19, 4, 5), (23, 8, 10)),
}


@dataclass
class Levels:
    """Columns with one value for each period between `edges`; NaN where there is none."""

    edges: Floats
    seconds: Floats
    flags: list[Flag]
    columns: dict[str, Floats] = field(default_factory=dict)

    @property
    def coverage(self) -> Floats:
        return np.minimum(self.seconds / np.diff(self.edges), 1)


def row_length(evidence: Evidence, instrument: str) -> float:
    """The usual length of a row where the span's data begins."""
    record, span = evidence.record, evidence.span(instrument)
    assert record, "a span needs a record"
    first = record.next_row(instrument, span.start) or span.start
    sample = record.whole_rows(instrument, Span(first, first + 600), [])
    return float(np.median(sample.end - sample.start)) if len(sample) else 0.0


def edges_for(evidence: Evidence, instrument: str, every: float | None, most: int) -> Floats:
    """Periods keep their own edges, unless `--from` or `--to` cuts them."""
    span = evidence.span(instrument)
    if every is None:
        return np.array(span)
    if (length := row_length(evidence, instrument)) > every * 1.01:
        raise InputError(
            f"{instrument} has rows of {duration_text(length)}, which cannot be split into "
            "shorter periods; give a longer --every."
        )
    edges = period_edges(span, every, evidence.zone, most)
    start, end = evidence.start, evidence.end
    return np.clip(edges, -np.inf if start is None else start, np.inf if end is None else end)


def summarize(
    evidence: Evidence,
    instrument: str,
    every: float | None,
    without: Sequence[Span],
    *,
    percentiles: bool = False,
) -> Levels:
    record, edges = evidence.record, edges_for(evidence, instrument, every, _MOST_PERIODS)
    assert record, "there are no edges without a record"
    levels = combined(record, instrument, edges, without)
    names = record.quantities(instrument)
    source = percentile_source(names)
    if every and every % DAY == 0 and source:
        levels.columns |= _ratings(evidence, record, instrument, source, edges, without)
    if percentiles and source:
        levels.columns |= _percentiles(record, instrument, source, edges, without)
    return levels


def percentile_source(names: Iterable[str]) -> str | None:
    return next((name for name in _PERCENTILE_SOURCES if name in names), None)


def combined(record: Record, instrument: str, edges: Floats, without: Sequence[Span]) -> Levels:
    totals = record.totals(instrument, edges, without=without)
    count = len(edges) - 1
    seconds, flags = np.zeros(count), np.zeros(count, dtype=np.int64)
    columns = {}
    for name, each in totals.items():
        spread = each.on(edges)
        seconds, flags = np.maximum(seconds, spread.seconds), flags | spread.flags
        columns[name] = spread.values
    return Levels(edges, seconds, [Flag(each) for each in flags.tolist()], columns)


def _ratings(
    evidence: Evidence,
    record: Record,
    instrument: str,
    name: str,
    edges: Floats,
    without: Sequence[Span],
) -> dict[str, Floats]:
    """A period that lacks a part of the day altogether has no rating."""
    days = local_days(Span(edges[0], edges[-1]), evidence.zone)
    hours = (0, 7, 19, 22, 23)
    starts = np.array([at_hour(day, hour, evidence.zone) for day in days for hour in hours])
    cuts = np.unique(np.clip(starts, edges[0], edges[-1]))
    parts: Totals = record.totals(instrument, cuts, [name], without)[name]
    hour_of = np.tile(hours, len(days))[np.searchsorted(starts, parts.start, side="right") - 1]
    ratings = {}
    for rating, divisions in _RATINGS.items():
        energy = np.zeros(len(edges) - 1)
        for first, length, penalty in divisions:
            own = parts.take((hour_of - first) % 24 < length).grouped(edges)
            energy += to_energy(own.on(edges).values + penalty) * length / 24
        ratings[rating] = to_level(energy)
    return ratings


def _percentiles(
    record: Record, instrument: str, name: str, edges: Floats, without: Sequence[Span]
) -> dict[str, Floats]:
    found = np.full((len(PERCENTS), len(edges) - 1), np.nan)
    # Levels are stored to a few decimals, so a period of any length has few distinct ones.
    period, levels, seconds = -1, np.empty(0), np.empty(0)

    def finish() -> None:
        if len(levels):
            found[:, period] = [percentile_level(levels, each, seconds) for each in PERCENTS]

    for piece in record.pieces(instrument, Span(edges[0], edges[-1]), [name]):
        rows: Series = piece.take(~piece.flagged(NEVER_COUNTED)).having(name)
        rows = rows.without(without).split(edges)
        places = np.searchsorted(edges, rows.start + 1e-4, side="right") - 1
        numbers, firsts = np.unique(places, return_index=True)
        lengths = rows.end - rows.start
        for number, first, stop in zip(numbers, firsts, [*firsts[1:], len(rows)], strict=False):
            if number != period:
                finish()
                period, levels, seconds = number, np.empty(0), np.empty(0)
            levels, which = np.unique(np.r_[levels, rows[name][first:stop]], return_inverse=True)
            seconds = np.bincount(which, np.r_[seconds, lengths[first:stop]]).astype(np.float64)
    finish()
    return {f"L{percent}": column for percent, column in zip(PERCENTS, found, strict=True)}
