"""Rows that share a timestamp. Only an exact copy is ever dropped."""

import numpy as np

from railnoised import duration_text
from railnoised_plugins.importers.tables.clock.pace import INSTANT
from railnoised_plugins.importers.tables.notes import Count
from railnoised_plugins.importers.tables.spool import Block, picked
from railnoised_plugins.importers.tables.syntax.cells import Indices


class Repeats:
    """The sorter of rows that share a timestamp into those with a place and the displaced.

    `shared_step` is the step between timestamps that are so coarse that several rows go by each.
    """

    def __init__(self, interval: float, shared_step: float | None) -> None:
        self._interval, self._shared_step = interval, shared_step
        self._copies, self._moved, self._displaced = Count(), Count(), Count()

    def sort(self, block: Block, previous: float, following: float) -> tuple[Block, Block]:
        """`previous` and `following` are the timestamps on either side of the block."""
        again = np.r_[False, np.diff(block["time"]) < INSTANT]
        if not again.any():
            return block, block[:0]
        group = np.cumsum(~again) - 1
        if self._shared_step:
            placed = self._spread(block, group, self._shared_step, is_first=np.isinf(previous))
        else:
            rows = self._distinct(block, group)
            block, group = picked(block, rows), group[rows]
            placed = self._moved_aside(block, group, previous, following)
        self._displaced.add(block["line"][~placed])
        return picked(block, placed), picked(block, ~placed)

    def notes(self) -> list[str]:
        notes = [
            *self._copies.sentence("Skipped {n} exact repeat{s} of a row"),
            *self._moved.sentence(
                "Moved {n} row{s} with a repeated timestamp into the skipped interval beside it"
            ),
            *self._displaced.sentence(
                "Kept {n} row{s} aside as displaced, since another row has the same timestamp. "
                "Displaced rows are not in the levels, but rules count them toward the upper bound"
            ),
        ]
        if 1800 <= (self._copies.times + self._displaced.times) * self._interval <= 7200:
            notes.append("If they are an hour that daylight saving repeated, give --timezone.")
        if self._shared_step:
            apart = duration_text(self._interval)
            notes.append(f"Rows that share a timestamp were placed {apart} apart, in their order.")
        return notes

    def _distinct(self, block: Block, group: Indices) -> Indices:
        """The rows that say something new about their timestamp."""
        empty = np.isnan(block["values"]).all(axis=1)
        needless = empty & (np.bincount(group, ~empty)[group] > 0)
        shared = np.flatnonzero((np.bincount(group)[group] > 1) & ~needless)
        rows = picked(block, shared)
        content = np.column_stack([group[shared], rows["flags"] * ~empty[shared], rows["values"]])
        if "length" in (rows.dtype.names or ()):
            content = np.column_stack([content, rows["length"]])
        firsts = np.unique(np.nan_to_num(content, nan=-1e300), axis=0, return_index=True)[1]
        copies = np.delete(shared, firsts)
        self._copies.add(block["line"][copies[~empty[copies]]])
        needless[copies] = True
        return np.flatnonzero(~needless)

    def _moved_aside(
        self, block: Block, group: Indices, previous: float, following: float
    ) -> np.ndarray:
        """A logger whose clock drifts writes one timestamp twice, and skips the one beside it."""
        placed = np.r_[True, np.diff(group) > 0]
        time, interval = block["time"], self._interval
        for second in np.flatnonzero(~placed & np.r_[False, placed[:-1]] & np.r_[placed[1:], True]):
            before = time[second - 2] if second > 1 else previous
            after = time[second + 1] if second + 1 < len(time) else following
            # Rows far apart in the file come from two runs, and not from one drifting clock.
            if abs(int(block["line"][second]) - int(block["line"][second - 1])) > 2:
                continue
            if abs(after - time[second] - 2 * interval) < interval / 4:
                time[second] += interval
            elif abs(time[second] - before - 2 * interval) < interval / 4:
                time[second - 1] -= interval
            else:
                continue
            placed[second] = True
            self._moved.add(block["line"][second : second + 1])
        return np.asarray(placed)

    def _spread(self, block: Block, group: Indices, step: float, *, is_first: bool) -> np.ndarray:
        place = np.arange(len(block)) - np.searchsorted(group, group)
        room = max(round(step / self._interval), 1)
        if is_first:
            # A log that starts part of the way through a timestamp fills the end of it.
            place[group == 0] += max(room - int((group == 0).sum()), 0)
        block["time"] += place % room * self._interval
        return np.asarray(place < room)
