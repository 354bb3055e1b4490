"""Each watch's current night or shift, and the word that sums it up."""

from collections.abc import Iterable
from dataclasses import dataclass

from rich.text import Text

from railnoised.model.finding import Check, Finding, Outlook
from railnoised.model.span import Span
from railnoised.operations.watching import Watch
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record
from railnoised.tui.background import explained
from railnoised.tui.wording import BAD, DOUBTFUL, GOOD, badge

VERDICT_COLOURS = {"pass": GOOD, "inconclusive": DOUBTFUL, "fail": BAD}


@dataclass(frozen=True)
class Followed:
    """`at` is the moment judged: now, or the end of a record that is no longer written."""

    watch: Watch
    at: float
    live: bool
    finding: Finding | None = None
    problem: str = ""

    @property
    def outlook(self) -> Outlook | None:
        """Where the night or shift is heading, unless it is over."""
        outlook = self.finding and self.finding.outlook
        return outlook if outlook and self.at <= outlook.period.end else None

    @property
    def span(self) -> Span | None:
        """The whole night or shift, of which a finding may judge only the loudest part."""
        if not self.finding:
            return None
        return self.finding.outlook.period if self.finding.outlook else self.finding.span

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
        waiting = self.outlook.pending if self.outlook else ()
        checks = self.finding.checks if self.finding else ()
        return [check for check in checks if check.status == "failed" and check.name not in waiting]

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
    watches: Iterable[Watch], record: Record, registry: Registry, at: float, live: bool
) -> list[Followed]:
    """One watch's fault is its own."""
    followed = []
    for watch in watches:
        try:
            finding = watch.follow(record, registry, at) if watch.has_rows(record) else None
            followed.append(Followed(watch, at, live, finding))
        except Exception as error:
            followed.append(Followed(watch, at, live, problem=explained(error)))
    return followed
