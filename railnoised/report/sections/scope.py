"""Which part of the evidence a report is about."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from railnoised.model.errors import InputError
from railnoised.model.finding import Figure, Finding
from railnoised.model.names import applies_to, parent_of
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span
from railnoised.operations.judging.evaluation import Evaluation
from railnoised.operations.summaries import shifts
from railnoised.record.reader import StoredIdentity
from railnoised.steps.equipment.entry import Equipment
from railnoised.steps.measuring.calibration import tone_level, tone_span
from railnoised.steps.measuring.certificates import equipment_in_force
from railnoised.steps.periods.sound_entry import SoundEntry

if TYPE_CHECKING:
    from railnoised.report.pictures import Picture

Standing = Literal["confirmed", "confirmed as a pattern", "proposed", "rejected"]

PARTICULARS = ("tester", "place", "horn_type", "mounting", "microphone_height_ft")
"""The facts that say who tested what, and where: those of 49 CFR 229.129(c)(10)."""
FEW = 5
_ALL_IN_FULL = 12
_WORST_IN_FULL = 3
_LONGEST_TEST = 4 * 3600


@dataclass(frozen=True, kw_only=True)
class Extras:
    """What a report is given besides its findings. `withheld` counts the pictures left out."""

    summary: bool = False
    pictures: Sequence["Picture"] = ()
    withheld: int = 0
    command: str = ""
    sheet_sha256: str = ""


class Scope:
    """What a report covers: its findings, period, instruments and log entries."""

    def __init__(self, evaluation: Evaluation, extras: Extras | None = None) -> None:
        self.extras = extras or Extras()
        self.evaluation = evaluation
        self.findings = evaluation.findings
        self.anonymous = evaluation.anonymous
        self.record = evaluation.evidence.record
        self.zone = evaluation.evidence.zone
        self.several, self.many = len(self.findings) > 1, len(self.findings) > FEW
        self.shifts = list(filter(shifts.action_limit, self.findings))
        self._numbers = {id(finding): at for at, finding in enumerate(self.findings, 1)}

    def number(self, finding: Finding) -> int:
        return self._numbers[id(finding)]

    @cached_property
    def noun(self) -> str:
        """What each finding is about. Nights and days' sleep together are periods."""
        names = {each.period_name for each in self.findings if each.period_name}
        if len(names) > 1:
            return "period"
        return names.pop().lower() if names else "shift" if self.shifts else "measurement"

    @property
    def nouns(self) -> str:
        return f"{self.noun} periods" if self.noun.endswith("sleep") else f"{self.noun}s"

    def counted(self, count: int) -> str:
        return f"{count:,} {self.noun if count == 1 else self.nouns}"

    def short_subject(self, finding: Finding) -> str:
        """For a column that is headed with the noun: "Night of" need not be in every row."""
        return finding.subject.removeprefix(f"{self.noun.capitalize()} of ")

    def author(self, entry: Entry) -> str:
        """An employee may have logged an entry, under a login that nothing else gives away."""
        return "" if self.anonymous else entry.author

    @cached_property
    def pictures(self) -> dict[str, "Picture"]:
        """By their names in the report, such as "Photo 2"."""
        counts, named = Counter[str](), {}
        for picture in self.extras.pictures:
            counts[kind := picture.source.kind] += 1
            named[f"{kind.capitalize()} {counts[kind]}"] = picture
        return named

    @cached_property
    def main_figures(self) -> list[tuple[Finding, Figure]]:
        """The kind of figure that leads most findings, from each finding that has it."""
        kinds = Counter((f.figure.label, f.figure.unit) for f in self.findings if f.figure)
        main = [kind for kind, _ in kinds.most_common(1)]
        return [(f, g) for f in self.findings for g in f.figures if (g.label, g.unit) in main]

    @cached_property
    def shared_steps(self) -> list[str]:
        """Those that most findings have word for word, as they do a formula."""
        worked = [dict.fromkeys(each.steps) for each in self.findings if each.steps]
        counts = Counter(step for steps in worked for step in steps)
        return [step for step, count in counts.items() if count > max(1, len(worked) / 2)]

    def own_steps(self, finding: Finding) -> list[str]:
        return [step for step in finding.steps if step not in self.shared_steps]

    def standing(self, sound: Entry) -> Standing:
        if sound.void:
            return "rejected"
        with suppress(InputError):  # a rule that reads no sounds has not refused a faulty one
            if (read := SoundEntry.of(sound)).confirmed:
                return "confirmed"
            if read.pattern in getattr(self.evaluation.rule, "confirmed_patterns", ()):
                return "confirmed as a pattern"
        return "proposed"

    @cached_property
    def span(self) -> Span | None:
        """The period of the report."""
        spans = [finding.span for finding in self.findings if finding.span]
        # A lone night or shift may be the worst part of a longer time, all of which was judged.
        named = any(
            each.values.get("samples") for each in filter(shifts.action_limit, self.findings)
        )
        if not named and len(spans) == 1 and spans[0].seconds > _LONGEST_TEST and self.meters:
            with suppress(InputError):
                spans.append(self.evaluation.evidence.span(self.meters[0]))
        return Span(min(s.start for s in spans), max(s.end for s in spans)) if spans else None

    @cached_property
    def worst_first(self) -> list[Finding]:
        def rank(finding: Finding) -> tuple[int, float]:
            margin = finding.figure.margin if finding.figure else None
            order = ("fail", "inconclusive", "pass").index(finding.verdict)
            return order, math.inf if margin is None else margin

        return sorted(self.findings, key=rank)

    @cached_property
    def in_full(self) -> list[Finding]:
        """The findings that get a section of their own."""
        if len(self.findings) <= _ALL_IN_FULL:
            return list(self.findings)
        measured = [
            each
            for each in self.worst_first
            if each.verdict == "fail" or not each.figure or each.figure.value is not None
        ]
        return (measured or self.worst_first)[:_WORST_IN_FULL]

    @cached_property
    def in_brief(self) -> list[Finding]:
        whole = set(map(id, self.in_full))
        return [each for each in self.findings if id(each) not in whole]

    @cached_property
    def meters(self) -> list[str]:
        """The record's instruments that the findings were measured with."""
        known = self.record.instruments() if self.record else []
        used = {finding.instrument for finding in self.findings}
        for finding in filter(shifts.action_limit, self.findings):
            used |= {sample["instrument"] for sample in finding.values.get("samples", ())}
        return [name for name in known if name in used]

    @cached_property
    def sensors(self) -> list[str]:
        """Those beside them that log something other than sound, or that a fact names."""
        if not (self.record and self.span):
            return []
        named = [value for _, value in self.evaluation.rule if isinstance(value, str)]
        return [
            name
            for name in self.record.instruments()
            if name not in self.meters
            and (
                name in named or all(e.unit != "dB" for e in self.record.quantities(name).values())
            )
            and (extent := self.record.extent(name))
            and extent.overlap(self.span)
        ]

    @cached_property
    def identities(self) -> list[StoredIdentity]:
        """Each instrument as it was when the period began, and every change during it."""
        found: dict[int, StoredIdentity] = {}
        start, end = self.span or (-math.inf, math.inf)
        for name in (*self.meters, *self.sensors):
            assert self.record
            stored = sorted(self.record.identities(name), key=lambda each: each.time)
            before = {each.instrument: each for each in stored if each.time <= start}
            during = [each for each in stored if start < each.time < end]
            found |= {each.id: each for each in [*before.values(), *during]}
        return list(found.values())

    @cached_property
    def equipment(self) -> list[Equipment]:
        """The meters, and then the calibrators, that the log states for any finding."""
        evidence = self.evaluation.evidence
        used = [each for finding in self.findings for each in equipment_in_force(evidence, finding)]
        return sorted({str(each): each for each in used}.values(), key=lambda e: e.role != "meter")

    @cached_property
    def _measured(self) -> dict[int, float]:
        """By the `id()` of each log entry whose level was measured from the record."""
        return {id(entry): level for each in self.findings for entry, level in each.entry_levels}

    def measured_level(self, entry: Entry) -> float | None:
        """The level that the record has for an entry of the log, if a finding rests on it."""
        if entry.kind != "calibration" or entry.void:
            return self._measured.get(id(entry))
        meters = [name for name in self.meters if applies_to(entry.instrument, name)]
        if self.record and len(meters) == 1 and (span := tone_span(entry)):
            with suppress(InputError):
                return tone_level(self.record, meters[0], span)
        return None

    @cached_property
    def log(self) -> list[Entry]:
        """The whole sheet and the marks that bear on the period, in order of time."""
        entries = [each for each in self.evaluation.evidence.sheet.log if self._bears(each)]
        if all(entry.start is not None for entry in entries):
            entries.sort(key=lambda entry: entry.start or 0)
        return entries

    @cached_property
    def amended(self) -> list[Entry]:
        """Every version of each corrected mark of which any version bears on the period."""
        histories: dict[int | None, list[Entry]] = {}
        for mark in self.record.marks(amended=True) if self.record else []:
            histories[mark.id] = [*histories.pop(mark.amends, []), mark]
        return [
            mark
            for history in histories.values()
            if len(history) > 1 and any(map(self._bears, history))
            for mark in history
        ]

    def is_ours(self, instrument: str | None) -> bool:
        """Whether something filed under this instrument concerns the report."""
        names = [*self.meters, *self.sensors]
        parents = [parent_of(name) for name in names]
        return not self.meters or instrument in (None, *names, *parents)

    def _bears(self, entry: Entry) -> bool:
        if entry.id is None or id(entry) in self._measured:
            return True
        if entry.kind == "shift" and not entry.void and entry.id in self._shift_marks:
            return True
        if entry.kind in ("sound", "occupied") and self.span and (own := times(entry)):
            start, end = self.span
            inside = own.start < end and (own.end > start or own.start == start)
            return inside and self.is_ours(entry.instrument)
        if entry.kind == "equipment":
            return self.is_ours(entry.instrument)
        start, end = self._reach.get(entry.kind, self._asked)
        timely = entry.start is None or (entry.start <= end and (entry.end or entry.start) >= start)
        return timely and self.is_ours(entry.instrument)

    @cached_property
    def _shift_marks(self) -> set[int | None]:
        judged = filter(shifts.action_limit, self.findings)
        return {sample["mark"] for each in judged for sample in each.values.get("samples", ())}

    @cached_property
    def _asked(self) -> Span:
        # Wider than the findings, so that an event voided before the first good one is listed.
        evidence = self.evaluation.evidence
        start = -math.inf if evidence.start is None else evidence.start
        end = math.inf if evidence.end is None else evidence.end
        return Span(min(start, (self.span or (start,))[0]), max(end, (self.span or (end,))[-1]))

    @cached_property
    def _reach(self) -> dict[str, Span]:
        """Conditions are judged by the nearest entries on either side, however far away."""
        reach = {}
        for kind in ("calibration", "background", "weather"):
            entries = self.evaluation.evidence.sheet.entries(kind)
            times = [e.start for e in entries if e.start is not None and self.is_ours(e.instrument)]
            start, end = self._asked
            reach[kind] = Span(
                max((at for at in times if at <= start), default=start),
                min((at for at in times if at >= end), default=end),
            )
        return reach
