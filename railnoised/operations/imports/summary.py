"""What an import understood."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.reading import Identity
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span


@dataclass
class RowTally:
    """One instrument's rows as the file has them, and how many the record gained."""

    rows: int = 0
    stored: int = 0
    repeated: int = 0
    displaced: int = 0
    span: Span | None = None
    quantities: dict[str, None] = field(default_factory=dict)
    gaps: int = 0
    gap_seconds: float = 0.0
    longest_gap: Span | None = None
    flagged: Counter[str] = field(default_factory=Counter)
    _lengths: Counter[float] = field(default_factory=Counter)

    @property
    def interval(self) -> float:
        """The length of the typical row."""
        return self._lengths.most_common(1)[0][0]

    @property
    def combined(self) -> bool:
        return self.stored + self.repeated < self.rows and self.interval < 1

    def add(self, rows: Series) -> None:
        before = np.r_[self.span.end if self.span else rows.start[0], rows.end[:-1]]
        holes = rows.start - before
        if (real := holes > 0.0015).any():
            self.gaps += int(real.sum())
            self.gap_seconds += float(holes[real].sum())
            widest = int(holes.argmax())
            if not self.longest_gap or holes[widest] > self.longest_gap.seconds:
                self.longest_gap = Span(float(before[widest]), float(rows.start[widest]))
        self.span = Span(
            min(self.span.start if self.span else np.inf, float(rows.start[0])),
            max(float(before[0]), float(rows.end[-1])),
        )
        self.rows += len(rows)
        lengths = rows.end - rows.start
        # Timestamps cut to hundredths make rows of 1/16 s look like a mix of 0.06 and 0.07.
        middle = np.quantile(lengths, 0.5, method="lower")
        alike = lengths[np.abs(lengths - middle) <= min(middle / 3, 0.1)]
        self._lengths[round(float(alike.mean()), 3)] += len(rows)
        for name, column in rows.values.items():
            if name not in self.quantities and not np.isnan(column).all():
                self.quantities[name] = None
        for flag in Flag(int(np.bitwise_or.reduce(rows.flags))):
            self.flagged[flag.names[0]] += int(rows.flagged(flag).sum())


@dataclass
class ImportSummary:
    """What one file held. Timestamps were read in `zone`; `notes` say what was assumed."""

    name: str
    sha256: str
    format: str
    zone: tzinfo
    instruments: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    identity: Identity | None = None
    tallies: dict[str, RowTally] = field(default_factory=dict)
    marks: int = 0
    events: int = 0
    already_imported: bool = False
