"""Reading the instruments' rows as traces."""

from dataclasses import replace

import numpy as np

from railnoised import Evidence, Flag, Series, Span
from railnoised.acoustics.decibels import to_energy
from railnoised.steps import Meter
from railnoised_plugins.rules.sleeping_quarters.attribution.choice import CONTACT, LEVELS
from railnoised_plugins.rules.sleeping_quarters.attribution.trace import Trace


class Reader:
    """A reader of one meter or contact, which looks beyond `--from` and `--to`."""

    def __init__(self, evidence: Evidence, instrument: str, *, contact: bool = False) -> None:
        assert evidence.record, "the instruments were chosen from it"
        self._record, self._instrument, self._live = evidence.record, instrument, evidence.now
        own = replace(evidence, instrument=instrument)
        self._meter = None if contact else Meter(own, *LEVELS).unconfined()

    def trace(self, span: Span) -> Trace:
        """An overloaded second is no data, since its true level is not known."""
        if not self._meter:
            rows: Series = self._record.series(self._instrument, span, [CONTACT]).having(CONTACT)
            return Trace.of(rows, rows[CONTACT], span)
        data = self._meter.measure(span)
        rows = data.rows
        known = np.where(rows.flagged(Flag.OVERLOAD), np.nan, to_energy(rows[data.quantity]))
        return Trace.of(rows, known, span)
