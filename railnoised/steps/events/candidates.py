"""Finding sounds in the levels that may be events, for a person to confirm."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from railnoised.acoustics.decibels import energy_mean, to_level
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.plugin.rule import Evidence
from railnoised.steps.events.background import level_before
from railnoised.steps.measuring.meter import Meter

_DOWN = 10.0
_PIECE, _OVERLAP = 6 * 3600, 1800


@dataclass(frozen=True, kw_only=True)
class SoundKind:
    """A description of the sounds to look for.

    They last from `shortest` to `longest` seconds and peak at `above` dB or more. A `sudden` one
    rises from the level just before it. A steady one holds within `steady_range` dB for
    `steady_seconds`.
    """

    shortest: float
    longest: float = _OVERLAP
    above: float = -100
    quantities: tuple[str, ...] = ("LAFmax", "LAF", "LAeq", "LASmax", "LAS")
    sudden: bool = False
    steady_seconds: float = 0
    steady_range: float = 0


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A possible event. `span` is its time within 10 dB of the peak, or its steadiest part."""

    span: Span
    peak: float
    quantity: str
    lmax: float
    leq: float | None
    sel: float | None


def candidate_meter(evidence: Evidence, kind: SoundKind) -> Meter:
    # A sound that peaks inside --from and --to is measured whole.
    return Meter(replace(evidence, start=None, end=None), *kind.quantities, also=("LAeq",))


def candidates(meter: Meter, span: Span, kind: SoundKind, *, rise: float) -> Iterator[Candidate]:
    """The sounds that peak in a span, in time order. Tones and exclusions are passed over."""
    start = span.start
    while (
        ahead := meter.record.next_row(meter.instrument, start)
    ) is not None and ahead < span.end:
        piece = Span(max(start, ahead), min(max(start, ahead) + _PIECE, span.end))
        data = meter.measure(Span(piece.start - _OVERLAP, piece.end + _OVERLAP))
        for stretch in data.rows.spans():
            for found in _in_stretch(data.rows.during(stretch), data.quantity, kind, rise):
                if piece.start <= found.peak < piece.end:
                    yield found
        if (start := piece.end) >= span.end:
            return


def _in_stretch(rows: Series, name: str, kind: SoundKind, rise: float) -> Iterator[Candidate]:
    from scipy.signal import find_peaks

    levels = rows[name]
    down, done = min(_DOWN, rise) - 1e-6, 0
    for top in find_peaks(levels, height=kind.above, prominence=rise - 1e-6)[0]:
        if top < done:  # a second peak of the same height in one window
            continue
        first, done = int(top), int(top) + 1
        while first and levels[first - 1] > levels[top] - down:
            first -= 1
        while done < len(rows) and levels[done] > levels[top] - down:
            done += 1
        window: Series | None = rows.take(slice(first, done))
        if not kind.shortest - 0.05 <= rows.end[done - 1] - rows.start[first] <= kind.longest:
            continue
        peak = float(rows.start[top])
        if kind.sudden:
            before = level_before(rows, name, (peak + float(rows.end[top])) / 2)
            if before is None or levels[top] - before < rise - 1e-6:
                continue
        if kind.steady_seconds:
            window = _steadiest(rows.take(slice(first, done)), name, kind)
        if window is not None:
            yield _candidate(window, name, peak)


def _steadiest(rows: Series, name: str, kind: SoundKind) -> Series | None:
    starts = rows.start[rows.start + kind.steady_seconds <= rows.end[-1] + 0.05]
    parts = (rows.during(Span(start, start + kind.steady_seconds)) for start in starts.tolist())
    best = min(parts, key=lambda part: float(np.ptp(part[name])), default=None)
    return best if best is not None and np.ptp(best[name]) <= kind.steady_range else None


def _candidate(rows: Series, name: str, peak: float) -> Candidate:
    assert rows.span
    whole = len(rows.having("LAeq")) == len(rows)
    leq = energy_mean(rows["LAeq"], rows.seconds) if whole else None
    return Candidate(
        span=rows.span,
        peak=peak,
        quantity=name,
        lmax=float(rows[name].max()),
        leq=leq,
        sel=None if leq is None else leq + float(to_level(rows.seconds.sum())),
    )
