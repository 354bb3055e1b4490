"""How long each row lasts, when mostly the timestamps alone must tell."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from railnoised import duration_text, plural
from railnoised_plugins.importers.tables.clock.pace import INSTANT, Pace, slack
from railnoised_plugins.importers.tables.clock.repeats import Repeats
from railnoised_plugins.importers.tables.notes import Count
from railnoised_plugins.importers.tables.spool import Block, Spool, picked
from railnoised_plugins.importers.tables.syntax.cells import Floats

# How many even steps in a row show a new interval, and for which multiples of the usual one.
_RUNS = ((4, 0, np.inf), (2, 8, np.inf), (2, 0, 1.5))
# A logger that often misses rows gives runs of twice or three times its interval by chance.
_RUNS_AMONG_GAPS = ((8, 0, np.inf), (4, 3.5, np.inf), (2, 0, 1.5))
_RUNS_WITHIN_STATED = ((2, 0, 0.5),)
_CONTEXT = 16


@dataclass(frozen=True)
class Timed:
    """Rows with their edges. `seconds` is the time measured in each."""

    block: Block
    start: Floats
    end: Floats
    seconds: Floats
    displaced: bool = False


class Lengths:
    """The giver of lengths: a row's own, or the interval that the logger had at the time.

    No row lasts past its neighbor's timestamp, or longer than a `stated` interval.
    """

    def __init__(
        self, pace: Pace, stated: float | None, *, stamps_end: bool, shared_step: float | None
    ) -> None:
        self._interval, self._stamps_end = stated or pace.step or np.nan, stamps_end
        self._is_stated = bool(stated)
        follows = pace.step and abs(self._interval / pace.step - 1) <= pace.wander / 2 + 0.02
        self._wander = pace.wander if follows else 0.0
        self._rounding = pace.rounding if follows else 0.0
        self._repeats = Repeats(self._interval, shared_step)
        self._lengthless, self.overlong = Count(), Count()
        self._assumed: Counter[float] = Counter()

    def timed(self, spool: Spool) -> Iterator[Timed]:
        blocks = spool.in_order()
        before, block = np.array([-np.inf]), next(blocks, None)
        while block is not None:
            following = next(blocks, None)
            after = np.array([np.inf])
            if following is not None:
                after = np.unique(following["time"][:_CONTEXT])
            block, displaced = self._repeats.sort(block, before[-1], after[0])
            length, seconds = self._lengths(block, before, after)
            yield self._edges(block, length, seconds)
            if len(displaced):
                twins = np.searchsorted(block["time"], displaced["time"] + INSTANT) - 1
                own = _stated_lengths(displaced)
                length = np.where(np.isnan(own), length[twins], own)
                yield self._edges(displaced, length, length, displaced=True)
            before, block = np.r_[before, block["time"][-_CONTEXT:]][-_CONTEXT:], following

    def notes(self) -> list[str]:
        notes = [
            *self._repeats.notes(),
            *self._lengthless.sentence("Skipped {n} row{s} of no length"),
            *self.overlong.sentence("Ended {n} overlapping row{s} where the next one begins"),
        ]
        if counts := sorted(self._assumed.items()):
            each = [f"{duration_text(length)} ({plural(rows, 'row')})" for length, rows in counts]
            if len(counts) > 3:
                each = [f"from {duration_text(counts[0][0])} to {duration_text(counts[-1][0])}"]
            why = "" if self._is_stated else ", as the steps between their timestamps suggest"
            notes.append(f"Rows were taken to last {' and '.join(each)}{why}.")
        return notes

    def _slack(self, interval: float | Floats) -> Floats:
        return np.asarray(np.maximum(slack(interval), self._rounding + INSTANT))

    def _lengths(self, block: Block, before: Floats, after: Floats) -> tuple[Floats, Floats]:
        """Each row's length on the clock, and the time measured in it."""
        steps = np.diff(np.r_[before, block["time"], after])
        first = len(before) - 1 if self._stamps_end else len(before)
        rows = slice(first, first + len(block))
        room, own = steps[rows], _stated_lengths(block)
        stated = ~np.isnan(own)
        if stated.all():
            wanted = own
        else:
            if (np.abs(room - self._interval) <= self._slack(self._interval)).all():
                wanted = np.full(len(block), self._interval)
            else:
                order = slice(None, None, -1 if self._stamps_end else 1)
                wanted = self._intervals(steps[order])[order][rows]
            wanted[stated] = own[stated]
        steady = np.abs(room - wanted) <= self._slack(wanted)
        length = np.where(steady & ~stated, room, np.minimum(room, wanted))
        seconds = np.where(steady, wanted, length)
        self.overlong.add(block["line"][stated & (wanted > 1.5 * room)])
        self._count(seconds[~stated & (seconds > 0)])
        if "measured" in (block.dtype.names or ()):
            seconds = np.where(block["measured"] > 0, block["measured"], seconds)
        return length, seconds

    def _intervals(self, steps: Floats) -> Floats:
        """How long each row should last, given the step that follows it.

        A step in a run of even ones is a whole row. Any other has a gap in it, unless it is like
        those of the run before or after.
        """
        usual, pace = self._interval, np.full(len(steps), np.nan)
        finite = np.where(np.isfinite(steps), steps, np.nan)
        alone = np.abs(np.diff(finite)) > usual / 2
        gaps = (alone[1:] & alone[:-1] & (finite[1:-1] > 1.5 * usual)).sum()
        unsteady = gaps > max(2, len(steps) / 100) or self._wander
        runs = _RUNS_WITHIN_STATED if self._is_stated else _RUNS_AMONG_GAPS if unsteady else _RUNS
        for size, least, most in (run for run in runs if run[0] <= len(steps)):
            windows = sliding_window_view(finite, len(steps) - size + 1)
            low, high, mean = windows.min(axis=0), windows.max(axis=0), windows.mean(axis=0)
            even = high - low <= self._slack(low) + self._wander * low
            even &= (mean > least * usual) & (mean < most * usual)
            for shift in range(size):
                part = pace[shift : shift + len(mean)]
                np.copyto(part, mean, where=even & np.isnan(part))
        in_run = ~np.isnan(pace)
        if self._is_stated:
            # A step of the stated interval ends a faster stretch.
            ended = ~in_run & (finite < 1.5 * usual)
            pace[ended] = usual
        earlier, later = _carried(pace), _carried(pace[::-1])[::-1]
        follows_run = np.r_[False, in_run[:-1]]
        nearest = np.where(follows_run, earlier, np.fmin(earlier, later))
        nearest = np.fmin(nearest, np.where(follows_run, np.nan, usual))
        whole = in_run.copy()
        for each in (earlier, later, nearest):
            whole |= np.abs(finite - each) <= self._slack(each) + self._wander * each
        wanted = np.where(whole, steps, nearest)
        return np.where(np.abs(wanted - usual) <= self._slack(usual), usual, wanted)

    def _count(self, seconds: Floats) -> None:
        usual = seconds == self._interval
        if usual.any():
            self._assumed[self._interval] += int(usual.sum())
        others = seconds[~usual]
        rounded = np.where(others < 10, others.round(2), others.round())
        self._assumed.update(rounded.tolist())

    def _edges(
        self, block: Block, length: Floats, seconds: Floats, *, displaced: bool = False
    ) -> Timed:
        time = block["time"]
        start, end = (time - length, time) if self._stamps_end else (time, time + length)
        # Both edges lie on milliseconds, so that neighbors still meet once they are stored.
        start, end = np.round(start, 3), np.round(end, 3)
        if not (lasting := end > start).all():
            self._lengthless.add(block["line"][~lasting])
            block = picked(block, lasting)
            start, end, seconds = start[lasting], end[lasting], seconds[lasting]
        return Timed(block, start, end, seconds, displaced)


def _stated_lengths(block: Block) -> Floats:
    has_lengths = "length" in (block.dtype.names or ())
    return block["length"] if has_lengths else np.full(len(block), np.nan)


def _carried(numbers: Floats) -> Floats:
    """Each NaN replaced by the last number before it."""
    places = np.where(np.isnan(numbers), 0, np.arange(len(numbers)))
    return np.asarray(numbers[np.maximum.accumulate(places)])
