"""One employee's workday: the samples that add up to it."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any

from railnoised import Check, Span, duration_text, iso_time, listing, span_text
from railnoised.steps import Bounds, Doubt, ShiftEntry
from railnoised_plugins.rules.exposure.doses import NEGLIGIBLE_DOSE, dose_at, level_of
from railnoised_plugins.rules.exposure.roster.sample import Sample
from railnoised_plugins.rules.exposure.roster.unassigned import Unassigned
from railnoised_plugins.rules.exposure.tally import CITATION, Tally

_RUNS_LISTED = 5


class Workday(Tally):
    """The sum of one employee's samples.

    Its length is the time worn, or a longer `shift_length`. `checks` and `notes` are those of the
    samples and of the day itself.
    """

    def __init__(
        self,
        samples: Sequence[Sample],
        shift_length: float | None,
        min_coverage: float,
        zone: tzinfo,
    ) -> None:
        self.samples, self._zone = samples, zone
        self.span = Span(samples[0].stated.span.start, samples[-1].stated.span.end)
        worn = sum(each.stated.span.seconds for each in samples)
        lengths = {length for each in samples if (length := each.stated.shift_length)}
        stated = max(lengths or [shift_length or 0])
        # Time off duty is no part of the time worked.
        off = sum(each.off_duty for each in samples) if stated else 0
        self.length = max(worn - off, stated)
        self.dose = sum(each.dose for each in samples)
        self.seconds = sum(each.seconds for each in samples)
        self.removed = sum(each.removed for each in samples) - off
        self.coverage = min(1.0, (self.seconds + self.removed) / self.length)
        self.twa = _added([each.twa for each in samples])
        self._project(self.length, min_coverage, may_decide=True)
        self._doubt_breaks(stated)
        self.highest = Bounds.combined([each.highest for each in samples], max)
        self.loud_seconds = Bounds.combined(
            [each.loud_seconds for each in samples], lambda parts: sum(max(p, 0) for p in parts)
        )
        self.checks = self._conditions() + self._typed_checks(sum(s.typed_dose for s in samples))
        self.notes = [self._of(each, note) for each in samples for note in each.conditions.notes]
        if len(lengths) > 1 or (lengths and max(lengths) < (worn - off) * min_coverage):
            self.checks.append(_length_check(sorted(lengths), worn))
        if (pause := self.span.seconds - off - self.length) >= 60:
            self.notes.append(
                f"The {duration_text(pause)} between the samples is taken as time off duty, since "
                "no longer shift is stated."
            )

    def add_unassigned(self, runs: Sequence[tuple[Unassigned, bool]]) -> None:
        """Name dose that no shift covers. Where it may be this employee's, it raises the most."""
        for name, near in (("unjudged dose", True), ("unassigned dose", False)):
            if not (own := [run for run, is_near in runs if is_near == near]):
                continue
            dose = sum(run.dose for run in own)
            largest = sorted(own, key=lambda run: -run.dose)
            listed = listing((run.text(self._zone) for run in largest), _RUNS_LISTED, "; ")
            detail = f"No shift covers a logged dose of {listed}."
            remedy = f"Say who wore the instrument in a shift entry, or exclude the time: {listed}."
            if near:
                most = level_of(dose_at(self.twa.most) + dose)
                self.twa = self.twa.widened(
                    Doubt(name, detail, level_of(self.dose), most, remedy=remedy)
                )
            if dose >= NEGLIGIBLE_DOSE or any(run.loud for run in own):
                self.checks.append(Check(name, "unchecked", detail, CITATION, remedy=remedy))
            self.notes.append(detail)

    def steps(self) -> Iterator[str]:
        for each in self.samples:
            yield from (self._of(each, step) for step in each.conditions.steps)
        if len(self.samples) > 1:
            yield f"The samples add up: {' + '.join(f'{s.dose:.2f}%' for s in self.samples)}."

    def total(self, name: str) -> float | None:
        """The sum of a dose by other settings, if every sample that has data gives one."""
        parts = [getattr(each, name) for each in self.samples if each.seconds]
        return None if not parts or None in parts else float(sum(parts))

    def wearer(self) -> dict[str, Any]:
        """Where the samples differ: the job with most dose, and what calls for more protection."""

        def weight(one: ShiftEntry) -> tuple[float, float]:
            job = (one.job or "").casefold()
            same = (s.dose for s in self.samples if (s.stated.job or "").casefold() == job)
            return -sum(same), -one.span.seconds

        stated = sorted((each.stated for each in self.samples), key=weight)

        def given(key: str) -> list[Any]:
            return [value for each in stated if (value := getattr(each, key)) is not None]

        return {
            "employee": max(stated, key=lambda s: (s.span.seconds, -s.span.start)).employee,
            **{key: next(iter(given(key)), None) for key in ("job", "location")},
            "threshold_shift": max(given("threshold_shift"), default=None),
            "baseline_audiogram": min(given("baseline_audiogram"), default=None),
            "samples": [
                {
                    "instrument": each.stated.entry.instrument,
                    "start": iso_time(each.stated.span.start, self._zone),
                    "end": iso_time(each.stated.span.end, self._zone),
                    "seconds": each.seconds,
                    "dose": each.dose if each.seconds else None,
                    "job": each.stated.job,
                    "summary": each.stated.is_summary,
                    "mark": each.stated.entry.id,
                }
                for each in self.samples
            ],
        }

    def provenance(self) -> dict[str, Any]:
        parts = [each.conditions for each in self.samples]
        digests = [each.digest for each in parts if each.digest]
        if len(digests) > 1:
            digests = [hashlib.sha256("".join(digests).encode()).hexdigest()]
        instrument = _shared(each.instrument for each in parts)
        return {
            "instrument": instrument,
            "quantity": instrument and _shared(each.quantity for each in parts),
            "simulated": any(each.simulated for each in parts),
            "left_out": [span for each in parts for span in each.left_out],
            "digest": next(iter(digests), None),
        }

    def _conditions(self) -> list[Check]:
        """Every check that is not ok. One that is ok never stands beside a namesake that is not."""
        by_name: dict[str, list[Check]] = {}
        for each in self.samples:
            for check in each.conditions.checks:
                named = replace(check, detail=self._of(each, check.detail))
                by_name.setdefault(check.name, []).append(named)
        return [
            check
            for checks in by_name.values()
            for check in [c for c in checks if c.status != "ok"]
            or [replace(checks[0], detail=" ".join(c.detail for c in checks))]
        ]

    def _of(self, sample: Sample, text: str) -> str:
        if len(self.samples) == 1:
            return text
        when = span_text(*sample.stated.span, self._zone)[11:16]
        return f"{sample.stated.entry.instrument or 'The sample'} from {when}: {text}"


def _added(parts: Sequence[Bounds]) -> Bounds:
    if len(parts) == 1:
        return parts[0]
    return Bounds.combined(parts, lambda levels: level_of(sum(map(dose_at, levels))))


def _shared(names: Iterable[str | None]) -> str | None:
    first, *others = set(names)
    return None if others else first


def _length_check(lengths: Sequence[float], worn: float) -> Check:
    stated = " and ".join(map(duration_text, lengths))
    return Check(
        "shift",
        "unchecked",
        f"The instrument was worn for {duration_text(worn)}, in a shift stated as {stated}.",
        CITATION,
        remedy="Correct the times, or give the whole day's shift_length in each of its entries.",
    )
