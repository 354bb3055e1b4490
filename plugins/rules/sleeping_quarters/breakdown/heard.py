"""All the sound of a night, row by row, parted by its causes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railnoised import Series, Span
from railnoised.acoustics.decibels import to_energy
from railnoised.steps import Measured, SoundEntry
from railnoised_plugins.rules.sleeping_quarters.sounds.energy import Floats
from railnoised_plugins.rules.sleeping_quarters.sounds.removal import NOT_THE_RAILROADS, STEADY

CAUSES = {
    "railroad": "railroad",
    "unattributed": "not attributed",
    "hvac": "heating and cooling",
    "other": "other",
    "excluded": "excluded",
}
"""Each cause's key and its name. The first two count against the railroad."""


@dataclass(frozen=True)
class Heard:
    """The counted and the excluded rows together. Each array is a mean energy for each row.

    `left` is what remains when the sounds with a level or a residual are `taken` out, of which
    `steady` were subtracted. It is `counted` only in the rows that are not excluded.
    """

    rows: Series
    left: Floats
    counted: Floats
    steady: Floats
    taken: dict[str, Floats]

    @classmethod
    def of(cls, data: Measured) -> "Heard":
        rows = Series.joined([data.rows, data.excluded]) if len(data.excluded) else data.rows
        kept = np.arange(len(rows)) < len(data.rows)
        if len(data.excluded):
            order = np.argsort(rows.start, kind="stable")
            rows, kept = rows.take(order), kept[order]
        left = to_energy(rows[data.quantity])
        taken = {name: np.nan_to_num(rows[name]) for name in (*NOT_THE_RAILROADS, STEADY)}
        return cls(rows, left, left * kept, taken.pop(STEADY), taken)

    @property
    def everything(self) -> Floats:
        return self.left + sum(self.taken.values())

    def by_cause(self, sounds: Sequence[SoundEntry]) -> dict[str, Floats]:
        railroad, excluded = np.zeros(len(self.rows)), self.left - self.counted
        parts = {name: energy.copy() for name, energy in self.taken.items()}
        for sound in sounds:
            own = self._during(sound.span)
            if sound.cause == "railroad":
                most = np.inf if sound.level is None else to_energy(sound.level)
                railroad[own] = np.maximum(railroad[own], np.minimum(self.counted[own], most))
            elif sound.level is None and sound.residual is None:
                parts[sound.cause][own] += excluded[own]
                excluded[own] = 0
        unattributed = self.counted - railroad
        return {"railroad": railroad, "unattributed": unattributed, **parts, "excluded": excluded}

    def _during(self, span: Span) -> slice:
        """The rows that lie mostly in a span."""
        return slice(
            *np.searchsorted(self.rows.start + self.rows.end, [2 * span.start, 2 * span.end])
        )
