"""Finding the whole of a calibrator's tone, so that none of it counts as noise."""

from collections.abc import Sequence

import numpy as np

from railnoised.model.measurements.series import Series
from railnoised.model.span import Span

CALIBRATOR_LEVELS = (94.0, 114.0)
QUIETEST_TONE = min(CALIBRATOR_LEVELS) - 10
LONGEST_TONE = 300.0
"""Seconds. Going by its level alone, what is steady for longer is a machine."""
AS_LOGGED = 1.0
"""How many dB a tone's rows may differ from the level that was written down for it."""

_STEADY = 0.5
_SHOULDER_DROP = 3.0
_FASTEST_DECAY = 20.0
_HANDLING = 60.0  # seconds for fitting a calibrator, or taking it off
_STANDS_OUT = 10.0
_RISING_ROWS = 5
_FALLING_ROWS = 20  # a Slow detector takes this long to fall from 114 dB to a bedroom's level


def steady_runs(rows: Series, name: str, level: float, within: float = _STEADY) -> list[Span]:
    """The stretches of a few seconds to a few minutes that stay near a level."""
    near = np.abs(rows[name] - level) <= within
    runs = rows.take(near).spans() if near.any() else []
    return [run for run in runs if 3 <= run.seconds <= LONGEST_TONE]


def diluted_tones(rows: Series, name: str, level: float, near: Span) -> list[Span]:
    """A moment in each long row near a calibration that stands out as the tone would make it."""
    if not len(rows):
        return []
    levels, lengths = rows[name], rows.end - rows.start
    holds = (levels + 10 * np.log10(lengths) >= level - AS_LOGGED) & (levels <= level + AS_LOGGED)
    holds &= (lengths > 2) & (rows.end > near.start) & (rows.start < near.end)
    if holds.all():
        return []
    found = rows.take(holds & (levels >= np.median(levels[~holds]) + _STANDS_OUT))
    starts = np.maximum(found.start, near.start).tolist()
    return [Span(s, min(s + 1, e)) for s, e in zip(starts, found.end.tolist(), strict=True)]


def whole_tone(rows: Series, name: str, seed: Span, level: float | None = None) -> Span:
    """A known part of a tone, grown over the rest of it and over its rise and fall.

    Steady sound that is not at the tone's logged `level` is something else, and is not followed.
    """
    first = int(np.searchsorted(rows.end, seed.start + 1e-3))
    last = int(np.searchsorted(rows.start, seed.end - 1e-3)) - 1
    if (
        last < first
        or (rows.end[first : last + 1] - rows.start[first : last + 1]).max() > LONGEST_TONE
    ):
        return seed
    levels = rows[name]
    tone = float(np.median(levels[first : last + 1]))
    if tone >= QUIETEST_TONE and (level is None or abs(tone - level) <= AS_LOGGED):
        first = _edge(rows, name, tone, first, -1, _RISING_ROWS)
        last = _edge(rows, name, tone, last, 1, _FALLING_ROWS)
    # A row that holds any of the tone is spoiled as a whole.
    return Span(min(seed.start, float(rows.start[first])), max(seed.end, float(rows.end[last])))


def _edge(rows: Series, name: str, tone: float, known: int, step: int, shoulder: int) -> int:
    levels = rows[name]

    def adjoins(row: int) -> bool:
        earlier, later = sorted((row, row + step))
        return earlier >= 0 and later < len(rows) and rows.start[later] - rows.end[earlier] < 1.5

    edge = known
    while adjoins(edge) and abs(levels[edge + step] - tone) <= _STEADY:
        edge += step
        if abs(rows.start[edge] - rows.start[known]) > LONGEST_TONE:
            return known
    for _ in range(shoulder):
        if not adjoins(edge):
            break
        level = levels[edge + step]
        # Where the rows end, as they do under a live watch, the tone may still be dying away.
        beyond = levels[edge + 2 * step] if adjoins(edge + step) else _unseen(level, levels[edge])
        brief = rows.end[edge + step] - rows.start[edge + step] <= 2
        # A Slow detector nears the tone in ever smaller steps.
        drop = min(_SHOULDER_DROP, tone - level)
        if not (brief and beyond + drop < level < levels[edge]):
            break
        edge += step
    return edge


def _unseen(level: float, nearer: float) -> float:
    """The level beyond the last row: falling on, unless that row is too far down to be a decay."""
    return -np.inf if nearer - level < _FASTEST_DECAY else level


def beside_tones(rows: Series, name: str, calibrations: Sequence[Span]) -> Series:
    """The rows of long calibrations that are neither a tone nor the handling around one."""
    found = []
    for span in calibrations:
        if span.seconds > 2 * _HANDLING and len(own := rows.during(span)):
            off = np.abs(own[name][:, None] - np.array([*CALIBRATOR_LEVELS, 124.0])).min(axis=1)
            # A long row dilutes a tone, so its level cannot tell whether it holds one.
            tones = own.take((off <= 2 * AS_LOGGED) | (own.end - own.start > 2)).spans()
            found.append(own.without(Span(t.start - _HANDLING, t.end + _HANDLING) for t in tones))
    return Series.joined(found)


def unmarked_tones(rows: Series, name: str) -> list[tuple[Span, float]]:
    """Stretches as flat as a calibrator and at its level, which nothing has marked as one."""
    found = []
    for nominal in CALIBRATOR_LEVELS:
        for run in steady_runs(rows, name, nominal, within=1.0):
            inner = rows.during(run)[name][1:-1]
            if len(inner) >= 5 and np.ptp(inner) <= 0.15:
                found.append((run, float(np.median(inner))))
    return found
