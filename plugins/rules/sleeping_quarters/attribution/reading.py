"""Reading the instruments' rows as traces."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from railnoised import Evidence, Flag, InputError, Span
from railnoised.acoustics.decibels import to_energy
from railnoised.steps import Meter, passages
from railnoised_plugins.rules.sleeping_quarters.attribution.choice import (
    CONTACT,
    LEVELS,
    check_outside,
    having,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.day import Day, Heard, weigh
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import Trace
from railnoised_plugins.rules.sleeping_quarters.attribution.settled import Settled


class Station:
    """The instruments that bear on one bed. They are read beyond `--from` and `--to`."""

    def __init__(self, evidence: Evidence, instrument: str, outside: str | None) -> None:
        if not evidence.record:
            raise InputError("Sounds can only be attributed from a record or a meter's file.")
        self.evidence, self.record = evidence, evidence.record
        if outside is not None:
            check_outside(self.record, instrument, outside)
        self._inside = self._meter(instrument)
        self._outside = None if outside is None else self._meter(outside)
        self._contacts = having(self.record, CONTACT)
        self.identity: Hashable = self.record.path, instrument, outside, *self._contacts

    def heard(self, span: Span) -> Heard:
        return Heard(
            _levels(self._inside, span),
            _levels(self._outside, span) if self._outside else None,
            {name: self._contact(name, span) for name in self._contacts},
            passages(self.evidence, span),
        )

    def weigh(self, span: Span, heard: Heard) -> Day | None:
        """None if the bedside meter has no levels."""
        if not heard.inside.has_data:
            return None
        read = heard.inside.span(0, len(heard.inside))
        settled = Settled.of(self.evidence, self._inside.instrument, read)
        return weigh(span, heard, settled, self.evidence.zone)

    def _meter(self, instrument: str) -> Meter:
        return Meter(replace(self.evidence, instrument=instrument), *LEVELS).unconfined()

    def _contact(self, name: str, span: Span) -> Trace:
        rows = self.record.series(name, span, [CONTACT]).having(CONTACT)
        return Trace.of(rows, rows[CONTACT], span)


def _levels(meter: Meter, span: Span) -> Trace:
    """An overloaded second is no data, since its true level is not known."""
    data = meter.measure(span)
    rows = data.rows
    known = np.where(rows.flagged(Flag.OVERLOAD), np.nan, to_energy(rows[data.quantity]))
    return Trace.of(rows, known, span)
