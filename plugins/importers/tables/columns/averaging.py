"""Telling each row's own average from one that runs from the start or rolls over many rows."""

import numpy as np

from railnoised_plugins.importers.tables.syntax.cells import Floats

_USUAL_WINDOWS = (5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600)  # seconds
_USUAL_COUNTS = (3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 60, 100)  # rows
_FEWEST_ROWS = 12  # a night of hourly levels can fall as gently as a running mean does
_MOST_RESTARTS = 200


def windows_for(step: float, rows: int) -> list[int]:
    """The numbers of rows that a rolling average is likely to span."""
    counts = {round(seconds / step) for seconds in _USUAL_WINDOWS} | {*_USUAL_COUNTS}
    return sorted(count for count in counts if 3 <= count < rows)


def could_run(levels: Floats, seconds: Floats, decade: float) -> bool:
    """Whether levels change, and never fall faster than a mean since the first row can."""
    dose = levels + decade * np.log10(np.cumsum(seconds))
    never_falls = (dose >= np.maximum.accumulate(dose) - 1.01 * _resolution(levels)).all()
    return bool(never_falls and np.ptp(levels) > 0)


def is_too_short(levels: Floats) -> bool:
    """Whether levels slow down as a mean does, in too few rows to be sure."""
    moves = np.abs(np.diff(levels))
    after = moves[moves.argmax() :]
    slows = len(after) >= 3 and after[2] > 0 and (np.diff(after[:3]) < -1e-6).all()
    return bool(len(levels) < 30 and slows)


def runs_on(levels: Floats, seconds: Floats, decade: float) -> bool:
    """Whether levels are means since a start. `decade` is the decibels of ten times the dose.

    The dose that such a mean stands for never falls, except where the meter begins again.
    """
    resolution = _resolution(levels)
    parts: list[Floats] = []
    start = 0
    while start < len(levels):
        if len(parts) > _MOST_RESTARTS:
            return False
        for stop in (start + 256, len(levels)):  # most parts of a true log are a few rows long
            dose = levels[start:stop] + decade * np.log10(np.cumsum(seconds[start:stop]))
            if len(falls := np.flatnonzero(dose < np.maximum.accumulate(dose) - 1.01 * resolution)):
                break
        end = start + int(falls[0]) if len(falls) else len(levels)
        parts.append(levels[start:end])
        start = end
    long = [part for part in parts if len(part) >= (_FEWEST_ROWS if len(parts) == 1 else 20)]
    settled = sum(len(part) for part in long if _settles(part, resolution, len(parts) == 1))
    return settled >= 0.75 * len(levels)


