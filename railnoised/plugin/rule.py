"""What a rule implements, and what it is given to judge."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import ClassVar, Literal, Self

from railnoised.model.errors import InputError
from railnoised.model.finding import Finding
from railnoised.model.formatting import listing
from railnoised.model.names import applies_to
from railnoised.model.sheet import Entry, Sheet
from railnoised.model.span import Span
from railnoised.model.times import DAY, local_time, span_text
from railnoised.plugin.options import Options
from railnoised.record.reader import Record


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The log, the record if there is one, and which part of them the user asked about.

    `sheet` holds the record's marks too. `start` and `end` are `--from` and `--to`. `now` is set
    only for a watch, whose night or shift may still be running.
    """

    sheet: Sheet = field(default_factory=Sheet)
    record: Record | None = None
    zone: tzinfo = UTC
    instrument: str | None = None
    start: float | None = None
    end: float | None = None
    now: float | None = None

    def choose(self, *names: str) -> tuple[str, str]:
        """The instrument meant, and the first of these quantities that it has."""
        wanted = " or ".join(names) or "rows"
        if not self.record:
            raise InputError(f"There is nothing to measure {wanted} from; give a record or a file.")
        candidates = [self.instrument] if self.instrument else self.record.instruments()
        known = {each: self.record.quantities(each) for each in candidates}
        fitting = {
            instrument: found[0]
            for instrument, quantities in known.items()
            if (found := [name for name in names or quantities if name in quantities])
        }
        if len(fitting) > 1:
            raise InputError(
                f"Several instruments have {wanted}; choose one of {', '.join(fitting)} "
                "with --instrument."
            )
        if not fitting:
            held = "; ".join(
                f"{name} has {listing(each, 10) or 'nothing'}" for name, each in known.items()
            )
            raise InputError(
                f"This needs {wanted}, but {held or 'the record is empty'}; one quantity never "
                "stands in for another."
            )
        return next(iter(fitting.items()))

    def span(self, instrument: str) -> Span:
        """The time asked about; where an edge was not given, that of the instrument's rows."""
        extent = self.record.extent(instrument) if self.record else None
        if not extent:
            raise InputError(f"{instrument} has no rows yet.")
        start = extent.start if self.start is None else self.start
        end = extent.end if self.end is None else self.end
        if self.now is None and not Span(start, end).overlap(extent):
            asked = [
                f"{word} {local_time(edge, self.zone)}"
                for word, edge in (("from", self.start), ("to", self.end))
                if edge is not None
            ]
            raise InputError(
                f"{instrument} has no data {' '.join(asked)}; its rows run from "
                f"{span_text(*extent, self.zone)}."
            )
        return Span(start, end)

    def entries(self, kind: str, instrument: str | None = None) -> list[Entry]:
        """The entries of one kind that are not void, less those of other instruments."""
        found = self.sheet.entries(kind)
        return [
            entry
            for entry in found
            if instrument is None or applies_to(entry.instrument, instrument)
        ]


class Rule(Options):
    """The base class of rules, each of which judges evidence against one regulation.

    A rule's fields are its facts, and its docstring is its help. `example` is the `[[log]]` part
    of the sheet that `--template` prints.
    """

    title: ClassVar[str] = ""
    regulation: ClassVar[str] = ""
    example: ClassVar[str] = ""

    @abstractmethod
    def evaluate(self, evidence: Evidence) -> Iterable[Finding]:
        """One finding for each night, shift, pass-by or test. Raise `InputError` to refuse."""

    def watched(self, evidence: Evidence, now: float) -> Span:
        """The time that a `[[watch]]` judges at this moment."""
        return Span(now - DAY, now)

    def watch_kind(self) -> Literal["events", "hours", "period"]:
        """What a watch follows: marked events, the same hours of each day, or another period.

        Unless a rule says, it is taken to judge events if it does not override `watched`, and
        daily hours if it also has a fact called `hours` that is set.
        """
        if type(self).watched is Rule.watched:
            return "events"
        return "hours" if getattr(self, "hours", None) else "period"

    def watch_gap_share(self) -> float:
        """The share of a period that may be missing before a running watch is in doubt."""
        return 1 - float(getattr(self, "min_coverage", 1))

    def for_entry(self, entry: Entry) -> Self:
        """These facts, overridden by those that an entry carries."""
        own = {key: value for key, value in entry.facts.items() if key in type(self).model_fields}
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return self.parse({**given, **own}, entry.label) if own else self
