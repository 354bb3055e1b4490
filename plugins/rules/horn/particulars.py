"""49 CFR 229.129(c)(10): what the written report of a horn test must say."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from railnoised import Check

CITATION = "49 CFR 229.129(c)(10)"
HIGH_FT, LOW_FT = 15.0, 4.0  # 229.129(c)(7)

PARTICULARS = {
    "horn_type": ("horn", ()),
    "mounting": ("mounting", ()),
    "microphone_height_ft": ("microphone height in feet", ("microphone_height",)),
    "place": ("place", ("site", "location")),
    "tester": ("performed by", ("operator",)),
}
"""Each fact, with its label and the other keys of `[about]` that may give it."""

_HEIGHTS = {"cab": LOW_FT, "low": LOW_FT, "roof": HIGH_FT}
_SLACK_FT = 0.5


def particulars(facts: Mapping[str, Any], about: Mapping[str, Any]) -> dict[str, str]:
    """Those that are stated, as facts or else under `[about]`. A blank one is not."""
    about = {key.lower().replace(" ", "_"): value for key, value in about.items()}
    found = {}
    for fact, (_, others) in PARTICULARS.items():
        values = (facts.get(fact), *(about.get(key) for key in (fact, *others)))
        texts = (f"{v:g}" if isinstance(v, float) else str(v).strip() for v in values if v)
        if text := next(filter(None, texts), ""):
            found[fact] = text
    return found


def record_check(stated: Mapping[str, str], date: str | None) -> Check:
    shown = [f"{PARTICULARS[fact][0]}: {text}" for fact, text in stated.items()]
    shown += [f"date: {date}"] if date else []
    detail = "; ".join(shown).removesuffix(".")
    detail = detail and f"{detail[0].upper()}{detail[1:]}."
    missing = [f"`{fact}`" for fact in PARTICULARS if fact not in stated]
    missing += [] if date else ["a start for each sounding"]
    if not missing:
        return Check("test record", "ok", detail, CITATION)
    lacking = ", ".join(missing)
    detail = f"The report lacks {lacking}. {detail}".strip()
    return Check("test record", "unchecked", detail, CITATION, remedy=f"Give {lacking}.")


def height_checks(stated: Mapping[str, str]) -> list[Check]:
    """A stated height outweighs an attestation that the microphone was in its place."""
    mounting = stated.get("mounting", "").lower().replace("-", " ").removesuffix(" mounted")
    allowed = [_HEIGHTS[mounting]] if mounting in _HEIGHTS else [HIGH_FT, LOW_FT]
    with suppress(ValueError):  # under [about] it may be any text
        height = float(stated.get("microphone_height_ft", "").removesuffix("ft"))
        if all(abs(height - each) > _SLACK_FT for each in allowed):
            needed = " or ".join(f"{each:g}" for each in allowed)
            detail = f"The microphone was {height:g} ft high, and this horn needs {needed} ft."
            remedy = "Test again with the microphone 15 ft high, or 4 ft for a cab or low horn."
            return [Check("height", "failed", detail, "49 CFR 229.129(c)(7)", remedy=remedy)]
    return []
