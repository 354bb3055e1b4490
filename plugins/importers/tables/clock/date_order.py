"""From dates and times of day as written to one running wall clock."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railnoised import InputError
from railnoised_plugins.importers.tables.hints import Unsettled
from railnoised_plugins.importers.tables.notes import Count
from railnoised_plugins.importers.tables.parsing import NO_OFFSET
from railnoised_plugins.importers.tables.spool import Block, Spool, picked
from railnoised_plugins.importers.tables.syntax.cells import Floats
from railnoised_plugins.importers.tables.syntax.timestamps import DAY, UNDATED

# A time of day that steps back further than daylight saving could explain is on the next day.
_NEXT_DAY_STEP = 2 * 3600
_LONGEST_STEP = 3700


def midnight(day: date) -> float:
    return (day - date(1970, 1, 1)).days * float(DAY)


def _midnight_of(code: int, day_first: bool) -> float:
    year, month, day = abs(code) // 10000, abs(code) // 100 % 100, abs(code) % 100
    try:
        return midnight(
            date(year, day, month) if code < 0 and day_first else date(year, month, day)
        )
    except ValueError:
        return np.nan


def _midnights(codes: NDArray[Any], day_first: bool) -> Floats:
    firsts = np.r_[0, np.flatnonzero(np.diff(codes)) + 1]
    found = [_midnight_of(code, day_first) for code in codes[firsts].tolist()]
    return np.repeat(found, np.diff(np.r_[firsts, len(codes)]))


@dataclass
class DateEvidence:
    """What only the whole file can tell about its timestamps."""

    forward: int = 0
    """How many more steps go forward than back."""
    doubtful: dict[int, int] = field(default_factory=dict)
    """The dates that do not show which number is the month, with their first lines."""
    midnights: list[tuple[int, int]] = field(default_factory=list)
    """Pairs of those dates that rows pass between without a break."""
    back: int = 0
    """How many steps go back within one date."""
    noons: Count = field(default_factory=Count)
    """Those of them that go from twelve o'clock to one."""
    stuck_dates: Count = field(default_factory=Count)
    """Those of them that go through midnight."""
    past_twelve: bool = False
    """Whether any time is one that a 12-hour clock does not show."""

    @classmethod
    def of(cls, spool: Spool) -> "DateEvidence":
        survey = cls()
        last: Block | None = None
        for block in spool:
            before = block[:1] if last is None else last
            days = np.r_[before["day"], block["day"]]
            steps = np.diff(np.r_[before["time"], block["time"]])
            wrapped = steps - DAY * np.rint(steps / DAY)
            survey.forward += int(np.sign(wrapped).sum())
            survey._look_back(block, np.where(np.diff(days) == 0, steps, 0))
            for row in {0, *np.flatnonzero(np.diff(days)).tolist()}:
                if (code := int(days[row + 1])) < 0:
                    survey.doubtful.setdefault(code, int(block["line"][row]))
                    if abs(steps[row]) > DAY - _LONGEST_STEP and days[row] != code:
                        survey.midnights.append((int(days[row]), code))
            last = block[-1:].copy()
        return survey

    def _look_back(self, block: Block, steps: Floats) -> None:
        clock, dated = block["time"], block["day"] != UNDATED
        self.past_twelve = self.past_twelve or bool(clock.min() < 3600 or clock.max() >= 13 * 3600)
        if len(rows := np.flatnonzero(steps < 0)):
            self.back += len(rows)
            steps, lines = steps[rows], block["line"][rows]
            self.noons.add(lines[(steps > -DAY / 2) & (steps <= _LONGEST_STEP - DAY / 2)])
            self.stuck_dates.add(lines[dated[rows] & (steps <= _LONGEST_STEP - DAY)])

    def check_clock(self, label: str, notes: list[str]) -> None:
        """Steps back that come from how timestamps are written, not from the rows' order."""
        if self.back == self.noons.times > 0 and self.forward > 0 and not self.past_twelve:
            raise InputError(
                f"Line {self.noons.line} of {label} goes from twelve o'clock to one, and does not "
                "say AM or PM; add them, or write the times on a 24-hour clock."
            )
        if self.back == self.stuck_dates.times > 0 and self.forward > 0:
            notes.append(
                f"On line {self.stuck_dates.line} the time passes midnight but the date stays, so "
                "such rows were put at the start of that date; if they belong to the next, correct "
                "their dates."
            )
        for one, other in self.midnights:
            if abs(one - other) == 10000:
                raise InputError(
                    f"The dates of {label} change in their last number at midnight, on line "
                    f"{self.doubtful[other]}, so the year comes first; write it with four digits."
                )

    def day_first(
        self, given: bool | None, usual: bool | None, label: str, notes: list[str]
    ) -> bool:
        """The order of day and month: as given, as the dates show, or as is usual, with a note."""
        misfits = {
            order: [code for code in self.doubtful if np.isnan(_midnight_of(code, order))]
            for order in (True, False)
        }
        # A date that is wrong either way is only an unreadable row.
        against = {order: sorted({*misfits[order]} - {*misfits[not order]}) for order in misfits}
        if given is not None:
            if against[given] and not against[not given]:
                raise InputError(
                    f"{self._where(against[given][0], label)} cannot be read with "
                    f"{_option(given)}; leave that option out."
                )
            return given
        if against[True] and against[False]:
            raise InputError(
                f"{self._where(against[False][0], label)} has the day first, but line "
                f"{self.doubtful[against[True][0]]} has the month first; correct the dates, or "
                "skip the one kind with --day-first or --month-first."
            )
        if against[True] or against[False]:
            return bool(against[False])
        unclear = [
            c for c in self.doubtful if abs(_midnight_of(c, True) - _midnight_of(c, False)) > 0
        ]
        if not unclear:
            return False
        unbroken = [order for order in (True, False) if self._runs_through_midnight(order)]
        if len(unbroken) == 1:
            order, why = unbroken[0], "since the rows then run on through midnight"
        elif usual is not None:
            order, why = usual, "as is usual in such files"
        else:
            raise Unsettled(
                f"{self._where(unclear[0], label)} could have the day or the month first; "
                "give --day-first or --month-first.",
                ["--month-first"],
                {"day_first": False},
                otherwise="The command below takes the month first, as in the US",
            )
        first = "day" if order else "month"
        notes.append(f"Dates were read {first} first, {why}; if not, give {_option(not order)}.")
        return order

    def _runs_through_midnight(self, order: bool) -> bool:
        return any(
            abs(_midnight_of(one, order) - _midnight_of(other, order)) == DAY
            for one, other in self.midnights
        )

    def _where(self, code: int, label: str) -> str:
        written = f"{-code // 100 % 100:02}/{-code % 100:02}/{-code // 10000}"
        return f"The date {written} on line {self.doubtful[code]} of {label}"


