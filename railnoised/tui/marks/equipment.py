"""An equipment mark as the fields of a form, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

from railnoised.model.errors import InputError
from railnoised.model.sheet import Entry
from railnoised.steps.equipment.entry import ROLES
from railnoised.tui.marks.draft import Draft, parse_level
from railnoised.tui.widgets.form import Field

_HINTS = {
    "role": "meter or calibrator",
    "class": "1 or 2",
    "certified": "the day of the laboratory calibration: 2025-03-01",
    "level": "a calibrator's, such as 114, or 94 114",
    "maker": "",
    "model": "",
    "serial": "",
    "certificate": "its number",
}
_SHARED = ("instrument", "from", "to", "note", "void", "author")


@dataclass(frozen=True)
class EquipmentDraft(Draft):
    """A draft with a field for each thing that a laboratory's certificate says."""

    def fields(self, zone: tzinfo, instruments: Sequence[str], author: str) -> list[Field]:
        texts = {key: str(value) for key, value in self.facts.items()}
        more = self.facts.get("levels", [])
        levels = [self.level, *(more if isinstance(more, list) else [more])]
        texts["level"] = " ".join(str(each) for each in levels if each is not None)
        shared = super().fields(zone, instruments, author)
        return [
            *(
                Field(label, texts.get(label, ""), hint, ROLES if label == "role" else ())
                for label, hint in _HINTS.items()
            ),
            *(
                each._replace(hint="when its use began, if not always")
                if each.label == "from"
                else each
                for each in shared
                if each.label in _SHARED
            ),
        ]

    def typed(self, texts: Mapping[str, str], zone: tzinfo, now: float) -> Entry:
        mark = super().typed({key: texts[key] for key in _SHARED if key in texts}, zone, now)
        facts: dict[str, Any] = {key: texts[key] for key in _HINTS if key != "level" and texts[key]}
        words = texts["level"].lower().replace("db", " ").replace(", ", " ").split()
        levels = [parse_level(word) for word in words if word != "and"]
        if len(levels) > 1:
            facts["levels"] = levels
        if not (facts.get("role") or mark.void):
            raise InputError("Type meter or calibrator as the role.")
        return replace(mark, level=levels[0] if len(levels) == 1 else None, facts=facts)
