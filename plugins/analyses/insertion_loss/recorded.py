"""Spectra from a record: two instruments at the same time, or two spans."""

import re
from dataclasses import dataclass

import numpy as np

from railnoised import Evidence, Flag, InputError, Record, Span, duration_text, span_text
from railnoised.acoustics.bands import band_of
from railnoised_plugins.analyses.shared.spectrum import Spectrum

_NOT_COUNTED = Flag.CALIBRATION | Flag.IMPLAUSIBLE
_DOUBTFUL = Flag.OVERLOAD | Flag.UNDER_RANGE | Flag.ESTIMATED | Flag.SIMULATED


@dataclass(frozen=True)
class Recorded:
    """A spectrum with the weighting that it was logged with, and where it came from."""

    spectrum: Spectrum
    weighting: str
    origin: str
    flags: Flag


class Position:
    """One instrument's band levels over the span that the evidence asks about."""

    def __init__(self, evidence: Evidence) -> None:
        if not evidence.record or not evidence.instrument:
            raise ValueError("The evidence needs a record and an instrument.")
        self._evidence, self._record = evidence, evidence.record
        self.instrument = evidence.instrument
        self._weighting, self._bands = _band_quantities(self._record, self.instrument)
        self.span = evidence.span(self.instrument)

    def unusable(self) -> list[Span]:
        """The gaps, tones and exclusions in the span."""
        marks = [*self._evidence.entries("exclude", self.instrument)]
        marks += self._evidence.entries("calibration", self.instrument)
        spans = [mark.span for mark in marks if mark.span]
        done, first = self.span.start, next(iter(self._bands))
        for piece in self._record.pieces(self.instrument, self.span, [first]):
            rows = piece.having(first)
            for covered in rows.take(~rows.flagged(_NOT_COUNTED)).spans():
                spans.append(Span(done, covered.start))
                done = covered.end
        return [span for span in [*spans, Span(done, self.span.end)] if span.seconds > 0]

    def measure(self, without: list[Span]) -> Recorded:
        totals = self._record.totals(self.instrument, self.span, self._bands, without)
        when = span_text(*self.span, self._evidence.zone)
        if empty := [name for name in self._bands if not len(totals[name].values)]:
            raise InputError(
                f"{self.instrument} has no {empty[0]} that can be compared from {when}; choose "
                "another span, or give the inside its own with --inside-from and --inside-to."
            )
        first = totals[next(iter(self._bands))]
        return Recorded(
            Spectrum.of(self._bands.values(), [totals[name].values[0] for name in self._bands]),
            self._weighting,
            f"{self.instrument}, {when} ({duration_text(float(first.seconds.sum()))} used)",
            Flag(int(np.bitwise_or.reduce(first.flags))) & _DOUBTFUL,
        )


def recorded_pair(outside: Position, inside: Position, together: bool) -> list[Recorded]:
    """`together` uses only the seconds that both have, since the source changes with time."""
    if not together:
        return [each.measure(each.unusable()) for each in (outside, inside)]
    if not (shared := outside.span.overlap(inside.span)):
        raise InputError(
            f"{outside.instrument} and {inside.instrument} did not log at the same time; give the "
            "inside its own span with --inside-from and --inside-to."
        )
    outside.span = inside.span = shared
    without = outside.unusable() + inside.unusable()
    return [each.measure(without) for each in (outside, inside)]


def _band_quantities(record: Record, instrument: str) -> tuple[str, dict[str, float]]:
    names = record.quantities(instrument)
    for curve in "ZCBA":
        bands = {name: band_of(name) for name in names if re.match(f"L{curve}eq_", name)}
        if found := {name: band.nominal for name, band in bands.items() if band}:
            return curve, found
    raise InputError(
        f"{instrument} has no band levels such as LZeq_1000; log or import it with its bands, or "
        "compare overall levels with `railnoised levels`."
    )
