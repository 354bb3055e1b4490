"""Finding each employee's workdays in the evidence, and measuring them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from railnoised import Check, Evidence, InputError, Span, suggestion
from railnoised.steps import Meter, Period, PeriodRule, ShiftEntry
from railnoised_plugins.rules.exposure import doses
from railnoised_plugins.rules.exposure.roster import sample, summary, unassigned
from railnoised_plugins.rules.exposure.roster.log import InstrumentLog
from railnoised_plugins.rules.exposure.roster.sample import Sample
from railnoised_plugins.rules.exposure.roster.unassigned import Unassigned
from railnoised_plugins.rules.exposure.spans import between, merged

_SAME_WORKDAY = 7 * 3600


class Campaign:
    """The workdays that `--instrument`, `--from` and `--to` touch, each of them whole."""

    def __init__(self, rule: PeriodRule, evidence: Evidence) -> None:
        self._rule, self._evidence, record = rule, evidence, evidence.record
        self._logs: dict[str | None, InstrumentLog] = {}
        self._known = record.instruments() if record else []
        self._meters = [
            name
            for name in self._known
            if record and record.quantities(name).keys() & set(rule.quantities)
        ]
        self._shifts = [self._placed(ShiftEntry.of(each)) for each in evidence.entries("shift")]
        self._asked = Span(
            -1e12 if evidence.start is None else evidence.start,
            1e12 if evidence.end is None else evidence.end,
        )
        self.workdays = [
            day
            for day in rule.workdays(self._shifts, evidence.zone)
            if any(self._is_asked(each) for each in day)
        ]

    def measure(self, stated: ShiftEntry) -> tuple[Sample, Period]:
        evidence = self._log(stated.entry.instrument).around(stated.span)
        period = self._rule.period(evidence, stated.span)
        try:
            if period.meter:
                _ = period.data
        except InputError as error:
            return sample.unusable(stated, _refused(stated, str(error))), period
        if stated.is_summary:
            found = summary.summarized(stated, period)
            checks = [*found.conditions.checks, *summary.check_agreement(stated)]
            return replace(found, conditions=replace(found.conditions, checks=checks)), period
        if period.meter or period.typed:
            return sample.measured(stated, period), period
        if (name := stated.entry.instrument) in self._known:
            wanted = " or ".join(self._rule.quantities)
            return sample.unusable(stated, _refused(stated, f"{name} has no {wanted}.")), period
        return sample.without_data(stated), period

    def unassigned(self) -> dict[int, list[tuple[Unassigned, bool]]]:
        """By the number of a workday: runs of dose, and whether each may be that employee's.

        A run that is near nobody's shift is named in the finding that is nearest in time.
        """
        found: dict[int, list[tuple[Unassigned, bool]]] = {}
        worn = [(n, each) for n, day in enumerate(self.workdays) for each in day]
        for name in self._meters:
            own = [(n, each) for n, each in worn if each.entry.instrument == name]
            if not (own or self._is_chosen(name)):
                continue
            for run in self._runs(name, [each.span for _, each in own]):
                near = {n for n, each in own if _apart(each.span, run.span) < _SAME_WORKDAY}
                for number in near:
                    found.setdefault(number, []).append((run, True))
                if not near:
                    number, _ = min(own or worn, key=_distance_from(run.span))
                    found.setdefault(number, []).append((run, False))
        return found

    def untimed_or_outside(self) -> list[str]:
        """The labels of typed levels that belong to no shift."""
        return [
            entry.label
            for entry in self._evidence.entries("event", self._evidence.instrument)
            if entry.level is not None
            if entry.start is None
            or (
                self._asked.start <= entry.start < self._asked.end
                and not any(
                    each.span.start < (entry.end or entry.start + 1)
                    and entry.start < each.span.end
                    and entry.instrument in (None, each.entry.instrument)
                    for each in self._shifts
                )
            )
        ]

    def _runs(self, name: str, judged: Sequence[Span]) -> Iterator[Unassigned]:
        worn = merged(each.span for each in self._shifts if each.entry.instrument == name)
        near = [Span(each.start - _SAME_WORKDAY, each.end + _SAME_WORKDAY) for each in judged]
        whole = self._meter(replace(self._evidence, instrument=name))
        for searched in merged([*near, *([self._asked] if self._is_chosen(name) else [])]):
            for gap in between(worn, searched):
                for span in doses.loud_spans(whole, gap):
                    meter = self._meter(self._log(name).around(span))
                    for data in doses.in_each_quantity(meter, span):
                        yield from unassigned.runs(data)

    def _meter(self, evidence: Evidence) -> Meter:
        return Meter(evidence, *self._rule.quantities, also=["LASmax"]).unconfined()

    def _log(self, instrument: str | None) -> InstrumentLog:
        if instrument not in self._logs:
            self._logs[instrument] = InstrumentLog(self._evidence, instrument)
        return self._logs[instrument]

    def _is_chosen(self, instrument: str | None) -> bool:
        return self._evidence.instrument in (None, instrument)

    def _is_asked(self, shift: ShiftEntry) -> bool:
        return self._is_chosen(shift.entry.instrument) and bool(shift.span.overlap(self._asked))

    def _placed(self, shift: ShiftEntry) -> ShiftEntry:
        """With the one instrument that the entry can mean."""
        entry, chosen = shift.entry, self._evidence.instrument
        if entry.instrument in self._known:
            return shift
        if shift.is_summary and (entry.instrument or entry.id or not chosen):
            return shift
        fitting = [n for n in self._meters if entry.instrument in (None, n.partition(".")[0])]
        if chosen and (chosen in fitting or not entry.instrument):
            fitting = [chosen]
        if len(fitting) > 1:
            raise entry.error(f"needs its instrument; give one of {', '.join(fitting)}.")
        # With --instrument, one sheet may serve several meters' files in turn.
        if not fitting and entry.instrument and self._known and entry.id is None and not chosen:
            raise entry.error(
                f"names the unknown instrument '{entry.instrument}'; "
                f"{suggestion(entry.instrument, self._known)}"
            )
        return replace(shift, entry=replace(entry, instrument=fitting[0])) if fitting else shift


def _refused(stated: ShiftEntry, why: str) -> Check:
    detail = f"{stated.entry.label} cannot be measured: {why}"
    remedy = "Log LAS, or Lavg with a 5 dB exchange rate, and measure the shift again."
    return Check("data", "failed", detail, effect="no-pass", remedy=remedy)


def _apart(one: Span, other: Span) -> float:
    return max(one.start - other.end, other.start - one.end)


def _distance_from(span: Span) -> Callable[[tuple[int, ShiftEntry]], float]:
    return lambda numbered: _apart(numbered[1].span, span)
