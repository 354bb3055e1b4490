"""Following a rule live, with the code that `evaluate` uses."""

import contextlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from railnoised.model.errors import InputError
from railnoised.model.finding import Check, Finding, Outlook
from railnoised.model.formatting import explained
from railnoised.model.names import applies_to
from railnoised.model.sheet import Sheet
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.operations.judging.evaluation import judged, parse_rule
from railnoised.operations.judging.seal_check import RecentSealCheck
from railnoised.operations.judging.watch_names import WatchNames, watch_names
from railnoised.operations.present import extent_so_far
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence, Rule
from railnoised.record.json_values import plain
from railnoised.record.reader import Record
from railnoised.steps.measuring.hours import normalized
from railnoised.steps.periods.period_rule import PeriodRule
from railnoised.steps.periods.schedule import Schedule

_CONFIRM_SECONDS = 10.0  # longer than a calibrator's tone takes to be recognized
_AFTER_LAST_ROW = 600
_MOMENT = 0.001
_LEEWAY = 2  # so that the dashboard's next turn, which comes every 10 s, is late enough


@dataclass(frozen=True)
class Watch:
    """A `[[watch]]` of the station file. Its methods raise `InputError` where the rule refuses.

    `name` is the user's own. The `label` is part of the keys of alerts and results, so it never
    changes. People are shown the `title`, or the `short_name` where there is little room.
    """

    rule: str
    instrument: str | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    shown_as: WatchNames | None = None

    @property
    def title(self) -> str:
        """Its label, with what tells it from the station's other watches of that label."""
        return self.shown_as.title if self.shown_as else self.name or self.label

    @property
    def short_name(self) -> str:
        """The least that tells it from the station's other watches."""
        return self.shown_as.short if self.shown_as else self.name or self.instrument or self.rule

    @property
    def label(self) -> str:
        return f"{self.rule} on {self.instrument}" if self.instrument else self.rule

    @property
    def description(self) -> str:
        """Its label and its facts."""
        facts = ", ".join(f"{key}={json.dumps(value)}" for key, value in plain(self.facts).items())
        described = f"{self.label} ({facts or 'no facts'})"
        return f"{self.name}: {described}" if self.name else described

    @cached_property
    def _seal_check(self) -> RecentSealCheck:
        return RecentSealCheck()

    def has_rows(self, record: Record) -> bool:
        """Whether there is anything to judge yet."""
        names = record.instruments()
        return any(applies_to(self.instrument, name) for name in names)

    def as_json(self) -> dict[str, Any]:
        return {"rule": self.rule, "instrument": self.instrument, "facts": plain(self.facts)}

    def status(
        self, finding: dict[str, Any] | None, problem: str | None, *, empty: bool = False
    ) -> dict[str, Any]:
        """Its entry in `status --json`."""
        names = {"name": self.name or None, "title": self.title, "short_name": self.short_name}
        return {**self.as_json(), **names, "problem": problem, "finding": finding, "empty": empty}

    def follow(self, record: Record, registry: Registry, now: float) -> Finding | None:
        """The night or shift that is running, with its outlook, or else the last one.

        For a record that is no longer written, give the end of its rows as `now`.
        """
        return self.state(record, registry, now).finding

    def state(
        self, record: Record, registry: Registry, at: float, live: bool = True
    ) -> "WatchState":
        """The same finding, with the period that it belongs to."""
        rule, evidence = self.prepare(record, registry)
        kind = rule.watch_kind()
        # An event in the last rows of a finished record has no more rows to wait for.
        now = at + _AFTER_LAST_ROW if kind == "events" and not live else at
        evidence = replace(evidence, now=now)
        span = rule.watched(evidence, now)
        schedule = self.schedule(rule, evidence)
        empty = schedule.is_empty(Span(at - _MOMENT, at))
        vacated = bool(schedule.stays) and not any(
            stay.start <= span.start < at <= stay.end for stay in schedule.stays
        )
        # The last night stays in view for a day, as it does when the room is in use.
        if span.seconds <= 0 or (vacated and span.end < at - DAY):
            return WatchState(self, at, live, empty=empty, vacated=vacated)
        evidence = replace(evidence, start=span.start, end=span.end)
        check_seals = partial(self._seal_check, log=evidence.sheet.log)
        findings = judged(self.rule, evidence, registry, check_seals).findings
        finding = findings[-1] if findings else None
        has_period = finding and (kind == "hours" or (kind == "period" and finding.outlook))
        extent = extent_so_far(record, finding.instrument if finding else None, at)
        return WatchState(
            self,
            at,
            live,
            finding,
            period=span if has_period else None,
            about_events=kind == "events",
            rows_end=extent.end if extent else 0,
            gap_share=rule.watch_gap_share() if has_period else 0,
            empty=empty,
            vacated=vacated,
        )

    def schedule(self, rule: Rule, evidence: Evidence) -> Schedule:
        """The periods that it judges, given what `prepare` returns."""
        room = self.instrument
        if not room and isinstance(rule, PeriodRule) and rule.about_sleep:
            with contextlib.suppress(InputError):  # which judging reports
                room = evidence.choose(*rule.quantities)[0]
        return Schedule.of(rule, evidence, room)

    def prepare(self, record: Record, registry: Registry) -> tuple[Rule, Evidence]:
        """The rule with this watch's facts, and the whole record as its evidence."""
        sheet = Sheet(facts=self.facts, log=tuple(record.marks()))
        evidence = Evidence(
            sheet=sheet, record=record, zone=record.zone, instrument=self.instrument
        )
        return parse_rule(self.rule, sheet, registry), evidence


