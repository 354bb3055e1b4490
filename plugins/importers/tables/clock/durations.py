"""How long each row lasts, when mostly the timestamps alone must tell."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railnoised import InputError, duration_text
from railnoised_plugins.importers.tables.notes import Count
from railnoised_plugins.importers.tables.parsing import STOP
from railnoised_plugins.importers.tables.spool import Block, Spool, picked
from railnoised_plugins.importers.tables.syntax.cells import Floats, Indices

_INSTANT = 0.0005


def _slack(interval: float | Floats) -> Floats:
    """How far rounded timestamps or an unsteady logger may move a step that has no gap in it."""
    return np.asarray(np.minimum(interval / 3, 0.5))


@dataclass(frozen=True)
class Pace:
    """The steps between a file's timestamps."""

    step: float | None
    rows: int
    shared: int
    """How many rows have the timestamp of the row before, and other values."""

    @classmethod
    def of(cls, spool: Spool) -> "Pace":
        milliseconds: Counter[float] = Counter()
        last, rows, shared = np.nan, 0, 0
        for block in spool.in_order():
            if not len(block := picked(block, block["flags"] & STOP == 0)):
                continue
            steps = np.rint(np.diff(np.r_[last, block["time"]]) * 1000)
            milliseconds.update(
                dict(zip(*np.unique(steps[steps > 0], return_counts=True), strict=True))
            )
            if len(again := np.flatnonzero(steps == 0)):
                shared += int(
                    (np.abs(block["values"][again] - block["values"][again - 1]) > 0)
                    .any(axis=1)
                    .sum()
                )
            last, rows = block["time"][-1], rows + len(block)
        return cls(_usual_step(milliseconds), rows, shared)

    def crowded(self, interval: float | None, label: str) -> bool:
        """Whether timestamps are too coarse for the rows, as when a spreadsheet drops seconds."""
        if interval and self.shared and interval < 0.75 * (self.step or np.inf):
            return self.shared >= 0.25 * self.rows
        if not interval and self.shared >= max(0.55 * self.rows, 8):
            raise InputError(
                f"Most rows of {label} share a timestamp with others, as when a spreadsheet has "
                "dropped the seconds; give the length of a row with --interval."
            )
        return False


def _usual_step(milliseconds: Counter[float]) -> float | None:
    """The shortest step that is common. The longer ones may all be gaps."""
    if not milliseconds:
        return None
    steps, counts = np.array(sorted(milliseconds.items()), float).T
    steps /= 1000
    typical = steps[np.searchsorted(np.cumsum(counts), counts.sum() / 4)]
    alike = np.abs(steps - typical) <= _slack(typical) + _INSTANT
    mean = float(np.average(steps[alike], weights=counts[alike]))
    return float(round(mean)) if mean > 0.5 and abs(mean - round(mean)) < 0.01 else round(mean, 4)


@dataclass(frozen=True)
class Timed:
    """Rows with their edges. `seconds` is the time measured in each."""

    block: Block
    start: Floats
    end: Floats
    seconds: Floats


class Lengths:
    """A row lasts its stated length or the interval, and never past its neighbor's timestamp."""

    def __init__(
        self, interval: float | None, *, stamps_end: bool, shared_step: float | None
    ) -> None:
        """`shared_step` is the step between timestamps, if several rows go by each."""
        self._interval, self._stamps_end = interval or np.nan, stamps_end
        self._shared_step = shared_step
        self._repeated, self._lengthless = Count(), Count()
        self._begun = False
        self._last_steps = np.full(2, np.inf)
        self.overlong = Count()

    def timed(self, spool: Spool) -> Iterator[Timed]:
        blocks = map(self._distinct, spool.in_order())
        previous, block = -np.inf, next(blocks, None)
        self._begun = True
        while block is not None:
            following = next(blocks, None)
            after = np.inf if following is None else following["time"][0]
            yield self._timed(block, previous, after)
            previous, block = block["time"][-1], following

    def notes(self) -> list[str]:
        notes = self._repeated.sentence(
            "Kept the first row of each timestamp, and skipped {n} repeat{s}"
        )
        if 1800 <= self._repeated.times * self._interval <= 7200:
            notes.append("If they are an hour that daylight saving repeated, give --timezone.")
        if self._shared_step:
            apart = duration_text(self._interval)
            notes.append(f"Rows that share a timestamp were placed {apart} apart, in their order.")
        return notes + self._lengthless.sentence("Skipped {n} row{s} of no length")

    def _distinct(self, block: Block) -> Block:
        """One row to a timestamp: the first that has values."""
        again = np.r_[False, np.diff(block["time"]) < _INSTANT]
        if not again.any():
            return block
        group = np.cumsum(~again) - 1
        if self._shared_step:
            return self._spread(block, group, self._shared_step)
        empty = np.isnan(block["values"]).all(axis=1)
        order = np.lexsort((empty, group))
        self._repeated.add(block["line"][order][again & ~empty[order]])
        return picked(block, order[~again])

    def _spread(self, block: Block, group: Indices, step: float) -> Block:
        place = np.arange(len(block)) - np.searchsorted(group, group)
        room = max(round(step / self._interval), 1)
        if not self._begun:
            # A log that starts part of the way through a timestamp fills the end of it.
            place[group == 0] += max(room - int((group == 0).sum()), 0)
        self._repeated.add(block["line"][place >= room])
        block["time"] += place * self._interval
        return picked(block, place < room)

    def _local_interval(self, steps: Floats) -> Floats:
        """The interval, or less where the two steps before a row were equal and shorter."""
        known = np.r_[self._last_steps, steps]
        self._last_steps, one, other = known[-2:], known[:-2], known[1:-1]
        if self._stamps_end:  # a row's own step comes before it, so its neighbors' come after
            one, other = np.r_[steps[1:], np.inf], np.r_[steps[2:], np.inf, np.inf][: len(steps)]
        faster = (other < self._interval / 2) & np.isclose(one, other, rtol=0.1)
        # Only a gap is shortened: a step of one interval is the slower stretch beginning.
        return np.where(faster & (steps > 1.5 * self._interval), other, self._interval)

    def _timed(self, block: Block, previous: float, following: float) -> Timed:
        time, names = block["time"], block.dtype.names or ()
        room = (
            np.diff(np.r_[previous, time]) if self._stamps_end else np.diff(np.r_[time, following])
        )
        wanted = self._local_interval(room)
        stated = np.zeros(len(block), bool)
        if "length" in names:
            stated = ~np.isnan(block["length"])
            wanted[stated] = block["length"][stated]
        steady = np.abs(room - wanted) <= _slack(wanted) + _INSTANT
        length = np.where(steady & ~stated, room, np.minimum(room, wanted))
        seconds = np.where(steady, wanted, length)
        self.overlong.add(block["line"][stated & (wanted > 1.5 * room)])
        if "measured" in names:
            seconds = np.where(block["measured"] > 0, block["measured"], seconds)
        start = time - length if self._stamps_end else time
        # Both edges lie on milliseconds, so that neighbors still meet once they are stored.
        start, end = np.round(start, 3), np.round(time if self._stamps_end else time + length, 3)
        self._lengthless.add(block["line"][~(lasting := end > start)])
        return Timed(picked(block, lasting), start[lasting], end[lasting], seconds[lasting])
