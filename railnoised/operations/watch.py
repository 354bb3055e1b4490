"""Following a rule live, with the code that `evaluate` uses."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from railnoised.model.finding import Finding
from railnoised.model.sheet import Sheet
from railnoised.operations.evaluation import Evaluation, evaluate, parse_rule
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence
from railnoised.record.json_values import plain
from railnoised.record.reader import Record


@dataclass(frozen=True)
class Watch:
    """A `[[watch]]` of the station file. Its methods raise `InputError` where the rule refuses."""

    rule: str
    instrument: str | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.rule} on {self.instrument}" if self.instrument else self.rule

    def has_rows(self, record: Record) -> bool:
        """Whether there is anything to judge yet."""
        names = record.instruments()
        return any(self.instrument in (None, name, name.partition(".")[0]) for name in names)

    def status(self, finding: dict[str, Any] | None, problem: str | None) -> dict[str, Any]:
        """Its entry in `status --json`."""
        return {**plain(asdict(self)), "problem": problem, "finding": finding}

    def follow(self, record: Record, registry: Registry, now: float) -> Finding | None:
        """The night or shift that is running, with its outlook, or else the last one.

        For a record that is no longer written, give the end of its rows as `now`.
        """
        evidence = replace(self._evidence(record), now=now)
        span = parse_rule(self.rule, evidence.sheet, registry).watched(evidence, now)
        evidence = replace(evidence, start=span.start, end=span.end)
        findings = evaluate(self.rule, evidence, registry).findings
        return findings[-1] if findings else None

    def history(
        self, record: Record, registry: Registry, start: float | None, end: float | None
    ) -> Evaluation:
        """Every night or shift between two times, as `evaluate` would give them."""
        return evaluate(self.rule, replace(self._evidence(record), start=start, end=end), registry)

    def _evidence(self, record: Record) -> Evidence:
        sheet = Sheet(facts=self.facts, log=tuple(record.marks()))
        return Evidence(sheet=sheet, record=record, zone=record.zone, instrument=self.instrument)


def stored_watches(record: Record) -> list[Watch]:
    """The watches of the station file that the daemon last read."""
    latest = record.events(kinds=["start", "reload"], limit=1, newest_first=True)
    return [Watch(**watch) for event in latest for watch in event.data.get("watches", [])]
