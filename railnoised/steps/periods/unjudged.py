"""Saying what time was not judged, and why, so that no night goes missing unnoticed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from railnoised.acoustics.decibels import to_energy
from railnoised.model.errors import InputError
from railnoised.model.finding import Check, Finding, worst
from railnoised.model.formatting import listing
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.model.times import HOUR, duration_text, local_time, span_text
from railnoised.steps.measuring import exclusions
from railnoised.steps.measuring.meter import Meter
from railnoised.steps.periods.schedule import Schedule, Slot

_STEP = 300
_MOST_STEPS = 20_000
_SLIVER = 60  # typed times are to the minute


class NothingToJudge(InputError):
    """The refusal when all the time asked about was empty, or is still to come."""


@dataclass(frozen=True)
class Unjudged:
    """The time `asked` about that no period in `judged` holds.

    `present` is where the future begins, and `typed` are the levels typed for empty time.
    """

    schedule: Schedule
    asked: Span
    present: float
    judged: Sequence[Span]
    meter: Meter | None = None
    typed: Sequence[Entry] = ()

    def told(self, findings: Sequence[Finding]) -> list[Finding]:
        """The findings, of which the worst, since it is read first, says what was not judged."""
        detail = " ".join(
            filter(None, (self._empty(), self._typed(), self._awake(), self._ahead()))
        )
        if not findings:
            raise NothingToJudge(f"There is nothing to judge. {detail or self._never()}")
        if not detail:
            return list(findings)
        verdict = worst(each.verdict for each in findings)
        teller = min((each for each in findings if each.verdict == verdict), key=_margin)
        telling = replace(teller, checks=[*teller.checks, Check("not judged", "ok", detail)])
        return [telling if each is teller else each for each in findings]

    @property
    def _past(self) -> Span:
        return Span(self.asked.start, max(min(self.asked.end, self.present), self.asked.start))

    def _never(self) -> str:
        return "No `occupied` entry is within the time asked about; check their dates."

    def _empty(self) -> str:
        schedule, meter = self.schedule, self.meter
        extent = meter.record.extent(meter.instrument) if meter and schedule.stays else None
        if not (meter and extent and (logged := extent.overlap(self._past))):
            return ""
        usual = schedule.usual(logged)
        would_be = [each.overlap(logged) or each for each in usual] if schedule.hours else [logged]
        spans = [
            span
            for span in _without(would_be, schedule.stays)
            if (row := meter.record.next_row(meter.instrument, span.start)) is not None
            and row < span.end
        ]
        if not spans:
            return ""
        whole = set(usual)
        names = (
            schedule.subject(Slot(span, "hours", span))
            if span in whole
            else span_text(*span, schedule.zone)
            for span in spans
        )
        time = duration_text(sum(span.seconds for span in spans))
        return (
            f"The quarters are taken as empty for {time} in which the log has no stay, and that "
            f"time is not judged: {listing(names, 3, '; ')}. {self._loudest(meter, spans)}"
        ).strip()

    def _loudest(self, meter: Meter, spans: Sequence[Span]) -> str:
        """Five-minute totals find it, so that a month of empty nights costs little."""
        whole = Span(spans[0].start, spans[-1].end)
        tones = exclusions.tones(meter.evidence, meter.instrument, whole, [])
        without = [*tones.confirmed, *tones.unconfirmed]
        most, loudest = 0.0, None
        for span in spans:
            step = _STEP * max(span.seconds // (_STEP * _MOST_STEPS), 1)
            inner = np.arange(span.start // step * step + step, span.end, step)
            near = [tone for tone in without if tone.overlap(span)]
            edges = np.r_[span.start, inner, span.end]
            totals = meter.record.totals(meter.instrument, edges, [meter.quantity], near)
            parts = totals[meter.quantity]
            sums = np.cumsum(np.r_[0, np.nan_to_num(to_energy(parts.values)) * parts.seconds])
            length = min(self.schedule.window or 8 * HOUR, span.seconds)
            starts = np.minimum(edges[:-1], span.end - length)
            first, last = (np.searchsorted(parts.start, each) for each in (starts, starts + length))
            energies = sums[last] - sums[first]
            if (energy := float(energies.max())) > most:
                start = float(starts[energies.argmax()])
                most, loudest = energy, Span(start, start + length)
        data = meter.unconfined().measure(loudest) if loudest else None
        if not data or (level := data.rows.combine(data.quantity)) is None:
            return ""
        return (
            f"The most sound in that time was {level:.1f} dB(A) for {duration_text(data.seconds)}, "
            f"from {local_time(data.span.start, self.schedule.zone)}."
        )

    def _typed(self) -> str:
        if not self.typed:
            return ""
        labels = listing((entry.label for entry in self.typed), 3, "; ")
        return f"Levels typed for a time when the quarters were empty are not judged: {labels}."

    def _awake(self) -> str:
        schedule = self.schedule
        spans = _without(merged(schedule.stays, self._past), self.judged)
        if not (seconds := sum(span.seconds for span in spans)):
            return ""
        why = f"the hours {schedule.hours}" if schedule.hours else "the typed levels"
        return f"{duration_text(seconds)} of occupied time lies outside {why}, and is not judged."

    def _ahead(self) -> str:
        schedule, start = self.schedule, max(self.present, self.asked.start)
        if self.asked.end <= start:
            return ""
        # The first is enough, and --to may be years away.
        stays = merged(schedule.stays, Span(start, self.asked.end)) if schedule.stays else []
        coming = (
            slot.span
            for span in stays or ([] if schedule.stays else [Span(start, self.asked.end)])
            for piece in span.pieces(7 * 24 * HOUR)
            for slot in schedule.slots(piece)
        )
        starts = (span.start for span in coming if span.start >= start)
        if (first := next(starts, None)) is None:
            return ""
        when = local_time(first, schedule.zone)
        return f"The periods from {when} on have not happened yet, and are not judged."


def _margin(finding: Finding) -> float:
    margin = finding.figure.margin if finding.figure else None
    return np.inf if margin is None else margin


def _without(spans: Iterable[Span], holes: Sequence[Span]) -> list[Span]:
    return [part for span in spans for part in span.without(holes) if part.seconds > _SLIVER]