class Moment(NamedTuple):
    """A reading of some clock, and where the rows ended at that time."""

    time: float
    rows_end: float


@dataclass(frozen=True)
class WatchState:
    """A watch's result at the moment `at`: now, or the end of a record that is no longer written.

    `period` is the whole night or shift, of which a finding may judge only the loudest part.
    `pending` are the checks that have failed only because it is not over. `worse_since` is when
    a worse result than this one was first found. `empty` says that the log has `occupied`
    entries, and none for this moment. `vacated` says that the present stay, if any, has had no
    period yet, so that the finding is no cause for an alert.
    """

    watch: Watch
    at: float
    live: bool
    finding: Finding | None = None
    problem: str = ""
    period: Span | None = None
    pending: Sequence[Check] = ()
    about_events: bool = False
    rows_end: float = 0
    gap_share: float = 0
    worse_since: Moment | None = None
    empty: bool = False
    vacated: bool = False

    @property
    def outlook(self) -> Outlook | None:
        """Where the night or shift is heading, unless it is over."""
        running = self.period and self.at <= self.period.end
        return self.finding.outlook if self.finding and running else None

    @property
    def span(self) -> Span | None:
        return self.period or (self.finding.span if self.finding else None)

    @property
    def elapsed(self) -> float:
        """The share of the night or shift that has gone."""
        return (self.at - self.span.start) / self.span.seconds if self.span else 1.0

    @property
    def projecting(self) -> bool:
        """Whether the outlook is about the headline, which a worse figure may have taken over."""
        figures = self.finding.figures if self.finding else ()
        return bool(self.outlook) and len({(each.outside, each.settled) for each in figures}) <= 1

    @property
    def value(self) -> float | None:
        """The figure to hold against the limit: where it is heading, or where it ended."""
        figure = self.finding and self.finding.figure
        if self.outlook and self.projecting:
            return self.outlook.projected
        return figure.value if figure else None

    @property
    def failures(self) -> list[Check]:
        """The checks that have failed, less those that only wait for the night to end."""
        checks = self.finding.checks if self.finding else ()
        return [check for check in checks if check.status == "failed" and check not in self.pending]

    @property
    def severity(self) -> int:
        """2 if it has failed, 1 if it is heading over its limit, and otherwise 0."""
        if not (finding := self.finding):
            return 0
        heading_over = finding.outlook and finding.outlook.heading_over
        return 2 if finding.verdict == "fail" else 1 if heading_over else 0


def has_lasted(since: Moment, now: Moment, longest_wait: float) -> bool:
    """A calibrator's first seconds look like noise, so bad news must outlast further rows."""
    more_rows = now.rows_end - since.rows_end >= _CONFIRM_SECONDS
    return more_rows or not 0 <= now.time - since.time < longest_wait


def follow_all(
    watches: Iterable[Watch],
    record: Record,
    registry: Registry,
    at: float,
    live: bool,
    lag: float,
    shown: Sequence[WatchState] = (),
) -> list[WatchState]:
    """Each watch's state, or its own fault. Rows of the last `lag` seconds may still be coming."""
    states = []
    for given in watches:
        before = next((other for other in shown if other.watch == given), None)
        watch = before.watch if before else given  # it remembers the check of the seals
        state = WatchState(watch, at, live)
        try:
            if watch.has_rows(record):
                state = _with_pending(watch.state(record, registry, at, live), record, lag)
        except Exception as error:
            state = replace(state, problem=explained(error))
        states.append(_confirmed(state, before, lag))
    return states


