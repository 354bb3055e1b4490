"""The result of each watched night or shift, once it has ended and whenever it changes."""

import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any, NamedTuple

from railnoised.model.finding import Check, Finding, worst
from railnoised.model.formatting import explained, figure_text, limit_text, qualifiers
from railnoised.model.measurements.reading import Event
from railnoised.model.names import applies_to
from railnoised.model.sheet import Sheet
from railnoised.model.span import Span
from railnoised.model.times import DAY, HOUR, span_text
from railnoised.operations.judging.evaluation import evaluate, parse_rule
from railnoised.operations.judging.watch import Watch, watches_in
from railnoised.operations.news.arrivals import Arrivals
from railnoised.operations.news.logged import BREAK, LONGEST_RUN, Logged
from railnoised.plugin.registry import Registry
from railnoised.record.json_values import plain
from railnoised.record.reader import Record
from railnoised.steps.periods.schedule import LONGEST_REST, Schedule

_LOOK_BACK = 31 * DAY
_FIRST_LOOK_BACK = 7 * DAY  # for a watch that is older than its first result
_LONGEST_BATCH = 5.0


class Result(NamedTuple):
    """A `result` event, the one that it replaces, and the key of the watch's latest period."""

    event: Event
    before: Event | None
    latest: str


class Results:
    """A watch's stored results, and the times that are still to be judged, or judged again.

    The record holds all that must outlast a restart.
    """

    def __init__(self, watch: Watch, label: str, registry: Registry) -> None:
        self._watch, self._label, self._registry = watch, label, registry
        rule = parse_rule(watch.rule, Sheet(facts=watch.facts), registry)
        self._schedule = Schedule(UTC)  # until the record has been read
        self._instruments: Sequence[str] = ()
        self._emptied: list[str] = []
        self._about_events = rule.watch_kind() == "events"
        self._logged = Logged(rule, watch.instrument)
        self._arrivals = Arrivals(watch.instrument)
        self._stored: dict[str, Event] = {}
        self._waiting: dict[Span, float] = {}  # with the moment at which each last changed
        self._since = self._looked = math.nan
        self._last_mark = 0
        self._first_event: list[Event] = []

    def due(self, record: Record, now: float, quiet: float) -> Iterator[Result]:
        """The news of the periods that have ended, and had no new row for `quiet` seconds."""
        if self._about_events:
            return
        self._note_changes(record, now)
        while self._emptied:
            yield self._withdrawal(self._emptied.pop(0), now)
        began = time.monotonic()
        # Years of imported nights must not hold up last night's.
        order = sorted(self._waiting, key=lambda span: (span.end < now - _LOOK_BACK, span))
        for span, changed in [(each, self._waiting[each]) for each in order]:
            if now < span.end + quiet or time.monotonic() - changed < quiet:
                continue
            if time.monotonic() - began > _LONGEST_BATCH:
                return
            ended = self._ended(record, span, now)
            for period in ended or ():
                yield from self._judge(record, period, now)
            if ended is not None:
                del self._waiting[span]

    def _note_changes(self, record: Record, now: float) -> None:
        first_event = record.events(limit=1)
        last_mark, instruments = record._last_mark(), record.instruments()
        first_look, before = math.isnan(self._since), self._schedule
        if first_look or (last_mark, instruments) != (self._last_mark, self._instruments):
            self._schedule = self._watch.schedule(*self._watch.prepare(record, self._registry))
            self._instruments = instruments
        if first_look:
            self._begin(record, now, last_mark)
        elif self._first_event not in ([], first_event):
            # The record was archived or set aside, which must not turn its nights into gaps.
            self._since, self._last_mark = now, last_mark
        if first_look or self._schedule != before:
            self._reschedule(record, now)
        self._first_event = first_event
        for name, span in self._arrivals.since_last_call(record):
            if name in self._logged.names(record):  # an anemometer must not keep a shift open
                self._expect(record, span)
        if now - self._looked > _LOOK_BACK:  # the clock had not been set, so no night was lost
            self._since = now
        if self._schedule:  # a night passes whether or not it has rows
            self._expect(record, Span(min(max(self._looked, now - _LOOK_BACK), now - 1), now))
        self._looked = now
        if last_mark != self._last_mark:
            marks = record.marks(amended=True, after=self._last_mark)
            times = [mark.start for mark in marks if mark.start is not None]
            self._last_mark = last_mark
            for span in map(_period_of, self._stored.values()):
                near = any(span.start - DAY <= each <= span.end + DAY for each in times)
                if near or span.end > now - _LOOK_BACK:
                    self._expect(record, span)

    def _reschedule(self, record: Record, now: float) -> None:
        """A roster may be entered or corrected late, which adds periods and takes some away."""
        waiting, self._waiting = self._waiting, {}
        for span in waiting:
            self._expect(record, span)
        if self._schedule.stays:
            self._expect(record, Span(max(self._since - DAY, now - _LOOK_BACK), now))
        self._emptied = [
            key
            for key, result in self._stored.items()
            if not result.data.get("empty") and result.data["end"] > now - _LOOK_BACK
            if self._schedule.is_empty(_period_of(result))
        ]

    def _withdrawal(self, key: str, now: float) -> Result:
        """Readers that know nothing of empty quarters see a result without a verdict."""
        before = self._stored[key]
        subject, title = before.data["subject"], self._watch.title
        message = f"{title}, {subject}: not judged, because the log has the quarters empty."
        data = {**before.data, "title": title, "empty": True, "basis": None}
        data |= {"verdict": "inconclusive", "provisional": False, "value": None}
        self._stored[key] = event = Event(
            "result",
            now,
            f"{message} {_replacing(before)}",
            instrument=before.instrument,
            data=data,
        )
        return Result(event, before, key)

    def _begin(self, record: Record, now: float, last_mark: int) -> None:
        """Catch up with what ended, or was imported, while the daemon was down."""
        events = [e for e in record.events(kinds=["result"]) if e.data.get("watch") == self._label]
        self._stored = {each.data["key"]: each for each in events}
        since, own = now, (self._watch.label, self._watch.facts.get("hours"))
        for start in record.events(kinds=["start", "reload"], newest_first=True):
            watches = watches_in(start.data)
            if own not in ((each.label, each.facts.get("hours")) for each in watches):
                break
            since = min(since, start.time)
        first = min([now, *(each.time for each in events)])
        since = max(since, first - _FIRST_LOOK_BACK, now - _LOOK_BACK)
        self._expect(record, Span(since - DAY, now))
        for file in record.imports():
            ours = applies_to(self._watch.instrument, file.instrument)
            if file.span and ours and file.time >= since:
                self._expect(record, file.span)
        self._last_mark, self._since, self._looked = last_mark, since, now

    def _expect(self, record: Record, span: Span) -> None:
        if self._schedule:
            spans = [slot.span for slot in self._schedule.slots(span)]
        else:
            wide = Span(span.start - BREAK, span.end + BREAK)
            near = [span, *(each for each in self._waiting if each.overlap(wide))]
            self._waiting = {s: at for s, at in self._waiting.items() if s not in near}
            spans = [Span(min(s.start for s in near), max(s.end for s in near))]
            if near[1:] and spans[0].seconds > LONGEST_RUN:
                spans = [Span(min(span.start, spans[0].end - LONGEST_RUN), spans[0].end)]
            # The runs that have ended must not wait for the one that is being logged.
            if span.seconds > BREAK and (runs := self._runs(record, span)):
                spans = [*runs, *near[1:]]
        self._waiting |= dict.fromkeys(spans, time.monotonic())

    def _ended(self, record: Record, span: Span, now: float) -> list[Span] | None:
        """The periods to judge, or None while more rows are to be expected."""
        if not self._schedule:
            runs = self._runs(record, span)
            if not runs or now >= runs[-1].end + BREAK:
                return runs
            # A file that was handed in is complete.
            files = (f.span for f in record.imports() if f.instrument in self._logged.names(record))
            whole = any(each and each.start < runs[-1].end <= each.end + 1 for each in files)
            if whole and runs[-1].end <= now:
                return runs
            del self._waiting[span]
            self._waiting[Span(runs[-1].start, runs[-1].end + BREAK)] = -math.inf
            for run in runs[:-1]:
                self._waiting[run] = -math.inf
            return None
        for name in self._logged.names(record):
            last = record.whole_rows(name, Span(span.end - 2 * HOUR, span.end), [])
            length = last.end[-1] - last.start[-1] if len(last) else 0
            if length and last.end[-1] < span.end and now < span.end + min(length, HOUR):
                return None  # a long row comes when it has ended
        # A watch answers for no empty night from before its time.
        return [span] if span.end > self._since or self._logged.seconds(record, span) else []

    def _runs(self, record: Record, span: Span) -> list[Span]:
        """Without one whose beginning is out of sight."""
        earliest = span.start - LONGEST_RUN + BREAK
        return [run for run in self._logged.runs(record, span) if run.start > earliest]

    def _judge(self, record: Record, period: Span, now: float) -> Iterator[Result]:
        basis = [round(sum(self._logged.seconds(record, period).values())), self._last_mark]
        known = {k: s for k, e in self._stored.items() if (s := _period_of(e)).overlap(period)}
        if known and all(self._stored[key].data.get("basis") == basis for key in known):
            return
        archives = record.events(kinds=["archive"], limit=1, newest_first=True)
        if archives and period.start < archives[0].time - DAY and (known or not basis[0]):
            return  # its rows were moved away, not lost
        findings = findings_of(self._watch, record, period, self._registry, bool(basis[0]))
        if self._schedule:
            verdict = worst(each.verdict for each in findings)
            alike = [each for each in findings if each.verdict == verdict]
            findings = [max(alike, key=lambda each: (each.figure and each.figure.value) or 0)]
        spans = [period if len(findings) == 1 else each.span or period for each in findings]
        for key, number in self._keys(spans, known).items():
            event = self._event(key, findings[number], spans[number], now, basis)
            before, self._stored[key] = self._stored.get(key), event
            compared = ("verdict", "value", "provisional", "subject" if self._schedule else "key")
            if before and before.data.get("empty"):
                before = None  # so that it is told as a first result is
            if not before or any(before.data[name] != event.data[name] for name in compared):
                judged = (each for each in self._stored.values() if not each.data.get("empty"))
                ended = (each for each in judged if each.data["end"] <= now)
                latest = max((each.data["start"], each.data["key"]) for each in ended)[1]
                if before:
                    event = replace(event, message=f"{event.message} {_replacing(before)}")
                yield Result(event, before, latest)

    def _keys(self, spans: Sequence[Span], known: dict[str, Span]) -> dict[str, int]:
        """Each key with the number of its span.

        Marks and late rows divide, join and move shifts. Every known key gets a span, so that no
        result is left standing for a shift that no longer exists.
        """
        starts = [span.start for span in spans]
        moved = [key for key, span in known.items() if span.start not in starts]
        keys: dict[str, int] = {}
        for number, start in enumerate(starts):
            same = (key for key, span in known.items() if span.start == start)
            if not (key := next((each for each in [*same, *moved] if each not in keys), None)):
                key = f"result:{self._label}:{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime(start))}"
                while key in keys or key in self._stored:
                    key += "+"
            keys[key] = number
        for key, old in known.items():
            keys.setdefault(key, next((n for n, s in enumerate(spans) if s.overlap(old)), 0))
        return keys

    def _event(
        self, key: str, finding: Finding, period: Span, now: float, basis: list[int]
    ) -> Event:
        figure = finding.figure
        value = figure.value if figure else None
        data: dict[str, Any] = {
            "key": key,
            "watch": self._label,
            "title": self._watch.title,
            "rule": self._watch.rule,
            "subject": finding.subject,
            "start": period.start,
            "end": min(period.end, now),
            "verdict": finding.verdict,
            "provisional": finding.provisional,
            "simulated": finding.simulated,
            "label": figure and figure.label,
            "value": None if value is None else round(value, 2),
            "limit": figure and figure.limit,
            "unit": figure and figure.unit,
            "basis": basis,
        }
        instrument = finding.instrument or self._watch.instrument
        message = _sentence(self._watch.title, finding)
        return Event("result", now, message, instrument=instrument, data=plain(data))


