"""From a wall clock to UTC, through the hours that daylight saving skips and repeats."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from railnoised import InputError
from railnoised_plugins.importers.tables.parsing import NO_OFFSET
from railnoised_plugins.importers.tables.spool import Block, Spool
from railnoised_plugins.importers.tables.syntax.cells import Floats
from railnoised_plugins.importers.tables.syntax.timestamps import DAY

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NEARBY = 2 * 3600
_CLOCK_CORRECTION = 60  # a step back of less than this is not the end of daylight saving


def offset_at(zone: tzinfo, moment: float) -> float:
    offset = (_EPOCH + timedelta(seconds=moment)).astimezone(zone).utcoffset()
    return offset.total_seconds() if offset else 0.0


def fixed_zone(offset: float) -> tzinfo:
    """A zone that never changes, with an IANA name where there is one."""
    if offset % 3600 or not -12 <= offset / 3600 <= 14:
        return timezone(timedelta(seconds=max(min(offset, DAY - 60), 60 - DAY)))
    return ZoneInfo(f"Etc/GMT{-offset / 3600:+.0f}" if offset else "UTC")


@dataclass
class _Change:
    """A change of offset at `moment`. `switch` is the first row of a repeated hour's second run."""

    moment: float
    before: float
    after: float
    switch: float = np.inf

    @property
    def low(self) -> float:
        """Where the skipped or repeated stretch begins on the wall clock."""
        return self.moment + min(self.before, self.after)

    @property
    def high(self) -> float:
        return self.moment + max(self.before, self.after)

    @property
    def day(self) -> str:
        return f"{_EPOCH + timedelta(seconds=self.low):%Y-%m-%d}"


class LocalTime:
    """A rewriter of each block's `time` in UTC. Blocks come in the order that they were logged."""

    def __init__(
        self, spool: Spool, zone: tzinfo, wall: tuple[float, float], label: str, notes: list[str]
    ) -> None:
        self._zone, self._label, self._notes = zone, label, notes
        self._first_offset = offset_at(zone, wall[0] - DAY)
        self._changes: list[_Change] = []
        self._row = 0
        changes = _changes(zone, wall[0] - DAY, wall[1] + 2 * DAY)
        for change, (rows, times) in zip(changes, _rows_near(spool, changes), strict=True):
            if not self._is_followed(change, rows, times):
                notes.append(
                    f"The meter's clock ran straight through the change of daylight saving on "
                    f"{change.day}, so all later timestamps were read at "
                    f"{timezone(timedelta(seconds=change.before))} too."
                )
                break
            self._changes.append(change)

    def __call__(self, block: Block) -> Block:
        wall = block["time"]
        rows, self._row = self._row + np.arange(len(block)), self._row + len(block)
        offsets = np.full(len(block), self._first_offset)
        for change in self._changes:
            offsets[(wall >= change.high) | (wall >= change.low) & (rows >= change.switch)] = (
                change.after
            )
        local = block["offset"] == NO_OFFSET
        block["time"] = start = wall - np.where(local, offsets, block["offset"] * 60.0)
        if "end_time" in (block.dtype.names or ()):
            length = block["length"]
            for change in self._changes:
                left = change.moment - start
                across = (length > left) | (length <= 0) & (left <= 3600)
                length[local & (left > 0) & across] -= change.after - change.before
        return block

    def _is_followed(self, change: _Change, rows: Floats, times: Floats) -> bool:
        """Whether the meter's clock changed with the zone's. Many never do."""
        inside = np.flatnonzero((times >= change.low) & (times < change.high))
        if not len(inside):
            return True
        first, last = max(inside[0] - 1, 0), min(inside[-1] + 1, len(times) - 1)
        led_in, led_out = first < inside[0], last > inside[-1]
        every_step = np.diff(times)
        usual = float(np.median(every_step[every_step > 0])) if (every_step > 0).any() else 0.0
        steps = every_step[first:last]
        unbroken = bool((np.abs(steps) <= max(1.5 * usual, _CLOCK_CORRECTION)).all())
        if change.after > change.before:
            if led_in and unbroken:
                return False
            raise InputError(
                f"{self._label} has timestamps in the hour that {self._zone} skipped on "
                f"{change.day}; "
                "if the meter's clock keeps no daylight saving, give "
                f"--timezone {fixed_zone(change.before)}, else correct them."
            )
        within = every_step[inside[0] : inside[-1]]
        back = max(-_CLOCK_CORRECTION, usual - 0.75 * (change.high - change.low))
        if len(within) and within.min() <= back:
            change.switch = rows[inside[0] + within.argmin() + 1]
            return True
        if led_in and led_out and unbroken:
            return False
        if led_out and not unbroken:
            change.switch = rows[first + steps.argmax() + 1]
        elif led_out:
            change.switch = rows[inside[0]]
        if not (unbroken and (led_in or led_out)):
            self._notes.append(
                f"An hour came twice in {self._zone} on {change.day}, and the file does not show "
                "which one its rows belong to; they were put next to their nearest neighbors, "
                "or else in the first. Timestamps with an offset would settle it."
            )
        return True


def _changes(zone: tzinfo, start: float, end: float) -> list[_Change]:
    found, before = [], offset_at(zone, start)
    for day in range(int(start), int(end), DAY):
        if (after := offset_at(zone, day + DAY)) != before:
            seconds = range(day, day + DAY + 1)
            index = bisect_left(seconds, True, key=lambda t, b=before: offset_at(zone, t) != b)  # type: ignore[misc]
            found.append(_Change(seconds[index], before, after))
        before = after
    return found


def _rows_near(spool: Spool, changes: list[_Change]) -> list[tuple[Floats, Floats]]:
    """For each change, the numbers and wall times of the rows around it that state no offset."""
    found: list[list[Floats]] = [[np.empty((2, 0))] for _ in changes]
    done = 0
    for block in spool if changes else ():
        times = block["time"]
        earliest, latest = times.min(), times.max()
        for parts, change in zip(found, changes, strict=True):
            low, high = change.low - _NEARBY, change.high + _NEARBY
            if earliest <= high and latest >= low:
                near = np.flatnonzero(
                    (times >= low) & (times <= high) & (block["offset"] == NO_OFFSET)
                )
                parts.append(np.array([done + near, times[near]]))
        done += len(block)
    return [(rows, times) for rows, times in (np.concatenate(parts, axis=1) for parts in found)]
