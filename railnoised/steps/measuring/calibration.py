"""Field calibrations: the adjustment that drift calls for, and whether the data still stands."""

import contextlib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from railnoised.acoustics.decibels import rounded
from railnoised.model.errors import InputError
from railnoised.model.finding import Check
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry, was_adjusted
from railnoised.model.span import Span
from railnoised.model.times import HOUR, duration_text, local_time, span_text
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.steps.equipment.inventory import Inventory, MeterChange
from railnoised.steps.equipment.problems import Problem, one_check
from railnoised.steps.equipment.reading import ToneReading, level_text

if TYPE_CHECKING:
    from railnoised.steps.measuring.meter import Meter

TONE_SECONDS = 10.0
TONE_QUANTITIES = ("LAeq", "LAS", "LAF", "LCeq", "LZeq", "LASmax", "LAFmax")
_IGNORED_DRIFT = 0.3
SLIVER = 0.01
"""The share of a span that may lie beyond its calibrations: logging starts before the first."""
_LONGEST_PAUSE = 4 * HOUR  # between the calibrations of one series of events
_AROUND_TONE = 300.0
_MISTYPED = 0.5, 6.0  # dB; beyond this lies another weighting, or another sound
_CHECK_BOTH = "Have the meter and the calibrator checked, and measure again."


def tone_span(entry: Entry) -> Span | None:
    """The time that a calibration entry is measured over."""
    return entry.span or (
        None if entry.start is None else Span(entry.start, entry.start + TONE_SECONDS)
    )


def tone_level(record: Record, instrument: str, span: Span) -> float:
    """The level of the calibrator's tone in a span, which may hold its rise and fall too."""
    rows = record.series(instrument, span, TONE_QUANTITIES)
    rows = rows.take(~rows.flagged(Flag.IMPLAUSIBLE))
    where = f"from {span_text(*span, record.zone)}"
    name = next((name for name in TONE_QUANTITIES if len(rows.having(name))), None)
    if not name:
        raise InputError(f"{instrument} has no level {where}; check the times, or give the level.")
    rows = rows.having(name)
    if 2 * rows.flagged(Flag.OVERLOAD).sum() > len(rows):  # a clipped tone would hide any drift
        raise InputError(f"{instrument} was overloaded {where}; calibrate on a higher range.")
    levels = rows[name]
    plateau = levels[np.abs(levels - np.median(levels)) <= 0.3]
    if 2 * len(plateau) <= len(levels) or np.median(plateau) < 70:
        raise InputError(
            f"{instrument} has no steady tone {where} ({name} runs from {levels.min():.1f} to "
            f"{levels.max():.1f} dB); check the times, or give the level."
        )
    return round(float(np.median(plateau)), 2)


@dataclass(frozen=True)
class Drift:
    """Two calibrations in a row, and the time between them.

    `switched` is how far the calibrator's own level changed, as from 94 to 114 dB.
    """

    initial: Entry
    final: Entry
    levels: tuple[float, float]
    span: Span
    switched: float = 0.0

    @property
    def change(self) -> float:
        """Final minus initial, less any change of the calibrator's level."""
        return float(rounded(self.levels[1] - self.levels[0] - self.switched, 2))

    @property
    def adjustment(self) -> float:
        drifted = abs(self.change) > _IGNORED_DRIFT + 1e-9 and not was_adjusted(self.final)
        return -self.change / 2 if drifted else 0.0

    def __str__(self) -> str:
        first, last = (level_text(level) for level in self.levels)
        return f"{self.change:+.2f} dB ({first} to {last})"


