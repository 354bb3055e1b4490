"""The `sound` entries that bear on a period."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from railnoised import Entry, Evidence, InputError, Span, suggestion
from railnoised.steps import SoundEntry


def logged_sounds(
    evidence: Evidence, instrument: str | None, span: Span, confirmed: Collection[str] = ()
) -> list[SoundEntry]:
    """Those that touch a span, with the entries of the `confirmed` patterns confirmed."""
    patterns = set(map(_folded, confirmed))
    found = (SoundEntry.of(e) for e in evidence.entries("sound", instrument) if touches(e, span))
    return [replace(s, confirmed=True) if _folded(s.pattern) in patterns else s for s in found]


def refuse_unknown_patterns(evidence: Evidence, confirmed: Iterable[str]) -> None:
    for name in confirmed:
        sounds = (entry for entry in evidence.sheet.log if entry.kind == "sound")
        known = {_folded(entry.facts["pattern"]) for entry in sounds if "pattern" in entry.facts}
        if _folded(name) not in known:
            remedy = "give the sheet that `attribute` wrote, or leave it out."
            raise InputError(
                f"`confirmed_patterns` names '{name}', but no sound in the log has that pattern; "
                f"{suggestion(name, sorted(known)) if known else remedy}"
            )


def label(sound: SoundEntry) -> str:
    return sound.name if sound.confirmed else f"{sound.name} (proposed)"


def touches(entry: Entry, span: Span) -> bool:
    """One without a time does too, so that it is refused."""
    start = entry.start
    return start is None or (start < span.end and (entry.end or start) >= span.start)


def _folded(pattern: object) -> str:
    return " ".join(str(pattern).casefold().split())