def _confirmed(fresh: WatchState, shown: WatchState | None, lag: float) -> WatchState:
    if not (shown and shown.outlook and fresh.outlook and shown.live and fresh.live):
        return fresh
    now = Moment(fresh.at, fresh.rows_end)
    since = shown.worse_since or now
    early = fresh.severity > shown.severity and not has_lasted(since, now, lag - _LEEWAY)
    return replace(shown, worse_since=since) if early else fresh


def _with_pending(state: WatchState, record: Record, lag: float) -> WatchState:
    """Coverage fails all night, since the hours to come have no rows. Only gaps so far matter."""
    finding, period = state.finding, state.period
    if not finding or not period or state.at >= period.end:
        return state
    allowed = state.gap_share * (finding.span or period).seconds
    if _lost(finding, record, Span(period.start, state.at - lag)) > allowed:
        return state
    return replace(state, pending=[check for check in finding.checks if check.name == "coverage"])


def _lost(finding: Finding, record: Record, span: Span) -> float:
    """The seconds of a span that were neither measured nor left out for a reason."""
    if span.seconds <= 0 or not finding.instrument or not finding.quantity:
        return 0.0
    left_out = merged((part for part, _ in finding.left_out), span)
    totals = record.totals(finding.instrument, span, [finding.quantity], left_out)
    measured = sum(float(each.seconds.sum()) for each in totals.values())
    return span.seconds - measured - sum(part.seconds for part in left_out)


def stored_watches(record: Record) -> list[Watch]:
    """The watches of the station file that the daemon last read."""
    latest = record.events(kinds=["start", "reload"], limit=1, newest_first=True)
    return [watch for event in latest for watch in watches_in(event.data)]


def watches_data(watches: Sequence[Watch]) -> dict[str, Any]:
    """The watches for a `start` or `reload` event.

    The names stand apart, because earlier releases refuse a watch that has another key.
    """
    names = [watch.name for watch in watches]
    stored: dict[str, Any] = {"watches": [watch.as_json() for watch in watches]}
    return stored | ({"watch_names": names} if any(names) else {})


def watches_in(data: Mapping[str, Any]) -> tuple[Watch, ...]:
    names = iter(data.get("watch_names", ()))
    return told_apart(
        Watch(each["rule"], each.get("instrument"), each.get("facts", {}), next(names, ""))
        for each in data.get("watches", ())
    )


def told_apart(watches: Iterable[Watch]) -> tuple[Watch, ...]:
    """One station's watches, each with a title and a short name that no other has."""
    every = list(watches)
    return tuple(
        replace(watch, shown_as=names)
        for watch, names in zip(every, watch_names(every), strict=True)
    )


def chosen_watch(
    record: Record, rule: str | None, instrument: str | None, facts: Mapping[str, Any]
) -> Watch:
    """The one stored watch that is meant. Where several fit, `facts` may tell them apart."""
    every = stored_watches(record)
    if not every:
        raise InputError(
            "The record has no [[watch]]; leave out --watch, and give the facts with --set or "
            "--sheet."
        )
    fitting = [
        watch
        for watch in every
        if rule in (None, watch.rule)
        and (instrument is None or applies_to(watch.instrument, instrument))
    ]
    if not fitting:
        wanted = " on ".join(filter(None, (rule or "any rule", instrument)))
        labels = ", ".join(watch.title for watch in every)
        raise InputError(f"The record has no [[watch]] of {wanted}; it has {labels}.")
    agreeing = [
        watch
        for watch in fitting
        if all(_agree(key, watch.facts.get(key, each), each) for key, each in plain(facts).items())
    ]
    if len(meant := agreeing or fitting) > 1:
        raise InputError(
            f"Several watches fit: {'; '.join(watch.description for watch in meant)}. Choose one "
            "by naming its rule, with --instrument, or with --set and a fact in which they differ."
        )
    return meant[0]


def _agree(key: str, one: object, other: object) -> bool:
    """The same hours can be written in many ways."""
    if key == "hours":
        with contextlib.suppress(ValueError):
            return sorted(normalized(one).split(", ")) == sorted(normalized(other).split(", "))
    return one == other
