"""Calibration drift: the adjustment that it calls for, and whether the data still stands."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from railnoised.acoustics.decibels import rounded
from railnoised.model.errors import InputError
from railnoised.model.finding import Check
from railnoised.model.flags import Flag
from railnoised.model.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import duration_text, local_time, span_text
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.steps.measuring.tone_edges import CALIBRATOR_LEVELS

if TYPE_CHECKING:
    from railnoised.steps.measuring.meter import Meter

TONE_SECONDS = 10.0
TONE_QUANTITIES = ("LAeq", "LAS", "LAF", "LCeq", "LZeq", "LASmax", "LAFmax")
_IGNORED_DRIFT = 0.3
_UNENCLOSED_SHARE = 0.01  # logging starts a moment before the first tone and ends after the last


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
    """Two calibrations in a row, and the time between them."""

    initial: Entry
    final: Entry
    levels: tuple[float, float]
    span: Span

    @property
    def change(self) -> float:
        """Final minus initial; a calibrator switched between 94 and 114 dB is no drift."""
        first, last = (
            next((each for each in CALIBRATOR_LEVELS if abs(level - each) <= 3), None)
            for level in self.levels
        )
        switched = last - first if first and last else 0
        return float(rounded(self.levels[1] - self.levels[0] - switched, 2))

    @property
    def adjustment(self) -> float:
        return -self.change / 2 if abs(self.change) > _IGNORED_DRIFT + 1e-9 else 0.0

    def __str__(self) -> str:
        first, last = (f"{level:.2f}".removesuffix("0") for level in self.levels)
        return f"{self.change:+.2f} dB ({first} to {last})"


class Calibrations:
    """One instrument's calibration entries. A `subject` is a span of time or a log entry.

    Entries without times enclose what is written between them; two of them enclose everything.
    """

    def __init__(self, evidence: Evidence, instrument: str | None = None) -> None:
        self._evidence, self._instrument = evidence, instrument
        self.entries = evidence.entries("calibration", instrument)
        self._timed = all(entry.start is not None for entry in self.entries)
        self._drifts: dict[int, Drift] = {}

    def drifts(self, subject: Span | Entry) -> list[Drift]:
        """The pairs of calibrations that hold any of the subject."""
        span = self._span(subject)
        if self._timed and span:
            starts = [entry.start or 0 for entry in self.entries]
            pairs = [n for n, pair in enumerate(pairwise(starts)) if span.overlap(Span(*pair))]
        elif len(self.entries) <= 2:
            pairs = [0] if len(self.entries) == 2 else []
        else:
            pairs = [self._written_around(subject)]
        return [self._drift(number) for number in pairs]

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
        """Failed if any drift is over `allowed`; unchecked unless calibrations enclose the data."""
        drifts = self.drifts(subject)
        worst = max(drifts, key=lambda drift: abs(drift.change), default=None)
        if worst and abs(worst.change) > allowed + 1e-9:
            detail = f"Drift of {worst} is more than the {allowed:g} dB allowed."
            remedy = "Have the meter and the calibrator checked, and measure again."
            return Check("calibration", "failed", detail, citation, remedy=remedy)
        span = self._span(subject)
        outside = self._unenclosed(span) if span and worst else 0
        if not worst or (span and outside > _UNENCLOSED_SHARE * span.seconds):
            if worst:
                detail = f"{duration_text(outside)} of the time is not between two calibrations."
            elif self.entries:
                detail = "The data is not between two calibrations."
            else:
                detail = "No calibration is logged."
            remedy = "Log a calibration before and after: `railnoised mark RECORD calibration`."
            return Check("calibration", "unchecked", detail, citation, remedy=remedy)
        detail = f"Drift {worst}"
        detail += f"; levels adjusted by {worst.adjustment:+.3g} dB" if worst.adjustment else ""
        detail += f"; {duration_text(outside)} is outside the calibrations" if outside else ""
        return Check("calibration", "ok", f"{detail}.", citation)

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
        position = self._evidence.sheet.position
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
            span = Span(initial.start or 0, final.start or 0) if self._timed else ALL_TIME
            levels = (self._level(initial), self._level(final))
            self._drifts[number] = Drift(initial, final, levels, span)
        return self._drifts[number]

    def _level(self, entry: Entry) -> float:
        if entry.level is not None:
            return entry.level
        record, span = self._evidence.record, tone_span(entry)
        if not (record and span):
            raise entry.error("has no level; give one, or a start and a record to measure it from.")
        try:
            instrument = self._instrument or self._evidence.choose(*TONE_QUANTITIES)[0]
            return tone_level(record, instrument, span)
        except InputError as error:
            raise entry.error(f"cannot be measured: {error}") from None


def swap_checks(meter: "Meter", span: Span) -> list[Check]:
    """Unchecked if the meter was changed between two calibrations, which then show no drift."""
    known = [each for each in meter.record.identities(meter.instrument) if each.identity.serial]
    known.sort(key=lambda each: each.time)
    between = [drift.span for drift in meter.calibrations.drifts(span)]
    for old, new in pairwise(known):
        if old.identity.serial == new.identity.serial:
            continue
        for pair in between:
            shared = pair.overlap(span)
            if pair.start < new.time < pair.end and shared and shared.seconds > span.seconds / 100:
                detail = (
                    f"{old.identity} was replaced by {new.identity} at "
                    f"{local_time(new.time, meter.evidence.zone)}, between two calibrations."
                )
                remedy = "Calibrate each meter before and after its own data."
                return [Check("same meter", "unchecked", detail, remedy=remedy)]
    return []
