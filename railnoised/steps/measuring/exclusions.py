"""The time that no level or dose includes: exclusions and calibration tones."""

from dataclasses import dataclass, field

import numpy as np

from railnoised.acoustics.decibels import to_energy
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.reading import Event
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.plugin.rule import Evidence
from railnoised.steps.measuring.calibration import TONE_QUANTITIES, tone_span
from railnoised.steps.measuring.tone_edges import (
    AS_LOGGED,
    LONGEST_TONE,
    QUIETEST_TONE,
    diluted_tones,
    steady_runs,
    whole_tone,
)

_TYPED_TIME_SLACK = 60  # a calibration's time is often read off a watch
_REACH = LONGEST_TONE + _TYPED_TIME_SLACK + 30
_LONGEST_CALIBRATION = 900  # with fitting the calibrator, and a second try
_NEGLIGIBLE_EXPOSURE = 85.0  # dB over one second: 3% of what a night may hold


@dataclass
class Tones:
    """The calibrator tones in a span. The `rejected` ones were not tones, so their rows count."""

    confirmed: list[Span] = field(default_factory=list)
    unconfirmed: list[Span] = field(default_factory=list)
    rejected: list[Span] = field(default_factory=list)


def exclusions(evidence: Evidence, instrument: str | None, span: Span) -> list[tuple[Span, str]]:
    """The excluded parts of a span, with their reasons."""
    return [
        (shared, entry.note or str(entry.facts.get("reason") or "excluded"))
        for entry in evidence.entries("exclude", instrument)
        if entry.span and (shared := entry.span.overlap(span))
    ]


def tones(evidence: Evidence, instrument: str, span: Span, flagged: list[Span]) -> Tones:
    """The tones that touch a span: those logged, those recognized, and its `flagged` rows."""
    record = evidence.record
    if not record:
        return Tones()
    near = Span(span.start - _REACH, span.end + _REACH)
    events = [e for e in record.events(near, ["tone"], instrument=instrument) if e.end]
    denied = [Span(e.time, e.end or 0) for e in events if e.data.get("withdrawn")] + [
        stated
        for entry in evidence.sheet.log
        if entry.kind == "calibration" and entry.void and entry.instrument in (None, instrument)
        # A mark that withdraws another says that the reading was bad, not that there was no tone.
        if entry.amends is None and entry.level is None and (stated := tone_span(entry))
    ]
    names = [name for name in TONE_QUANTITIES if name in record.quantities(instrument)][:1]

    def around(seed: Span) -> Series:
        wider = Span(seed.start - _REACH, seed.end + _REACH)
        return record.series(instrument, wider, names).having(names[0])

    def grown(seed: Span, level: float | None = None) -> Span:
        return whole_tone(around(seed), names[0], seed, level) if names else seed

    def stored(event: Event) -> bool:
        """After the clock is set back, the rows at a tone's time are not the tone's."""
        heard = Span(event.time, event.end or 0)
        if not names or not len(record.displaced(instrument, heard)):
            return True
        return bool(record.series(instrument, heard, names).flagged(Flag.CALIBRATION).any())

    def logged(entry: Entry, stated: Span) -> list[Span]:
        if stated.seconds > _LONGEST_CALIBRATION:
            # A slip in its times must not take hours of noise out of a verdict.
            return _at_level(around(stated).during(stated), names[0], entry.level) if names else []
        if entry.span or entry.level is None:
            return [stated]
        # A typed level with a start alone: the tone, if it was logged at all, is close by.
        runs = steady_runs(around(stated), names[0], entry.level) if names else []
        window = Span(stated.start - _TYPED_TIME_SLACK, stated.start + _TYPED_TIME_SLACK)
        close = [run for run in runs if run.overlap(window)]
        if names and not close:
            rows = record.whole_rows(instrument, window, names)
            reach = 3 * float((rows.end - rows.start).max(initial=0))
            wider = Span(window.start - reach, window.end + reach)
            rows = record.whole_rows(instrument, wider, names).having(names[0])
            return diluted_tones(rows, names[0], entry.level, window)
        return sorted(close, key=lambda run: abs(run.start - stated.start))[:1]

    def contradicted(seed: Span, level: float | None) -> bool:
        """Whether its rows are loud enough to matter, yet too quiet to hold the tone."""
        if not names or level is None:
            return False
        rows = record.whole_rows(instrument, seed, names).having(names[0])
        energy = (to_energy(rows[names[0]]) * rows.seconds).sum()
        long_enough = min(seed.seconds, 1) * to_energy(level - AS_LOGGED)
        return bool(to_energy(_NEGLIGIBLE_EXPOSURE) < energy < long_enough)

    noticed = [Span(event.time, event.end or 0) for event in events if stored(event)]
    calibrations = [
        (seed, entry.level)
        for entry in evidence.entries("calibration", instrument)
        if (stated := tone_span(entry)) and stated.overlap(near)
        for seed in logged(entry, stated)
    ]
    doubted = [seed for seed, level in calibrations if contradicted(seed, level)]
    confirmed = merged(grown(seed, level) for seed, level in calibrations if seed not in doubted)
    found = Tones(confirmed, unconfirmed=merged(doubted), rejected=list(denied))
    for seed in merged([*noticed, *flagged]):
        if any(seed.overlap(each) for each in found.confirmed):
            found.confirmed = merged([*found.confirmed, grown(seed)])
        elif any(seed.overlap(each) for each in denied):
            found.rejected.append(seed)
        else:
            found.unconfirmed = merged([*found.unconfirmed, grown(seed)])
    return found


def _at_level(rows: Series, name: str, level: float | None) -> list[Span]:
    """The stretches at a calibration's level; without one, at the level of most of the rows."""
    if not len(rows):
        return []
    tone = np.median(rows[name]) if level is None else level
    steady = rows.take(np.abs(rows[name] - tone) <= AS_LOGGED)
    return [run for run in steady.spans() if run.seconds >= 3] if tone >= QUIETEST_TONE else []


def flagged_tones(rows: Series) -> list[Span]:
    marked = rows.flagged(Flag.CALIBRATION)
    return rows.take(marked).spans() if marked.any() else []
