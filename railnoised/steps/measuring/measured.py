"""The levels of one span, ready to be judged, and the checks that their flags call for."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from railnoised.model.finding import Check, Effect
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span, merged
from railnoised.model.times import duration_text

_DISPLACED_SHARE = 0.01
_NO_ROWS = Series.joined([])


@dataclass(frozen=True, kw_only=True)
class Measured:
    """The levels of one span, ready to be judged.

    `rows` are adjusted for drift, and lack tones, exclusions and implausible rows. `left_out` is
    the removed time with its reasons, and `tones` is the part of it that held a calibrator.
    `seconds` is the time that they measured, and `flagged` how much of it carries each flag.
    `displaced` is the time that was logged twice over, as when the clock was set back.

    The rest is for `bounds`. `excluded` are the rows that exclusions took out, and `unused` those
    that count as gaps. `long_rows` are the stored rows of over a second, uncut. `misdated` is the
    time that was logged by a wrong clock, with the seconds that it was behind. `tone_like` is
    counted sound that looks like a calibrator, and `beside_tones` is other sound that a long
    calibration entry took out. `unsubtracted` are typed events that hold an excluded sound of
    unknown level.
    """

    span: Span
    rows: Series
    seconds: float
    quantity: str
    instrument: str | None = None
    left_out: Sequence[tuple[Span, str]] = ()
    tones: Sequence[tuple[Span, str]] = ()
    flagged: Mapping[Flag, float] = field(default_factory=dict)
    displaced: float = 0
    unconfirmed_tones: Sequence[str] = ()
    notes: Sequence[str] = ()
    digest: str | None = None
    excluded: Series = _NO_ROWS
    unused: Series = _NO_ROWS
    long_rows: Series = _NO_ROWS
    displaced_rows: Series = _NO_ROWS
    misdated: Sequence[tuple[Span, float]] = ()
    tone_like: Sequence[Span] = ()
    beside_tones: Series = _NO_ROWS
    unsubtracted: Sequence[Span] = ()

    @classmethod
    def joined(cls, parts: Sequence["Measured"]) -> "Measured":
        """Consecutive spans as one, without their rows, which may be too many to hold."""
        flagged: Counter[Flag] = Counter()
        for part in parts:
            flagged.update(part.flagged)
        digests = "".join(part.digest or "" for part in parts)
        return cls(
            span=Span(parts[0].span.start, parts[-1].span.end),
            rows=_NO_ROWS,
            seconds=sum(part.seconds for part in parts),
            quantity=parts[0].quantity,
            instrument=parts[0].instrument,
            left_out=[each for part in parts for each in part.left_out],
            tones=[each for part in parts for each in part.tones],
            flagged=flagged,
            displaced=sum(part.displaced for part in parts),
            misdated=[each for part in parts for each in part.misdated],
            unconfirmed_tones=list(dict.fromkeys(t for p in parts for t in p.unconfirmed_tones)),
            notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
            digest=hashlib.sha256(digests.encode()).hexdigest() if digests else None,
        )

    def during(self, span: Span) -> "Measured":
        """The part in a span, for `bounds`. It has the notes and the digest of the whole."""
        if span == self.span:
            return self
        twice = self.displaced_rows
        twice = twice.take((twice.end > span.start) & (twice.start < span.end))
        return replace(
            self.with_rows(self.rows.during(span)),
            span=span,
            left_out=[(part, why) for whole, why in self.left_out if (part := whole.overlap(span))],
            tones=[(part, why) for whole, why in self.tones if (part := whole.overlap(span))],
            excluded=self.excluded.during(span),
            unused=self.unused.during(span),
            beside_tones=self.beside_tones.during(span),
            displaced_rows=twice,
            displaced=float(twice.seconds.sum()),
            misdated=[(part, by) for whole, by in self.misdated if (part := whole.overlap(span))],
        )

    def with_rows(self, *parts: Series) -> "Measured":
        """The same span with other rows, which may come in several parts that interleave."""
        rows = Series.joined(parts)
        if len(parts) > 1:
            rows = rows.take(np.argsort(rows.start, kind="stable"))
        present = Flag(int(np.bitwise_or.reduce(rows.flags)) & sum(Flag))
        flagged = {flag: float(rows.seconds[rows.flagged(flag)].sum()) for flag in present}
        return replace(self, rows=rows, seconds=float(rows.seconds.sum()), flagged=flagged)

    @property
    def removed(self) -> list[Span]:
        """The time that tones and exclusions take up."""
        return merged((span for span, _ in self.left_out), self.span)

    @property
    def removed_seconds(self) -> float:
        return sum(span.seconds for span in self.removed)

    @property
    def coverage(self) -> float:
        """The share of the span that is measured or knowingly left out."""
        return min(1.0, (self.seconds + self.removed_seconds) / self.span.seconds)

    @property
    def provenance(self) -> dict[str, Any]:
        """The arguments of a `Finding` that say where its data came from."""
        return {
            "instrument": self.instrument,
            "quantity": self.quantity,
            "simulated": Flag.SIMULATED in self.flagged,
            "left_out": self.left_out,
            "digest": self.digest,
        }

    @property
    def misdating(self) -> str:
        """A sentence about the misdated rows."""
        seconds = duration_text(sum(span.seconds for span, _ in self.misdated))
        behind = max((seconds for _, seconds in self.misdated), key=abs, default=0)
        return (
            f"{seconds} was logged by a clock that a later step shows to have been "
            f"{duration_text(abs(behind))} {'behind' if behind > 0 else 'ahead'}."
        )

    def checks(
        self, *, floor_matters: bool = True, inverted: bool = False, bounded: bool = False
    ) -> list[Check]:
        """The range, the clock, estimates, tones and exclusions.

        Without `floor_matters`, the verdict would be the same if under-range rows were silent.
        `inverted` is for a limit that the level must reach, where the bounds change places.
        `bounded` is for a figure from `bounds`, which weighs the range and the clock itself.
        """
        found = [
            *self._range(floor_matters and not bounded, inverted),
            self._clock(bounded),
            self._estimated(),
            self._tones(),
            self._exclusions(),
        ]
        return [check for check in found if check]

    def _range(self, floor_matters: bool, inverted: bool) -> list[Check]:
        if not self.instrument:
            return []
        found = []
        lower: Effect = "no-fail" if inverted else "no-pass"
        upper: Effect = "no-pass" if inverted else "no-fail"
        if seconds := self.flagged.get(Flag.OVERLOAD):
            detail = (
                f"{duration_text(seconds)} overloaded the meter, so the level is a lower bound."
            )
            remedy = "Measure again on a higher range, or exclude a knock on the microphone."
            found.append(Check("overload", "failed", detail, effect=lower, remedy=remedy))
        elif self.seconds:
            found.append(Check("overload", "ok", "No row is marked as overloaded."))
        if seconds := self.flagged.get(Flag.UNDER_RANGE):
            detail = f"{duration_text(seconds)} was under the meter's range"
            if floor_matters:
                detail += ", so the level is an upper bound."
                remedy = "If the result is not a pass, measure again on a lower range."
                found.append(Check("under range", "failed", detail, effect=upper, remedy=remedy))
            else:
                found.append(Check("under range", "ok", f"{detail}, which changes no verdict."))
        return found

    def _clock(self, bounded: bool) -> Check | None:
        remedy = "Give the station a time source; its events show each step of the clock."
        if self.misdated:
            effect: Effect = "no-pass" if bounded else "inconclusive"
            return Check("clock", "failed", self.misdating, effect=effect, remedy=remedy)
        twice = f"{duration_text(self.displaced)} was logged twice, and only the first counts."
        if self.displaced > _DISPLACED_SHARE * self.span.seconds:
            return Check("clock", "failed", twice, effect="no-pass", remedy=remedy)
        if self.displaced and not bounded:
            return Check("clock", "unchecked", twice, effect="no-pass", remedy=remedy)
        if seconds := self.flagged.get(Flag.UNSYNCHRONISED):
            detail = f"{duration_text(seconds)} was logged while the clock was not synchronized."
            return Check("clock", "unchecked", detail, remedy=remedy)
        return Check("clock", "ok", twice) if self.displaced else None

    def _estimated(self) -> Check | None:
        if not (seconds := self.flagged.get(Flag.ESTIMATED)):
            return None
        detail = f"{duration_text(seconds)} of {self.quantity} is an estimate."
        remedy = (
            "Use an integrating meter, set with a calibrator. If you know what a file's column "
            "holds, such as Slow levels, say so, as in --column HEADING=LAS."
        )
        return Check("estimate", "unchecked", detail, remedy=remedy)

    def _tones(self) -> Check | None:
        if not self.unconfirmed_tones:
            return None
        detail = (
            f"Left out as a calibrator, but not confirmed: {'; '.join(self.unconfirmed_tones)}."
        )
        remedy = (
            "Confirm each tone with a calibration mark, or give it a void calibration mark to "
            "count it as noise."
        )
        return Check("tones", "unchecked", detail, remedy=remedy)

    def _exclusions(self) -> Check | None:
        if self.removed_seconds <= self.span.seconds / 2:
            return None
        detail = (
            f"{duration_text(self.removed_seconds)} of {duration_text(self.span.seconds)} is left "
            "out, so the rest may not be representative."
        )
        return Check("exclusions", "unchecked", detail, remedy="Measure again, undisturbed.")
