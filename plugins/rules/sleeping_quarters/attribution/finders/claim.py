"""What a piece of evidence says about a span, and the entry that proposes it."""

from dataclasses import dataclass
from typing import Any, Literal

from railnoised import Entry, Span

FURNACE, ROOM, BEAMS, DISPATCHER = "furnace", "room", "beams", "dispatcher"
_KINDS: dict[str, tuple[Literal["railroad", "hvac", "other"], str]] = {
    FURNACE: ("hvac", "furnace"),
    ROOM: ("other", "room sound"),
    BEAMS: ("railroad", "train"),
    DISPATCHER: ("railroad", "train"),
}


@dataclass(frozen=True)
class Claim:
    """A proposal before it is an entry. Its `pattern` decides its cause."""

    span: Span
    pattern: str
    reason: str
    level: float | None = None
    residual: float | None = None

    def entry(self, instrument: str) -> Entry:
        cause, note = _KINDS[self.pattern]
        facts: dict[str, Any] = {"cause": cause}
        if self.residual is not None:
            facts["residual"] = round(self.residual, 1)
        facts |= {"confirmed": False, "pattern": self.pattern, "reason": self.reason}
        level = None if self.level is None else round(self.level, 2)
        return Entry(
            "sound", *self.span, level=level, note=note, instrument=instrument, facts=facts
        )
