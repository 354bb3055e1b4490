"""A mark as the fields of a form, and back."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

from railnoised.commands import parse_settings
from railnoised.model.errors import InputError
from railnoised.model.sheet import Entry
from railnoised.model.text import printable
from railnoised.model.times import iso_time, local_time, parse_time
from railnoised.tui.widgets.form import Field

_LABELS = {
    "calibration": ("instrument", "from", "to", "level", "note", "facts"),
    "background": ("instrument", "from", "to", "level", "note", "facts"),
    "event": ("instrument", "from", "to", "level", "note", "facts"),
    "exclude": ("instrument", "from", "to", "note"),
    "weather": ("from", "to", "facts", "note"),
    "note": ("from", "to", "note"),
    "equipment": ("instrument", "from"),
    "shift": ("instrument", "from", "to", "facts"),
    "sound": ("instrument", "from", "to", "level", "note"),
    "occupied": ("instrument", "from", "to", "note"),
}
_FACT_HINTS = {
    "weather": "wind_mph=6 gust_mph=9",
    "sound": 'pattern="furnace"',
    "calibration": "adjusted=true, if you have just adjusted the meter",
}
_TIME_HINT = "03:15, 2025-03-22 03:15:00, -20m or now"
# KEY=VALUE, where only a value in quotes or brackets can hold a space.
_SETTING = re.compile(r"""(?:"(?:\\.|[^"])*"|\[[^]]*]|[^\s"])+|\S+""")


@dataclass(frozen=True)
class Draft:
    """The values that a form starts from. Unlike an `Entry`, they need not be valid yet."""

    kind: str
    start: float | None
    end: float | None
    instrument: str | None = None
    level: float | None = None
    note: str = ""
    void: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)
    amends: int | None = None
    can_void: bool = False

    @classmethod
    def amending(cls, mark: Entry) -> "Draft":
        about = (mark.instrument, mark.level, mark.note, mark.void, mark.facts)
        return cls(mark.kind, mark.start, mark.end, *about, amends=mark.id, can_void=True)

    def fields(self, zone: tzinfo, instruments: Sequence[str], author: str) -> list[Field]:
        texts = self._texts(zone)
        hints = {
            "instrument": "every instrument",
            "from": _TIME_HINT,
            "to": _TIME_HINT if self.kind in ("exclude", "sound", "occupied") else "",
            "level": "measured from the record, unless you type one",
            "note": "the reason" if self.kind == "exclude" else "",
            "facts": _FACT_HINTS.get(self.kind, "such as speed_mph=40"),
            "void": "a reason here withdraws the mark",
        }
        shown = {
            *_LABELS[self.kind],
            *filter(texts.get, texts),
            *(["void"] if self.can_void else []),
        }
        return [
            *(
                Field(label, texts[label], hint, instruments if label == "instrument" else ())
                for label, hint in hints.items()
                if label in shown
            ),
            Field("author", author, "your name"),
        ]

    def typed(self, texts: Mapping[str, str], zone: tzinfo, now: float) -> Entry:
        """The mark that was typed. A field left alone keeps its value to the last digit."""
        before = self._texts(zone)

        def value(
            label: str, kept: Any, parse: Callable[[str], Any] = str, empty: Any = None
        ) -> Any:
            text = texts.get(label)
            if text is None or text == printable(before[label]).strip():
                return kept
            return parse(text) if text else empty

        start = value("from", self.start, lambda text: parse_time(text, zone, now))
        end = value("to", self.end, lambda text: parse_time(text, zone, now))
        if not texts["author"]:
            raise InputError("A mark needs an author; type your name.")
        # Other seconds hold another tone, so it is measured again.
        moved = self.kind == "calibration" and self.end and (start, end) != (self.start, self.end)
        mark = Entry(
            self.kind,
            start,
            end,
            level=value("level", None if moved else self.level, parse_level),
            note=value("note", self.note, empty=""),
            void=value("void", self.void, empty=""),
            instrument=value("instrument", self.instrument),
            facts=value("facts", self.facts, lambda t: parse_settings(_SETTING.findall(t)), {}),
            author=texts["author"],
            amends=self.amends,
            origin="The mark",
        )
        if self.kind in ("exclude", "note") and not (mark.note or mark.void or mark.facts):
            what = "the reason in the note field" if self.kind == "exclude" else "a note"
            raise mark.error(f"is empty; type {what}.")
        return mark

    def _texts(self, zone: tzinfo) -> dict[str, str]:
        facts = (
            f"{key}={json.dumps(each, ensure_ascii=False)}" for key, each in self.facts.items()
        )
        return {
            "instrument": self.instrument or "",
            "from": _time_text(self.start, zone),
            "to": _time_text(self.end, zone),
            "level": "" if self.level is None else f"{self.level:g}",
            "note": self.note,
            "facts": " ".join(facts),
            "void": self.void,
        }


def _time_text(at: float | None, zone: tzinfo) -> str:
    if at is None:
        return ""
    try:
        parse_time(local_time(at, zone), zone, at)
    except InputError:
        return iso_time(at, zone)  # the hour that daylight saving repeats needs its offset
    return local_time(at, zone)


def parse_level(text: str) -> float:
    try:
        return float(text.lower().removesuffix("db"))
    except ValueError:
        raise InputError(f"'{text}' is not a level; type a number such as 94.0.") from None
