"""Each watch's current night or shift, and the word that sums it up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from rich.text import Text

from railnoised.model.finding import Check, Finding, Outlook
from railnoised.model.sheet import Sheet
from railnoised.model.span import Span, merged
from railnoised.operations.evaluating import parse_rule
from railnoised.operations.watching import Watch
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record
from railnoised.tui.background import explained
from railnoised.tui.wording import BAD, DOUBTFUL, GOOD, badge

VERDICT_COLOURS = {"pass": GOOD, "inconclusive": DOUBTFUL, "fail": BAD}


@dataclass(frozen=True)
class Followed:
    """`at` is the moment judged: now, or the end of a record that is no longer written.

    `period` is the whole night or shift, of which a finding may judge only the loudest part.
    `pending` are the checks that have failed only because it is not over.
    """

    watch: Watch
    at: float
    live: bool
    finding: Finding | None = None
    problem: str = ""
    period: Span | None = None
    pending: Sequence[Check] = ()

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
        """A word or two, and their colour. A running night has no verdict but fail."""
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
    def title(self) -> str:
        return f"{self.watch.label}: {self.finding.subject}" if self.finding else self.watch.label


def follow(
    watches: Iterable[Watch], record: Record, registry: Registry, at: float, live: bool, lag: float
) -> list[Followed]:
    """One watch's fault is its own. Rows of the last `lag` seconds may still be on their way."""
    followed = []
    for watch in watches:
        each = Followed(watch, at, live)
        try:
            followed.append(
                _judged(each, record, registry, lag) if watch.has_rows(record) else each
            )
        except Exception as error:
            followed.append(replace(each, problem=explained(error)))
    return followed


def _judged(followed: Followed, record: Record, registry: Registry, lag: float) -> Followed:
    watch, at = followed.watch, followed.at
    finding = watch.follow(record, registry, at)
    if not finding or not finding.outlook:
        return replace(followed, finding=finding)
    sheet = Sheet(facts=watch.facts)
    rule = parse_rule(watch.rule, sheet, registry)
    given = Evidence(
        sheet=sheet, record=record, zone=record.zone, instrument=watch.instrument, now=at
    )
    period = rule.watched(given, at)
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
