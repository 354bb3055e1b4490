"""What a person may decide about sounds, as the marks that say so."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from railnoised import Entry, InputError, Record
from railnoised_plugins.rules.sleeping_quarters.panel.backlog import Settled, Sound

Texts = Mapping[str, str]
Decision = Callable[[Sound, Texts], list[Entry]]

_CAUSES = ("railroad", "hvac", "other")
_FIGURES = ("level", "residual")


def confirmed(sound: Sound, texts: Texts) -> list[Entry]:
    return [replace(sound.entry, facts={**sound.entry.facts, "confirmed": True})]


def rejected(sound: Sound, texts: Texts) -> list[Entry]:
    return [replace(sound.entry, void=texts.get("reason") or "rejected in review")]


def recaused(sound: Sound, texts: Texts) -> list[Entry]:
    """Confirmed with the cause that was typed. The proposal is rejected, or it would come back."""
    stated, cause = sound.stated, texts["cause"].lower()
    if cause not in _CAUSES:
        raise InputError("Type railroad, hvac or other as the cause.")
    facts: dict[str, Any] = {**sound.entry.facts, "cause": cause, "confirmed": True}
    if cause != stated.cause:
        facts["reason"] = f"It was proposed as {stated.name} ({stated.cause}). {stated.reason}"
        facts["reason"] = facts["reason"].strip()
        facts.pop("pattern", None)
    figures = {"level": stated.level, "residual": stated.residual}
    figures |= {key: _decibels(texts[key]) for key in _FIGURES if key in texts}
    if cause == "railroad":
        figures = dict.fromkeys(_FIGURES)  # its sound is never taken out
    facts.pop("residual", None)
    if figures["residual"] is not None:
        facts["residual"] = figures["residual"]
    note = texts["note"] or (sound.entry.note if cause == stated.cause else "")
    mark = replace(sound.entry, level=figures["level"], note=note, facts=facts)
    if cause == stated.cause:
        return [mark]
    return [replace(sound.entry, void=f"its cause was changed to {cause}"), replace(mark, id=None)]


def cause_fields(sounds: Sequence[Sound]) -> dict[str, str]:
    """Several sounds keep each its own level."""
    stated = sounds[0].stated
    given = {"level": stated.level, "residual": stated.residual} if len(sounds) == 1 else {}
    figures = {key: "" if value is None else f"{value:g}" for key, value in given.items()}
    return {"cause": "", "note": "", **figures}


def marks_for(
    sounds: Sequence[Sound], decide: Decision, last_mark: int, record: Record, texts: Texts
) -> list[Entry]:
    """`last_mark` is the last that was known when the sounds were found."""
    settled = Settled(record.marks(amended=True, after=last_mark))
    if any(each in settled for each in sounds):
        which = "This sound has" if len(sounds) == 1 else "Some of these sounds have"
        raise InputError(f"{which} been reviewed meanwhile; look at the list again.")
    return [
        replace(mark, id=None, made=None, amends=mark.id, origin="The sound")
        for each in sounds
        for mark in decide(each, texts)
    ]


def _decibels(text: str) -> float | None:
    try:
        return float(text.lower().removesuffix("db")) if text else None
    except ValueError:
        raise InputError(f"'{text}' is not a level; type a number such as 54.0.") from None