def _option(day_first: bool) -> str:
    return "--day-first" if day_first else "--month-first"


class WallClock:
    """A rewriter of each block's `time`, in the file's order, as seconds since 1970 on the wall.

    A row without a date continues from the last that had one, or from day 0.
    """

    def __init__(self, day_first: bool, unreadable: Count, *, backwards: bool, wraps: bool) -> None:
        self._next_day_step = _NEXT_DAY_STEP if wraps else np.inf
        self._day_first, self._sign, self._unreadable = (
            day_first,
            -1 if backwards else 1,
            unreadable,
        )
        self._midnight, self._clock = 0.0, np.nan
        self.earliest, self.latest = np.inf, -np.inf

    def __call__(self, block: Block) -> Block:
        clock = block["time"].copy()
        midnights = _midnights(block["day"], self._day_first)
        if (undated := block["day"] == UNDATED).any():
            midnights = self._continued(midnights, clock, undated)
        self._midnight, self._clock = midnights[-1], clock[-1]
        block["time"] = midnights + clock
        if "end_time" in (block.dtype.names or ()):
            block["length"] = self._lengths(block, clock)
        valid = ~np.isnan(midnights)
        self._unreadable.add(block["line"][~valid])
        block = picked(block, valid)
        self.earliest = block["time"].min(initial=self.earliest)
        self.latest = block["time"].max(initial=self.latest)
        return block

    def _continued(self, midnights: Floats, clock: Floats, undated: NDArray[np.bool_]) -> Floats:
        passed = np.diff(np.r_[self._clock, clock]) * self._sign < -self._next_day_step
        days = np.r_[0, np.cumsum(passed)] * self._sign * DAY
        last_dated = np.maximum.accumulate(np.where(undated, 0, np.arange(len(clock)) + 1))
        return np.asarray(
            np.r_[self._midnight, midnights][last_dated] + days[1:] - days[last_dated]
        )

    def _lengths(self, block: Block, clock: Floats) -> Floats:
        """From each start to its end. Only where both state an offset is daylight saving in it."""
        dated = _midnights(block["end_day"], self._day_first) + block["end_time"] - block["time"]
        undated = (block["end_time"] - clock + 3600) % DAY - 3600
        lengths = np.where(block["end_day"] == UNDATED, undated, dated)
        stated = (block["offset"] != NO_OFFSET) & (block["end_offset"] != NO_OFFSET)
        change = block["end_offset"].astype(float) - block["offset"]
        return np.asarray(lengths - np.where(stated, change * 60, 0))