def restarts(levels: Floats, times: Floats, step: float, decade: float) -> bool:
    """Whether levels are means that begin again at a fixed period, such as each hour."""
    allowed = 1.01 * _resolution(levels)

    def places(parts: Floats) -> Floats:
        rows = np.arange(len(parts))
        return np.asarray(rows - np.maximum.accumulate(rows * np.r_[False, np.diff(parts) != 0]))

    def never_falls(parts: Floats) -> bool:
        dose = (
            levels[: len(parts)] + decade * np.log10(places(parts) + 1) + 1000 * (parts - parts[0])
        )
        return bool((dose >= np.maximum.accumulate(dose) - allowed).all())

    for period in (*_USUAL_WINDOWS, 8 * 3600, 24 * 3600):
        if not 15 * step <= period < times[-1] - times[0]:
            continue
        # Periods count from the first row or by the clock, whichever edge the timestamps mark.
        for origin in (times[0], 0, step):
            shifted = times - origin + step / 2
            if never_falls(shifted[:500] // period) and never_falls(parts := shifted // period):
                moves, share = np.abs(np.diff(levels)), places(parts)[1:] * step / period
                share[times[1:] < times[0] + period] = 0  # a true level may settle once
                early, late = moves[(share > 0) & (share < 0.25)], moves[share >= 0.5]
                creeps = (early > 1e-6).sum() >= 8 and (late > 1e-6).any()
                if creeps and early.max() > 3 * allowed and _calms(early, late):
                    return True
    return False


def _calms(early: Floats, late: Floats) -> bool:
    return bool(np.median(early) > 2 * np.median(late) or early.mean() > 2.5 * late.mean())


def _resolution(levels: Floats) -> float:
    return 0.1 if (levels % 1).any() else 1.0


def _settles(levels: Floats, resolution: float, is_whole: bool) -> bool:
    """Whether levels creep as a mean does. Steps and straight ramps fit the bound too."""
    moves = np.abs(np.diff(levels))
    moved = moves > 1e-6
    if resolution == 1 and is_whole and _moves_in_whole_decibels(levels):
        return True
    gradual = moved & ((moves < 1.5 * resolution) | np.r_[False, moved[:-1]])
    # A short, quiet stretch of true levels can creep too, but not far.
    if gradual.sum() < 6 or np.ptp(levels[3:]) < 40 / len(levels):
        return False
    after = int(moves.argmax()) + 1
    if len(levels) < 50 and moves.max() < 2 and _wavers(np.diff(levels), resolution):
        return False
    if is_whole and levels.argmax() > 0:
        sunk = np.maximum.accumulate(levels) - levels
        if sunk.max() > 2.5 * resolution and (gradual & (np.diff(levels) < 0)).sum() >= 3:
            return True
    tail = levels[after + 5 + (len(levels) - after) // 20 :]
    creep = moves[after : np.flatnonzero(moved)[-1] + 1]
    if len(creep) < 6 or not len(tail) or np.ptp(tail) < 2.5 * resolution:
        return False
    third = len(creep) // 3
    return bool(creep[:third].sum() > (1.5 if is_whole else 3) * creep[-third:].sum())


def _moves_in_whole_decibels(levels: Floats) -> bool:
    """In whole decibels a mean moves seldom: up with a loud sound, then down one at a time."""
    moves = np.diff(levels)
    rows = np.flatnonzero(moves)
    for run in np.split(rows, np.flatnonzero(np.diff(np.sign(moves[rows]))) + 1):
        if len(run) >= 2 and (moves[run] == -1).all() and run[-1] - run[0] >= 3:
            recent = levels[run[0] // 2 : run[0] + 1]
            if recent[-1] - recent.min() >= 4:
                return True
        # Or it climbs quickly at first, in several moves, and then stands still.
        if len(run) >= 4 and run[0] >= 5 and moves[run[0]] > 0 and len(rows) < len(levels) / 4:
            quick = (run[3:] - run[:-3] <= 5).any()
            if quick and len(levels) - run[-1] > 5:
                return True
    return False


def _wavers(moves: Floats, resolution: float) -> bool:
    """Whether the moves are ragged, as those of a morning's rise or an evening's fall are."""
    if resolution == 1:
        return bool(np.count_nonzero(np.diff(np.sign(moves[moves != 0]))) >= 2)
    return bool(np.median(np.abs(np.diff(moves))) > 2.5 * resolution)


def is_held(extreme: Floats, others: list[Floats]) -> bool:
    """Whether a maximum is the highest so far: it never falls, and mostly stands still."""
    moves = np.diff(extreme[~np.isnan(extreme)])
    rises = int((moves > 0).sum())
    if len(moves) < _FEWEST_ROWS or (moves < 0).any() or not 0 < rises < len(moves) / 2:
        return False
    # A true maximum falls when the level beside it does.
    return any((np.diff(each) < 0).sum() >= 4 for each in others) if others else rises >= 3


def rolls(levels: Floats, windows: list[int]) -> bool:
    """Whether each move is undone one window later, when its sound leaves the average."""
    moves = np.diff(levels)
    energy = 10 ** (levels / 10)
    windows = [each for each in windows if each >= 5 and _lingers(energy, each)]
    if not windows or not levels.all():  # an Lavg of 0 has no dose left in its window
        return False
    if _falls_mirror_rises(levels, windows):
        return True
    if (moved := np.abs(moves) > 1e-6).sum() < max(60, len(moves) / 10):
        return False
    # A few loud events of one length must not decide, and neither must slow swells.
    limit = np.quantile(np.abs(moves[moved]), 0.8)
    moves = np.clip(moves, -limit, limit)
    bends = np.diff(moves)
    if _likeness(moves[1:], moves[:-1]) < -0.3:
        return False
    for window in (each for each in windows if each <= len(bends) / 4):
        chance = max(0.12, 6 / np.sqrt(moved.sum()))
        once, twice, early = (
            _likeness(bends[lag:], bends[:-lag]) for lag in (window, 2 * window, window - 2)
        )
        if once < -chance and max(abs(twice), -early) < -once / 2:
            return _likeness(moves[window:], moves[:-window]) < -chance
    return False


def _lingers(energy: Floats, window: int) -> bool:
    """Whether no peak is narrower than the window, as none of a rolling mean can be."""
    if len(energy) <= window:
        return False
    sides = 1.05 * (energy[:-window] + energy[window:])
    rows = (energy[shift : shift - window] for shift in (1, window // 2, window - 1))
    return all((each > sides).mean() < 0.001 for each in rows)


def _falls_mirror_rises(levels: Floats, windows: list[int]) -> bool:
    """A long window leaves few moves above the rounding, so the steepest must tell."""
    moves, resolution = np.diff(levels), _resolution(levels)
    falls = np.sort(np.argsort(moves)[:24])
    falls = falls[moves[falls] < -1.5 * resolution]
    # True events of one length fall in a single steep step.
    gentle = (
        len(falls) >= 6 and (moves[falls] > -3).mean() >= 0.7 and (np.diff(falls) == 1).sum() > 1
    )
    if not gentle or np.median(np.abs(moves)) > 2.5 * resolution:
        return False
    energy = 10 ** (levels / 10)
    changes = np.diff(energy)
    for window in (each for each in windows if each >= 10):
        if len(late := falls[falls >= window]) >= max(6, len(falls) / 2):
            lost, gained = -changes[late], changes[late - window]
            error = 0.3 * lost + 0.12 * resolution * (energy[late] + energy[late - window])
            if ((np.abs(gained - lost) < error) & (gained > lost / 3)).mean() >= 0.7:
                return True
    return False


def averages(levels: Floats, other: Floats, windows: list[int], decade: float) -> bool:
    """Whether levels follow a mean of another column over many rows, and not that row's value."""
    if len(levels) < 5 or (direct := _distance(levels, other)) < 0.2:
        return False
    moves, pulls = np.diff(levels), other[1:] - levels[:-1]
    # Any running mean, wherever it restarts, takes a small step toward each new row.
    if (moved := (np.abs(moves) > 1e-6) & (np.abs(pulls) > 0.5)).sum() >= 12:
        shares = moves[moved] / pulls[moved]
        if (shares > 0).mean() >= 0.95 and np.median(shares) < 0.25:
            return True
    sums = np.r_[0, np.cumsum(10 ** (other / decade))]
    ends = np.arange(1, len(levels) + 1)
    least = max(0.5, _likeness(moves, np.diff(other)) - 0.1)
    for window in (len(levels), *windows):
        starts = np.maximum(ends - window, 0)
        mean = decade * np.log10(np.maximum(sums[ends] - sums[starts], 1e-9) / (ends - starts))
        full = slice(window if len(levels) > 3 * window else 0, None)
        close = _distance(levels[full], mean[full]) < min(1.5, (direct - 0.1) / 2)
        if close and _likeness(moves[full], np.diff(mean)[full]) > least:
            return True
    return False


def escapes(levels: Floats, extreme: Floats, *, is_maximum: bool) -> bool:
    """Whether levels lag far above their own rows' maximum, or far below their minimum."""
    beyond = ((levels - extreme if is_maximum else extreme - levels) > 5).sum()
    smoother = np.abs(np.diff(levels)).sum() < np.abs(np.diff(extreme)).sum()
    return bool(beyond >= max(3, len(levels) / 20) and smoother)


def _distance(one: Floats, other: Floats) -> float:
    return float(np.sqrt(np.mean((one - other) ** 2)))


def _likeness(one: Floats, other: Floats) -> float:
    """The correlation of two series of changes."""
    scale = np.sqrt((one * one).sum() * (other * other).sum())
    return float((one * other).sum() / scale) if scale else 0.0
