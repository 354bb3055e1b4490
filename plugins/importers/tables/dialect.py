"""How one format's tables differ from a plain one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import Literal

from railnoised import Identity
from railnoised_plugins.importers.tables.syntax.headings import Meaning, Role, compact, meaning_of


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """What a format, or the head of one file, declares. The user's options override it."""

    identity: Identity | None = None
    zone: tzinfo | None = None
    date: "date | None" = None
    interval: float | None = None
    stamp: Literal["start", "end"] | None = None
    day_first: bool | None = None
    """The order to assume, with a note, when the dates themselves do not settle it."""
    weighting: str = ""
    """That of the levels whose headings state none."""

    rewrites: Mapping[str, str] = field(default_factory=dict)
    """Patterns in headings and their replacements, applied in turn. Case is ignored."""
    roles: Mapping[str, Role] = field(default_factory=dict)
    """Whole headings, by their letters and digits in lower case, that are not quantities."""
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    """Headings, exactly as written, that need no interpreting."""
    ignored: frozenset[int] = frozenset()
    """Columns, counted from 0, that do not hold what their headings say."""
    only: Mapping[str, str] = field(default_factory=dict)
    """Headings, each with a pattern that its cell must match for the row to be read."""
    repeats_quantities: bool = True
    """Whether the first of two columns for one quantity may be read without asking."""

    verbatim: bool = False
    """Whether every number is a value, however implausible."""
    zero_is_unused: bool = False
    """Whether a column of nothing but zeros stands for a sensor that was absent."""
    under_range: str = ""
    """A pattern for the cells that mark a row as under range, if not every filled one does."""
    ends_at: str = ""
    """How the line that follows the table begins."""
    begins_with: bytes = b""
    """A pattern for a file's title, which shows that another file is joined on after that line."""
    notes: tuple[str, ...] = ()

    def meaning(self, heading: str) -> Meaning | None:
        if heading in self.meanings:
            return self.meanings[heading]
        if role := self.roles.get(compact(heading)):
            return Meaning(role)
        for pattern, replacement in self.rewrites.items():
            heading = re.sub(pattern, replacement, heading, flags=re.IGNORECASE)
        return meaning_of(heading)