def findings_of(
    watch: Watch, record: Record, period: Span, registry: Registry, has_rows: bool = True
) -> Sequence[Finding]:
    """What `evaluate` finds in a period, or else an inconclusive finding that says why not."""
    reason = "The rule found nothing to judge."
    try:
        _, evidence = watch.prepare(record, registry)
        asked = replace(evidence, start=period.start, end=period.end)
        if findings := evaluate(watch.rule, asked, registry).findings:
            return findings
    except (OSError, sqlite3.Error):
        raise  # it is tried again
    except Exception as error:
        reason = explained(error)
    check = Check("data", "failed", reason if has_rows else "It has no data.")
    subject = span_text(*period, record.zone)
    return [Finding(subject=subject, span=period, values={}, checks=[check])]


def shifts_in(
    watch: Watch, record: Record, span: Span, registry: Registry, now: float
) -> Iterator[tuple[Span, Finding]]:
    """The findings of a watch without `hours`, for the shifts or stays that begin in a span.

    A shift that may still be running is given an end after `now`.
    """
    rule, evidence = watch.prepare(record, registry)
    if schedule := watch.schedule(rule, evidence):
        for slot in schedule.slots(Span(span.start, min(span.end, now))):
            # A stay of days is judged as far as it is asked about.
            stay = slot.span.overlap(span) if slot.span.seconds > LONGEST_REST else slot.span
            if stay and stay.start >= span.start:
                yield from ((stay, each) for each in findings_of(watch, record, stay, registry))
        return
    for whole in Logged(rule, watch.instrument).runs(record, span):
        unbroken = whole.seconds > LONGEST_RUN
        run = (whole.overlap(span) or whole) if unbroken else whole
        findings = findings_of(watch, record, run, registry)
        for finding in findings:
            start, end = run if len(findings) == 1 else finding.span or run
            running = end >= whole.end > now - BREAK
            if span.start <= start < span.end:
                yield Span(start, end + BREAK if running else end), finding


def _period_of(result: Event) -> Span:
    return Span(result.data["start"], result.data["end"])


def _sentence(label: str, finding: Finding) -> str:
    notes = ", ".join(qualifiers(finding.provisional, finding.simulated, "simulated data"))
    verdict = f"{finding.verdict} ({notes})" if notes else finding.verdict
    parts = [f"{label}, {finding.subject}: {verdict}."]
    if (figure := finding.figure) and figure.value is not None:
        parts.append(f"{figure.label}: {figure_text(figure)}, limit {limit_text(figure)}.")
    failed = [check for check in finding.checks if check.status == "failed"]
    if finding.verdict == "inconclusive":
        parts += [check.detail for check in failed if check.effect != "fail"][:1]
    elif not (figure and figure.outside):  # it failed another limit than the headline's
        parts += [check.detail for check in failed if check.effect == "fail"][:1]
    return " ".join(parts)


def _replacing(before: Event) -> str:
    return f"This replaces an earlier result ({before.data['verdict']})."
