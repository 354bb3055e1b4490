"""What a `sound` entry says: what was heard, and whose noise it was."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from railnoised.model.errors import suggestion
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span
from railnoised.plugin.options import Options
from railnoised.steps.facts import Decibels, Text, YesOrNo

TEXT_KEYS = ("cause", "pattern", "reason")


@dataclass(frozen=True, kw_only=True)
class SoundEntry:
    """A `sound` entry, read.

    The railroad's sound always counts, and its `span` is empty if only its time is known. Any
    other is taken out in one of three ways. A steady `level` is subtracted. With a `residual`,
    the span counts at that level, which is what would have been heard without the sound. With
    neither, the span is excluded.

    One that is not `confirmed` is a proposal, with the `reason` for it. Entries of one `pattern`
    can be confirmed together.
    """

    entry: Entry
    span: Span
    cause: Literal["railroad", "hvac", "other"]
    level: float | None = None
    residual: float | None = None
    confirmed: bool = True
    pattern: str = ""
    reason: str = ""

    @classmethod
    def of(cls, entry: Entry) -> "SoundEntry":
        """Read a `sound` entry, or refuse it by its label."""
        for key in sorted(entry.facts.keys() - set(KEYS)):
            known = [*KEYS, "start", "end", "level", "instrument", "note"]
            raise entry.error(f"has the unknown key '{key}'; {suggestion(key, known)}")
        if "cause" not in entry.facts:
            raise entry.error("has no cause; give cause as railroad, hvac or other.")
        keys = _Keys.parse(entry.facts, entry.label)
        if (span := times(entry)) is None:
            raise entry.error("has no time; give its start and its end.")
        if keys.cause != "railroad" and not span.seconds:
            raise entry.error("takes nothing out; give a start and a later end.")
        if keys.residual is not None and keys.cause == "railroad":
            raise entry.error("has a residual, but the railroad's sound is never taken out.")
        if keys.residual is not None and entry.level is not None:
            raise entry.error(
                "has both a level and a residual; give the level of a steady sound, or else the "
                "residual."
            )
        return cls(**dict(keys), entry=entry, span=span, level=entry.level)

    @property
    def name(self) -> str:
        """What to call the sound in a table or a plot."""
        return self.entry.note or self.pattern or self.cause


def _lower(given: object) -> object:
    return given.strip().lower() if isinstance(given, str) else given


class _Keys(Options):
    cause: Annotated[Literal["railroad", "hvac", "other"], BeforeValidator(_lower)]
    residual: Annotated[Decibels, Field(ge=-20, le=200)] | None = None
    confirmed: YesOrNo = True
    pattern: Text = ""
    reason: Text = ""


KEYS = tuple(_Keys.model_fields)
