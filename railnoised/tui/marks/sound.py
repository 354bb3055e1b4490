"""A sound mark as the fields of a form, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

from railnoised.model.errors import InputError
from railnoised.model.sheet import Entry
from railnoised.model.text import printable
from railnoised.tui.marks.draft import Draft, parse_level
from railnoised.tui.widgets.form import Field

_CAUSES = ("railroad", "hvac", "other")
_OWN = {
    "cause": "railroad, hvac or other",
    "residual": "if it is not steady: the level without it",
    "confirmed": "yes or no",
}
_HINTS = {"level": "if it is steady: its level, to be subtracted", "note": "what it was: furnace"}
_ORDER = ("instrument", "from", "to", "cause", "note", "level", "residual", "confirmed")


@dataclass(frozen=True)
class SoundDraft(Draft):
    """A draft with fields for whose noise it was, and for how it is taken out."""

    def fields(self, zone: tzinfo, instruments: Sequence[str], author: str) -> list[Field]:
        found = [
            each._replace(hint=_HINTS.get(each.label, each.hint))
            for each in self._shared.fields(zone, instruments, author)
        ]
        found += [
            Field(label, text, _OWN[label], _CAUSES if label == "cause" else ())
            for label, text in self._own_texts.items()
        ]
        return sorted(found, key=lambda each: (*_ORDER, each.label).index(each.label))

    def typed(self, texts: Mapping[str, str], zone: tzinfo, now: float) -> Entry:
        mark = self._shared.typed(texts, zone, now)
        facts = {key: self.facts[key] for key in _OWN if key in self.facts}
        for key, before in self._own_texts.items():
            if not texts[key]:
                facts.pop(key, None)
            elif texts[key] != printable(before):
                facts[key] = _parsed(key, texts[key].lower())
        if not (mark.void or "cause" in facts):
            raise InputError("Type railroad, hvac or other as the cause.")
        if not mark.instrument and (mark.level is not None or "residual" in facts):
            raise InputError("A level or a residual is that of one meter; type its instrument.")
        return replace(mark, facts={**facts, **mark.facts})

    @property
    def _shared(self) -> Draft:
        others = {key: value for key, value in self.facts.items() if key not in _OWN}
        return Draft(**{**vars(self), "facts": others})

    @property
    def _own_texts(self) -> dict[str, str]:
        """Only a proposal has the field that confirms it."""
        texts = {key: str(self.facts.get(key, "")) for key in ("cause", "residual")}
        return texts | (
            {"confirmed": "no"} if self.facts.get("confirmed", True) is not True else {}
        )


def _parsed(key: str, text: str) -> object:
    if key == "residual":
        return parse_level(text)
    return {"yes": True, "no": False}.get(text, text) if key == "confirmed" else text
