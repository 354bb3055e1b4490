"""What the steps between a file's timestamps show."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from railnoised_plugins.importers.tables.parsing import STOP
from railnoised_plugins.importers.tables.spool import Spool, picked
from railnoised_plugins.importers.tables.syntax.cells import Floats

INSTANT = 0.0005
_ALIKE = 1.51  # a step with a missing row in it is twice as long as its neighbor
_RESOLUTIONS = (1, 0.1, 0.01)


def slack(interval: float | Floats) -> Floats:
    """How far a steady logger's step may be from its interval without a gap in it."""
    return np.asarray(np.minimum(interval / 3, 0.5) + INSTANT)


@dataclass(frozen=True)
class Pace:
    """The usual step between timestamps, and how steady it is."""

    step: float | None
    rows: int
    shared: int
    """How many rows have the timestamp of the row before, and other values."""
    woven: int
    """How often the order in time goes against the order of the lines."""
    wander: float
    """The share of its length by which a step differs from the next in an unsteady logger."""
    rounding: float
    """The timestamps' resolution, if that alone makes the steps uneven."""

    @classmethod
    def of(cls, spool: Spool) -> "Pace":
        milliseconds: Counter[float] = Counter()
        differences: Counter[float] = Counter()
        percents: Counter[float] = Counter()
        last, rows, shared, up, down = np.nan, 0, 0, 0, 0
        for block in spool.in_order():
            if not len(block := picked(block, block["flags"] & STOP == 0)):
                continue
            steps = np.rint(np.diff(np.r_[last, block["time"]]) * 1000)
            new = steps != 0
            if len(again := np.flatnonzero(~new)):
                other = np.abs(block["values"][again] - block["values"][again - 1]) > 0
                new[again] = other.any(axis=1)
                shared += int(new[again].sum())
            lines = block["line"][new] if len(again) else block["line"].copy()
            up += int((lines[1:] > lines[:-1]).sum())
            down += int((lines[1:] < lines[:-1]).sum())
            _tally(milliseconds, steps := steps[steps > 0])
            moved = np.flatnonzero(steps[1:] != steps[:-1])
            low, high = np.sort([steps[moved], steps[moved + 1]], axis=0)
            uneven = (high <= low * _ALIKE) & (high - low > slack(low / 1000) * 1000)
            _tally(differences, (high - low)[uneven])
            _tally(percents, np.ceil(100 * (high - low) / low)[uneven])
            last, rows = block["time"][-1], rows + len(block)
        step, wander, rounding = _usual_step(milliseconds, 0), 0.0, 0.0
        if step and differences.total() >= max(3, milliseconds.total() / 10):
            widest = _quantile(differences, 0.95) / 1000
            if widest in _RESOLUTIONS and widest <= step / 2:
                step, rounding = _usual_step(milliseconds, widest), widest
            else:
                wander = min(1.5 * _quantile(percents, 0.95) / 100, 0.5)
        return cls(step, rows, shared, min(up, down), wander, rounding)


def _tally(counts: Counter[float], numbers: Floats) -> None:
    if len(numbers) and (numbers == numbers[0]).all():
        counts[float(numbers[0])] += len(numbers)
    else:
        distinct, times = np.unique(numbers, return_counts=True)
        counts.update(dict(zip(distinct.tolist(), times.tolist(), strict=True)))


def _quantile(counts: Counter[float], share: float) -> float:
    numbers, times = np.array(sorted(counts.items()), float).T
    return float(numbers[np.searchsorted(np.cumsum(times), times.sum() * share)])


def _usual_step(milliseconds: Counter[float], rounding: float) -> float | None:
    """The shortest step that is common. The longer ones may all be gaps."""
    if not milliseconds:
        return None
    steps, counts = np.array(list(milliseconds.items()), float).T
    steps /= 1000
    typical = _quantile(milliseconds, 0.25) / 1000
    alike = np.abs(steps - typical) <= max(float(slack(typical)), rounding + INSTANT)
    mean = float(np.average(steps[alike], weights=counts[alike]))
    return float(round(mean)) if mean > 0.5 and abs(mean - round(mean)) < 0.01 else round(mean, 4)