class Calibrations:
    """One instrument's calibration entries. A `subject` is a span of time or a log entry.

    Entries without times enclose what is written between them; two of them enclose everything.
    """

    def __init__(self, evidence: Evidence, instrument: str | None = None) -> None:
        self.evidence, self._instrument = evidence, instrument
        self.entries = evidence.entries("calibration", instrument)
        self._timed = all(entry.start is not None for entry in self.entries)
        self._drifts: dict[int, Drift] = {}
        self._readings: dict[int, ToneReading] = {}

    @cached_property
    def _inventory(self) -> Inventory:
        return Inventory(self.evidence, self._instrument)

    def drifts(self, subject: Span | Entry) -> list[Drift]:
        """The pairs of calibrations that hold any of the subject."""
        return [self._drift(number) for number in self._pairs(subject)]

    def around(self, subject: Span | Entry) -> list[Entry]:
        """The calibrations that vouch for the subject; without a pair, the nearest one."""
        if pairs := self._main_pairs(subject):
            return [self.entries[n] for n in sorted({*pairs, *(n + 1 for n in pairs)})]
        if not (self._timed and (span := self._span(subject))):
            return self.entries[:1]
        return sorted(self.entries, key=lambda each: abs((each.start or 0) - span.start))[:1]

    def adjustment(self, subject: Span | Entry) -> float:
        """What to add to a level that was taken at the subject's start."""
        drifts = self.drifts(subject)
        return drifts[0].adjustment if drifts else 0.0

    def adjusted(self, rows: Series) -> Series:
        """The rows with each level adjusted for the drift around it."""
        drifts = [each for each in self.drifts(rows.span) if each.adjustment] if rows.span else []
        if not drifts:
            return rows
        middle = (rows.start + rows.end) / 2
        offset = sum(
            d.adjustment * ((middle >= d.span.start) & (middle < d.span.end)) for d in drifts
        )
        values = {
            name: column + offset if rows.quantity(name).unit == "dB" else column
            for name, column in rows.values.items()
        }
        return replace(rows, values=values)

    def steps(self, subject: Span | Entry) -> list[str]:
        """The calculation in words, for `Finding.steps`."""
        return [
            f"Calibration drift {drift}: "
            + (
                f"over {_IGNORED_DRIFT} dB, so levels are adjusted by {drift.adjustment:+.3g} dB."
                if drift.adjustment
                else f"at most {_IGNORED_DRIFT} dB, so no adjustment."
            )
            for drift in self.drifts(subject)
        ]

    def check(self, subject: Span | Entry, citation: str, *, allowed: float = 1.0) -> Check:
        """Failed if the drift is over `allowed`, or a reading is off the calibrator's level.

        It is unchecked unless calibrations enclose the data.
        """
        return self.test_check([subject], citation, allowed)

    def test_check(
        self,
        subjects: Sequence[Span | Entry],
        citation: str,
        allowed: float,
        *,
        series: bool = False,
    ) -> Check:
        """`check` for all the parts of one test, whose drift also counts from first to last."""
        main = sorted({number for each in subjects for number in self._main_pairs(each)})
        # A moment between an adjustment or a new meter and the reading before it shows no drift.
        held = {n for each in subjects for n in self._pairs(each) if not self._is_broken(n)}
        drifts = [self._drift(number) for number in sorted({*main, *held})]
        worst = max(drifts, key=lambda drift: abs(drift.change), default=None)
        problems: list[Problem] = []
        first = self._series_start(main[0]) if main and series else min(main, default=0)
        whole = self._drifts_since(first, max(main, default=-1))
        largest = max([*drifts, *whole], key=lambda drift: abs(drift.change), default=None)
        if largest and abs(largest.change) > allowed + 1e-9:
            over = "" if largest is worst else " over the whole test"
            detail = f"Drift of {largest}{over} is more than the {allowed:g} dB allowed."
            problems.append(("failed", detail, _CHECK_BOTH))
        for entry in {id(e): e for each in subjects for e in self.around(each)}.values():
            # A lone calibration that cannot be measured vouches for nothing, as is said below.
            with contextlib.suppress(InputError):
                problems += self._reading(entry).problems(self.evidence.zone)
                problems += self._typed_problems(entry)
        for number in main:
            problems += self._pair_problems(self._drift(number))
        outside = 0.0
        for subject in subjects:
            span, enclosed = self._span(subject), bool(self._pairs(subject))
            own = self._unenclosed(span) if span and enclosed else 0
            outside += own
            if enclosed and not (span and own > SLIVER * span.seconds):
                continue
            if enclosed:
                detail = f"{duration_text(own)} of the time is not between two calibrations."
            elif self.entries:
                detail = "The data is not between two calibrations."
            else:
                detail = "No calibration is logged."
            remedy = "Log a calibration before and after: `railnoised mark RECORD calibration`."
            problems.append(("unchecked", detail, remedy))
        detail = f"Drift {worst}"
        if worst and worst.adjustment:
            detail += f"; levels adjusted by {worst.adjustment:+.3g} dB"
        detail += f"; {duration_text(outside)} is outside the calibrations" if outside else ""
        return one_check("calibration", citation, problems, f"{detail}.")

    def swap_checks(self, subjects: Sequence[Span | Entry]) -> list[Check]:
        """Unchecked if the meter was changed between two calibrations, which then show no drift."""
        for number in sorted({number for each in subjects for number in self._main_pairs(each)}):
            if change := self._meter_change(number):
                old, new = (getattr(each, "name", each) for each in (change.old, change.new))
                detail = (
                    f"The {old} was replaced by the {new} at "
                    f"{local_time(change.time, self.evidence.zone)}, between two calibrations."
                )
                remedy = (
                    "Calibrate each meter before and after its own data, and start the new one's "
                    "equipment entry when it was put in place."
                )
                return [Check("same meter", "unchecked", detail, remedy=remedy)]
        return []

    def _pairs(self, subject: Span | Entry) -> list[int]:
        span = self._span(subject)
        if self._timed and span:
            starts = [entry.start or 0 for entry in self.entries]
            return [n for n, pair in enumerate(pairwise(starts)) if span.overlap(Span(*pair))]
        if len(self.entries) <= 2:
            return [0] if len(self.entries) == 2 else []
        return [self._written_around(subject)]

    def _main_pairs(self, subject: Span | Entry) -> list[int]:
        """Without the slivers of time at the subject's edges and around a change of meter."""
        pairs, span = self._pairs(subject), self._span(subject)
        if not (self._timed and span) or len(pairs) < 2:
            return pairs
        shares = {n: (span.overlap(self._between(n)) or Span(0, 0)).seconds for n in pairs}
        spare, dropped = SLIVER * span.seconds, set()
        for number in sorted(pairs, key=shares.__getitem__):
            optional = number in (pairs[0], pairs[-1]) or self._is_broken(number)
            if optional and shares[number] <= spare:
                spare -= shares[number]
                dropped.add(number)
        return [number for number in pairs if number not in dropped]

    def _between(self, number: int) -> Span:
        initial, final = self.entries[number : number + 2]
        return Span(initial.start or 0, final.start or 0) if self._timed else ALL_TIME

    def _meter_change(self, number: int) -> MeterChange | None:
        pair = self._between(number)
        return next((c for c in self._inventory.changes if pair.start < c.time <= pair.end), None)

    def _is_broken(self, number: int) -> bool:
        """Whether the second reading of a pair is of an adjusted meter, or of another one."""
        return was_adjusted(self.entries[number + 1]) or bool(self._meter_change(number))

    @cached_property
    def _event_starts(self) -> list[float]:
        events = self.evidence.entries("event", self._instrument)
        return sorted(each.start for each in events if each.start is not None)

    def _series_start(self, number: int) -> int:
        """The first pair in the unbroken run of events that leads up to this pair."""
        first = number
        while number and not self._is_broken(number - 1):
            number -= 1
            pair = self._between(number)
            if self._timed and pair.seconds > _LONGEST_PAUSE:
                break
            starts = self._event_starts
            if not self._timed or bisect_left(starts, pair.start) < bisect_left(starts, pair.end):
                first = number
        return first

    def _drifts_since(self, first: int, last: int) -> Iterator[Drift]:
        """From the first calibration to each later one, starting anew after an adjustment.

        Calibrations along the way must not split a drift into parts that are each allowed.
        """
        since: Drift | None = None
        for number in range(first, last + 1):
            if self._is_broken(number):
                since = None
                continue
            drift = self._drift(number)
            if since:
                levels = since.levels[0], drift.levels[1]
                span, switched = Span(since.span.start, drift.span.end), since.switched
                drift = Drift(since.initial, drift.final, levels, span, switched + drift.switched)
            yield (since := drift)

    def _reading(self, entry: Entry) -> ToneReading:
        if id(entry) not in self._readings:
            calibrators = self._inventory.at("calibrator", entry.start)
            self._readings[id(entry)] = ToneReading(entry, self._level(entry), calibrators)
        return self._readings[id(entry)]

    def _typed_problems(self, entry: Entry) -> Iterator[Problem]:
        """A typed reading must be the meter's, which the record shows if it holds the tone."""
        record, span, instrument = self.evidence.record, tone_span(entry), self._instrument
        if entry.level is None or not (record and span and instrument):
            return
        near = Span(span.start - _AROUND_TONE, span.end + _AROUND_TONE)
        if any(was_adjusted(e) and near.start <= (e.start or 0) <= near.end for e in self.entries):
            return  # the tone was logged at two levels
        level = tone_level(record, instrument, span)
        if not _MISTYPED[0] < abs(level - entry.level) <= _MISTYPED[1]:
            return
        rows = record.series(instrument, near, TONE_QUANTITIES)
        if level < entry.level and np.median(rows.end - rows.start) > span.seconds:
            return  # a long row dilutes the tone
        name = next(name for name in TONE_QUANTITIES if len(rows.having(name)))
        if np.nanmedian(rows[name]) < level - 10:  # or else it is steady noise, and no tone
            detail = (
                f"The calibration at {local_time(span.start, self.evidence.zone)} is typed as "
                f"{level_text(entry.level)} dB, but the record's tone is {level_text(level)} dB."
            )
            remedy = "Leave the calibration's level out, so that it is measured from the record."
            yield "unchecked", detail, remedy

    def _pair_problems(self, drift: Drift) -> Iterator[Problem]:
        if was_adjusted(drift.final):
            detail = "The meter was adjusted with no reading first, so its drift is not known."
            remedy = (
                "If you noted the reading before the adjustment, log it as a calibration too. "
                "Otherwise measure again."
            )
            yield "unchecked", detail, remedy
        yield from self._reading(drift.final).switch_problems(self._reading(drift.initial))

    @staticmethod
    def _span(subject: Span | Entry) -> Span | None:
        if isinstance(subject, Span):
            return subject
        return subject.span or (
            None if subject.start is None else Span(subject.start, subject.start + 0.001)
        )

    def _unenclosed(self, span: Span) -> float:
        first, last = tone_span(self.entries[0]), tone_span(self.entries[-1])
        if not (self._timed and first and last):
            return 0
        return max(0, first.start - span.start) + max(0, span.end - last.end)

    def _written_around(self, subject: Span | Entry) -> int:
        position = self.evidence.sheet.position
        for number, (before, after) in enumerate(pairwise(map(position, self.entries))):
            if isinstance(subject, Entry) and before < position(subject) < after:
                return number
        untimed = next((each for each in self.entries if each.start is None), subject)
        if isinstance(untimed, Entry):
            raise untimed.error("needs a start, to tell which calibrations enclose which data.")
        raise InputError("Give each calibration a start, to show which data it applies to.")

    def _drift(self, number: int) -> Drift:
        if number not in self._drifts:
            initial, final = self.entries[number : number + 2]
            first, last = self._reading(initial), self._reading(final)
            levels, span = (first.level, last.level), self._between(number)
            self._drifts[number] = Drift(initial, final, levels, span, last.switched(first))
        return self._drifts[number]

    def _level(self, entry: Entry) -> float:
        if entry.level is not None:
            return entry.level
        record, span = self.evidence.record, tone_span(entry)
        if not (record and span):
            raise entry.error("has no level; give one, or a start and a record to measure it from.")
        try:
            instrument = self._instrument or self.evidence.choose(*TONE_QUANTITIES)[0]
            return tone_level(record, instrument, span)
        except InputError as error:
            raise entry.error(f"cannot be measured: {error}") from None


def swap_checks(meter: "Meter", span: Span) -> list[Check]:
    """Unchecked if the meter was changed between two calibrations, which then show no drift."""
    return meter.calibrations.swap_checks([span])
