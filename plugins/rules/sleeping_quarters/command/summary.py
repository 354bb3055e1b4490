"""The proposals for the time asked about, gathered by pattern."""

import statistics
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from railnoised import Entry, Evidence, Span, plural
from railnoised.steps import SoundEntry
from railnoised_plugins.rules.sleeping_quarters.attribution import Proposals, meters, propose
from railnoised_plugins.rules.sleeping_quarters.attribution.choice import LEVELS, having


@dataclass(frozen=True)
class Pattern:
    """The proposals that can be confirmed together. `level` and `residual` are medians."""

    name: str
    cause: str
    count: int
    seconds: float
    level: float | None
    residual: float | None
    example: Entry

    @classmethod
    def of(cls, entries: list[Entry]) -> "Pattern":
        by_length = sorted(entries, key=_seconds)
        example = by_length[len(entries) // 2]
        levels = [each.level for each in entries if each.level is not None]
        residuals = [each.facts["residual"] for each in entries if "residual" in each.facts]
        return cls(
            example.facts["pattern"],
            example.facts["cause"],
            len(entries),
            sum(map(_seconds, entries)),
            statistics.median_low(levels) if levels else None,
            statistics.median_low(residuals) if residuals else None,
            example,
        )


@dataclass(frozen=True)
class Summary:
    """All that `attribute` has to say."""

    instrument: str
    outside: str | None
    span: Span
    zone: tzinfo
    proposals: Proposals
    notes: list[str]
    is_record: bool

    @classmethod
    def of(cls, evidence: Evidence, source: Path, outside: str | None) -> "Summary":
        instrument, outside = meters(evidence, outside)
        span = evidence.span(instrument)
        proposals = propose(evidence, span, instrument, outside)
        notes = list(proposals.notes)
        assert evidence.record, "it has meters"
        others = [name for name in having(evidence.record, *LEVELS) if name != instrument]
        if others and not outside:
            notes.append(f"If {' or '.join(others)} is outside, name it with --outside.")
        logged = [
            each
            for each in map(SoundEntry.of, evidence.entries("sound", instrument))
            if each.span.start < span.end and each.span.end >= span.start
        ]
        if logged:
            notes.append(f"The log already has {plural(len(logged), 'sound')}, not repeated here.")
        if waiting := sum(not each.confirmed for each in logged):
            notes.append(
                f"Of those, nobody has confirmed {waiting:,}; confirmed_patterns covers them too."
            )
        is_record = evidence.record.path == source  # a meter's file is read into another
        return cls(instrument, outside, span, evidence.zone, proposals, notes, is_record)

    @property
    def patterns(self) -> list[Pattern]:
        """The one that takes up the most time comes first."""
        groups: dict[str, list[Entry]] = {}
        for entry in self.proposals.entries:
            groups.setdefault(entry.facts["pattern"], []).append(entry)
        return sorted(map(Pattern.of, groups.values()), key=lambda each: -each.seconds)


def _seconds(entry: Entry) -> float:
    return entry.span.seconds if entry.span else 0
