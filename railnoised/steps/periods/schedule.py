"""Which periods a rule judges, by its `hours` and the log's `occupied` entries, and their names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import Literal, NamedTuple

from railnoised.model.span import Span, merged
from railnoised.model.times import DAY, HOUR, local_time
from railnoised.plugin.rule import Evidence, Rule
from railnoised.steps.measuring.hours import period_at, periods

LONGEST_REST = DAY + HOUR
"""A longer stay is one of several days. The hour is for daylight saving."""
_LONGEST_SLEEP = 16 * HOUR
_DAYTIME = range(7, 20)  # the hours in which the middle of a day's sleep lies
_LEAST_PART = HOUR  # with less of the usual hours, a crew was only arriving or leaving


class Slot(NamedTuple):
    """A period to judge, with the `usual` one that `hours` gives and the `stay` that holds it."""

    span: Span
    set_by: Literal["hours", "occupied"]
    usual: Span | None = None
    stay: Span | None = None


@dataclass(frozen=True)
class Schedule:
    """The periods of one rule on one instrument. It is false if nothing states them.

    `stays` are the times when the quarters were occupied. Without any, nothing is known to be
    empty. No two periods overlap.
    """

    zone: tzinfo
    hours: str | None = None
    stays: Sequence[Span] = ()
    window: float = 0
    period_name: str = "Period"
    about_sleep: bool = False

    @classmethod
    def of(cls, rule: Rule, evidence: Evidence, instrument: str | None) -> "Schedule":
        """Any rule may have `hours`, though only a `PeriodRule` has the rest."""
        hours, about_sleep = getattr(rule, "hours", None), getattr(rule, "about_sleep", False)
        entries = evidence.entries("occupied", instrument) if about_sleep else []
        return cls(
            evidence.zone,
            hours if isinstance(hours, str) else None,
            merged(entry.span for entry in entries if entry.span),
            getattr(rule, "window", None) or 0,
            getattr(rule, "period_name", "Period"),
            about_sleep,
        )

    def __bool__(self) -> bool:
        return bool(self.hours or self.stays)

    def is_empty(self, span: Span) -> bool:
        """Whether the log says that nobody was there in all of a span."""
        return bool(self.stays) and not any(stay.overlap(span) for stay in self.stays)

    def usual(self, span: Span) -> list[Span]:
        """The periods of `hours` that a span touches, occupied or not."""
        return list(periods(self.hours, span, self.zone)) if self.hours else []

    def slots(self, span: Span) -> list[Slot]:
        """Each whole period that a span touches, in order."""
        if not self.stays:
            return [Slot(each, "hours", each) for each in self.usual(span)]
        stays = (stay for stay in self.stays if stay.overlap(span))
        return [slot for stay in stays for slot in self._in(stay, span) if slot.span.overlap(span)]

    def at(self, now: float) -> Span | None:
        """The period that is running, or else the last one."""
        if self.hours and not self.stays:
            return period_at(self.hours, now, self.zone)
        for stay in reversed([each for each in self.stays if each.start < now]):
            end = min(stay.end, now)
            if found := self.slots(Span(end - 3 * DAY, end)):
                return found[-1].span
        return None

    def name(self, span: Span) -> str:
        """What to call a period, as at the beginning of a subject."""
        if not self.about_sleep:
            return self.period_name
        if span.seconds > _LONGEST_SLEEP:
            return "Stay" if self else "Period"
        start, end = (datetime.fromtimestamp(each, self.zone).replace(tzinfo=None) for each in span)
        return "Day sleep" if (start + (end - start) / 2).hour in _DAYTIME else self.period_name

    def subject(self, slot: Slot) -> str:
        """Its name and date, and its time if that date has another of the same name."""
        subject, start = self._dated(slot), slot.span.start
        if slot.span.seconds > LONGEST_REST:
            return f"{subject} to {self._date(slot.span.end - 1)}"
        near = self.slots(Span(start - 2 * DAY, start + 2 * DAY))
        if not (twins := [e for e in near if e != slot and self._dated(e) == subject]):
            return subject
        begins = datetime.fromtimestamp(start, self.zone)
        others = (datetime.fromtimestamp(each.span.start, self.zone) for each in twins)
        # Two times of one zone are compared by the clock, which shows an hour twice in the fall.
        close = any(abs(each - begins) < timedelta(minutes=1) for each in others)
        return f"{subject} at {begins:%H:%M:%S %Z}" if close else f"{subject} at {begins:%H:%M}"

    def _dated(self, slot: Slot) -> str:
        """A night that a crew joins after midnight keeps the date of its evening."""
        name = self.name(slot.span)
        dating = slot.usual if slot.usual and self.name(slot.usual) == name else slot.span
        return f"{name} of {self._date(dating.start)}"

    def _date(self, moment: float) -> str:
        return local_time(moment, self.zone)[:10]

    def _in(self, stay: Span, near: Span) -> Iterator[Slot]:
        """A stay's periods. Only those that touch `near` are sure to be right."""
        usual = self.usual(stay.overlap(Span(near.start - 2 * DAY, near.end + 2 * DAY)) or stay)
        any_whole = any(each.overlap(stay) == each for each in usual)
        if not self.hours or (stay.seconds <= LONGEST_REST and not any_whole):
            yield Slot(stay, "occupied", stay=stay)
            return
        parts = [
            (each, part)
            for each in usual
            if (part := each.overlap(stay)) and (part == each or part.seconds >= _LEAST_PART)
        ]
        free_from = stay.start
        for number, (whole, part) in enumerate(parts, 1):
            free_until = parts[number][1].start if number < len(parts) else stay.end
            slot = self._fitted(whole, part, stay, Span(free_from, free_until))
            free_from = slot.span.end
            yield slot

    def _fitted(self, usual: Span, part: Span, stay: Span, free: Span) -> Slot:
        """The occupied `part` of the usual hours, made up to their length from the `free` time."""
        # A rule may widen hours that are up to one short of its window, but not into empty time.
        length = self.window if usual.seconds >= self.window - HOUR else usual.seconds
        widest = Span(min(usual.start, usual.end - length), max(usual.end, usual.start + length))
        if widest.overlap(stay) == widest:
            return Slot(usual, "hours", usual, stay)
        end = min(max(part.end, part.start + length), free.end)
        start = max(min(part.start, end - length), free.start)
        return Slot(Span(start, end), "occupied", usual, stay)
