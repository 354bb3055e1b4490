"""Each watch's current night or shift, and the word that sums it up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from rich.text import Text

from railnoised.model.finding import Check, Finding, Outlook
from railnoised.model.sheet import Sheet
from railnoised.model.span import Span, merged
from railnoised.operations.evaluation import parse_rule
from railnoised.operations.watch import Watch
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence, Rule
from railnoised.record.reader import Record
from railnoised.tui.formatting import BAD, DOUBTFUL, GOOD, badge
from railnoised.tui.workers import explained

VERDICT_COLOURS = {"pass": GOOD, "inconclusive": DOUBTFUL, "fail": BAD}
_GRAVITY = {"HEADING OVER": 1, "FAIL": 2}
_AFTERWARDS = 600
_LEEWAY = 2  # so that the next turn, which comes every 10 s, is late enough


@dataclass(frozen=True)
class WatchState:
    """`at` is the moment judged: now, or the end of a record that is no longer written.

    `period` is the whole night or shift, of which a finding may judge only the loudest part.
    `pending` are the checks that have failed only because it is not over. `worse_since` is when
    a worse result than this one was first found.
    """

    watch: Watch
    at: float
    live: bool
    finding: Finding | None = None
    problem: str = ""
    period: Span | None = None
    pending: Sequence[Check] = ()
    about_events: bool = False
    worse_since: float | None = None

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
    def value(self) -> float | None:
        """The figure to hold against the limit: where it is heading, or where it ended."""
        figure = self.finding and self.finding.figure
        return self.outlook.projected if self.outlook else figure.value if figure else None

    @property
    def failures(self) -> list[Check]:
        """The checks that have failed, less those that only wait for the night to end."""
        checks = self.finding.checks if self.finding else ()
        return [check for check in checks if check.status == "failed" and check not in self.pending]

    @property
    def state(self) -> tuple[str, str]:
        """A word or two, and their color. A running night has no verdict but fail."""
        if not self.finding:
            return ("REFUSED", BAD) if self.problem else ("WAITING", "default")
        verdict = self.finding.verdict
        if not self.outlook or verdict == "fail":
            return verdict.upper(), VERDICT_COLOURS[verdict]
        if not self.live:
            return "UNFINISHED", DOUBTFUL
        if self.outlook.heading_over:
            return "HEADING OVER", BAD
        return ("IN DOUBT", DOUBTFUL) if self.failures else ("ON COURSE", GOOD)

    @property
    def badge(self) -> Text:
        return badge(*self.state)

    @property
    def qualifiers(self) -> str:
        """What must be said wherever the verdict is."""
        if not self.finding:
            return ""
        words = ["provisional"] * self.finding.provisional + ["simulated"] * self.finding.simulated
        return ", ".join(words)

    @property
    def excuse(self) -> str:
        """Why there is no finding."""
        if self.about_events and not self.problem:
            return "No event in the last day" + "; e marks one" * self.live + "."
        return self.problem or "Nothing to judge yet."

    @property
    def title(self) -> str:
        return f"{self.watch.label}: {self.finding.subject}" if self.finding else self.watch.label


def follow(
    watches: Iterable[Watch],
    record: Record,
    registry: Registry,
    at: float,
    live: bool,
    lag: float,
    shown: Sequence[WatchState] = (),
) -> list[WatchState]:
    """One watch's fault is its own. Rows of the last `lag` seconds may still be on their way."""
    followed = []
    for watch in watches:
        each = WatchState(watch, at, live)
        try:
            if watch.has_rows(record):
                each = _judged(each, record, registry, lag)
        except Exception as error:
            each = replace(each, problem=explained(error))
        before = next((other for other in shown if other.watch == watch), None)
        followed.append(_confirmed(each, before, lag))
    return followed


def rule_of(watch: Watch, record: Record, registry: Registry) -> tuple[Rule, Evidence]:
    sheet = Sheet(facts=watch.facts, log=tuple(record.marks()))
    evidence = Evidence(sheet=sheet, record=record, zone=record.zone, instrument=watch.instrument)
    return parse_rule(watch.rule, sheet, registry), evidence


def has_hours(rule: Rule) -> bool:
    """Whether it judges the same hours of each day by themselves."""
    return bool(getattr(rule, "hours", None)) and not _is_about_events(rule)


def _is_about_events(rule: Rule) -> bool:
    return type(rule).watched is Rule.watched


def _confirmed(fresh: WatchState, shown: WatchState | None, lag: float) -> WatchState:
    """A calibrator's first seconds look like a failed night, so bad news must last to be shown."""
    if not (shown and shown.outlook and fresh.outlook and shown.live and fresh.live):
        return fresh
    since = fresh.at if shown.worse_since is None else shown.worse_since
    worse = _GRAVITY.get(fresh.state[0], 0) > _GRAVITY.get(shown.state[0], 0)
    early = 0 <= fresh.at - since < lag - _LEEWAY
    return replace(shown, worse_since=since) if worse and early else fresh


def _judged(followed: WatchState, record: Record, registry: Registry, lag: float) -> WatchState:
    watch, at = followed.watch, followed.at
    rule, evidence = rule_of(watch, record, registry)
    if _is_about_events(rule):
        # An event in the last rows of a finished record has no more to wait for.
        finding = watch.follow(record, registry, at if followed.live else at + _AFTERWARDS)
        return replace(followed, finding=finding, about_events=True)
    finding = watch.follow(record, registry, at)
    if not finding or not (finding.outlook or has_hours(rule)):
        return replace(followed, finding=finding)
    period = rule.watched(replace(evidence, now=at), at)
    # Coverage fails all night, since the hours to come are not covered. Only gaps so far matter.
    allowed = (1 - getattr(rule, "min_coverage", 1)) * (finding.span or period).seconds
    sound = at < period.end and _lost(finding, record, Span(period.start, at - lag)) <= allowed
    pending = [check for check in finding.checks if check.name == "coverage" and sound]
    return replace(followed, finding=finding, period=period, pending=pending)


def _lost(finding: Finding, record: Record, span: Span) -> float:
    """The seconds of a span that were neither measured nor left out for a reason."""
    if span.seconds <= 0 or not finding.instrument or not finding.quantity:
        return 0.0
    left_out = merged((part for part, _ in finding.left_out), span)
    totals = record.totals(finding.instrument, span, [finding.quantity], left_out)
    measured = sum(float(each.seconds.sum()) for each in totals.values())
    return span.seconds - measured - sum(part.seconds for part in left_out)
